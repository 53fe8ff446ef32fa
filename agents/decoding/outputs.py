"""Class probabilities from whatever a user's estimator answers with."""

from collections.abc import Callable
from itertools import combinations
from math import comb
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from agents.decoding.estimator import softmax
from hardware.contracts.eeg import Floats

Output: TypeAlias = Callable[[Any, Floats, NDArray[Any]], Floats]
"""From a fitted model, epochs and the model's classes to probabilities, shape (n_epochs, n_classes)."""

_EPOCHS_TRIED = 60


def choose_output(model: Any, epochs: Floats, classes: NDArray[Any]) -> Output:
    """Read a `decision_function` in the way that agrees with the model's own `predict` on `epochs`.

    Three classes have three pairs, so the shape does not tell a one-against-one SVM from another. Nor do
    its parameters, once it is inside a search, an ensemble or a class of the user's.
    """
    if hasattr(model, "predict_proba"):
        return _probabilities
    if not hasattr(model, "decision_function"):
        return _predictions
    if len(classes) < 3 or not hasattr(model, "predict"):
        return _class_scores
    some = epochs[np.unique(np.linspace(0, len(epochs) - 1, _EPOCHS_TRIED).astype(int))]
    shape, predicted = np.shape(model.decision_function(some.copy())), model.predict(some.copy())
    widths = {_class_scores: len(classes), _pair_scores: comb(len(classes), 2)}
    agreements = {
        output: np.mean(classes[output(model, some.copy(), classes).argmax(axis=1)] == predicted)
        for output, width in widths.items()
        if shape == (len(some), width)
    }
    if not agreements:
        return _class_scores
    best = max(agreements, key=agreements.__getitem__)
    return best if agreements[best] > 0.5 else _predictions


def _probabilities(model: Any, epochs: Floats, classes: NDArray[Any]) -> Floats:
    return np.asarray(model.predict_proba(epochs), dtype=float)


def _predictions(model: Any, epochs: Floats, classes: NDArray[Any]) -> Floats:
    return np.asarray(np.equal.outer(model.predict(epochs), classes), dtype=float)


def _class_scores(model: Any, epochs: Floats, classes: NDArray[Any]) -> Floats:
    return softmax(np.asarray(model.decision_function(epochs), dtype=float))


def _pair_scores(model: Any, epochs: Floats, classes: NDArray[Any]) -> Floats:
    """Score a class by the pairs that it wins, and break ties by its margins, as scikit-learn's "ovr" does.

    A pair's score is positive for its first class.
    """
    scores = np.asarray(model.decision_function(epochs), dtype=float)
    first, second = np.eye(len(classes))[np.transpose(list(combinations(range(len(classes)), 2)))]
    votes, margins = (scores >= 0) @ first + (scores < 0) @ second, scores @ (first - second)
    return softmax(votes + margins / (3 * (np.abs(margins) + 1)))
