"""Where decisions come from: EEG through a decoder, or a model of a decoder's output."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from eegsynth.brain import Brain
from hardware.devices import Clock, EEGSource
from hardware.dialogue import SELF_PACED_S, TRIAL_S, Evidence, Pacing
from hardware.eeg import EEGChunk, Floats

if TYPE_CHECKING:
    from agents.decoding.decoder import Decoder

Intent = Callable[[], int | None]

_ROUNDING_S = 1e-6


class Headset:
    """The simulated person's amplifier: it reads a brain that does what the pilot intends."""

    def __init__(self, brain: Brain, intent: Intent, classes: Sequence[str], clock: Clock) -> None:
        self.brain = brain
        self.channels, self.sfreq = brain.channels, brain.sfreq
        self._intent = intent
        self._classes = classes
        self._clock = clock
        self._n_read = 0

    def read(self) -> EEGChunk:
        intent = self._intent()
        self.brain.think(None if intent is None else self._classes[intent])
        first, self._n_read = self._n_read, round(self._clock.now_s() * self.sfreq)
        return EEGChunk(self.brain.generate(self._n_read - first), first / self.sfreq)


class Decoded:
    """A decoder on a stream of EEG. It is given samples and the times of cues, and nothing else."""

    def __init__(self, eeg: EEGSource, decoder: "Decoder") -> None:
        self.eeg = eeg
        self.chunk = EEGChunk(np.empty((len(eeg.channels), 0)), 0.0)
        """The samples of the last poll."""
        self._stream = decoder.stream(eeg.channels, eeg.sfreq)

    def cue(self, time_s: float) -> None:
        self._stream.cue(time_s)

    def cancel(self) -> None:
        self._stream.cancel()

    def poll(self, time_s: float) -> Evidence | None:
        self.chunk = self.eeg.read()
        decisions = self._stream.push(self.chunk)
        return decisions[-1] if decisions else None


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
        self._rng = rng

    def cue(self, time_s: float) -> None:
        self._due_s = time_s + TRIAL_S

    def cancel(self) -> None:
        self._due_s = math.inf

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
