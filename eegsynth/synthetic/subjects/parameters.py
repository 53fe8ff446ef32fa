"""The parameters of a synthetic person, as the tables of a subject file."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from eegsynth.statistical.schema import Decisions
from hardware._common.tables import Table
from hardware.contracts.channels import is_electrode, normalise
from hardware.contracts.dialogue import TRIAL_S
from hardware.contracts.eeg import MIN_TRIALS


class Changes(Table):
    """How a person changes with time. Drifts are deviations of a log amplitude; 0 turns an effect off."""

    gain_drift: float = Field(default=0.0, ge=0, le=1, description="Of each electrode, within a session")
    rhythm_drift: float = Field(default=0.0, ge=0, le=1, description="Of each rhythm, within a session")
    drift_s: float = Field(default=600.0, ge=10, description="Time constant of those two")
    daily_gain_drift: float = Field(default=0.0, ge=0, le=1, description="Of each electrode, from day 0")
    daily_rhythm_drift: float = Field(default=0.0, ge=0, le=1, description="Of each rhythm, from day 0")
    run_gain_drift: float = Field(default=0.0, ge=0, le=1, description="Of each electrode, between runs")
    run_rhythm_drift: float = Field(default=0.0, ge=0, le=1, description="Of each rhythm, between runs")

    fatigue: float = Field(default=0.0, ge=0, le=1, description="Share of strength lost when exhausted")
    tiring_s: float = Field(default=300.0, gt=0, description="Time constant of tiring, on task")
    recovery_s: float = Field(default=300.0, gt=0, description="Time constant of recovery, at rest")

    learning: float = Field(default=0.0, ge=0, le=3, description="Share of strength that practice can add")
    learning_s: float = Field(default=3600.0, gt=0, description="Its time constant, on task")
    daily_practice_s: float = Field(default=1200.0, ge=0, description="Time on task of each earlier day")


def _electrode(name: str) -> str:
    if not is_electrode(name):
        raise ValueError(f'there is no electrode "{name}". Use names of the 10-05 system, such as C3.')
    return normalise(name)


class Electrode(Table):
    name: Annotated[str, AfterValidator(_electrode)]
    gain: float = Field(ge=0.01, le=100)


def _each_once(electrodes: tuple[Electrode, ...]) -> tuple[Electrode, ...]:
    _distinct(tuple(electrode.name for electrode in electrodes))
    return electrodes


_Weight = Annotated[float, Field(ge=-3, le=1)]


class Modulation(Table):
    """A task's change of log power by rhythm. At -1 a rhythm loses the share `erd` of its power."""

    alpha_left: _Weight = 0.0
    alpha_right: _Weight = 0.0
    alpha_middle: _Weight = 0.0
    mu_left: _Weight = 0.0
    mu_right: _Weight = 0.0
    mu_middle: _Weight = 0.0
    beta_left: _Weight = 0.0
    beta_right: _Weight = 0.0
    beta_middle: _Weight = 0.0


class Imagery(Table):
    """The tasks that this person does in a way of their own."""

    left_hand: Modulation | None = None
    right_hand: Modulation | None = None
    feet: Modulation | None = None
    cube: Modulation | None = None
    subtraction: Modulation | None = None
    words: Modulation | None = None
    tongue: Modulation | None = None


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) < len(names):
        raise ValueError(f"{Counter(names).most_common(1)[0][0]} is given twice. Remove one.")
    return names


def _task(name: str) -> str:
    if name not in (known := (*Imagery.model_fields, "rest")):
        raise ValueError(f'there is no mental task "{name}". Choose among {", ".join(known)}.')
    return name


class Calibration(Table):
    """The session of imagery that a twin's person gave. The twin's own sessions are like it."""

    tasks: Annotated[tuple[Annotated[str, AfterValidator(_task)], ...], AfterValidator(_distinct)] = Field(
        min_length=2, max_length=3, description="For left, right and ahead"
    )
    trials: tuple[Annotated[int, Field(le=10_000)], ...] = Field(description="Of each task, in all runs")
    runs: int = Field(default=4, ge=2, le=10, description="A decoder that drives is fitted on all but one")
    trial_s: float = Field(default=4.0, ge=TRIAL_S, le=60, description="Length of a trial")
    channels: Annotated[tuple[Annotated[str, AfterValidator(_electrode)], ...], AfterValidator(_distinct)] = (
        Field(min_length=1)
    )
    sfreq: float = Field(default=250.0, ge=100, le=4096, description="Sampling rate")
    seed: int = Field(
        default=0, alias="luck", ge=0, description="Joins every seed, so that twins share no good days"
    )

    @model_validator(mode="after")
    def _enough_trials(self) -> Self:
        if len(self.trials) != len(self.tasks):
            raise ValueError(
                f"there are {len(self.tasks)} tasks, so give {len(self.tasks)} counts of trials."
            )
        if min(self.trials) < (fewest := fewest_trials(self.runs)):
            raise ValueError(f"{self.runs} runs need {fewest} trials of each task; found {min(self.trials)}.")
        return self

    def for_tasks(self, tasks: tuple[str, ...]) -> Self:
        """Give the like session of other tasks. One that the person never did has their fewest trials."""
        own = dict(zip(self.tasks, self.trials, strict=True))
        trials = tuple(own.get(task, min(self.trials)) for task in tasks)
        return self.model_copy(update={"tasks": tasks, "trials": trials})


def fewest_trials(runs: int) -> int:
    """Give the trials a task that fill every run, and leave enough to calibrate on without one run."""
    return max(runs, -(-MIN_TRIALS * runs // (runs - 1)))


class Subject(Table):
    """One person's EEG. The defaults are those of `trained`. Amplitudes are RMS unless they say otherwise."""

    format: Literal[1] = 1
    anatomy: int = Field(default=0, ge=0, description="Seed of the dipoles' places, tilts and detuning")

    background_uv: float = Field(default=22.0, gt=0, le=200, description="1/f activity at C3, 1-40 Hz")
    background_exponent: float = Field(default=1.5, ge=0, le=3, description="Its power falls as 1 / f^this")
    background_spread_deg: float = Field(
        default=56.0, ge=1, le=180, description="Reach of cortical synchrony"
    )
    background_local: float = Field(default=0.1, ge=0, le=2, description="An electrode's own share of it")

    alpha_hz: float = Field(default=10.0, ge=6, le=14, description="Peak of the posterior alpha rhythm")
    alpha_uv: float = Field(default=8.0, ge=0, le=100, description="Alpha above each occipital source")
    mu_hz: float = Field(default=11.0, ge=6, le=15, description="Peak of the mu rhythm")
    mu_uv: float = Field(default=6.0, ge=0, le=100, description="Resting mu above each hand area")
    beta_hz: float = Field(default=21.0, ge=14, le=32, description="Peak of the central beta rhythm")
    beta_uv: float = Field(default=3.0, ge=0, le=100, description="Resting beta above each motor area")
    waxing: float = Field(default=0.2, ge=0, le=1, description="Spread of each rhythm's log amplitude")

    erd: float = Field(default=0.6, ge=0, le=0.95, description="Share of its mu power that a hand area loses")
    rebound: float = Field(default=0.7, ge=0, le=2, description="Beta overshoot, relative to the ERD")
    latency_s: float = Field(default=0.3, ge=0, le=3, description="Median time from the cue to the first ERD")
    build_up_s: float = Field(default=0.25, ge=0.01, le=3, description="Time constant of the ERD")
    trial_variation: float = Field(default=0.3, ge=0, le=1, description="Spread of log strength, by trial")
    focus_variation: float = Field(default=0.25, ge=0, le=1, description="The same, within a held task")

    mrp_uv: float = Field(default=12.5, ge=0, le=100, description="Slow negativity above the limb's area")
    mrp_variation: float = Field(default=0.3, ge=0, le=1, description="Spread of its log size, by trial")
    errp_uv: float = Field(default=24.0, ge=0, le=100, description="Peak of the error potential at FCz")

    visual_uv: float = Field(default=4.0, ge=0, le=100, description="Peak of the response to any flash")
    p300_uv: float = Field(default=18.0, ge=0, le=100, description="Peak of a rested P300 at CPz")
    p300_latency_s: float = Field(default=0.34, ge=0.25, le=0.6, description="Mean time from flash to P300")
    p300_jitter_s: float = Field(default=0.02, ge=0, le=0.1, description="Its deviation, by trial")
    p300_variation: float = Field(default=0.3, ge=0, le=1, description="Spread of log amplitude, by trial")
    p300_recovery_s: float = Field(default=0.7, ge=0, le=10, description="Time constant of its recovery")
    ssvep_uv: float = Field(default=1.5, ge=0, le=100, description="Response to a 15 Hz light, above Oz")

    blinks_per_min: float = Field(default=12.0, ge=0, le=120, description="Mean blink rate")
    blink_uv: float = Field(default=150.0, ge=0, le=1000, description="Median peak of a blink at Fp1")
    muscle_uv: float = Field(default=8.0, ge=0, le=200, description="Muscle activity above each muscle")
    mains_hz: float = Field(default=50.0, ge=10, le=400, description="Mains frequency")
    mains_uv: float = Field(default=2.0, ge=0, le=1000, description="Mains hum at a typical electrode")

    electrodes: Annotated[tuple[Electrode, ...], AfterValidator(_each_once)] = ()
    imagery: Imagery = Imagery()
    changes: Changes = Changes()
    statistical: Decisions | None = None
    calibration: Calibration | None = None

    @property
    def has_eeg(self) -> bool:
        """False for a file that holds a fitted statistical person and nothing else."""
        is_fitted = self.statistical is not None and self.statistical.score_model is not None
        return not is_fitted or dict(self) != dict(Subject(statistical=self.statistical))

    @property
    def own_keys(self) -> set[str]:
        """The keys that say something of this subject."""
        return set(Subject.model_fields) if self.has_eeg else {"format", "statistical"}
