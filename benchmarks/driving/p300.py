"""The closed-loop table of docs/results/decoding.md: python benchmarks/driving/p300.py DATA

DATA holds p300-muse.
"""

import sys
from pathlib import Path
from typing import Any

from sweeping import print_markdown

import sim
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.studies.papers.li2023 import SESSION_S, sit

FIRST_SEED = 1000
SESSIONS = 4
CASES: list[dict[str, Any]] = [{}, {"decoder": "p300-svm", "keypress": True}, {"decoder": "p300-svm"}]


def row(eeg: Path, more: dict[str, Any]) -> list[object]:
    """Sit through sessions attending and looking away, and drive one episode on a sham."""
    settings = {"world": "arena", "eeg": eeg, "seed": FIRST_SEED} | more
    experiment, seeds = Experiment(check_settings(settings)), range(FIRST_SEED, FIRST_SEED + SESSIONS)
    attending, away = ([sit(experiment, seed, looking=looks) for seed in seeds] for looks in (True, False))
    decisions, commands, right = (
        sum(getattr(one, key) for one in attending) for key in ("decisions", "commands", "right")
    )
    sham = sim.simulate(**settings, sham=True, max_time=600)["episodes"][0]
    return [
        " ".join([eeg.name, *(f"{key}={value}" for key, value in more.items())]),
        decisions,
        " / ".join(f"{100 * n / decisions:.0f}" for n in (right, commands - right, decisions - commands)),
        f"{sum(one.rounds for one in attending) / decisions:.1f}",
        f"{sum(one.commands for one in away)} in {SESSIONS * SESSION_S / 60:.0f} min",
        f"{round((sham['accuracy'] or 0) * sham['decisions'])} of {sham['decisions']}",
    ]


if __name__ == "__main__":
    header = ["EEG", "Decisions", "Right / wrong / unknown (%)", "Rounds", "Looking away", "Sham: right"]
    print_markdown(header, [row(Path(sys.argv[1]) / "p300-muse/visual/subject1", more) for more in CASES])
