"""The accumulation of evidence by which imagery BCIs usually give a command."""

import math

import numpy as np

from hardware.contracts.dialogue import SELF_PACED_S, Evidence

ROUNDING_S = 1e-6


class Integrator:
    """Exponential smoothing of self-paced probabilities p, from even odds, until one reaches the threshold.

    y = a y + (1 - a) p,  a = exp(-0.5 s / time constant),  bar = (y - 1 / n) / (threshold - 1 / n)
    """

    def __init__(self, n_classes: int, threshold: float, time_constant_s: float, settling_s: float) -> None:
        self._even = np.full(n_classes, 1 / n_classes)
        self._threshold = threshold
        self._kept = math.exp(-SELF_PACED_S / time_constant_s)
        self._settling_s = settling_s
        self.begin(math.inf)

    def begin(self, time_s: float) -> None:
        self._first_s = time_s + self._settling_s - ROUNDING_S
        self._smoothed = self._even
        self.bars = np.zeros_like(self._even)

    def step(self, time_s: float, evidence: Evidence | None) -> int | None:
        if evidence is None or time_s < self._first_s or not np.isfinite(evidence.probabilities).all():
            return None
        self._smoothed = self._kept * self._smoothed + (1 - self._kept) * evidence.probabilities
        self.bars = ((self._smoothed - self._even) / (self._threshold - self._even)).clip(0, 1)
        return int(self._smoothed.argmax()) if self.bars.max() == 1 else None
