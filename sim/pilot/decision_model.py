"""A model of a decoder's output, for studies that need no samples."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from agents.likelihoods import Likelihoods, log_ratios
from hardware.contracts.dialogue import Evidence, Flash, KeyPress, Pacing
from hardware.contracts.eeg import Floats

Intent = Callable[[], int | None]

_ROUNDING_S = 1e-6
ROUNDS = 4  # of attended flashes before a selection, as in Li 2023
PERSISTENCE = 0.71
"""The mean of `fit_persistence` over four people of PhysioNet's imagery set (benchmarks/driving/twins.py)."""
_LAGS = (1, 2, 3)


class DecisionModel:
    """Decoder output without samples, right with a given probability; at 1 it is manual control.

    Each class scores standard normal noise, the intended one `separation` more. The best score
    wins, and the probabilities are the exact posterior, so they are as sure as they should be.
    The noise correlates by `persistence` with that of the last decision, which makes streaks of errors
    and leaves the accuracy as it is.
    """

    def __init__(
        self,
        intent: Intent,
        n_classes: int,
        accuracy: float,
        pacing: Pacing,
        rng: np.random.Generator,
        *,
        persistence: float = 0.0,
    ) -> None:
        self._persistence = persistence
        self._noise: Floats | None = None
        self._intent = intent
        self._n_classes = n_classes
        self._separation = separation_for(accuracy, n_classes)
        self._interval_s = pacing.beat_s or math.inf
        self._due_s = self._interval_s
        self._pacing, self._rng, self._attended = pacing, rng, 0

    def cue(self, time_s: float) -> None:
        self._due_s = time_s + (self._pacing.trial_s or math.inf)
        self._attended = 0

    def cancel(self) -> None:
        self._due_s = math.inf

    def mark(self, event: Flash | KeyPress) -> None:
        self._attended += isinstance(event, Flash) and self._intent() is not None
        if self._attended == ROUNDS * self._n_classes:
            self._due_s, self._attended = 0.0, 0

    def poll(self, time_s: float) -> Evidence | None:
        if time_s < self._due_s - _ROUNDING_S:
            return None
        self._due_s += self._interval_s
        intent = self._intent()
        if intent is None:
            return Evidence(np.full(self._n_classes, 1 / self._n_classes), None)
        if self._separation == math.inf:
            return Evidence(np.eye(self._n_classes)[intent], intent)
        noise = self._rng.standard_normal(self._n_classes)
        if self._noise is not None:
            noise = self._persistence * self._noise + math.sqrt(1 - self._persistence**2) * noise
        self._noise, scores = noise, noise.copy()
        scores[intent] += self._separation
        odds = np.exp(abs(self._separation) * (scores - scores.max()))
        return Evidence(odds / odds.sum(), int(scores.argmax()))


def model_likelihoods(accuracy: float, n_classes: int, persistence: float) -> Likelihoods | None:
    """Give what a long calibration of `DecisionModel` would find; None if it never errs."""
    separation = separation_for(accuracy, n_classes)
    if separation == math.inf:
        return None
    scores = np.random.default_rng(0).standard_normal((n_classes, 1000, n_classes))
    odds = np.exp(abs(separation) * (scores + separation * np.eye(n_classes)[:, None]))
    features = log_ratios(odds / odds.sum(axis=-1, keepdims=True))
    means = features.mean(axis=1)
    covariance = np.cov((features - means[:, None]).reshape(-1, n_classes).T)
    return Likelihoods(means, covariance, max((1 + persistence) / (1 - persistence), 2.0))


def accuracy_for(separation: float, n_classes: int) -> float:
    """Give E[Phi(z + separation)^(n - 1)], with z standard normal."""
    if separation == math.inf:
        return 1.0
    from scipy.special import ndtr

    z, weights = np.polynomial.hermite_e.hermegauss(64)
    return float(weights @ ndtr(z + separation) ** (n_classes - 1) / weights.sum())


def separation_for(accuracy: float, n_classes: int) -> float:
    """Invert `accuracy_for`."""
    if accuracy >= 1:
        return math.inf
    from scipy.optimize import brentq

    accuracy = min(max(accuracy, 1e-9), 1 - 1e-9)
    return float(brentq(lambda d: accuracy_for(d, n_classes) - accuracy, -12, 12))


def error_correlations(series: Sequence[Floats]) -> Floats:
    """Correlate errors 1, 2 and 3 decisions apart in unbroken series; NaN where that cannot be told."""
    correlations = []
    for lag in _LAGS:
        pairs = np.hstack([[errors[:-lag], errors[lag:]] for errors in series])
        correlations.append(np.corrcoef(pairs)[0, 1] if pairs.size and pairs.std(axis=1).all() else np.nan)
    return np.array(correlations)


def fit_persistence(series: Sequence[Floats], n_classes: int) -> float | None:
    """Find the persistence at which `DecisionModel`'s errors correlate as these do; None if too few tell."""
    from scipy.signal import lfilter

    found = error_correlations(series)
    if np.isnan(found).all():
        return None
    separation = separation_for(1 - np.concatenate(series).mean(), n_classes)
    draws = np.random.default_rng(0).standard_normal((n_classes, 50_000))

    def misfit(persistence: float) -> float:
        scores = lfilter([math.sqrt(1 - persistence**2)], [1, -persistence], draws)
        errors = scores[0] + separation < scores[1:].max(axis=0)
        return float(np.nansum((error_correlations([errors.astype(float)]) - found) ** 2))

    return min((step / 100 for step in range(99)), key=misfit)


def even_outcomes(accuracy: float, n_classes: int) -> Floats:
    """Give the shares of each decision, "unknown" last, where errors fall evenly on the other classes."""
    outcomes = np.zeros((n_classes, n_classes + 1))
    outcomes[:, :-1] = (1 - accuracy) / (n_classes - 1)
    np.fill_diagonal(outcomes, accuracy)
    return outcomes
