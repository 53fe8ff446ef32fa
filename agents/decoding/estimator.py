"""What a decoder asks of the estimator inside it."""

from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware.eeg import Floats

Ints: TypeAlias = NDArray[np.int64]


class Estimator(Protocol):
    """A scikit-learn classifier of epochs, shape (n_trials, n_channels, n_times), in volts.

    To be saved, it takes JSON values as parameters and keeps all that it learns in NumPy arrays
    whose names end in an underscore.
    """

    def fit(self, epochs: Floats, labels: Ints) -> Self: ...

    def predict_proba(self, epochs: Floats) -> Floats: ...

    def get_params(self) -> dict[str, Any]: ...

    def set_params(self, **params: Any) -> Self: ...


def softmax(scores: Floats) -> Floats:
    """Turn a `decision_function` into probabilities. A single score is the log odds of the second class."""
    scores = scores.reshape(len(scores), -1)
    if scores.shape[1] == 1:
        scores = np.hstack([np.zeros_like(scores), scores])
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
