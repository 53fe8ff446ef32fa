"""A belief in what the person wants, from decisions that are late, biased, often wrong and in streaks."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from scipy.linalg.lapack import dsyev

from agents.dialogue import filters
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats


class Wish(IntEnum):
    """The first five are numbered like the classes that usually stand for them. IDLE gives no command."""

    LEFT = 0
    RIGHT = 1
    ON = 2
    BACK = 3
    PARK = 4
    IDLE = 5


READING_S = 0.3
"""From a change on the screen until the person changes task."""

# In standard deviations of one decision: the bias of a run, its drift in a decision, and a class's own shift.
_BIAS, _DRIFT, _SHIFT = 0.6, 0.02, 0.22
_SHIFT_SHARE = 0.07  # of the distance between the classes, besides
_LATENESS_S, _LATENESS_ODDS = np.array([-0.5, 0.0, 1.0]), np.array([0.2, 0.6, 0.2])
_CHANGE_OF_MIND = (0.005, 0.022)  # in a decision: less for weak evidence, which must add up for longer
# Distinct classes soon put an error right, so they are believed a little sooner than their memory warrants.
_CAUTION, _AT_DISTANCES = (1.0, 0.7), (1.8, 2.4)
_AT_A_STANDSTILL = 0.35
_GAUGE_DECISIONS, _GAUGE_LIMITS, _LONGEST_STEP = (20, 200), (0.15, 6.0), 5.0
_STAYING = np.eye(len(Wish))
_TAKEN_FROM = np.array([1, 1, 1, 0.3, 0, 0])  # a new turning seldom wins those who want to go back or stop


class Gauge:
    """Rescales decisions to the noise of calibration, since a run's is often half or double that.

    The noise is read from the difference between decisions that share no samples, and one task.
    """

    def __init__(self, likelihoods: Likelihoods) -> None:
        self._likelihoods = likelihoods
        self._noise, self._scale = np.eye(len(likelihoods.means) - 1), np.eye(len(likelihoods.means) - 1)
        self._recent: deque[tuple[Floats, Floats]] = deque(maxlen=round(likelihoods.memory) + 1)
        self._weight = _GAUGE_DECISIONS[0]

    def place(self, probabilities: Floats) -> Floats:
        return self.rescaled(self._likelihoods.place(probabilities))

    def rescaled(self, place: Floats) -> Floats:
        return np.asarray(place.dot(self._scale))

    def learn(self, place: Floats, expected: Floats) -> None:
        """Take a decision's place before rescaling, and the one it should have had without noise or bias."""
        self._recent.append((place, expected))
        first, first_expected = self._recent[0]
        if len(self._recent) == self._recent.maxlen and math.dist(expected, first_expected) < 1:
            self._weight = min(self._weight + 1, _GAUGE_DECISIONS[1])
            filters.blend_noise(place - first, self._scale, _LONGEST_STEP, self._weight, self._noise)
            variances, axes, _ = dsyev(self._noise)  # NumPy's eigh takes longer to check than to solve
            spreads = np.sqrt(np.minimum(np.maximum(variances, _GAUGE_LIMITS[0]), _GAUGE_LIMITS[1]))
            self._scale = (axes / spreads).dot(axes.T)


class Belief:
    """A hidden Markov filter over the wishes, each with its own Kalman filter of the classes' means.

    A wish predicts the decoder's output from the classes that stood for it on the recent screens, through
    the person's lag. What it cannot explain moves its estimate of the means. So a steady lean to one class
    is in time put down to bias, and only output that follows the screen keeps on counting. The filters are
    mixed as in the interacting multiple model of Blom and Bar-Shalom 1988.

    Attributes:
        shares: The probability of each `Wish`.
        gauge: What turns a decision into a place among the `means`.
    """

    def __init__(self, likelihoods: Likelihoods, prior: Sequence[float]) -> None:
        self._likelihoods, count = likelihoods, len(likelihoods.means)
        self.gauge = Gauge(likelihoods)
        self._prior = np.array(prior, float)
        self.shares: Floats = self._prior / self._prior.sum()
        widest = float(likelihoods.distances.max())
        self._memory = likelihoods.memory * float(np.interp(widest, _AT_DISTANCES, _CAUTION))
        nats = widest**2 / 2 / self._memory
        self._change = float(np.clip(0.1 * nats, *_CHANGE_OF_MIND))

        depth = math.ceil((READING_S + likelihoods.lag_s + likelihoods.rise_s / 2 + 1.1) / SELF_PACED_S)
        shown_s = SELF_PACED_S * np.arange(1, depth + 1) - READING_S - _LATENESS_S[:, None]
        self._kernels = np.diff(likelihoods.risen(shown_s), prepend=0.0)
        self._tasks = np.full((len(Wish), depth, count), 1 / count)
        self._means = np.tile(likelihoods.centres, (len(Wish), 1, 1))
        shift = _SHIFT**2 + (_SHIFT_SHARE * widest) ** 2 + 0.25 / max(likelihoods.trials, 1.0)
        inexact = math.isfinite(likelihoods.trials)
        self._doubts = np.tile(inexact * (_BIAS**2 + shift * np.eye(count)), (len(Wish), 1, 1))
        self._drift = inexact * _DRIFT**2

    @property
    def prior(self) -> Floats:
        """The odds of each wish before evidence."""
        return self._prior

    @property
    def means(self) -> Floats:
        """Where each wish takes each class to lie, shape (n_wishes, n_classes, n_classes - 1)."""
        return self._means

    def hear(self, probabilities: Floats, layout: Sequence[int], *, moving: bool = True) -> None:
        """Take a decision that came while the screen gave wish i the class `layout[i]`."""
        change = self._change * (1.0 if moving else _AT_A_STANDSTILL)
        self._flow((1 - change) * _STAYING + change / self._prior.sum() * self._prior)
        filters.shift_in(self._tasks, np.array(layout))
        place, means = self._likelihoods.place(probabilities), self._means
        fit, blend, miss = np.zeros(len(Wish)), np.zeros(means.shape[:2]), np.zeros(means.shape[::2])
        seen, scratch = self.gauge.rescaled(place), np.empty((2, means.shape[1]))
        filters.explain(seen, self._kernels, _LATENESS_ODDS, self._tasks, means, scratch, fit, blend, miss)
        filters.correct(blend, miss, self._memory, self._drift, scratch[0], means, self._doubts, fit)
        self._weigh(fit)
        if self._likelihoods.graded:
            self.gauge.learn(place, self.shares.dot(blend).dot(self._likelihoods.centres))

    def expect(self, prior: Sequence[float]) -> None:
        """Change the odds before evidence, and keep the evidence. A wish at 0 is not on offer.

        One that comes on offer takes its share from the others, and has done their tasks until now.
        """
        if list(prior) == self._prior.tolist():
            return
        new, old = np.array(prior, float), self._prior
        born = (old == 0) * new / new.sum()
        self._weigh(np.divide(new, old, out=np.zeros(len(new)), where=old > 0))
        self._prior = new
        if born.any():
            moves = np.diag(1 - _TAKEN_FROM * born.sum()) + np.outer(_TAKEN_FROM, born)
            self._flow(moves, with_tasks=True)

    def pass_on(
        self, heirs: Mapping[Wish, Mapping[Wish, float]], prior: Sequence[float] | None = None
    ) -> None:
        """Say what those who had each of some wishes want from now on, in shares. `prior` is the new one."""
        moves = _STAYING.copy()
        for wish, shares in heirs.items():
            moves[wish] = [shares.get(heir, 0.0) for heir in Wish]
        self._flow(moves, with_tasks=True)
        self._prior = self._prior if prior is None else np.array(prior, float)

    def forget(self, prior: Sequence[float]) -> None:
        """Start again from `prior`, and keep only what has been learned of the means."""
        self._prior = np.array(prior, float)
        self._flow(np.tile(self._prior / self._prior.sum(), (len(Wish), 1)), with_tasks=True)

    def assume(self, task: int) -> None:
        """Take it that the person has been doing this task."""
        self._tasks[:] = np.eye(self._tasks.shape[2])[task]

    def _weigh(self, weights: Floats) -> None:
        self.shares = self.shares.copy()
        filters.weigh(self.shares, self._prior, weights)

    def _flow(self, moves: Floats, *, with_tasks: bool = False) -> None:
        """Let `moves[i, j]` of the belief in wish i go to wish j, with its estimates."""
        before, self.shares, origins = self.shares, np.empty(len(Wish)), np.empty(moves.shape)
        filters.flow(before, moves, self.shares, origins)
        self._means, self._doubts = _mixed(origins, self._means), _mixed(origins, self._doubts)
        if with_tasks:
            self._tasks = _mixed(origins, self._tasks)


def _mixed(origins: Floats, estimates: Floats) -> Floats:
    return np.asarray(origins.dot(estimates.reshape(len(origins), -1)).reshape(estimates.shape))
