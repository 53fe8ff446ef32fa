"""Replayed P300 recordings steer the NAO and the wheelchair."""

from collections.abc import Sequence

import numpy as np

from agents.contract import Senses
from benchmarks.bench import Bench, Tables, arrived, total, written
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Direction, Evidence, Screen
from hardware.contracts.motion import Twist
from hardware.contracts.sensing import Scan
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.settings.checking import check_settings
from sim.statistics.intervals import SHARE, mean_of
from sim.statistics.sampling import Row

FIRST_SEED = 1000
PEOPLE = {
    "Speller, S1": ("p300-speller/S1_raw.fif", 10),
    "Speller, S2": ("p300-speller/S2_raw.fif", 10),
    "Muse, subject 1": ("p300-muse/visual/subject1", 10),
    "Muse, subject 2": ("p300-muse/visual/subject2", 5),
}
"""Each with their number of episodes."""
REST_S = 1200.0


class LookingAway:
    intent: int | None = None

    def show(self, screen: Screen) -> None:
        """Attend to nothing."""


def false_starts(experiment: Experiment, seed: int) -> int:
    """Count the starts of a parked chair on an empty floor. After a start it is parked again."""
    frontend, controller = Frontend(experiment), experiment.controller(seed)
    frontend.reset(seed, LookingAway())
    scan = Scan.nothing(experiment.robot.ranger)
    stop = Evidence(np.eye(len(Direction))[Direction.STOP], Direction.STOP)
    evidence: Evidence | None = stop
    starts = 0
    for step in range(round(REST_S / PERIOD_S)):
        command = controller.step(Senses(step * PERIOD_S, Twist(), scan, evidence))
        frontend.present(command.prompt)
        frontend.clock.tick()
        evidence = frontend.listen()
        if command.taken not in (None, Direction.STOP):
            starts += 1
            evidence = stop
    return starts


def right(episodes: Sequence[Row]) -> str:
    count = round(sum((one["accuracy"] or 0) * one["decisions"] for one in episodes))
    return f"{count} of {total(episodes, 'decisions')}"


def measure(bench: Bench) -> Tables:
    rows = []
    cases = {
        f"{world}-{null}": {"world": world, "null": null}
        for world in ("offices", "arena")
        for null in ("none", "sham")
    }
    for number, (title, (path, episodes)) in enumerate(bench.some(list(PEOPLE.items()))):
        settings = {"eeg": str(bench.data / path), "seed": FIRST_SEED}
        chair, sham, nao, nao_sham = bench.drive(
            f"p300-{number}", cases, **settings, episodes=episodes
        ).values()
        parked = Experiment(check_settings(settings | {"world": "offices"}))
        rows.append(
            {
                "EEG": title,
                "Chair arrived; sham": f"{arrived(chair)}; {total(sham, 'success')}",
                "Efficiency": written(mean_of([one["efficiency"] for one in chair], SHARE)),
                "Selections right": right(chair),
                "False starts in 20 min": false_starts(parked, FIRST_SEED),
                "NAO arrived; sham": f"{arrived(nao)}; {total(nao_sham, 'success')}",
                "Contacts": total([*chair, *nao], "contacts"),
            }
        )
    return {"drives": rows}
