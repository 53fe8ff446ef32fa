"""A belief in what the person wants, from decisions that are late, biased, often wrong and in streaks."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg.lapack import dsyev

from agents.dialogue import filters
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import SELF_PACED_S, Direction
from hardware.contracts.eeg import Floats

READING_S = 0.84
"""From a change on the screen until a change of task: the median of people who switch rules at keys."""

# The other numbers in this file are tuned, not published. The copilot was developed on six PhysioNet people
# (from S001 to S008) and three SSVEP people; which runs decided each value was not recorded.
_BIAS_SD = 0.6  # of all classes together in a run, in standard deviations of one decision, like the next two
_DRIFT_SD = 0.02  # of that bias, in each decision
_SHIFT_SD, _SHIFT_SHARE = 0.22, 0.07  # of one class alone; and a share of the widest d' besides
_DELAYS_S, _DELAY_PRIOR = np.array([-0.5, 0.0, 1.0]), np.array([0.2, 0.6, 0.2])  # beyond READING_S
_CHANGE_OF_MIND = (0.005, 0.022)  # in a decision: less for weak evidence, which must add up for longer
_AT_A_STANDSTILL = 0.35  # times that
# Distinct classes soon put an error right, so they are believed a little sooner than their memory warrants.
_NOISE_FACTORS, _AT_DISTANCES = (1.0, 0.7), (1.8, 2.4)
_NOISE_DECISIONS = (20, 200)  # the weight of calibration's noise, and the most that the estimate gets
_NOISE_VARIANCES = (0.15, 6.0)
_LONGEST_STEP_SD = 5.0
_TAKEN_FROM = np.array([1, 1, 1, 0.3, 0])  # a new turning seldom wins those who want to go back or stop
_IDENTITY = np.eye(len(Direction))


class NoiseScaler:
    """Rescales whitened decisions by N^(-1/2), since a run's noise N is often half or double calibration's.

    `filters.update_noise` estimates N from the difference of decisions that are `memory` apart and have much
    the same expected value. Its eigenvalues are held within `_NOISE_VARIANCES`.
    """

    def __init__(self, likelihoods: Likelihoods) -> None:
        self._noise = np.eye(len(likelihoods.means) - 1)
        self._scale = self._noise.copy()
        self._recent: deque[tuple[Floats, Floats]] = deque(maxlen=round(likelihoods.memory) + 1)
        self._count = _NOISE_DECISIONS[0]

    def rescale(self, whitened: Floats) -> Floats:
        return np.asarray(whitened.dot(self._scale))

    def update(self, whitened: Floats, expected: Floats) -> None:
        """Take a decision before rescaling, and what it would have been without noise or bias."""
        self._recent.append((whitened, expected))
        first, first_expected = self._recent[0]
        if len(self._recent) == self._recent.maxlen and math.dist(expected, first_expected) < 1:
            self._count = min(self._count + 1, _NOISE_DECISIONS[1])
            filters.update_noise(whitened - first, self._scale, _LONGEST_STEP_SD, self._count, self._noise)
            variances, axes, _ = dsyev(self._noise)  # NumPy's eigh takes longer to check than to solve
            deviations = np.sqrt(np.minimum(np.maximum(variances, _NOISE_VARIANCES[0]), _NOISE_VARIANCES[1]))
            self._scale = (axes / deviations).dot(axes.T)


class Belief:
    """An interacting multiple model filter (Blom and Bar-Shalom 1988), with one model for each `Direction`.

    Each is a hypothesis of what the person wants, and has a Kalman filter of the class means. So a
    steady lean to one class is in time put down to bias, and only output that follows the screen keeps on
    counting. With shapes as in `filters`, a decision does:

    1. `predict`, with T_ij = (1 - a) [i = j] + a prior_j / sum(prior), where a is the chance of a change of
       mind. M_j becomes sum_i mixing[j, i] M_i, and P_j likewise: the paper's term for the spread of the
       means is left out.
    2. `innovate`. U marks the class that stood for the hypothesis on each recent screen, newest first, and
       g_d is the increments of the decoder's `step_response`, delayed by `READING_S` + d.
    3. `kalman_update`, whose noise is the decoder's `memory`, since successive decisions are not independent.
    4. `bayes_update`, with the tempered likelihood.

    At first M is the calibrated `centres`, and P = bias^2 1 1' + shift^2 I, or 0 if those are exact.

    Attributes:
        prior: The odds of each hypothesis before evidence, (H,). One at 0 is not on offer.
        posterior: The probability of each, (H,).
        means: M, where each takes the classes to lie, (H, K, D).
        covariance: P, (H, K, K).
        scaler: What turns a whitened decision into the observation z.
    """

    def __init__(self, likelihoods: Likelihoods, prior: Sequence[float]) -> None:
        self._likelihoods = likelihoods
        self.scaler = NoiseScaler(likelihoods)
        self.prior: Floats = np.array(prior, float)
        self.posterior: Floats = self.prior / self.prior.sum()
        widest = float(likelihoods.distances.max())
        self._noise = likelihoods.memory * float(np.interp(widest, _AT_DISTANCES, _NOISE_FACTORS))
        nats = widest**2 / 2 / self._noise
        self._change = float(np.clip(0.1 * nats, *_CHANGE_OF_MIND))

        depth = math.ceil((READING_S + likelihoods.lag_s + likelihoods.rise_s / 2 + 1.1) / SELF_PACED_S)
        shown_s = SELF_PACED_S * np.arange(1, depth + 1) - READING_S - _DELAYS_S[:, None]
        self._responses = np.diff(likelihoods.step_response(shown_s), prepend=0.0)
        eye = np.eye(len(likelihoods.means))
        self._one_hot = np.vstack([eye, eye.mean(axis=0)])
        self._tasks = np.full((len(Direction), depth, len(eye)), 1 / len(eye))
        self.means: Floats = np.tile(likelihoods.centres, (len(Direction), 1, 1))
        shift = _SHIFT_SD**2 + (_SHIFT_SHARE * widest) ** 2 + 0.25 / max(likelihoods.trials, 1.0)
        inexact = math.isfinite(likelihoods.trials)
        self.covariance: Floats = np.tile(inexact * (_BIAS_SD**2 + shift * eye), (len(Direction), 1, 1))
        self._drift = inexact * _DRIFT_SD**2

    def update(self, probabilities: Floats, assignment: Sequence[int], *, moving: bool = True) -> None:
        """Take a decision that came while the screen gave hypothesis i the class `assignment[i]`.

        Class K is no task, whose output is taken to lie midway between the others.
        """
        change = self._change * (1.0 if moving else _AT_A_STANDSTILL)
        self._predict((1 - change) * _IDENTITY + change / self.prior.sum() * self.prior)
        self._tasks[:, 1:] = self._tasks[:, :-1]
        self._tasks[:, 0] = self._one_hot.take(assignment, axis=0)
        whitened = self._likelihoods.whiten(probabilities)
        z, means = self.scaler.rescale(whitened), self.means
        likelihood, h, e = np.zeros(len(means)), np.zeros(means.shape[:2]), np.zeros(means.shape[::2])
        scratch = np.empty((2, means.shape[1]))
        filters.innovate(z, self._responses, _DELAY_PRIOR, self._tasks, means, scratch, likelihood, h, e)
        filters.kalman_update(h, e, self._noise, self._drift, scratch[0], means, self.covariance, likelihood)
        self._weigh(likelihood)
        if self._likelihoods.graded:
            self.scaler.update(whitened, self.posterior.dot(h).dot(self._likelihoods.centres))

    def set_prior(self, prior: Sequence[float]) -> None:
        """Change the prior and keep the evidence: p_i is multiplied by new_i / old_i.

        A hypothesis that comes on offer takes its probability from the others, and inherits their tasks.
        """
        if list(prior) == self.prior.tolist():
            return
        new, old = np.array(prior, float), self.prior
        added = (old == 0) * new / new.sum()
        self._weigh(np.divide(new, old, out=np.zeros(len(new)), where=old > 0))
        self.prior = new
        if added.any():
            transition = np.diag(1 - _TAKEN_FROM * added.sum()) + np.outer(_TAKEN_FROM, added)
            self._predict(transition, with_tasks=True)

    def transition(
        self, rows: Mapping[Direction, Mapping[Direction, float]], prior: Sequence[float] | None = None
    ) -> None:
        """Move the share `rows[i][j]` of hypothesis i to j. Other rows stay, and `prior` is the new one."""
        transition = _IDENTITY.copy()
        for i, row in rows.items():
            transition[i] = [row.get(j, 0.0) for j in Direction]
        self._predict(transition, with_tasks=True)
        self.prior = self.prior if prior is None else np.array(prior, float)

    def reset(self, prior: Sequence[float]) -> None:
        """Start again from `prior`, and keep only what has been learned of the means."""
        self.prior = np.array(prior, float)
        self._predict(np.tile(self.prior / self.prior.sum(), (len(Direction), 1)), with_tasks=True)

    def assume_task(self, task: int) -> None:
        """Take it that the person has been doing this task."""
        self._tasks[:] = self._one_hot[task]

    def _weigh(self, likelihood: Floats) -> None:
        self.posterior = self.posterior.copy()
        filters.bayes_update(self.posterior, self.prior, likelihood)

    def _predict(self, transition: Floats, *, with_tasks: bool = False) -> None:
        predicted, mixing = np.empty(len(transition)), np.empty(transition.shape)
        filters.predict(self.posterior, transition, predicted, mixing)
        self.posterior = predicted
        self.means, self.covariance = _mixed(mixing, self.means), _mixed(mixing, self.covariance)
        if with_tasks:
            self._tasks = _mixed(mixing, self._tasks)


def _mixed(mixing: Floats, estimates: Floats) -> Floats:
    return np.asarray(mixing.dot(estimates.reshape(len(mixing), -1)).reshape(estimates.shape))
