"""Whether the intervals from one short recording cover what its person achieves on fresh EEG."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

import sim
from benchmarks.bench import Bench, Tables
from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from sim.settings.defaults import LIMBS, MILLAN_CHANNELS
from sim.statistics.sampling import Row, estimates

SUBJECT, WORLD = "trained", "offices"
RECORDINGS, TRIALS, RUNS = 40, 15, 3
REPLAYS, FRESH = 12, 3
FIRST_SEED = 30_000
FIGURES = {"Arrival rate": "success_rate", "Balanced accuracy": "balanced_accuracy"}


def record(folder: Path) -> None:
    """Write a recording, and beside it a decoder that lacks one run, as that of each fold does."""
    if (model := folder.with_suffix(".npz")).exists():
        return
    seed = np.random.SeedSequence(int(folder.name))
    runs = cued_runs(load_subject(SUBJECT), MILLAN_CHANNELS, 128, LIMBS, trials=TRIALS, runs=RUNS, seed=seed)
    files = [folder / f"run-{number}_raw.fif" for number in range(RUNS)]
    for run, file in zip(runs, files, strict=True):
        write_recording(run, file)
    sim.calibrate(world=WORLD, eeg=files[:-1], progress=False).save(model)


def rows_of(replays: Sequence[Sequence[Row]], fresh: Sequence[Row]) -> list[dict[str, str]]:
    truths, found, rows = estimates(fresh, resample=False), [estimates(own) for own in replays], []
    for title, key in FIGURES.items():
        truth, (values, lows, highs) = truths[key].value, np.array([one[key] for one in found], float).T
        mean = values.mean()
        rows.append(
            {
                "Figure": title,
                "Fresh EEG": f"{truth:.2f}",
                "Replay": f"{mean:.2f}",
                "Intervals that cover that": np.sum((lows <= mean) & (mean <= highs)).item(),
                "Too low; too high for fresh EEG": f"{np.sum(highs < truth)}; {np.sum(lows > truth)}",
                "Mean width": f"{np.mean(highs - lows):.2f}",
            }
        )
    return rows


def measure(bench: Bench) -> Tables:
    seeds = [FIRST_SEED + (REPLAYS + FRESH) * number for number in range(bench.count(RECORDINGS, 2))]
    folders = {seed: bench.folder / "recordings" / str(seed) for seed in seeds}
    bench.map(record, folders.values())
    replays = {one.name: {"eeg": str(one), "seed": seed} for seed, one in folders.items()}
    models = {one.name: {"model": f"{one}.npz", "seed": seed + REPLAYS} for seed, one in folders.items()}
    replayed = bench.drive("coverage-replays", replays, world=WORLD, episodes=REPLAYS)
    fresh = bench.drive("coverage-fresh", models, world=WORLD, subject=SUBJECT, episodes=FRESH)
    return {"recording": rows_of(list(replayed.values()), [one for own in fresh.values() for one in own])}
