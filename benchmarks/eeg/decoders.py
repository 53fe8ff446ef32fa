"""The built-in decoders on public recordings, with whole files held out, beside their controls."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import ttest_rel
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from agents.decoding.calibration.fit import held_out_probabilities
from agents.decoding.calibration.flashes import cut_flashes
from agents.decoding.calibration.trials import assign_folds, cut_trials
from agents.decoding.estimator import Ints
from agents.decoding.evoked.model import log_odds
from agents.decoding.recipes import P300_RECIPES, find_recipe, is_p300, load_method
from agents.decoding.temperature import class_weights
from benchmarks.bench import Bench, Table, Tables, written
from benchmarks.driving.cohort import DEVELOPED_ON, SSVEP, imagery_people
from benchmarks.driving.p300_recordings import PEOPLE
from eegsynth.io.events.classes import light_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from hardware.contracts.dialogue import P300_CLASSES, REST, Pacing
from hardware.contracts.eeg import Floats, Recording
from sim.settings.nulls import SITES
from sim.statistics.intervals import Estimate

HANDS = ("left_hand", "right_hand")
DECODERS = ("filter-bank", "riemann", "sources", "csp", "spec-csp", "gaussian", "cva-gaussian", "fusion-meta")
ARMS = {f"`{name}`": (name, HANDS) for name in DECODERS} | {
    "`filter-bank`, with rest": ("filter-bank", (*HANDS, REST))
}
LIGHTS_DEVELOPED_ON = "subject05"  # and the people before


def hand_runs(person: Path) -> list[Recording]:
    return [run for run in read_recordings([person]) if any(cue.label in HANDS for cue in run.events)]


def gain(ours: ArrayLike, theirs: ArrayLike) -> str:
    """Write the mean of paired differences, with Student's interval."""
    low, high = ttest_rel(ours, theirs).confidence_interval()
    return written(Estimate(np.subtract(ours, theirs).mean(), low, high), sign="+")


def held_out(
    name: str,
    runs: Sequence[Recording],
    classes: Sequence[str],
    channels: Sequence[str] | None = None,
    *,
    shuffled: bool = False,
) -> tuple[Ints, Floats]:
    """Give each window's class, and its probabilities in the cross-validation of `calibrate`."""
    pacing = Pacing.P300 if is_p300(name) else Pacing.SELF_PACED
    recipe = find_recipe(load_method(name), pacing, classes)
    runs = harmonise(runs, channels=channels or recipe.channels(runs[0].channels))
    path, layout = recipe.signal_path(pacing), (runs[0].sfreq, runs[0].channels)
    if pacing.flashes:
        trials, *_ = cut_flashes(runs, recipe, path)
    else:
        trials = cut_trials(runs, classes, path, pacing, recipe.front_end_on(path, *layout))
    if shuffled:
        trials = replace(trials, labels=np.random.default_rng(0).permutation(trials.labels))
    make = partial(recipe.estimator_on, path, *layout)
    return trials.epoch_labels, held_out_probabilities(make, trials, assign_folds(trials, classes))


def accuracy(labels: Ints, probabilities: Floats) -> float:
    return balanced_accuracy_score(labels, probabilities.argmax(axis=1))


def log_loss(labels: Ints, probabilities: Floats) -> float:
    """Give a mean over classes. It is infinite if a true class ever had no probability."""
    with np.errstate(divide="ignore"):
        return -class_weights(labels) @ np.log(probabilities[np.arange(len(labels)), labels])


def auc(labels: Ints, probabilities: Floats) -> float:
    return roc_auc_score(labels, log_odds(probabilities))


def imagery_scores(person: Path) -> list[list[float]]:
    """Give each arm's accuracy and log loss, and the accuracies of its visual and eye controls."""
    runs, scores = hand_runs(person), []
    for name, classes in ARMS.values():
        own, *controls = (
            held_out(name, runs, classes, sites) for sites in (None, SITES["visual"], SITES["eyes"])
        )
        scores.append([accuracy(*own), log_loss(*own), *(accuracy(*one) for one in controls)])
    return scores


def imagery(bench: Bench) -> Table:
    people = imagery_people(bench)
    apart = [person.name > DEVELOPED_ON for person in people]
    arms = np.transpose(bench.map(imagery_scores, people), (1, 2, 0))
    default_right, default_loss, *_ = arms[0]
    rows = []
    for (title, (_, classes)), (right, loss, visual, eyes) in zip(ARMS.items(), arms, strict=True):
        is_paired, has_loss = bool(rows) and classes == HANDS, np.isfinite(loss).all()
        rows.append(
            {
                "Decoder": title,
                "Accuracy": f"{right.mean():.2f}",
                "Difference": gain(right, default_right) if is_paired else "",
                "Kept apart": f"{right[apart].mean():.2f}" if any(apart) else "",
                "Visual": f"{visual.mean():.2f}",
                "Eyes": f"{eyes.mean():.2f}",
                "Log loss": f"{loss.mean():.2f}" if has_loss else "∞",
                "Its difference": gain(loss, default_loss) if is_paired and has_loss else "",
            }
        )
    return rows


def light_scores(person: Path) -> list[float]:
    """Give the accuracy, the share of rest that is recognised, and the accuracy with shuffled labels."""
    events = dict(pair.split("=") for pair in SSVEP["events"].split(","))
    classes = light_tasks(runs := read_recordings([person], events=events, unit=SSVEP["unit"]))
    labels, probabilities = held_out("ssvep", runs, classes)
    rest = classes.index(REST)
    return [
        accuracy(labels, probabilities),
        np.mean(probabilities[labels == rest].argmax(axis=1) == rest),
        accuracy(*held_out("ssvep", runs, classes, shuffled=True)),
    ]


def lights(bench: Bench) -> Table:
    people = sorted((bench.data / "ssvep").glob("subject*"))
    groups = {
        "Three used in development": [one for one in people if one.name <= LIGHTS_DEVELOPED_ON],
        "Three others": [one for one in people if one.name > LIGHTS_DEVELOPED_ON],
    }
    rows = []
    for title, group in bench.some(list(groups.items())):
        right, rested, shuffled = np.transpose(bench.map(light_scores, bench.some(group)))
        rows.append(
            {
                "People": title,
                "Accuracy": f"{right.min():.2f} to {right.max():.2f}",
                "Rest recognised": f"{rested.mean():.2f}",
                "Labels shuffled": f"{shuffled.mean():.2f}",
            }
        )
    return rows


def flashes(bench: Bench) -> Table:
    rows = []
    for title, (path, _) in bench.some(list(PEOPLE.items()), 3):
        runs = read_recordings([bench.data / path])
        scored = {f"`{name}`": held_out(name, runs, P300_CLASSES) for name in P300_RECIPES}
        scored["`p300-xdawn`, shuffled"] = held_out("p300-xdawn", runs, P300_CLASSES, shuffled=True)
        rows.append({"Single-flash AUC": title} | {name: f"{auc(*own):.2f}" for name, own in scored.items()})
    return rows


def measure(bench: Bench) -> Tables:
    return {"imagery": imagery(bench), "lights": lights(bench), "flashes": flashes(bench)}
