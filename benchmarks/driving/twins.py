"""Set fitted twins beside their people, for the figures and the picture of docs/results/twins.md.

Each PERSON is a folder of one person's recordings. Those of imagery also drive, which takes about two
minutes a person.
"""

import argparse
import json
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import hypergeom
from sweeping import print_markdown
from threadpoolctl import threadpool_limits

import sim
from agents.decoding.calibration.fit import calibrate
from agents.decoding.recipes import load_method
from eegsynth.fitting.spectrum import BAND_HZ, CrossSpectra, resting_spectra
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.statistical.plain import PlainPerson, PlainSampler, error_correlations
from eegsynth.synthetic.sessions import oddball_runs, twin_runs
from eegsynth.synthetic.subjects.files import save_subject
from hardware._common.atomic import write_text
from hardware._common.errors import TwinWarning
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Floats, Recording
from sim.calibration.twins.fit import fit_twin
from sim.calibration.twins.imagery import held_out_errors
from sim.calibration.twins.search import Twin
from sim.calibration.twins.self_paced import score_twin
from sim.settings.defaults import LIMBS, THESIS_CHANNELS
from sim.settings.seeds import Stream

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "twins.png"
DRIVE = {"world": "offices", "controller": "copilot", "decoder": "riemann"}
EPISODES = 12
DEVELOPED_ON = ("S001", "S002", "S005", "S006", "S007", "S008")
HEADERS = {
    "accuracy": "Person / twin, Self-paced accuracy, Sides, Ahead, Unsteadiness, Cued accuracy, Three limbs",
    "streaks": "Person, Accuracy, Persistence, Correlation of errors by lag, That of a plain accuracy",
    "spectra": "Person, Difference in power (dB), In correlation between channels, Time to fit (s)",
    "p300": "Person, Latency (s), AUC of p300-xdawn, Twin, AUC of p300-svm, Twin",
    "loop": "Person, Arrivals, Twin, Balanced accuracy while driving, Twin",
    "error": "People, Number, Mean error in arrival rate, Noise alone, Bias, Largest error",
}

Spectrum: TypeAlias = dict[str, list[float]]
"""The frequencies under "hz", and then each channel's power in uV^2/Hz."""


def drive(**source: Path) -> dict[str, float]:
    summary = sim.simulate(out=None, episodes=EPISODES, **DRIVE, **source)["summary"]
    return {key: summary[key] for key in ("success_rate", "balanced_accuracy")}


def compared_drives(file: Path) -> dict[str, dict[str, Any]]:
    """Give the people's rows from the result of a `compare` with the same world, seeds and episodes."""
    rows = json.loads(file.read_text(encoding="utf-8"))["people"]
    return {
        row["person"]: row for row in rows if all(row[key] == DRIVE[key] for key in ("controller", "decoder"))
    }


def noise_alone(person: float, twin: float, episodes: int = EPISODES) -> float:
    """Give the mean gap between two rates if their episodes were permuted between the two."""
    arrivals, own = round((person + twin) * episodes), np.arange(episodes + 1)
    return float(hypergeom.pmf(own, 2 * episodes, arrivals, episodes) @ np.abs(2 * own - arrivals) / episodes)


def error_rows(rates: dict[str, tuple[float, float]]) -> Iterator[list[str]]:
    groups = {
        "Those that the method was developed on": [name for name in rates if name in DEVELOPED_ON],
        "The others": [name for name in rates if name not in DEVELOPED_ON],
        "All": list(rates),
    }
    for label, names in ((label, names) for label, names in groups.items() if len(names) > 1):
        gaps = np.array([rates[name][1] - rates[name][0] for name in names])
        noise = np.mean([noise_alone(*rates[name]) for name in names])
        bias = f"{gaps.mean():+.2f} ± {gaps.std(ddof=1) / np.sqrt(len(gaps)):.2f}"
        yield [
            label,
            str(len(names)),
            f"{np.abs(gaps).mean():.2f}",
            f"{noise:.2f}",
            bias,
            f"{np.abs(gaps).max():.2f}",
        ]


def accuracy_row(twin: Twin) -> list[str]:
    assert twin.self_paced and twin.subject.calibration
    limbs = twin.subject.calibration.for_tasks(LIMBS).model_copy(update={"channels": THESIS_CHANNELS})
    other, _ = score_twin(twin.subject, limbs, 4, Stream.CALIBRATION.of(0))
    figures = ("accuracy", "sides", "ahead", "unsteadiness")
    pairs = [[getattr(one, figure) for one in twin.self_paced] for figure in figures]
    return [*(f"{a:.2f} / {b:.2f}" for a, b in [*pairs, (twin.person, twin.twin)]), f"{other.accuracy:.2f}"]


def streak_row(twin: Twin, person: Sequence[Recording]) -> list[str]:
    fitted = twin.subject.statistical
    assert fitted and fitted.self_paced_accuracy and fitted.persistence is not None
    accuracy, persistence, rng = fitted.self_paced_accuracy, fitted.persistence, np.random.default_rng(1)
    source = PlainSampler(
        lambda: 0, PlainPerson(accuracy, fitted.classes, persistence), Pacing.SELF_PACED, rng
    )
    made = [evidence.choice != 0 for step in range(20_000) if (evidence := source.poll(step))]
    own = [one for series in held_out_errors(person, twin.classes).values() for one in series]
    lags = (" / ".join(f"{r:.2f}" for r in error_correlations(one)) for one in (own, [np.array(made, float)]))
    return [f"{accuracy:.2f}", f"{persistence:.2f}", *lags]


def spectrum_row(person: CrossSpectra, twin: CrossSpectra) -> list[str]:
    def correlations(of: CrossSpectra) -> Floats:
        covariance = of.between(8, 30).density.sum(axis=0)
        scale = np.sqrt(covariance.diagonal())
        return np.asarray((covariance / np.outer(scale, scale))[np.triu_indices(len(scale), 1)])

    misfit_db = 10 * np.log10(twin.powers / person.powers)
    return [
        f"{np.abs(misfit_db).mean():.1f}",
        f"{np.abs(correlations(twin) - correlations(person)).mean():.2f}",
    ]


def draw(spectra: dict[str, list[Spectrum]], path: Path) -> None:
    figure = Figure(figsize=(2.2 * len(spectra) + 0.5, 4.6), layout="constrained")
    panels = figure.subplots(2, len(spectra), sharex=True, sharey=True, squeeze=False)
    for column, (name, pair) in zip(panels.T, spectra.items(), strict=True):
        channels = list(pair[0])[1:]
        shown = ("C3", "Pz") if {"C3", "Pz"} <= set(channels) else channels[:2]
        for axes, channel in zip(column, shown, strict=True):
            for one, label, colour in zip(pair, ("person", "twin"), ("black", "tab:orange"), strict=True):
                axes.semilogy(one["hz"], one[channel], colour, label=label)
            axes.set_title(f"{name}, {channel}", fontsize=9)
    panels[0, 0].legend(frameon=False)
    figure.supxlabel("Frequency (Hz)")
    figure.supylabel("Resting power (µV²/Hz)")
    figure.savefig(path, dpi=90)


def measure(folder: Path, file: Path) -> dict[str, Any]:
    """Fit a twin into `file`, and give its row of each table, its spectra and its drive."""
    recordings, began_s = read_recordings([folder]), time.process_time()
    twin = fit_twin(recordings)
    took_s = time.process_time() - began_s
    save_subject(twin.subject, file)
    person, seed = harmonise(recordings, channels=twin.channels), Stream.CALIBRATION.of(0)
    if plan := twin.subject.calibration:
        runs = twin_runs(twin.subject, plan, seed)
        rows = {"accuracy": accuracy_row(twin), "streaks": streak_row(twin, person)}
    else:
        runs = oddball_runs(twin.subject, twin.channels, person[0].sfreq, seed=seed)
        aucs = (
            f"{calibrate(load_method(decoder), one, twin.classes, Pacing.P300).scores.auc:.2f}"
            for decoder in ("p300-xdawn", "p300-svm")
            for one in (person, runs)
        )
        rows = {"p300": [f"{twin.subject.p300_latency_s:.2f}", *aucs]}
    spectra = [resting_spectra(one).between(*BAND_HZ) for one in (person, runs)]
    return {
        "rows": rows | {"spectra": [*spectrum_row(*spectra), f"{took_s:.0f}"]},
        "spectra": [
            {"hz": one.hz.tolist(), **dict(zip(one.channels, (1e12 * one.powers.T).tolist(), strict=True))}
            for one in spectra
        ],
        "drive": drive(subject=file) if plan else None,
    }


def main(folders: Sequence[Path], kept: Path, compared: Path | None, drawn: Sequence[str]) -> None:
    names = [
        f"{one.parent.name}/{one.name}" if one.name.startswith("session") else one.name for one in folders
    ]
    results = {}
    for name, folder in zip(names, folders, strict=True):
        file = kept / f"{name.replace('/', '-')}.json"
        if not file.exists():
            write_text(file, json.dumps(measure(folder, file.with_suffix(".toml"))))
        results[name] = json.loads(file.read_text(encoding="utf-8"))
        print(f"{name} is done.", flush=True)

    tables: dict[str, list[list[str]]] = defaultdict(list)
    known, rates = compared_drives(compared) if compared else {}, {}
    for (name, result), folder in zip(results.items(), folders, strict=True):
        for key, row in result["rows"].items():
            tables[key].append([name, *row])
        if twin := result["drive"]:
            person = known.get(name) or drive(eeg=folder)
            rates[name] = person["success_rate"], twin["success_rate"]
            accuracies = (f"{one['balanced_accuracy']:.2f}" for one in (person, twin))
            tables["loop"].append([name, *(f"{rate * EPISODES:.0f}" for rate in rates[name]), *accuracies])
    if rates:
        tables["error"] = list(error_rows(rates))
    for key, rows in tables.items():
        print_markdown(HEADERS[key].split(", "), rows)
    draw({name: results[name]["spectra"] for name in drawn or names}, PICTURE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("people", nargs="+", type=Path, metavar="PERSON")
    parser.add_argument(
        "--keep", type=Path, help="a folder for the twins and their figures; those in it are reused"
    )
    parser.add_argument("--compared", type=Path, help="a compare.json that holds the people's own drives")
    parser.add_argument("--draw", nargs="+", default=(), metavar="NAME", help="the people in the picture")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", TwinWarning)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as temporary:
        main(flags.people, flags.keep or Path(temporary), flags.compared, flags.draw)
