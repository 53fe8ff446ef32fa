"""Measure the range that `--subject cohort` draws from: python benchmarks/driving/cohort_range.py PERSON ...

Each PERSON is a folder of one person's imagery in three classes. The built-in subjects join them, on the day
after their calibration. It writes eegsynth/statistical/cohort.json, and a picture of real output
beside the model's.
"""

import argparse
import json
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from eegsynth.io.recordings import read_recordings
from eegsynth.statistical.cohort import DECODER, RANGE_FILE, Descriptors, describe
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.atomic import write_text
from hardware._common.errors import TwinWarning
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import SELF_PACED_S
from sim.calibration.twins.decoder_output import DecoderOutput, decode, record_script
from sim.calibration.twins.statistical import StatisticalFit, fit_statistical, fit_to_output
from sim.loop.experiment import Experiment
from sim.loop.resolution import resolve
from sim.settings.checking import check_settings
from sim.sources.synthetic import Synthetic

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "statistical.png"
SEEDS = (100, 101, 102)  # of a built-in subject's sessions
MIRRORED = 4  # the last figures of the descriptors

# Nine people show only part of the range, and their correlations only roughly. A drawn figure keeps within
# the measured ones, give or take MARGIN of their deviation.
WIDER, MARGIN, SHRINKAGE = 1.25, 0.4, 0.05


def of_subject(name: str) -> StatisticalFit:
    source = Experiment(check_settings({"controller": "copilot", "decoder": DECODER, "subject": name})).source
    assert isinstance(source, Synthetic)
    drives = (
        record_script(source.brain(seed), source.classes, np.random.default_rng(seed)) for seed in SEEDS
    )
    observed = [decode(source.decoder, drive) for drive in drives]
    return fit_to_output([source.decoder] * len(observed), observed, observed)


def range_of(people: Sequence[StatisticalFit]) -> dict[str, object]:
    """Each person counts once, and as often in a mirror: the range favours neither hand."""
    each = [describe(one.score_model) for one in people]
    rows, weights = np.vstack(each), np.concatenate([np.full(len(one), 1 / len(one)) for one in each])
    mirror = np.where(np.arange(rows.shape[1]) < rows.shape[1] - MIRRORED, 1, -1)
    rows, weights = np.vstack([rows, rows * mirror]), np.tile(weights, 2)
    covariance = np.cov(rows.T, aweights=weights) + 1e-6 * np.eye(rows.shape[1])
    deviations = np.sqrt(covariance.diagonal())
    correlations = (1 - SHRINKAGE) * covariance / np.outer(deviations, deviations)
    np.fill_diagonal(correlations, 1)
    limits = rows.min(axis=0) - MARGIN * deviations, rows.max(axis=0) + MARGIN * deviations
    figures = np.column_stack([np.average(rows, axis=0, weights=weights), WIDER * deviations, *limits])
    return {
        "columns": ["mean", "deviation", "lowest", "highest"],
        "figures": dict(zip(Descriptors._fields, (figures.round(3) + 0).tolist(), strict=True)),
        "correlations": (correlations.round(3) + 0).tolist(),
    }


def as_lines(value: object, indent: str = "") -> str:
    """Write JSON with a line for each row of numbers."""
    if len(text := json.dumps(value)) <= 110 or not isinstance(value, dict | list):
        return text
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + as_lines(one, inner) for one in value) + f"\n{indent}]"
    pairs = (f'{inner}"{key}": {as_lines(one, inner)}' for key, one in value.items())
    return "{\n" + ",\n".join(pairs) + f"\n{indent}}}"


def draw_one(panels: Sequence[Axes], observed: Sequence[DecoderOutput], colour: str, label: str) -> None:
    first = observed[0]
    shown = first.ends <= 600
    panels[0].plot(first.ends[shown] * PERIOD_S, first.probabilities[shown, 0], colour, lw=1, label=label)

    since, meant, correlations = [], [], []
    for one in observed:
        changes = np.flatnonzero(np.diff(one.tasks, prepend=-2))
        tasks, busy = one.tasks[one.ends - 1], one.tasks[one.ends - 1] >= 0
        since.append((one.ends - changes[np.searchsorted(changes, one.ends - 1, "right") - 1])[busy])
        meant.append(one.probabilities[busy, tasks[busy]])
        own = one.probabilities - one.probabilities.mean(axis=0)
        correlations.append(
            [np.mean(own[lag:] * own[: len(own) - lag]) / np.mean(own**2) for lag in range(13)]
        )
    beats, probabilities = (np.concatenate(since) - 1) // 5, np.concatenate(meant)
    rise = [probabilities[beats == beat].mean() for beat in range(10)]
    panels[1].plot((np.arange(10) + 0.6) * SELF_PACED_S, rise, colour)
    panels[2].hist(
        probabilities[beats >= 4], np.linspace(0, 1, 26), density=True, histtype="step", color=colour
    )
    panels[3].plot(np.arange(13) * SELF_PACED_S, np.mean(correlations, axis=0), colour)


def draw(people: dict[str, StatisticalFit], path: Path) -> None:
    figure = Figure(figsize=(11, 1.45 * len(people) + 0.6), layout="constrained")
    rows = figure.subplots(len(people), 4, sharex="col", squeeze=False, width_ratios=[2, 1, 1, 1])
    for panels, (name, one) in zip(rows, people.items(), strict=True):
        left = one.observed[0].tasks[:600] == 0
        panels[0].fill_between(np.arange(600) * PERIOD_S, left, color="0.88", lw=0, label="left is meant")
        draw_one(panels, one.observed, "black", DECODER)
        draw_one(panels, one.simulated, "tab:orange", "statistical")
        panels[0].set(ylabel=name, ylim=(0, 1))
    titles = (
        "Probability of left",
        "Mean probability of the task",
        "Its histogram, after 2 s",
        "Autocorrelation",
    )
    units = ("Time (s)", "Time since the change (s)", "Probability", "Lag (s)")
    for top, bottom, title, unit in zip(rows[0], rows[-1], titles, units, strict=True):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel(unit)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=80)


def main(folders: Sequence[Path], drawn: Sequence[str]) -> None:
    people = {
        folder.name: fit_statistical(read_recordings([folder]), resolve(check_settings({})))
        for folder in folders
    }
    subjects = {name: of_subject(name) for name in SUBJECTS}
    people |= {name: one for name, one in subjects.items() if SUBJECTS[name].erd}
    tables = {
        name: one.decisions.model_dump(mode="json", exclude_none=True) for name, one in subjects.items()
    }
    write_text(RANGE_FILE, as_lines(range_of(list(people.values())) | {"subjects": tables}) + "\n")
    for name, one in people.items():
        lag_s = one.as_json()["lag_s"]
        print(f"{name}: lag {lag_s:.2f} s, drift {one.score_model.drift:.2f}. {one.statement()}")
    draw({name: people[name] for name in drawn or people}, PICTURE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("people", nargs="+", type=Path, metavar="PERSON")
    parser.add_argument("--draw", nargs="+", default=(), metavar="NAME", help="the people in the picture")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", TwinWarning)
    with threadpool_limits(1):
        main(flags.people, flags.draw)
