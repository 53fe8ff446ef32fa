"""Choosing a person's best set of classes, and scoring that choice on trials that had no part in it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from agents.decoding.calibration.fit import fit_on, held_out_probabilities, without_flat_channels
from agents.decoding.calibration.trials import Trials, assign_folds, cut_trials
from agents.decoding.custom import Method
from agents.decoding.estimator import Estimator, Ints
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.recipes import find_recipe
from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Recording


@dataclass(frozen=True)
class Tried:
    """A set of classes with its balanced accuracy. `weight` is the share of all trials that it rests on."""

    classes: tuple[str, ...]
    accuracy: float
    weight: float = 1.0

    @property
    def bits(self) -> float:
        """The information in a decision by Wolpaw's formula, made negative below chance."""
        count = len(self.classes)
        terms = ((self.accuracy, 1), (1 - self.accuracy, count - 1))
        bits = sum(share * math.log2(count * share / ways) for share, ways in terms if share > 0)
        return math.copysign(bits, self.accuracy - 1 / count)


def try_sets(
    method: Method,
    recordings: Sequence[Recording],
    sets: Sequence[tuple[str, ...]],
    pacing: Pacing,
    path: SignalPath,
) -> tuple[list[Tried], list[Tried]]:
    """Give the sets, most informative first, and the nested folds.

    The best set's own accuracy is flattered by the choice. So each nested fold repeats the choice without
    its trials, and scores the set then chosen on them.
    """
    tasks = tuple(dict.fromkeys(task for classes in sets for task in classes))
    cued = [one for one in recordings if any(event.label in tasks for event in one.events)]
    with noting_warnings(shown=False):  # the final fit repeats what matters
        cued = without_flat_channels(cued)
        recipe, signal = find_recipe(method, pacing), (path, cued[0].sfreq, cued[0].channels)
        trials = cut_trials(cued, tasks, path, pacing, recipe.front_end_on(*signal))
        make, folds = partial(recipe.estimator_on, *signal), assign_folds(trials, tasks)
        ranking = _ranked(make, trials, tasks, sets)
        nested = [_nested(make, trials, folds == fold, tasks, sets) for fold in np.unique(folds)]
    if not any(nested):
        raise InputError(
            f"there are too few trials of {', '.join(tasks)} to choose among them and test the choice.\n"
            f"Give more recordings, or name the classes in {setting('tasks')}."
        )
    return ranking, [one for one in nested if one]


def _ranked(
    make: Callable[[], Estimator], trials: Trials, tasks: tuple[str, ...], sets: Sequence[tuple[str, ...]]
) -> list[Tried]:
    """One cross-validation of all tasks serves every set: it decides for the likeliest of its own classes."""
    probabilities, labels = (
        held_out_probabilities(make, trials, assign_folds(trials, tasks)),
        trials.epoch_labels,
    )
    tried = []
    for classes in sets:
        own = np.array([tasks.index(task) for task in classes])
        right = own[probabilities[:, own].argmax(axis=1)] == labels
        tried.append(Tried(classes, float(np.mean([right[labels == label].mean() for label in own]))))
    counts = dict(zip(tasks, trials.effective_counts.tolist(), strict=True))
    return sorted(tried, key=lambda one: -_sure_bits(one, [counts[task] for task in one.classes]))


def _sure_bits(tried: Tried, counts: Sequence[float]) -> float:
    """Give the information one standard error below the accuracy, or small sets would often win by luck."""
    variance = tried.accuracy * (1 - tried.accuracy) * sum(1 / count for count in counts) / len(counts) ** 2
    return Tried(tried.classes, max(tried.accuracy - math.sqrt(variance), 0.0)).bits


def _nested(
    make: Callable[[], Estimator],
    trials: Trials,
    held: NDArray[np.bool_],
    tasks: tuple[str, ...],
    sets: Sequence[tuple[str, ...]],
) -> Tried | None:
    """Score one fold, unless the others are too few to choose on, or it has no trial of their choice."""
    everything = np.arange(len(tasks))
    try:
        best = _ranked(make, _part(trials, ~held, everything), tasks, sets)[0].classes
    except InputError:
        return None
    own = np.array([tasks.index(task) for task in best])
    training, test = _part(trials, ~held, own), _part(trials, held, own)
    if not len(test.labels):
        return None
    right = (
        fit_on(make(), training, slice(None)).predict_proba(test.epochs).argmax(axis=1) == test.epoch_labels
    )
    # Over all folds each class weighs the same, even where a file holds only some of them.
    weights = 1 / np.bincount(trials.epoch_labels)[own][test.epoch_labels] / len(own)
    return Tried(best, float(np.average(right, weights=weights)), float(weights.sum()))


def _part(trials: Trials, kept: NDArray[np.bool_], labels: Ints) -> Trials:
    """Give the `kept` trials that have one of `labels`, which are numbered anew in that order."""
    kept = kept & np.isin(trials.labels, labels)
    rows, numbers = kept[trials.trial_of], np.cumsum(kept) - 1
    renamed = (trials.labels[kept, None] == labels).argmax(axis=1)
    own = (
        numbers[trials.trial_of[rows]],
        renamed,
        trials.files[kept],
        trials.wholes[kept],
        trials.groups[kept],
    )
    return Trials(trials.epochs[rows], trials.powers[rows], *own)
