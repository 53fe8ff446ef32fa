"""Print the figures of docs/results/decoding.md: `python benchmarks/eeg/errors.py [veto] [drift]`."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegsynth.synthetic.subjects.files import load_subject
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.dialogue import Pacing, Phase, Screen, steering
from sim.live.clock import StepClock
from sim.loop.experiment import Experiment
from sim.pilot.body import Rider
from sim.settings.checking import check_settings
from sim.settings.seeds import Stream
from sim.sources.synthetic import Synthetic
from sim.studies.run.driving import Run

SEEDS = range(20)
DRIFTING = Path(__file__).parents[2] / "examples" / "subjects" / "drifting.toml"
MIX = (0.15, 0.15, 0.7)
SESSION_S, HOLD_S, MOVE_S = 150.0, 5.0, 3.0


def veto() -> None:
    """Drive the corridor with the weak subject, without and with the veto."""
    for errp in (False, True):
        with Run({"subject": "weak", "errp": errp, "seed": SEEDS[0], "episodes": len(SEEDS)}) as job:
            job.play_all(lambda _: None)
        result = job.result()
        print(f"errp={errp}", {key: value and round(value, 3) for key, value in result["summary"].items()})


@dataclass
class Driver:
    """A mind that means what it is told to, whenever the screen lets it."""

    wish: int = 0
    intent: int | None = None

    def show(self, screen: Screen) -> None:
        self.intent = self.wish if screen.phase in (Phase.TASK, Phase.FREE) else None


def session(experiment: Experiment, seed: int) -> Iterator[tuple[float, bool]]:
    """Sit through a drive without a robot. Give each decision's time, and if its best class was meant."""
    rng, clock, driver = Stream.MISSION.rng(seed), StepClock(), Driver()
    person, cued = Rider(driver, clock), experiment.paradigm.pacing is Pacing.CUED
    evidence_source = experiment.source.feed(seed, person, None).evidence
    interface = experiment.paradigm.interface(seed, evidence_source, person, None, experiment.source.answers)
    next_s, ask_s = 0.0, 0.0
    while (now_s := clock.now_s()) < SESSION_S:
        if now_s >= next_s:
            driver.wish, next_s = int(rng.choice(len(MIX), p=MIX)), np.inf if cued else now_s + HOLD_S
        person.show(interface.present(steering(1, 1) if now_s >= ask_s else None, now_s))
        clock.tick()
        if (evidence := interface.listen(clock.now_s())) is not None:
            yield now_s, evidence.probabilities.argmax() == driver.wish
            if cued:
                next_s, ask_s = now_s, now_s + MOVE_S


def accuracy(experiment: Experiment, subject: Subject, *, adapt: bool) -> str:
    """Give the accuracy over all sessions, and in brackets over their first 30 s."""
    assert isinstance(experiment.source, Synthetic) and experiment.source.decoder
    experiment.source.subject = subject
    experiment.paradigm.settings = experiment.settings.model_copy(update={"adapt": adapt})
    times_s, right = np.array([one for seed in SEEDS for one in session(experiment, seed)]).T
    return f"{100 * right.mean():.1f} ({100 * right[times_s < 30].mean():.0f})"


def drift() -> None:
    """Calibrate the subject who does not change, and decode their next day with and without drift."""
    steady = load_subject("trained")
    subjects = {
        "none": steady,
        "drifting.toml": steady.model_copy(update={"changes": load_subject(str(DRIFTING)).changes}),
    }
    for decoder in ("spec-csp", "csp", "riemann", "gaussian", "cva-gaussian"):
        world = "house" if "gaussian" in decoder else "corridor"
        experiment = Experiment(check_settings({"world": world, "decoder": decoder}))
        for name, subject in subjects.items():
            fixed, adapted = (accuracy(experiment, subject, adapt=adapt) for adapt in (False, True))
            print(f"| `{decoder}` | {name} | {fixed} | {adapted} |", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("veto", "drift"):
        {"veto": veto, "drift": drift}[part]()
