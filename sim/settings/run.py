"""The settings of a run, in groups by the commands that share them. Each is declared here and nowhere else.

One that is left out takes the default of the world, the robot or the recording. Those held as `Any` are
names, paths or objects, which `sim.loop.resolution` loads. No heavy library is imported here, so that
`--help` is quick.
"""

from collections.abc import Sequence
from typing import Any, Literal

from sim.settings import kinds
from sim.settings.declaration import Arguments, Declared, Plain
from sim.settings.kinds import Names, Numbers, PathLike, listed, reference
from sim.settings.nulls import Null

LAST_SEED = 2**63 - 1


class Place(Arguments):
    world: Declared[PathLike, str | None] = Declared(
        "corridor (a wheelchair's default, except in `compare`), house, house-corridor, arena, offices, a "
        "world file, or the YAML file of a ROS map.",
        "WORLD",
        parse=reference,
        is_file=True,
    )
    robot: Declared[kinds.RobotLike, Any] = Declared(
        "wheelchair, whill, khepera, nao, or a robot file.",
        "ROBOT",
        parse=kinds.part,
        python="Or a `hardware.RobotSpec`.",
        is_file=True,
    )


class Parts(Place):
    """What `run` and `calibrate` load. `compare` takes several of each."""

    controller: Declared[kinds.ControllerLike, Any] = Declared(
        "adaptive, turn-by-turn, automaton, steps, copilot, potential-field, learned, a policy file, or "
        "module:callable.",
        "NAME",
        parse=kinds.part,
        python="Or a class or function that takes an `agents.Setup` and gives an object with `step(senses)`.",
    )
    eeg: Declared[kinds.EegLike, tuple[Any, ...]] = Declared(
        "synthetic (the default), statistical, ideal, lsl, keyboard, or one person's files, folders or "
        "globs.",
        "SOURCE",
        default=("synthetic",),
        parse=kinds.flattened,
        python="Or MNE `Raw` or `Epochs`, or a list of these.",
        repeats=True,
        is_file=True,
    )
    subject: Declared[kinds.SubjectLike, Any] = Declared(
        "The simulated brain: trained (the default), weak, expert, unresponsive, random:N, or a subject "
        "file. Without EEG: novice:N, or cohort for another novice in each episode.",
        "NAME",
        parse=kinds.part,
        python="Or an `eegsynth.Subject`, or what `fit` returned.",
        is_file=True,
    )
    decoder: Declared[kinds.DecoderLike, Any] = Declared(
        "spec-csp, csp, riemann, filter-bank, gaussian, cva-gaussian, fusion-concat, fusion-prob, "
        "fusion-meta, sources, ssvep, p300-xdawn, p300-svm, or module:callable.",
        "NAME",
        parse=kinds.part,
        python="Or a scikit-learn classifier of epochs (trials, channels, times) in volts, or what makes "
        "one. A copy is fitted on the calibration trials. A `FrozenEstimator` is used as it is.",
    )
    rig: Declared[PathLike, str | None] = Declared(
        "The rig file, which names the real devices.", "FILE", parse=reference, is_live=True
    )


class Session(Arguments):
    """The plain values that `run` and `calibrate` share, and `compare` lacks."""

    tasks: Declared[Names, tuple[str, ...] | None] = Declared(
        "Two to five tasks, for left, right, ahead, back and stop: left_hand,cube,rest. Or auto, for the "
        "best.",
        "LIST",
        parse=listed,
    )
    participant: Declared[str, str | None] = Declared(
        "A code for whose session this is, such as P07. Give no name.", "CODE", parse=kinds.participant
    )
    view: Plain[bool] = Declared("Show the live window, and run in real time.", default=False, is_live=True)
    yes: Plain[bool] = Declared(
        "Start without asking, and without the warning of flashing light.", default=False, is_live=True
    )

    @property
    def chooses_tasks(self) -> bool:
        return self.tasks == ("auto",)

    @property
    def named_tasks(self) -> tuple[str, ...] | None:
        """The classes that the user listed, if any."""
        return None if self.chooses_tasks else self.tasks


class Reading(Arguments):
    channels: Declared[Names, tuple[str, ...] | None] = Declared(
        "The EEG channels, as in C3,Cz,C4. They also name unnamed and AUX ones in order; - skips one.",
        "LIST",
        parse=listed,
    )
    events: Declared[kinds.Events, dict[str, str | tuple[str, ...]] | None] = Declared(
        "Each task's label in the recordings: left_hand=T1,right_hand=T2. A task may repeat.",
        "PAIRS",
        parse=kinds.pairs,
        python="Or a dictionary from each task to its label or labels.",
    )
    sfreq: Plain[float | None] = Declared(
        "The sampling rate to decode at, and that of a table that gives none, in Hz.", "HZ", gt=0
    )
    unit: Plain[str | None] = Declared(
        "V, mV or uV, where a recording states no unit or a wrong one.", "UNIT"
    )


class Decoding(Reading):
    band: Declared[Numbers, tuple[float, float] | Literal["none"] | None] = Declared(
        "The decoder's band-pass in Hz, in place of its own; none gives unfiltered samples.",
        "LOW,HIGH",
        parse=kinds.band,
    )
    window: Plain[float | None] = Declared(
        "The seconds of EEG behind each decision, in place of the decoder's own.", "SECONDS", gt=0
    )
    interval: Plain[float | None] = Declared(
        "The seconds from one P300 flash to the next: 0.4, or what suits a recording.",
        "SECONDS",
        ge=0.125,
        le=5,
    )
    errp: Plain[bool | None] = Declared(
        "Fit a detector of error potentials. A drive shows each command first, and withholds it on one."
    )
    adapt: Plain[bool | None] = Declared(
        "Adapt the imagery decoder to the EEG as it comes. A calibration scores that on later EEG."
    )


class Piloted(Place):
    pilot: Declared[kinds.PilotLike, Any] = Declared(
        "The simulated driver: practised (the default), novice, or a pilot file.",
        "NAME",
        parse=kinds.part,
        python="Or a `PilotTraits`.",
        is_file=True,
    )


class Driving(Decoding):
    dialogue: Plain[Literal["auto", "steer", "ask", "p300"] | None] = Declared(
        "How copilot learns the way. With steer, each task keeps one meaning; ask makes one proposal at a "
        "time; with p300 the ways flash; auto (the default) chooses from the calibration.",
        "NAME",
    )
    time_constant: Plain[float | None] = Declared(
        "How slowly potential-field accumulates evidence, in seconds.", "SECONDS", gt=0, le=60
    )
    mode: Declared[str | int, Literal["I", "II"] | None] = Declared(
        "II counts a self-paced decision only if it repeats the last.", "I|II", parse=kinds.roman
    )
    keypress: Plain[bool | None] = Declared("Press a key at each target flash, for p300-svm.")
    day: Plain[int | None] = Declared(
        "A novice's day of practice, from 1 (the default) to 5, the last that people were measured on.",
        "D",
        ge=1,
        le=5,
    )
    pauses: Plain[int | None] = Declared(
        "How many rests of 60 s the rider wants on the way.", "N", ge=0, le=100
    )
    start: Declared[Numbers, str | None] = Declared(
        "A named place, X,Y or X,Y,DEGREES. By default it is drawn from the seed.", "PLACE", parse=kinds.spot
    )
    goal: Declared[Numbers, str | None] = Declared(
        "A named place or X,Y. By default it is drawn from the seed.", "PLACE", parse=kinds.spot
    )
    seed: Plain[int] = Declared("The seed of the first episode.", "N", default=0, ge=0, le=LAST_SEED)
    calibration_seed: Plain[int] = Declared(
        "The seed of the synthetic calibration session.", "N", default=0, ge=0, le=LAST_SEED
    )
    max_time: Plain[float | None] = Declared(
        "The simulated seconds that an episode may last.", "SECONDS", gt=0
    )
    guard: Plain[bool | None] = Declared(
        "Put the real robot's guard between the controller and the simulated drive."
    )


class Values(Driving, Session):
    """All of a run's settings that need no loading."""

    episodes: Plain[int] = Declared("How many episodes to drive, on consecutive seeds.", "N", default=1, ge=1)
    accuracy: Plain[float | None] = Declared(
        "The share of right decisions, for statistical EEG.", "SHARE", gt=0, le=1
    )
    sham: Plain[bool | None] = Declared(
        "Measure luck: the EEG's task is drawn without regard to the pilot's."
    )
    null: Plain[Null | None] = Declared(
        "Drive a null in place of the person: sham, shuffled (labels), or visual or eyes (channels alone).",
        "NAME",
        parse=lambda name: None if name == "none" else name,
    )
    backend: Declared[str, Literal["sim", "real"]] = Declared(
        "sim, or real for the devices of the rig.", "sim|real", default="sim", is_live=True
    )

    @property
    def is_real(self) -> bool:
        """Whether the robot is a real one."""
        return self.backend == "real"

    @property
    def is_guarded(self) -> bool:
        return self.is_real or bool(self.guard)


class RunSettings(Values, Parts, Piloted):
    """A run as the user gave it. These are also the keys of a sweep, and the keywords of an environment."""

    model: Declared[kinds.ModelLike, Any] = Declared(
        "A decoder that `calibrate` saved, in place of calibrating.",
        "FILE",
        parse=kinds.part,
        python="Or what it returned. An estimator, fitted or not, is a `decoder`.",
        is_file=True,
    )
    trust: Declared[PathLike | Sequence[PathLike], tuple[str, ...]] = Declared(
        "Your own driver that the rig may run: my_drive.py, or module:callable.",
        "CODE",
        default=(),
        parse=kinds.flattened,
        repeats=True,
        is_live=True,
    )
