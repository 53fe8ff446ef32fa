"""Synthetic subjects beside real people, by the same measures. None of these uses the product's decoders."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from mne.decoding import CSP
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from agents.decoding.preprocessing.montage import MOTOR_SITES
from benchmarks.bench import Bench, Tables
from benchmarks.driving.cohort import imagery_people
from benchmarks.eeg.decoders import HANDS, hand_runs
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from hardware.contracts.eeg import Floats, Recording
from sim.settings.defaults import LIMBS

OPPOSITE = {"left_hand": ("C4", "FC4", "C6", "C2", "CP4"), "right_hand": ("C3", "FC3", "C5", "C1", "CP3")}
"""The site opposite each hand, and then its neighbours."""
CHANNELS = tuple(dict.fromkeys([*MOTOR_SITES, *OPPOSITE["left_hand"], *OPPOSITE["right_hand"]]))
SFREQ = 160  # PhysioNet's
FIRST_SEED = 100
COLUMNS = {
    "RMS at C3, 1-40 Hz (uV)": "z.0f",
    "Spectral slope": "z.2f",
    "C3-Cz correlation": "z.2f",
    "Contralateral mu change (%)": "z.0f",
    "With a Laplacian": "z.0f",
    "CSP accuracy, hands": "z.2f",
    "With feet": "z.2f",
}


def band(run: Recording, channels: Sequence[str], low_hz: float, high_hz: float) -> Floats:
    rows = [run.channels.index(name) for name in channels]
    return mne.filter.filter_data(run.samples[rows], SFREQ, low_hz, high_hz)


def epochs(signal: Floats, run: Recording, task: str, start_s: float, length_s: float) -> list[Floats]:
    firsts = (round((cue.onset_s + start_s) * SFREQ) for cue in run.events if cue.label == task)
    return [signal[:, first : first + round(length_s * SFREQ)] for first in firsts]


def mu_changes(runs: Sequence[Recording]) -> Floats:
    """Give the percentage by which 8-13 Hz power changes with the task: as recorded, and with a Laplacian.

    It compares 0.5-3 s after the cue with the 2 s before it.
    """
    before, during = [], []
    for run in runs:
        for hand, sites in OPPOSITE.items():
            centre, *around = band(run, sites, 8, 13)
            power = np.square([centre, centre - np.mean(around, axis=0)])
            before += epochs(power, run, hand, -2, 2)
            during += epochs(power, run, hand, 0.5, 2.5)
    return 100 * (np.hstack(during).mean(axis=1) / np.hstack(before).mean(axis=1) - 1)


def csp_accuracy(runs: Sequence[Recording], tasks: Sequence[str]) -> float:
    """Score MNE's CSP and an LDA, both with default settings, on 8-30 Hz and 0.5-3 s, one run held out."""
    trials = []
    for run in runs:
        signal = band(run, MOTOR_SITES, 8, 30)
        trials += [(one, task, run.name) for task in tasks for one in epochs(signal, run, task, 0.5, 2.5)]
    windows, labels, files = map(np.array, zip(*trials, strict=True))
    decoder = make_pipeline(CSP(), LinearDiscriminantAnalysis())
    return cross_val_score(decoder, windows, labels, groups=files, cv=LeaveOneGroupOut()).mean()


def figures(runs: Sequence[Recording], *task_sets: Sequence[str]) -> list[float]:
    """Give one session's figures, in the order of `COLUMNS`."""
    with mne.use_log_level("error"):
        wide = np.hstack([band(run, ("C3", "Cz"), 1, 40) for run in runs])
        c3 = np.hstack([run.samples[run.channels.index("C3")] for run in runs])
        hz, density = welch(c3, SFREQ, nperseg=2 * SFREQ)
        fitted = (hz >= 2) & (hz <= 40)
        return [
            1e6 * wide[0].std(),
            np.polyfit(np.log(hz[fitted]), np.log(density[fitted]), 1)[0],
            np.corrcoef(wide)[0, 1],
            *mu_changes(runs),
            *(csp_accuracy(runs, tasks) for tasks in task_sets),
        ]


def real(person: Path) -> list[float]:
    return figures(hand_runs(person), HANDS)


def synthetic(subject: str, seed: int) -> list[float]:
    runs = cued_runs(load_subject(subject), CHANNELS, SFREQ, LIMBS, seed=np.random.SeedSequence(seed))
    return figures(runs, HANDS, LIMBS)


def row(title: str, *ends: Floats) -> dict[str, str]:
    """Write one value a column, or a range. People's row lacks the last column."""
    cells = zip(COLUMNS.items(), np.transpose(ends), strict=False)
    return {"EEG": title} | {name: " to ".join(f"{end:{form}}" for end in own) for (name, form), own in cells}


def measure(bench: Bench) -> Tables:
    def sessions(subjects: Sequence[str]) -> list[list[float]]:
        subjects = bench.some(subjects)
        return bench.map(synthetic, subjects, range(FIRST_SEED, FIRST_SEED + len(subjects)))

    people = bench.map(real, imagery_people(bench))
    named = ("weak", "trained", "expert", "unresponsive")
    population = sessions([f"random:{number}" for number in range(30)])
    rows = [
        row("12 people", *np.percentile(people, (10, 90), axis=0)),
        *(row(f"`{name}`", np.mean(sessions([name] * 10), axis=0)) for name in named),
        row("`random:N`", *np.percentile(population, (10, 90), axis=0)),
    ]
    return {"imagery": rows}
