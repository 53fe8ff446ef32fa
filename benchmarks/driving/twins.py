"""Set fitted models beside their people's replay, for docs/results/twins.md.

Each PERSON is a folder of one person's imagery. The replay, the statistical person, the twin and a plain
--accuracy drive the same floors of `offices`, with its default controller and decoder. A person takes about
a minute and a half. What is in --keep is reused, so empty it after a change of code.
"""

import argparse
import json
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import hypergeom, sem
from sweeping import print_markdown
from threadpoolctl import threadpool_limits

import sim
from eegsynth.fitting.spectrum import BAND_HZ, resting_spectra
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.synthetic.sessions import twin_runs
from hardware._common.atomic import write_text
from hardware._common.errors import TwinWarning
from hardware.contracts.eeg import Floats

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "twins.png"
DRAWN = ("S001", "S005", "S007", "S042")
DEVELOPED_ON = ("S001", "S002", "S005", "S006", "S007", "S008")
KINDS = ("replay", "statistical", "twin", "plain")

Person = dict[str, Any]
"""The result of `fit`, with the resting `spectra` of person and twin, and each kind's `arrivals`."""


def fit(folder: Path, file: Path) -> Person:
    result = sim.fit(eeg=folder)
    file.unlink(missing_ok=True)
    result.save(file)
    plan = result.subject.calibration
    assert plan
    own = harmonise(read_recordings([folder]), channels=plan.channels)
    pair = own, twin_runs(result.subject, plan, np.random.SeedSequence(0))
    spectra = [resting_spectra(one).between(*BAND_HZ) for one in pair]
    return dict(result) | {
        "hz": spectra[0].hz.tolist(),
        "spectra": [(1e12 * one.powers.T).tolist() for one in spectra],
        "arrivals": {kind: [] for kind in KINDS},
    }


def measure(folder: Path, kept: Path, kinds: Sequence[str], episodes: int) -> Person:
    """Fit the person and drive the first seeds, as far as that is not done yet."""
    file, subject = kept / f"{folder.name}.json", kept / f"{folder.name}.toml"
    if not file.exists():
        write_text(file, json.dumps(fit(folder, subject)))
    person: Person = json.loads(file.read_text(encoding="utf-8"))
    accuracy = person["subject"]["statistical"]["self_paced_accuracy"]
    sources: dict[str, dict[str, Any]] = {
        "replay": {"eeg": folder},
        "statistical": {"eeg": "statistical", "subject": subject},
        "twin": {"subject": subject},
        "plain": {"eeg": "statistical", "accuracy": accuracy, "tasks": person["classes"]},
    }
    for kind in kinds:
        if (done := len(person["arrivals"][kind])) < episodes:
            run = sim.simulate(world="offices", seed=done, episodes=episodes - done, **sources[kind])
            person["arrivals"][kind] += [episode["success"] for episode in run["episodes"]]
            write_text(file, json.dumps(person))
    print(f"{folder.name} is done.", flush=True)
    return person


def chance_error(first: int, second: int, episodes: int) -> float:
    """Give the mean gap between two arrival rates if their episodes were permuted between the two."""
    total, own = first + second, np.arange(episodes + 1)
    return float(hypergeom.pmf(own, 2 * episodes, total, episodes) @ np.abs(2 * own - total) / episodes)


def error_rows(arrivals: dict[str, Floats], developed: Floats, episodes: int) -> Iterator[list[str]]:
    """Give each model's errors. The last gives each person the mean replay of all the others."""
    real = arrivals["replay"]
    models = {kind: own for kind, own in arrivals.items() if kind != "replay"}
    for kind, own in (models | {"mean": (real.sum() - real) / (len(real) - 1)}).items():
        gaps, cells = (own - real) / episodes, []
        for group in (developed == 1, developed == 0, developed >= 0):
            cell = f"{np.abs(gaps[group]).mean():.2f}" if group.any() else "-"
            if kind in models and group.any():
                cell += f" ({np.vectorize(chance_error)(real[group], own[group], episodes).mean():.2f})"
            cells.append(cell)
        yield [kind, *cells, f"{gaps.mean():+.2f} ± {sem(gaps):.2f}", f"{np.abs(gaps).max():.2f}"]


def fit_row(person: Person) -> list[str]:
    own, twin = np.array(person["spectra"])
    return [
        str(len(person["classes"])),
        f"{person['person_self_paced_accuracy']:.2f} / {person['twin_self_paced_accuracy']:.2f}",
        f"{person['person_accuracy']:.2f} / {person['twin_accuracy']:.2f}",
        f"{person['sampling_error']:.2f}",
        f"{person['subject']['statistical']['persistence']:.2f}",
        f"{np.abs(10 * np.log10(twin / own)).mean():.1f}",
    ]


def cued_row(people: Sequence[Person]) -> list[str]:
    """The mean size of a normal error is sqrt(2 / pi) of its standard deviation."""
    gaps = np.array([one["twin_accuracy"] - one["person_accuracy"] for one in people])
    chance = np.sqrt(2 / np.pi) * np.mean([one["sampling_error"] for one in people])
    error = f"{np.abs(gaps).mean():.2f} ({chance:.2f})"
    return [error, f"{gaps.mean():+.2f} ± {sem(gaps):.2f}", f"{np.abs(gaps).max():.2f}"]


def draw(people: dict[str, Person]) -> None:
    figure = Figure(figsize=(2.2 * len(people) + 0.5, 4.6), layout="constrained")
    panels = figure.subplots(2, len(people), sharex=True, sharey=True, squeeze=False)
    for column, (name, person) in zip(panels.T, people.items(), strict=True):
        for axes, channel in zip(column, ("C3", "Pz"), strict=True):
            own, twin = (one[person["channels"].index(channel)] for one in person["spectra"])
            axes.semilogy(person["hz"], own, "black", label="person")
            axes.semilogy(person["hz"], twin, "tab:orange", label="twin")
            axes.set_title(f"{name}, {channel}", fontsize=9)
    panels[0, 0].legend(frameon=False)
    figure.supxlabel("Frequency (Hz)")
    figure.supylabel("Resting power (µV²/Hz)")
    figure.savefig(PICTURE, dpi=90)


def main(folders: Sequence[Path], kept: Path, kinds: Sequence[str], episodes: int) -> None:
    kept.mkdir(parents=True, exist_ok=True)
    people = {folder.name: measure(folder, kept, kinds, episodes) for folder in folders}
    arrivals = {
        kind: np.array([sum(one["arrivals"][kind][:episodes]) for one in people.values()]) for kind in kinds
    }
    figures = ("Classes", "Self-paced / twin", "Cued / twin", "Sampling error", "Persistence", "Power (dB)")
    rows = zip(people.items(), *arrivals.values(), strict=True)
    print_markdown(
        ["Person", *figures, *kinds], ([name, *fit_row(one), *counts] for (name, one), *counts in rows)
    )
    print_markdown(["Cued error (chance)", "Bias", "Largest"], [cued_row(list(people.values()))])
    if "replay" in kinds and episodes:
        print_markdown(
            ["Model", "Development (chance)", "Others", "All", "Bias", "Largest"],
            error_rows(arrivals, np.isin(list(people), DEVELOPED_ON).astype(float), episodes),
        )
    if set(DRAWN) <= set(people):
        draw({name: people[name] for name in DRAWN})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("people", nargs="+", type=Path, metavar="PERSON")
    parser.add_argument("--keep", type=Path, default=Path("runs/twins"), help="a folder for the results")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS, help="the kinds that drive")
    parser.add_argument("--episodes", type=int, default=12, help="of each kind and person; 0 only fits")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", TwinWarning)
    with threadpool_limits(1):
        main(flags.people, flags.keep, flags.only, flags.episodes)
