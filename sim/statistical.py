"""A model of a decoder's output, for studies that need no samples."""

import math
from collections.abc import Callable

import numpy as np

from hardware.dialogue import SELF_PACED_S, TRIAL_S, Evidence, Flash, KeyPress, Pacing
from hardware.eeg import Floats
from sim.settings import Settings

Intent = Callable[[], int | None]

_ROUNDING_S = 1e-6
_ROUNDS = 4  # of attended flashes before a selection, as in Li 2023


def accuracy_of(settings: Settings, pacing: Pacing) -> float:
    """Give the share of right decisions that the settings ask for."""
    return settings.accuracy or 1.0


def statistical_source(
    settings: Settings, intent: Intent, n_classes: int, pacing: Pacing, rng: np.random.Generator
) -> "Statistical":
    return Statistical(intent, n_classes, accuracy_of(settings, pacing), pacing, rng)


class Statistical:
    """Decoder output without samples, right with a given probability; at 1 it is manual control.

    Each class scores standard normal noise, the intended one `separation` more. The best score
    wins, and the probabilities are the exact posterior, so they are as sure as they should be.
    """

    def __init__(
        self, intent: Intent, n_classes: int, accuracy: float, pacing: Pacing, rng: np.random.Generator
    ) -> None:
        self._intent = intent
        self._n_classes = n_classes
        self._separation = separation_for(accuracy, n_classes)
        self._interval_s = SELF_PACED_S if pacing is Pacing.SELF_PACED else math.inf
        self._due_s = self._interval_s
        self._pacing, self._rng, self._attended = pacing, rng, 0

    def cue(self, time_s: float) -> None:
        self._due_s = time_s + TRIAL_S if self._pacing is Pacing.CUED else math.inf
        self._attended = 0

    def cancel(self) -> None:
        self._due_s = math.inf

    def mark(self, event: Flash | KeyPress) -> None:
        self._attended += isinstance(event, Flash) and self._intent() is not None
        if self._attended == _ROUNDS * self._n_classes:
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
        scores = self._rng.standard_normal(self._n_classes)
        scores[intent] += self._separation
        odds = np.exp(abs(self._separation) * (scores - scores.max()))
        return Evidence(odds / odds.sum(), int(scores.argmax()))


def separation_for(accuracy: float, n_classes: int) -> float:
    """Solve accuracy = E[Phi(z + d)^(n - 1)] for d, with z standard normal."""
    if accuracy >= 1:
        return math.inf
    from scipy.optimize import brentq
    from scipy.special import ndtr

    z, weights = np.polynomial.hermite_e.hermegauss(64)
    weights /= weights.sum()
    accuracy = min(max(accuracy, 1e-9), 1 - 1e-9)
    return float(brentq(lambda d: weights @ ndtr(z + d) ** (n_classes - 1) - accuracy, -12, 12))


def even_outcomes(accuracy: float, n_classes: int) -> Floats:
    """Give the shares of each decision, "unknown" last, where errors fall evenly on the other classes."""
    outcomes = np.zeros((n_classes, n_classes + 1))
    outcomes[:, :-1] = (1 - accuracy) / (n_classes - 1)
    np.fill_diagonal(outcomes, accuracy)
    return outcomes
