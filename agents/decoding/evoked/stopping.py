"""When scored flashes amount to a command: hands-free, after four rounds, or after four key presses."""

import math
import statistics
from collections import deque
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.special import softmax

from agents.decoding.evoked.model import Scale
from agents.decoding.evoked.svm import N_AVERAGED
from hardware.contracts.dialogue import FLASH_INTERVAL_S, Evidence, Flash, KeyPress
from hardware.contracts.eeg import Floats

SILENCE_S = 150.0
"""The mean time between false commands that is aimed at: two minutes, and a quarter in reserve."""
LEAST_ODDS = 20.0
"""Against looking away, however weak the decoder or slow the grid."""
LEAD_ODDS = 3.0
"""Of the chosen cell against the next best."""
MAX_REACTION_S = 1.0
_OVERSHOOT = 1.166  # Siegmund's correction for discrete steps, in standard deviations.


class Rule(Protocol):
    """Gathers the evidence for one decision. The score is None for a key press and for a skipped epoch."""

    def add(self, event: Flash | KeyPress, score: float | None) -> Evidence | None: ...

    @property
    def progress(self) -> Floats:
        """How far each cell is on the way to a command, from 0 to 1. It is only for display."""
        ...


def cusum_threshold(separation: float, n_flashes: float) -> float:
    """Give the h that a sum of log ratios of nontargets passes once in `n_flashes`, on average.

    Siegmund's approximation is n = (e^b - b - 1) / (d^2 / 2), with b = h + 1.166 d and d the separation.
    Cells share the flashes out among them, so their number does not matter.
    """
    bound = 1.0
    for _ in range(4):
        bound = math.log(n_flashes * separation**2 / 2 + bound + 1)
    return max(bound - _OVERSHOOT * separation, math.log(LEAST_ODDS))


class Cusum:
    """Page's test of each cell against looking away: S = max(0, S + log ratio) at each of its flashes.

    The floor at 0 means that looking away, however long, leaves no debt to work off.
    """

    def __init__(self, n_cells: int, scale: Scale) -> None:
        self._scale, self._sums = scale, [0.0] * n_cells
        self._onsets_s: deque[float] = deque(maxlen=10)

    def add(self, event: Flash | KeyPress, score: float | None) -> Evidence | None:
        if isinstance(event, KeyPress):
            return None
        self._onsets_s.append(event.onset_s)
        if score is None:
            return None
        self._sums[event.cell] = max(0.0, self._sums[event.cell] + self._scale.log_ratio(score))
        *_, second, best = sorted([0.0, *self._sums])
        if best - second < math.log(LEAD_ODDS) or best < self._threshold():
            return None
        return Evidence(softmax(np.array(self._sums)), self._sums.index(best))

    @property
    def progress(self) -> Floats:
        threshold = self._threshold()
        return np.array([min(one / threshold, 1.0) for one in self._sums])

    def _threshold(self) -> float:
        gaps_s = [later - earlier for earlier, later in pairwise(self._onsets_s) if later > earlier]
        interval_s = statistics.median(gaps_s or [FLASH_INTERVAL_S])
        return cusum_threshold(self._scale.separation, SILENCE_S / interval_s)


class FourRounds:
    """After four rounds, the cell with the best average, if the SVM calls that a target.

    A cell that has lost more than half of its epochs cannot be chosen.
    """

    def __init__(self, n_cells: int) -> None:
        self._scores: list[list[float]] = [[] for _ in range(n_cells)]
        self._n_left = N_AVERAGED * n_cells

    def add(self, event: Flash | KeyPress, score: float | None) -> Evidence | None:
        if isinstance(event, KeyPress):
            return None
        if score is not None:
            self._scores[event.cell].append(score)
        self._n_left -= 1
        if self._n_left:
            return None
        means = np.array([np.mean(own) if 2 * len(own) >= N_AVERAGED else -np.inf for own in self._scores])
        if np.isinf(means).all():
            return Evidence(np.full(len(means), 1 / len(means)), None)
        return Evidence(softmax(means), int(means.argmax()) if means.max() > 0 else None)

    @property
    def progress(self) -> Floats:
        """A cell that the SVM calls a target so far has the share of its rounds that are scored."""
        return np.array([min(len(own) / N_AVERAGED, 1.0) * (sum(own) > 0) for own in self._scores])


class FourPresses:
    """Li 2023, section III.c: four presses name the cell, and their average epoch only confirms it.

    A press belongs to the flash just before it, and counts if that flash has a sound epoch and no other
    press. The probabilities are the cells' shares of the presses; a tie names no cell.
    """

    def __init__(self, n_cells: int) -> None:
        self._n_cells = n_cells
        self._recent: deque[tuple[Flash, float | None]] = deque(maxlen=32)
        self._pressed: dict[Flash, float] = {}

    def add(self, event: Flash | KeyPress, score: float | None) -> Evidence | None:
        if isinstance(event, Flash):
            self._recent.append((event, score))
            return None
        before = [one for one in self._recent if 0 <= event.time_s - one[0].onset_s <= MAX_REACTION_S]
        if before:
            flash, score = max(before, key=lambda one: one[0].onset_s)
            if score is not None:
                self._pressed[flash] = score
        if len(self._pressed) < N_AVERAGED:
            return None
        votes = np.bincount([flash.cell for flash in self._pressed], minlength=self._n_cells)
        confirmed = sum(self._pressed.values()) > 0 and np.count_nonzero(votes == votes.max()) == 1
        return Evidence(votes / N_AVERAGED, int(votes.argmax()) if confirmed else None)

    @property
    def progress(self) -> Floats:
        return np.bincount([flash.cell for flash in self._pressed], minlength=self._n_cells) / N_AVERAGED
