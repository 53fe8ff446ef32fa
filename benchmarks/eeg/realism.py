"""Print the figures of docs/results/models.md: synthetic subjects beside real ones, and the generator's cost.

python benchmarks/eeg/realism.py [--seeds 10] [--first-seed 100] [--people 30] [--real EEGMMIDB_FOLDER]
"""

import argparse
import time
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import mne
import numpy as np
from mne.decoding import CSP
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from eegsynth.synthetic.head import HEAD_RADIUS_M
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.parameters import Subject
from eegsynth.synthetic.subjects.population import SUBJECTS, random_subject
from hardware.contracts.channels import normalise, positions
from hardware.contracts.eeg import Event, Floats, Recording

TASKS = ("left_hand", "right_hand", "feet")
EIGHT = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
FIFTEEN = (*EIGHT, "Fp1", "Fp2", "F7", "Fz", "F8", "T7", "T8")
NEIGHBOURS = {"C3": ("FC3", "C5", "C1", "CP3"), "C4": ("FC4", "C6", "C2", "CP4")}
DENSE = (
    *FIFTEEN,
    *NEIGHBOURS["C3"],
    *NEIGHBOURS["C4"],
    "FCz",
    "CPz",
    "FC1",
    "FC2",
    "CP1",
    "CP2",
    "O1",
    "Oz",
    "O2",
)
COLUMNS = (
    "RMS uV",
    "slope",
    "mu opp %",
    "mu same %",
    "mu Lap %",
    "C3-Cz",
    "C3-P4",
    "CSP 8",
    "CSP 32",
    "Welch 1 s",
)


def band(run: Recording, channels: Sequence[str], low_hz: float, high_hz: float) -> Floats:
    rows = [run.channels.index(name) for name in channels]
    return np.asarray(mne.filter.filter_data(run.samples[rows], run.sfreq, low_hz, high_hz))


def epoch(signal: Floats, sfreq: float, start_s: float, length_s: float) -> Floats:
    first = round(start_s * sfreq)
    return signal[..., first : first + round(length_s * sfreq)]


def mu_change(runs: Sequence[Recording], sites: dict[str, str], *, laplacian: bool = False) -> float:
    """Give the change of 8-13 Hz power in per cent, from the 2 s before a cue to 0.5-3 s after it."""
    before, during = [], []
    for run in runs:
        for task, site in sites.items():
            rows = band(run, (site, *NEIGHBOURS[site]), 8, 13)
            power = (rows[0] - rows[1:].mean(axis=0) if laplacian else rows[0]) ** 2
            for onset_s in (event.onset_s for event in run.events if event.label == task):
                before.append(epoch(power, run.sfreq, onset_s - 2, 2).mean())
                during.append(epoch(power, run.sfreq, onset_s + 0.5, 2.5).mean())
    return float(100 * (np.mean(during) / np.mean(before) - 1))


def csp_accuracy(runs: Sequence[Recording], channels: Sequence[str]) -> float:
    """Score MNE's CSP and an LDA, both with default settings, on 8-30 Hz and 0.5-3 s, one run held out."""
    epochs, labels, groups = [], [], []
    for number, run in enumerate(runs):
        signal = band(run, channels, 8, 30)
        epochs += [epoch(signal, run.sfreq, event.onset_s + 0.5, 2.5) for event in run.events]
        labels += [event.label for event in run.events]
        groups += [number] * len(run.events)
    decoder = make_pipeline(CSP(), LinearDiscriminantAnalysis())
    return float(
        cross_val_score(decoder, np.array(epochs), labels, groups=groups, cv=LeaveOneGroupOut()).mean()
    )


def spectral_accuracy(runs: Sequence[Recording]) -> float:
    """Score a shrinkage LDA on 1 s windows: eight channels' surface Laplacian, then log Welch spectra."""
    info = mne.create_info(list(EIGHT), runs[0].sfreq, "eeg")
    sites = dict(zip(EIGHT, HEAD_RADIUS_M * positions(EIGHT), strict=True))
    info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
    laplacian = mne.preprocessing.compute_current_source_density(
        mne.io.RawArray(np.eye(len(EIGHT)), info), sphere=(0, 0, 0, HEAD_RADIUS_M)
    ).get_data()
    windows, labels, groups = [], [], []
    for number, run in enumerate(runs):
        signal = laplacian @ run.samples[[run.channels.index(name) for name in EIGHT]]
        for event, delay_s in product(run.events, (1, 2)):
            windows.append(epoch(signal, run.sfreq, event.onset_s + delay_s, 1))
            labels.append(event.label)
            groups.append(number)
    hz, density = welch(np.array(windows), runs[0].sfreq, nperseg=round(runs[0].sfreq / 2))
    features = np.log(density[..., (hz >= 8) & (hz <= 30)]).reshape(len(labels), -1)
    decoder = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return float(cross_val_score(decoder, features, labels, groups=groups, cv=LeaveOneGroupOut()).mean())


def measure(runs: Sequence[Recording]) -> list[float]:
    """Give the figures of `COLUMNS` for one session."""
    wide = np.hstack([band(run, ("C3", "Cz", "P4"), 1, 40) for run in runs])
    c3 = np.hstack([run.samples[run.channels.index("C3")] for run in runs])
    hz, density = welch(c3, runs[0].sfreq, nperseg=round(2 * runs[0].sfreq))
    fitted = (hz >= 2) & (hz <= 40)
    opposite = {"left_hand": "C4", "right_hand": "C3"}
    return [
        wide[0].std() * 1e6,
        np.polyfit(np.log(hz[fitted]), np.log(density[fitted]), 1)[0],
        mu_change(runs, opposite),
        mu_change(runs, {"left_hand": "C3", "right_hand": "C4"}),
        mu_change(runs, opposite, laplacian=True),
        *np.asarray(np.corrcoef(wide))[0, 1:],
        csp_accuracy(runs, EIGHT),
        csp_accuracy(runs, DENSE),
        spectral_accuracy(runs),
    ]


def session(subject: Subject, seed: int) -> list[Recording]:
    return cued_runs(subject, DENSE, 250.0, TASKS, seed=np.random.SeedSequence(seed))


def hand_runs(folder: Path) -> list[Recording]:
    """Read the left against right hand runs of one person of PhysioNet's motor imagery set."""
    hands, runs = {"T1": "left_hand", "T2": "right_hand"}, []
    for path in (path for run in ("04", "08", "12") for path in folder.glob(f"*R{run}.edf")):
        raw = mne.io.read_raw_edf(path)
        cues = [
            Event(a["onset"], a["duration"], hands[a["description"]])
            for a in raw.annotations
            if a["description"] in hands
        ]
        channels = tuple(map(normalise, raw.ch_names))
        runs.append(Recording(path.name, raw.get_data(), raw.info["sfreq"], channels, tuple(cues)))
    return runs


def show(name: str, figures: Sequence[float] | Floats) -> None:
    print(f"{name:<16}" + "".join(f"{figure:>10.2f}" for figure in figures), flush=True)


def show_cost() -> None:
    """Time ten minutes of 15 channels at 250 Hz, in chunks of 0.1 s, with a new task every 4 s."""
    start = time.process_time()
    brain = SyntheticBrain(SUBJECTS["trained"], FIFTEEN, 250.0, np.random.SeedSequence(0))
    built = time.process_time()
    for chunk in range(6000):
        brain.think((*TASKS, None)[chunk // 40 % 4])
        brain.generate(25)
    chunk_us = (time.process_time() - built) / 6000 * 1e6
    print(f"construction {(built - start) * 1e3:.1f} ms, a chunk {chunk_us:.0f} us")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--people", type=int, default=30)
    parser.add_argument("--real", type=Path)
    options = parser.parse_args()
    mne.set_log_level("error")
    print(" " * 16 + "".join(f"{column:>10}" for column in COLUMNS))
    for folder in sorted(options.real.glob("S*")) if options.real else []:
        show(f"{folder.name}, 2 classes", measure(hand_runs(folder)))
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for name, subject in SUBJECTS.items() if seeds else []:
        figures = [measure(session(subject, seed)) for seed in seeds]
        show(name, np.mean(figures, axis=0))
        show("  deviation", np.std(figures, axis=0))
    people = [measure(session(random_subject(n), options.first_seed + n)) for n in range(options.people)]
    for percentile in (10, 50, 90) if people else []:
        show(f"random, {percentile}th", np.percentile(people, percentile, axis=0))
    show_cost()


if __name__ == "__main__":
    main()
