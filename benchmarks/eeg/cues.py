"""How much of replayed imagery is the response to its cue: python benchmarks/eeg/cues.py PERSON ...

Left hand against right. The first table follows the recorded trials in windows of 0.5 s. The second drives
`offices` with more and more of each trial's start cut off, on seeds that no other figure uses.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from agents.decoding.preprocessing.montage import MOTOR_SITES
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.replay.self_paced import SelfPacedBank
from hardware.contracts.eeg import Recording
from sim.settings.nulls import SITES
from sim.studies.run.driving import Run

HANDS = ("left_hand", "right_hand")
STARTS_S = (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3)
CUTS_S = (0, 0.75, 1.5)
EPISODES, FIRST_SEED = 6, 5000


def in_window(runs: list[Recording], start_s: float) -> tuple[float, float]:
    """Give the accuracy with whole runs held out, and the share of the power that is locked to the cue."""
    sfreq = runs[0].sfreq
    filtered = [sosfilt(butter(4, (8, 30), "band", fs=sfreq, output="sos"), run.samples) for run in runs]
    trials = [(number, cue) for number, run in enumerate(runs) for cue in run.events if cue.label in HANDS]
    epochs = 1e6 * np.array(
        [
            filtered[number][:, round((cue.onset_s + start_s) * sfreq) :][:, : round(sfreq / 2)]
            for number, cue in trials
        ]
    )
    labels, groups = np.array([cue.label for _, cue in trials]), [number for number, _ in trials]
    decoder = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    accuracy = cross_val_score(decoder, epochs, labels, groups=groups, cv=LeaveOneGroupOut()).mean()
    # The mean of n unrelated trials keeps 1 / n of their power.
    hands = [epochs[labels == hand] for hand in HANDS]
    return accuracy, np.mean(
        [np.mean(own.mean(axis=0) ** 2) / np.mean(own**2) - 1 / len(own) for own in hands]
    )


def arrivals(person: Path, first_seed: int, null: str | None) -> list[float]:
    rates = []
    for SelfPacedBank.cut_s in CUTS_S:
        with Run({"world": "offices", "eeg": person, "tasks": HANDS, "null": null}) as run:
            rates.append(np.mean([run.figures_of(first_seed + n)["success"] for n in range(EPISODES)]))
    return rates


def row(title: str, values: object) -> None:
    print(f"| {title} | {' | '.join(f'{value:z.2f}' for value in values)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    people = list(map(Path, sys.argv[1:]))
    recordings = [read_recordings([person]) for person in people]
    row("From the cue (s)", STARTS_S)
    for name, sites in {"motor": MOTOR_SITES, **SITES}.items():
        cut = (harmonise(runs, channels=sites) for runs in recordings)
        accuracy, locked = np.mean(
            [[in_window(runs, start_s) for start_s in STARTS_S] for runs in cut], axis=0
        ).T
        row(f"{name}, accuracy", accuracy)
        row(f"{name}, locked, %", 100 * locked)
    row("Cut (s)", CUTS_S)
    for null in (None, *SITES):
        rates = [arrivals(person, FIRST_SEED + n * EPISODES, null) for n, person in enumerate(people)]
        row(null or "default channels", np.mean(rates, axis=0))
