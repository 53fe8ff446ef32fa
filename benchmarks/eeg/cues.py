"""How much of recorded imagery is the response to its cue: left hand against right, window by window."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from agents.decoding.preprocessing.montage import MOTOR_SITES
from benchmarks.bench import Bench, Tables
from benchmarks.driving.cohort import imagery_people
from benchmarks.eeg.decoders import HANDS, hand_runs
from eegsynth.io.repair.harmonise import harmonise
from hardware.contracts.eeg import Floats, Recording
from sim.settings.nulls import SITES

STARTS_S = (0, 0.25, 0.5, 1, 2, 3)
WINDOW_S = 0.5
CHANNELS = {"motor": MOTOR_SITES, "visual": SITES["visual"]}


def windows(runs: Sequence[Recording], sites: Sequence[str]) -> Floats:
    """Give 8-30 Hz in microvolts, shape (n_starts, n_trials, n_channels, n_times)."""
    sfreq, trials = runs[0].sfreq, []
    band = butter(4, (8, 30), "band", fs=sfreq, output="sos")
    for run in harmonise(runs, channels=sites):
        signal = 1e6 * sosfilt(band, run.samples)
        for onset_s in (cue.onset_s for cue in run.events if cue.label in HANDS):
            firsts = (round((onset_s + start_s) * sfreq) for start_s in STARTS_S)
            trials.append([signal[:, first : first + round(WINDOW_S * sfreq)] for first in firsts])
    return np.swapaxes(trials, 0, 1)


def locked_share(epochs: Floats) -> float:
    """Give the share of the power that is locked to the cue. The mean of n unrelated trials keeps 1 / n."""
    return np.mean(epochs.mean(axis=0) ** 2) / np.mean(epochs**2) - 1 / len(epochs)


def over_time(person: Path) -> dict[str, Sequence[float]]:
    runs = hand_runs(person)
    cues = [(cue.label, run.name) for run in runs for cue in run.events if cue.label in HANDS]
    labels, files = np.transpose(cues)
    decoder = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    cut = {name: windows(runs, sites) for name, sites in CHANNELS.items()}
    return {
        f"Accuracy, {name}": [
            cross_val_score(decoder, epochs, labels, groups=files, cv=LeaveOneGroupOut()).mean()
            for epochs in cut[name]
        ]
        for name in cut
    } | {
        "Cue-locked power, visual (%)": [
            100 * np.mean([locked_share(epochs[labels == hand]) for hand in HANDS])
            for epochs in cut["visual"]
        ]
    }


def measure(bench: Bench) -> Tables:
    people = bench.map(over_time, imagery_people(bench))
    means = {title: np.mean([one[title] for one in people], axis=0) for title in people[0]}
    rows = [
        {"Start after the cue (s)": title}
        | {str(start_s): f"{mean:z.2f}" for start_s, mean in zip(STARTS_S, own, strict=True)}
        for title, own in means.items()
    ]
    return {"windows": rows}
