"""The plain person of `--accuracy`, who follows a change of task at once and errs evenly."""

import math
from collections.abc import Sequence

import numpy as np

from eegsynth.statistical.scores import Intent, score_parameters
from hardware._common.compiled import Record
from hardware.contracts.dialogue import Evidence, Flash, KeyPress, Pacing
from hardware.contracts.eeg import Floats

_CERTAIN = 1e3  # a gap in scores that leaves the others a probability of exactly 0
_ROUNDING_S = 1e-6
ROUNDS = 4  # of attended flashes before a selection, as in Li 2023
PERSISTENCE = 0.71
"""Twelve people of PhysioNet's imagery set have 0.49 to 0.91, by `fit_persistence`."""
_LAGS = (1, 2, 3)


class PlainPerson:
    """A decoder's output that is right with a given probability. At 1 it is manual control.

    With k the class meant, d the `separation`, r the `persistence` and z standard normal, shape (n_classes,):

        noise_t = r noise_(t-1) + sqrt(1 - r^2) z_t,  scores = d e_k + noise_t,  p = softmax(|d| scores).

    The best score wins. Above chance, p is the exact posterior, so it is as sure as it should be. The
    persistence makes streaks of errors, and leaves the accuracy as it is. Idling gives no choice.
    """

    def __init__(self, accuracy: float, n_classes: int, persistence: float = 0.0) -> None:
        self.n_classes = n_classes
        self.persistence = persistence
        self.separation = separation_for(accuracy, n_classes)
        self.is_exact = self.separation == math.inf
        self.outcomes = even_outcomes(accuracy, n_classes)
        self.means = np.eye(n_classes) * (1.0 if self.is_exact else self.separation)
        self.sharpness = _CERTAIN if self.is_exact else abs(self.separation)

    def probabilities(self, scores: Floats) -> Floats:
        """Give p for scores of shape (..., n_classes)."""
        odds = np.exp(self.sharpness * scores)
        return np.asarray(odds / odds.sum(axis=-1, keepdims=True))

    def parameters(self) -> Record:
        """Give the same person as a case of the model in `scores`, which the batched environment runs."""
        noise = np.eye(self.n_classes) * (not self.is_exact)
        persistence = 0.0 if self.is_exact else self.persistence
        return score_parameters(self.means, None, noise, persistence=persistence, sharpness=self.sharpness)


class PlainSampler:
    """A plain person's decisions at any pacing, for the full loop.

    It draws from NumPy's generator, where a batch has each rider's `RNG`, so their noise differs on one seed.
    """

    def __init__(self, intent: Intent, person: PlainPerson, pacing: Pacing, rng: np.random.Generator) -> None:
        self._intent = intent
        self._person = person
        self._pacing = pacing
        self._rng = rng
        self._noise: Floats | None = None
        self._due_s = self._interval_s = pacing.beat_s or math.inf
        self._attended = 0
        self._cell: int | None = None

    def cue(self, time_s: float) -> None:
        self._due_s = time_s + (self._pacing.trial_s or math.inf)
        self._attended = 0

    def cancel(self) -> None:
        self._due_s = math.inf

    def mark(self, event: Flash | KeyPress) -> None:
        before, self._cell = self._cell, self._intent()
        if None not in (before, self._cell) and before != self._cell:
            self._attended = 0  # the flashes of another cell do not count for this one
        self._attended += isinstance(event, Flash) and self._cell is not None
        if self._attended == ROUNDS * self._person.n_classes:
            self._due_s = 0.0
            self._attended = 0

    def poll(self, time_s: float) -> Evidence | None:
        if time_s < self._due_s - _ROUNDING_S:
            return None
        self._due_s += self._interval_s
        person = self._person
        if (intent := self._intent()) is None:
            return Evidence(np.full(person.n_classes, 1 / person.n_classes), None)
        scores = person.means[intent] + (0.0 if person.is_exact else self._draw_noise())
        return Evidence(person.probabilities(scores - scores.max()), int(scores.argmax()))

    def _draw_noise(self) -> Floats:
        kept = self._person.persistence
        fresh = self._rng.standard_normal(self._person.n_classes)
        self._noise = fresh if self._noise is None else kept * self._noise + math.sqrt(1 - kept**2) * fresh
        return self._noise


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
    """Find the persistence at which a plain person's errors correlate as these do; None if too few tell."""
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
