"""P300 on the wheelchair, for docs/results/driving.md: python benchmarks/driving/p300_chair.py DATA

DATA holds p300-muse and p300-speller.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from sweeping import print_markdown, written

import sim
from agents.contract import Senses
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Direction, Evidence, Screen
from hardware.contracts.motion import Twist
from hardware.contracts.sensing import Scan
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.settings.checking import check_settings
from sim.statistics.intervals import mean_of

FIRST_SEED = 1000
PEOPLE = {
    "p300-speller/S1_raw.fif": 20,
    "p300-speller/S2_raw.fif": 20,
    "p300-muse/visual/subject1": 10,
    "p300-muse/visual/subject2": 10,
}
"""Each with its number of episodes."""
SHAM_EPISODES = PAUSED_EPISODES = 10
REST_SESSIONS, REST_S = 3, 600.0


class LookingAway:
    intent: int | None = None

    def show(self, screen: Screen) -> None:
        """Attend to nothing."""


def false_starts(experiment: Experiment, seed: int) -> tuple[int, int]:
    """Count selections and starts of a parked chair on an empty floor. After a start it is parked again."""
    frontend, controller = Frontend(experiment), experiment.controller(seed)
    frontend.reset(seed, LookingAway())
    scan = Scan.nothing(experiment.robot.ranger)
    stop = Evidence(np.eye(len(Direction))[Direction.STOP], Direction.STOP)
    evidence: Evidence | None = stop
    selections = starts = 0
    for step in range(round(REST_S / PERIOD_S)):
        command = controller.step(Senses(step * PERIOD_S, Twist(), scan, evidence))
        frontend.present(command.prompt)
        frontend.clock.tick()
        evidence = frontend.listen()
        selections += evidence is not None
        if command.taken not in (None, Direction.STOP):
            starts += 1
            evidence = stop
    return selections, starts


def mean(episodes: list[dict[str, Any]], key: str, digits: int) -> str:
    return written(mean_of([one[key] for one in episodes])._replace(low=None), digits)


def arrived(episodes: list[dict[str, Any]]) -> str:
    return f"{sum(one['success'] for one in episodes)} of {len(episodes)}"


def rows(eeg: Path, episodes: int) -> tuple[list[object], list[object]]:
    """Give a person's row on driving, and their row on resting."""
    settings: dict[str, Any] = {"world": "offices", "eeg": eeg, "seed": FIRST_SEED}
    real = sim.simulate(**settings, episodes=episodes)["episodes"]
    sham = sim.simulate(**settings, episodes=SHAM_EPISODES, sham=True)["episodes"]
    paused = sim.simulate(**settings, episodes=PAUSED_EPISODES, pauses=1)["episodes"]
    rested = [one for one in paused if one["false_starts_per_min"] is not None]
    experiment = Experiment(check_settings(settings))
    counts = np.sum([false_starts(experiment, FIRST_SEED + i) for i in range(REST_SESSIONS)], axis=0)
    right = round(sum((one["accuracy"] or 0) * one["decisions"] for one in real))
    driving: list[object] = [
        eeg.name,
        arrived(real),
        written(mean_of([one["efficiency"] for one in real])),
        f"{right} of {sum(one['decisions'] for one in real)}",
        sum(one["contacts"] for one in real + sham + paused),
        max(one["prompt_changes_per_min"] for one in real + paused),
        arrived(sham),
    ]
    resting: list[object] = [
        eeg.name,
        arrived(paused),
        mean(paused, "stop_s", 1),
        mean(paused, "restart_s", 0),
        f"{sum(one['false_starts_per_min'] for one in rested):.0f} in {len(rested)} min",
        *(f"{count} in {REST_SESSIONS * REST_S / 60:.0f} min" for count in counts),
    ]
    return driving, resting


if __name__ == "__main__":
    both = [rows(Path(sys.argv[1]).resolve() / name, episodes) for name, episodes in PEOPLE.items()]
    header = ["EEG", "Arrived", "Efficiency", "Right", "Contacts", "Most prompt changes a minute", "Sham"]
    print_markdown(header, [driving for driving, _ in both])
    header = ["EEG", "Arrived with a pause", "Stop (s)", "Restart (s)", "False starts"]
    print_markdown([*header, "Parked: false selections", "Parked: false starts"], [one for _, one in both])
