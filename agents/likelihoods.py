"""What a decoder puts out for each of one person's classes, and how late: measured in calibration."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats

# The numbers in this file are tuned, not published. The copilot was developed on six PhysioNet people
# (from S001 to S008) and three SSVEP people; which runs decided each value was not recorded.
_FLOOR = 0.01  # added to each probability, so that one near 0 cannot outweigh all else
_MAX_DISTANCE = 6.0  # d': no two classes are taken to lie further apart
_MIN_DISTANCE = 0.5  # nor, on average, closer: a few dozen trials cannot tell that from nothing
_PRIOR_TRIALS = 5  # of each class: the weight of the shrinkage target
_MORE_DATA = 1.15  # the final decoder is fitted on more trials than any that was tested
_MIN_MEMORY = 2.0
_AUTOCORRELATION_LAGS = (1, 2, 3)


@dataclass(frozen=True, eq=False)
class Likelihoods:
    """A normal distribution of the decoder's output for each class, all with one covariance.

    This is the model of linear discriminant analysis: a decision's `features` are f ~ N(m_k, C) for class k.

    Attributes:
        means: m, a row for each of the K classes, shape (K, K).
        covariance: C, shape (K, K). Features have a fixed sum, so its rank is at most K - 1.
        memory: The integrated autocorrelation time: so many decisions count as one independent decision.
        lag_s: The time from a change of task until the output has gone half of the way.
        rise_s: The time that it takes to go the whole way.
        trials: The trials of each class that the means rest on; infinite if they are exact, as a key's are.
        graded: Whether the features are log probabilities. If not, they only mark the likeliest class.
    """

    means: Floats
    covariance: Floats
    memory: float = _MIN_MEMORY
    lag_s: float = 0.0
    rise_s: float = 0.0
    trials: float = 1000.0
    graded: bool = True

    @classmethod
    def of_outcomes(cls, outcomes: Floats) -> "Likelihoods":
        """Take the moments of one-hot features from a confusion matrix m:  C = mean_k(diag(m_k) - m_k m_k').

        A decoder that errs is given the timing of a 1.5 s window that begins 0.5 s after the cue.
        """
        decided = outcomes[:, :-1] + 1e-6
        means = decided / decided.sum(axis=1, keepdims=True)
        covariance = np.diag(means.mean(axis=0)) - means.T @ means / len(means)
        if means.diagonal().min() > 0.999:
            return cls(means, covariance, trials=math.inf, graded=False)
        return cls(means, covariance, 3.0, 1.25, 1.5, graded=False)

    def features(self, probabilities: Floats) -> Floats:
        if self.graded:
            return log_ratios(probabilities)
        likeliest = probabilities == probabilities.max(axis=-1, keepdims=True)
        return np.asarray(likeliest / likeliest.sum(axis=-1, keepdims=True))

    def whiten(self, probabilities: Floats) -> Floats:
        """Give z = (f - mean_k m_k) W, shape (K - 1,), whose noise is at most standard normal."""
        return np.asarray((self.features(probabilities) - self._grand_mean).dot(self._whitener))

    @cached_property
    def centres(self) -> Floats:
        """c_k, the mean of z for each class, shape (K, K - 1)."""
        return np.asarray((self.means - self._grand_mean) @ self._whitener)

    @cached_property
    def distances(self) -> Floats:
        """d' = |c_j - c_k|, the Mahalanobis distance between each two classes, shape (K, K)."""
        return np.asarray(np.linalg.norm(self.centres[:, None] - self.centres, axis=-1))

    def posterior(self, probabilities: Floats) -> Floats:
        """Give softmax_k(-|z - c_k|^2 / 2): each class's probability after one decision, from even odds."""
        squares = ((self.whiten(probabilities) - self.centres) ** 2).sum(axis=1)
        odds = np.exp((squares.min() - squares) / 2)
        return np.asarray(odds / odds.sum())

    def linear(self) -> tuple[Floats, Floats]:
        """Give A, shape (K, K), and b, shape (K,), such that `posterior` is softmax(f A + b)."""
        weights = self._whitener @ self.centres.T
        return weights, -self._grand_mean @ weights - (self.centres**2).sum(axis=1) / 2

    def step_response(self, since_s: Floats) -> Floats:
        """Give clip((t - lag) / rise + 1/2, 0, 1): the share of a change of task that shows t after it."""
        return np.asarray(np.clip((since_s - self.lag_s) / max(self.rise_s, 1e-3) + 0.5, 0, 1))

    def as_json(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("memory", "lag_s", "rise_s", "trials")}
        return {"means": self.means.tolist(), "covariance": self.covariance.tolist(), **own}

    @classmethod
    def from_json(cls, stored: dict[str, Any], n_classes: int) -> "Likelihoods":
        shape = (n_classes, n_classes)
        means, covariance = (np.array(stored[key], float).reshape(shape) for key in ("means", "covariance"))
        numbers = [float(stored[key]) for key in ("memory", "lag_s", "rise_s", "trials")]
        if not np.isfinite([*means.flat, *covariance.flat, *numbers]).all() or min(numbers) < 0:
            raise ValueError("the likelihoods are not finite")
        return cls(means, covariance, numbers[0], numbers[1], numbers[2], numbers[3])

    @cached_property
    def _grand_mean(self) -> Floats:
        return np.asarray(self.means.mean(axis=0))

    @cached_property
    def _whitener(self) -> Floats:
        """W = V diag(v)^(-1/2), shape (K, K - 1), from the eigenpairs of C among vectors that sum to 0.

        Each v is raised to 5 % of the largest, and to (max |m_j - m_k| / `_MAX_DISTANCE`)^2.
        """
        count = len(self.means)
        basis = np.linalg.eigh(np.eye(count) - 1 / count)[1][:, 1:]
        variances, axes = np.linalg.eigh(basis.T @ self.covariance @ basis)
        widest = np.linalg.norm(self.means[:, None] - self.means, axis=-1).max()
        least = max((widest / _MAX_DISTANCE) ** 2, 0.05 * variances.max(), 1e-12)
        return np.asarray(basis @ axes / np.sqrt(np.maximum(variances, least)))


def log_ratios(probabilities: Floats) -> Floats:
    """Give the centred log-ratios (Aitchison 1982) of p + `_FLOOR` along the last axis: log less mean log."""
    logs = np.log(probabilities + _FLOOR)
    return np.asarray(logs - logs.sum(axis=-1, keepdims=True) / logs.shape[-1])


def fit_likelihoods(
    held_out: Floats,
    final: Floats,
    labels: NDArray[Any],
    trials: NDArray[Any],
    folds: NDArray[Any],
    *,
    onset_s: float,
    window_s: float,
    n_effective: int | None = None,
) -> Likelihoods:
    """Fit to the probabilities of calibration windows in order of time, with their class, trial and fold.

    Both sets have shape (n_windows, K). Each fold's decoder has a bias and a scale of its own, so the grand
    mean and the `_scale` are those of the `final` decoder, and all else comes from `held_out`. With B its
    centred class means, E = I - 1 / K, and n trials of each class, B is shrunk towards equidistant classes:

        m = grand mean + `_MORE_DATA` (w B + ((1 - w) b + u) E),  w = n / (n + `_PRIOR_TRIALS`)
        b = max(tr(B E) / (K - 1), 0),  u = max(`_MIN_DISTANCE` sqrt(tr C / (2 (K - 1))) - b, 0)

    C is the covariance of the residuals about the class means, less each fold's mean residual.
    `n_effective` is the number of independent trials, if some are pieces of one.
    A trial's first window begins `onset_s` after its cue, so lag = onset + window / 2 + `_onset_delay_s`.
    """
    features = log_ratios(held_out)
    own = log_ratios(final)
    count = held_out.shape[1]
    for held in (folds == fold for fold in np.unique(folds)):
        features[held] *= _scale(own[held], trials[held]) / _scale(features[held], trials[held])
    means, own_means = (
        np.array([x[labels == label].mean(axis=0) for label in range(count)]) for x in (features, own)
    )
    noise = features - means[labels]
    for fold in np.unique(folds):
        noise[folds == fold] -= noise[folds == fold].mean(axis=0)
    covariance = noise.T @ noise / len(noise)

    grand_mean, even = means.mean(axis=0), np.eye(count) - 1 / count
    deviation = math.sqrt(np.trace(covariance) / (count - 1))
    strength = max(float(np.sum((means - grand_mean) * even)) / (count - 1), 0.0)
    shortfall = max(_MIN_DISTANCE * deviation / math.sqrt(2) - strength, 0.0)
    each = (n_effective or len(np.unique(trials))) / count
    weight = each / (each + _PRIOR_TRIALS)
    contrasts = weight * (means - grand_mean) + ((1 - weight) * strength + shortfall) * even

    responses = ((features - grand_mean) * contrasts[labels]).sum(axis=1)
    lag_s = onset_s + window_s / 2 + _onset_delay_s(responses, trials)
    memory = _memory(noise, trials, window_s)
    return Likelihoods(
        own_means.mean(axis=0) + _MORE_DATA * contrasts, covariance, memory, lag_s, window_s, each
    )


def _scale(features: Floats, trials: NDArray[Any]) -> float:
    """Give a decoder's scale: its mean step within a trial, or its spread if each trial has one window."""
    steps = np.diff(features, axis=0)[np.diff(trials) == 0]
    return float(np.abs(steps if len(steps) else features - features.mean(axis=0)).mean()) + 1e-9


def _memory(noise: Floats, trials: NDArray[Any], window_s: float) -> float:
    """Give 1 + 2 sum(r) over the noise's positive autocorrelations within trials; at least the overlap."""
    memory = 1.0
    variance = float(np.mean(noise**2)) + 1e-12
    for lag in _AUTOCORRELATION_LAGS:
        if (same := trials[lag:] == trials[:-lag]).any():
            memory += 2 * max(float(np.mean(noise[lag:][same] * noise[:-lag][same])) / variance, 0.0)
    return max(memory, window_s / SELF_PACED_S, _MIN_MEMORY)


def _onset_delay_s(responses: Floats, trials: NDArray[Any]) -> float:
    """Give the time lost because a trial's first two windows respond less than its later ones.

    Only a shortfall beyond its standard error counts.
    """
    firsts = np.flatnonzero(np.diff(trials, prepend=-1))
    long = [one for one in np.split(responses, firsts[1:]) if len(one) > 3]
    if len(long) < 2:
        return 0.0
    early, late = np.array([(one[:2].mean(), one[2:].mean()) for one in long]).T
    shortfall = np.mean(late - early) - np.std(late - early) / math.sqrt(len(long))
    return 2 * SELF_PACED_S * float(np.clip(shortfall / late.mean(), 0, 1)) if late.mean() > 0 else 0.0
