"""Fitted models beside their people's replay: the statistical person, the twin, and a plain accuracy."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import hypergeom, sem

import sim
from benchmarks.bench import Bench, Table, Tables
from benchmarks.driving.cohort import DEVELOPED_ON, EPISODES, imagery_people, imagery_study
from eegsynth.fitting.spectrum import BAND_HZ, resting_spectra
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.synthetic.sessions import twin_runs
from hardware._common.atomic import write_text
from hardware.contracts.eeg import Floats

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "twins.png"
DRAWN = ("S001", "S005", "S007", "S042")

Person = dict[str, Any]
"""The result of `fit`, with the resting `spectra` of person and twin."""

MODELS: dict[str, Callable[[Person], dict[str, Any]]] = {
    "Statistical person": lambda one: {"eeg": "statistical", "subject": one["file"]},
    "Twin": lambda one: {"subject": one["file"]},
    "The person's plain `--accuracy`": lambda one: {
        "eeg": "statistical",
        "accuracy": one["subject"]["statistical"]["self_paced_accuracy"],
        "tasks": one["classes"],
    },
}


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
    }


def fitted(bench: Bench, folder: Path) -> Person:
    file, subject = (bench.folder / f"twin-{folder.name}.{suffix}" for suffix in ("json", "toml"))
    if not file.exists():
        write_text(file, json.dumps(fit(folder, subject) | {"file": str(subject)}))
    person: Person = json.loads(file.read_text(encoding="utf-8"))
    return person


def arrivals_of(bench: Bench, people: Sequence[Person]) -> dict[str, Floats]:
    """Count each model's arrivals on the seeds that its person drove in the cohort."""
    arrivals = {}
    for title, settings in MODELS.items():
        cases = {
            str(number): settings(person) | {"seed": number * EPISODES}
            for number, person in enumerate(people)
        }
        driven = bench.drive(f"twins-{len(arrivals)}", cases, world="offices", episodes=EPISODES)
        arrivals[title] = np.array([sum(one["success"] for one in own) for own in driven.values()])
    return arrivals


def chance_error(first: int, second: int, episodes: int) -> float:
    """Give the mean gap between two arrival rates if their episodes were permuted between the two."""
    total, own = first + second, np.arange(episodes + 1)
    return float(hypergeom.pmf(own, 2 * episodes, total, episodes) @ np.abs(2 * own - total) / episodes)


def summary(gaps: Floats) -> dict[str, str]:
    return {
        "Bias ± standard error": f"{gaps.mean():+.2f} ± {sem(gaps):.2f}",
        "Largest": f"{abs(gaps).max():.2f}",
    }


def arrival_errors(real: Floats, models: dict[str, Floats], is_development: NDArray[np.bool_]) -> Table:
    groups = {"Development": is_development, "Others": ~is_development, "All": np.ones_like(is_development)}
    rows = []
    for title, own in (models | {"The other people's mean": (real.sum() - real) / (len(real) - 1)}).items():
        gaps, row = (own - real) / EPISODES, {"Model": title}
        for name, group in ((name, group) for name, group in groups.items() if group.any()):
            row[name] = f"{abs(gaps[group]).mean():.2f}"
            if title in models:
                row[name] += f" ({np.vectorize(chance_error)(real[group], own[group], EPISODES).mean():.2f})"
        rows.append(row | summary(gaps))
    return rows


def accuracy_errors(people: Sequence[Person]) -> Table:
    """The mean size of a normal error is sqrt(2 / pi) of its standard deviation."""
    chance = np.sqrt(2 / np.pi) * np.mean([one["sampling_error"] for one in people])
    rows = []
    for title, key, note in (
        ("Self-paced, an input", "self_paced_accuracy", ""),
        ("Cued, a prediction", "accuracy", f" ({chance:.2f})"),
    ):
        gaps = np.array([one[f"twin_{key}"] - one[f"person_{key}"] for one in people])
        rows.append({"Accuracy": title, "Error": f"{abs(gaps).mean():.2f}{note}"} | summary(gaps))
    return rows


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


def measure(bench: Bench) -> Tables:
    people = {folder.name: fitted(bench, folder) for folder in imagery_people(bench)}
    models = arrivals_of(bench, list(people.values()))
    replays = [one for one in imagery_study(bench)["people"] if one["controller"] == "copilot"]
    real = np.array([round(one["success_rate"] * one["episodes"]) for one in replays])
    if set(DRAWN) <= set(people):
        draw({name: people[name] for name in DRAWN})
    return {
        "arrivals": arrival_errors(real, models, np.array([name <= DEVELOPED_ON for name in people])),
        "accuracies": accuracy_errors(list(people.values())),
    }
