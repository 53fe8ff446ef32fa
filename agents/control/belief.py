"""A belief over what the person wants, from decisions that are often wrong and come in streaks."""

import numpy as np

from hardware.dialogue import AHEAD, Evidence
from hardware.eeg import Floats

PRIOR = np.array([0.15, 0.15, 0.7])
CHANGE_OF_MIND = 0.05
"""The chance that the wish changes between two decisions."""
FRESHNESS = 0.6
"""How much of a decision is news: successive ones share most of their samples."""
SUSTAINED = 8
"""So many equal decisions in a row are obeyed, whatever the belief."""


class Belief:
    """A hidden Markov filter. The likelihood of a wish is its row of the decoder's calibrated confusion,
    weighted by the probabilities, so that a decoder at chance moves the belief not at all."""

    def __init__(self, outcomes: Floats) -> None:
        decided = outcomes[:, :-1] + 0.02
        decided /= decided.sum(axis=1, keepdims=True)
        self._log_confusion = np.log(decided)
        self.reset()

    def reset(self, deaf_for: int = 0) -> None:
        """Start a new question. The next `deaf_for` decisions still answer the old one."""
        self.shares = PRIOR.copy()
        self._deaf_for, self._streak, self._last = deaf_for, 0, AHEAD

    def hold(self, wish: int) -> None:
        """Go on believing in `wish` until the decisions say otherwise."""
        self.shares = np.roll(PRIOR, wish - AHEAD)

    def update(self, evidence: Evidence) -> None:
        if self._deaf_for:
            self._deaf_for -= 1
            return
        if evidence.choice is not None:
            self._streak = self._streak + 1 if evidence.choice == self._last else 1
            self._last = evidence.choice
        sharp = evidence.probabilities**2 + 1e-9
        expected = (1 - CHANGE_OF_MIND) * self.shares + CHANGE_OF_MIND * PRIOR
        shares = expected * np.exp(FRESHNESS * self._log_confusion @ (sharp / sharp.sum()))
        self.shares = shares / shares.sum()

    def sure_of(self, wish: int, level: float) -> bool:
        return bool(self.shares[wish] > level) or (self._last == wish and self._streak >= SUSTAINED)
