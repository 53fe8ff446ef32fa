"""Set statistical people beside the replay of real ones: python benchmarks/driving/statistical.py PERSON ...

Each PERSON is a folder of one person's imagery. All drive the same floors with two controllers: the replay,
the fitted person, and a plain --accuracy equal to the person's. It resumes in --keep.
"""

import argparse
import csv
import json
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from sweeping import print_markdown
from threadpoolctl import threadpool_limits
from twins import DEVELOPED_ON, EPISODES, noise_alone

import sim
from eegsynth.io.recordings import read_recordings
from eegsynth.statistical.schema import DECODER
from eegsynth.synthetic.subjects.files import load_subject, save_subject
from hardware._common.atomic import write_text
from hardware._common.errors import TwinWarning
from sim.calibration.twins.fit import fit_person
from sim.loop.resolution import resolve
from sim.settings.checking import check_settings

CONTROLLERS = ("copilot", "potential-field")
KINDS = ("replay", "fitted", "plain", "sham")
SHAMS = 2

Arrivals = dict[tuple[str, str, str], list[bool]]
"""Each episode's success, by person, kind and controller."""


def source_of(kind: str, folder: Path, kept: Path) -> dict[str, Any]:
    if kind in ("replay", "sham"):
        return {"eeg": folder, "decoder": DECODER, "sham": kind == "sham"}
    if not (file := kept / f"{folder.name}.toml").exists():
        save_subject(
            fit_person(read_recordings([folder]), resolve(check_settings({})), statistical=True).subject, file
        )
    if kind == "fitted":
        return {"eeg": "statistical", "subject": file}
    fitted = load_subject(str(file)).statistical
    assert fitted and fitted.score_model
    return {"eeg": "statistical", "accuracy": fitted.self_paced_accuracy, "tasks": fitted.score_model.tasks}


def drive(kind: str, controller: str, folder: Path, kept: Path, count: int) -> list[bool]:
    """Give the successes of the first `count` seeds, and play those that are not kept yet."""
    file = kept / f"{folder.name}-{kind}-{controller}.json"
    episodes = json.loads(file.read_text(encoding="utf-8"))["episodes"] if file.exists() else []
    if len(episodes) < count:
        run = {"world": "offices", "seed": len(episodes), "episodes": count - len(episodes)}
        episodes += sim.simulate(controller=controller, **run, **source_of(kind, folder, kept))["episodes"]
        write_text(file, json.dumps({"episodes": episodes}))
    return [episode["success"] for episode in episodes[:count]]


def compared(file: Path) -> Arrivals:
    """Give the replays in the results.csv of a `compare` with the same world, decoder and seeds."""
    arrivals: Arrivals = {}
    for row in csv.DictReader(file.read_text(encoding="utf-8").splitlines()):
        key = row["person"], "sham" if row["sham"] == "true" else "replay", row["controller"]
        arrivals.setdefault(key, []).append(row["success"] == "True")
    return arrivals


def errors(arrivals: Arrivals, group: Sequence[str], model: str, controllers: Sequence[str]) -> Iterator[str]:
    """Give the mean error with each controller; then the gap between two, on the seeds that both drove."""
    real, own = (
        [np.array([arrivals[name, kind, one] for name in group], float) for one in controllers]
        for kind in ("replay", model)
    )
    for people, models in zip(real, own, strict=True):
        rates = people.mean(axis=1), models.mean(axis=1)
        noise = np.vectorize(noise_alone)(*rates, people.shape[1]).mean()
        yield f"{np.abs(rates[1] - rates[0]).mean():.2f} ({noise:.2f})"
    if len(controllers) == 2:
        shared = min(one.shape[1] for one in real)
        real_gaps, gaps = (
            (first[:, :shared] - second[:, :shared]).mean(axis=1) for first, second in (real, own)
        )
        yield f"{gaps.mean():.2f} / {real_gaps.mean():.2f}"
        yield f"{np.abs(gaps - real_gaps).mean():.2f}"


def main(
    folders: Sequence[Path], kinds: Sequence[str], counts: dict[str, int], kept: Path, known: Arrivals
) -> None:
    kept.mkdir(parents=True, exist_ok=True)
    arrivals, names = {}, [folder.name for folder in folders]
    for kind, controller, folder in product(kinds, counts, folders):
        key, count = (folder.name, kind, controller), SHAMS if kind == "sham" else counts[controller]
        arrivals[key] = known[key][:count] if key in known else drive(kind, controller, folder, kept, count)
        print(*key, f"{sum(arrivals[key])} of {count}", flush=True)
    columns = list(product(counts, kinds))
    print_markdown(
        ["Person", *(f"{controller}, {kind}" for controller, kind in columns)],
        ([name, *(sum(arrivals[name, kind, one]) for one, kind in columns)] for name in names),
    )
    groups = {
        "Development": [name for name in names if name in DEVELOPED_ON],
        "Others": [name for name in names if name not in DEVELOPED_ON],
        "All": names,
    }
    models = [kind for kind in ("fitted", "plain") if {kind, "replay"} <= set(kinds)]
    gaps = ["Mean gap, model / replay", "Error of a person's gap"] if len(counts) == 2 else []
    print_markdown(
        ["People", "Model", *(f"Error, {one} (noise alone)" for one in counts), *gaps],
        (
            [label, model, *errors(arrivals, group, model, list(counts))]
            for model, (label, group) in product(models, groups.items())
            if group
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("people", nargs="+", type=Path, metavar="PERSON")
    parser.add_argument("--keep", type=Path, default=Path("runs/statistical"), help="a folder for results")
    parser.add_argument("--compared", type=Path, help="a compare's results.csv with some of the replays")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS, help="the kinds of drive to run")
    parser.add_argument(
        "--episodes", nargs=2, type=int, default=(EPISODES, EPISODES), help="with each of the two controllers"
    )
    flags = parser.parse_args()
    asked = {name: count for name, count in zip(CONTROLLERS, flags.episodes, strict=True) if count}
    warnings.simplefilter("ignore", TwinWarning)
    with threadpool_limits(1):
        main(flags.people, flags.only, asked, flags.keep, compared(flags.compared) if flags.compared else {})
