"""Do the intervals cover the truth? The figures of docs/results/models.md.

python benchmarks/driving/coverage.py            40 recordings against endless fresh EEG
python benchmarks/driving/coverage.py sessions   the correlation of episodes that share a calibration session
python benchmarks/driving/coverage.py FOLDER     that of episodes that share a fold, in `compare`'s results
"""

import csv
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sweeping import print_markdown
from threadpoolctl import threadpool_limits

from agents.decoding.storage import save_decoder
from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject
from sim.settings.defaults import LIMBS, MILLAN_CHANNELS
from sim.sources.recorded import Recorded
from sim.statistics.intervals import SHARE, Estimate, mean_of, share_of
from sim.statistics.sampling import Row, estimates
from sim.studies.run.driving import Run

SUBJECTS = ("weak", "trained")
RECORDINGS, TRIALS, FOLDS, EPISODES, FRESH = 20, 15, 3, 12, 6
DRIVE = {"world": "corridor", "controller": "copilot", "decoder": "riemann", "max_time": 90}
FIGURES = ("success_rate", "balanced_accuracy")


def drive(seeds: Iterable[int], **settings: object) -> list[Row]:
    with Run(DRIVE | settings) as run:
        return [run.figures_of(seed) for seed in seeds]


def one_recording(subject: str, number: int) -> tuple[dict[str, dict[str, Estimate]], list[Row]]:
    """Give both methods' intervals from one new recording, and its decoders' episodes on fresh EEG."""
    warnings.simplefilter("ignore")
    seed = np.random.SeedSequence([SUBJECTS.index(subject), number], spawn_key=(2**30,))
    runs = cued_runs(load_subject(subject), MILLAN_CHANNELS, 128, LIMBS, trials=TRIALS, runs=FOLDS, seed=seed)
    first = 30_000 + 300 * number
    with TemporaryDirectory() as folder, threadpool_limits(1):
        for index, recording in enumerate(runs):
            write_recording(recording, Path(folder, f"run-{index}_raw.fif"))
        with Run(DRIVE | {"eeg": folder}) as run:
            crossed = [run.figures_of(first + index) for index in range(EPISODES)]
            last = crossed[FOLDS - 1 :: FOLDS]
            last += [
                run.figures_of(first + FOLDS * index + FOLDS - 1) for index in range(len(last), EPISODES)
            ]
            source, fresh = run.experiment.source, []
        assert isinstance(source, Recorded)
        for fold in range(FOLDS):
            save_decoder(source.decoder_for(fold), model := Path(folder, "decoder.npz"))
            fresh += drive(
                range(first + 100 + fold, first + 100 + FRESH, FOLDS), subject=subject, model=model
            )
    as_independent = {
        "success_rate": share_of(sum(row["success"] for row in last), len(last)),
        "balanced_accuracy": mean_of([row["balanced_accuracy"] for row in last], SHARE),
    }
    return {"Cross-fitted": estimates(crossed), "Last third, episodes as the unit": as_independent}, fresh


def coverage() -> None:
    hits, widths = defaultdict[tuple[str, str], int](int), defaultdict[tuple[str, str], list[float]](list)
    with ProcessPoolExecutor() as pool:
        for subject in SUBJECTS:
            results = list(pool.map(one_recording, [subject] * RECORDINGS, range(RECORDINGS)))
            truth = estimates([row for _, fresh in results for row in fresh], resample=False)
            for key in FIGURES:
                replayed = np.mean([methods["Cross-fitted"][key].value or 0 for methods, _ in results])
                print(f"{subject}, {key}: {truth[key].value:.3f} on fresh EEG, {replayed:.3f} in replay")
                for method, found in (item for methods, _ in results for item in methods.items()):
                    _, low, high = np.array(found[key], dtype=float)
                    hits[method, key] += bool(low <= truth[key].value <= high)
                    widths[method, key].append(high - low)
    rows = [[*key, f"{hits[key]} of {len(own)}", f"{np.nanmean(own):.2f}"] for key, own in widths.items()]
    print_markdown(["Method", "Figure", "Covered", "Mean width"], rows)


def correlation(tables: Sequence[Sequence[Sequence[float]]]) -> float:
    """Give the intraclass correlation, pooled over tables of (groups, episodes of a group)."""
    arrays = [np.array(table, dtype=float) for table in tables]
    within = sum(np.nanvar(one, axis=1, ddof=1).mean() for one in arrays)
    between = sum(
        np.nanmean(one, axis=1).var(ddof=1) - np.nanvar(one, axis=1, ddof=1).mean() / one.shape[1]
        for one in arrays
    )
    return float(between / (between + within))


def sessions(count: int = 10, episodes: int = 8) -> None:
    settings = {"subject": "weak", "channels": MILLAN_CHANNELS, "sfreq": 128}
    groups = [
        drive(range(40_000 + n * episodes, 40_000 + (n + 1) * episodes), calibration_seed=n, **settings)
        for n in range(count)
    ]
    for key in ("success", "efficiency", "balanced_accuracy"):
        print(f"{key}: {correlation([[[row[key] for row in rows] for rows in groups]]):.2f}")


def folds(folder: Path) -> None:
    with (folder / "results.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["sham"] == "false"]
    for key in ("success", "efficiency"):
        tables: dict[object, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for row in rows:
            value = row[key] == "True" if key == "success" else float(row[key])
            tables[row["person"], row["decoder"], row["controller"]][row["fold"]].append(value)
        print(f"{key}: {correlation([list(table.values()) for table in tables.values()]):.2f}")


if __name__ == "__main__":
    if sys.argv[1:] == ["sessions"]:
        sessions()
    elif sys.argv[1:]:
        folds(Path(sys.argv[1]))
    else:
        coverage()
