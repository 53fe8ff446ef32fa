"""The arithmetic of `Belief`, as kernels. The first axis of each array is the wish."""

import math

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats

_TAILS = 30.0  # degrees of freedom of Student's distribution
_TINY = 1e-12


@kernel
def _normalise(shares: Floats) -> None:
    total = 0.0
    for share in shares:
        total += share
    for wish in range(len(shares)):
        shares[wish] /= total


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def weigh(shares: Floats, prior: Floats, weights: Floats) -> None:
    """Apply Bayes' rule. No wish that is on offer ever falls to nothing."""
    for wish in range(len(shares)):
        shares[wish] = (shares[wish] + _TINY * (prior[wish] > 0)) * weights[wish]
    _normalise(shares)


@kernel
def flow(before: Floats, moves: Floats, after: Floats, origins: Floats) -> None:
    """Write the shares after `moves`, and in `origins[j, i]` how much of wish j's came from wish i."""
    for j in range(len(after)):
        after[j] = 0.0
        for i in range(len(before)):
            after[j] += before[i] * moves[i, j]
            origins[j, i] = before[i] * (moves[i, j] + _TINY)
        _normalise(origins[j])
    _normalise(after)


@kernel
def shift_in(tasks: Floats, layout: NDArray[np.int64]) -> None:
    """Age each wish's recent tasks, shape (n_wishes, depth, n_classes), and put its class first."""
    for wish in range(len(tasks)):
        for k in range(tasks.shape[2]):
            for age in range(tasks.shape[1] - 1, 0, -1):
                tasks[wish, age, k] = tasks[wish, age - 1, k]
            tasks[wish, 0, k] = k == layout[wish]


@kernel
def explain(
    place: Floats,
    lags: Floats,
    odds: Floats,
    tasks: Floats,
    means: Floats,
    scratch: Floats,
    fit: Floats,
    blend: Floats,
    miss: Floats,
) -> None:
    """Add up each wish's likelihood of a decision, the blend of classes that it expects, and its miss.

    Each is a mean over how late the person may be: `lags[l]` weighs the recent tasks, and has `odds[l]`.
    The three start at zero, and `scratch` has shape (2, n_classes).
    """
    classes, off = scratch[0], scratch[1, : len(place)]
    for wish in range(len(fit)):
        for late in range(len(odds)):
            for k in range(len(classes)):
                classes[k] = _dot(lags[late], tasks[wish, :, k])
            for d in range(len(off)):
                off[d] = place[d] - _dot(classes, means[wish, :, d])
            likelihood = odds[late] * math.pow(1 + _dot(off, off) / _TAILS, -(_TAILS + len(off)) / 2)
            fit[wish] += likelihood
            for k in range(len(classes)):
                blend[wish, k] += likelihood / fit[wish] * (classes[k] - blend[wish, k])
            for d in range(len(off)):
                miss[wish, d] += likelihood / fit[wish] * (off[d] - miss[wish, d])


@kernel
def correct(
    blend: Floats,
    miss: Floats,
    noise: float,
    drift: float,
    links: Floats,
    means: Floats,
    doubts: Floats,
    fit: Floats,
) -> None:
    """Make Kalman's update of each wish's `means` and their covariance, and temper `fit` by its variance."""
    best = 0.0
    for likelihood in fit:
        best = max(best, likelihood)
    for wish in range(len(fit)):
        for j in range(len(links)):
            links[j] = _dot(doubts[wish, j], blend[wish])
        variance, trust = noise + _dot(links, blend[wish]), 1 / (1 + _dot(miss[wish], miss[wish]) / _TAILS)
        fit[wish] = math.pow(fit[wish] / best, 1 / variance)
        for j in range(len(links)):
            for d in range(miss.shape[1]):
                means[wish, j, d] += links[j] / variance * trust * miss[wish, d]
            for k in range(len(links)):
                doubts[wish, j, k] += drift - links[j] / variance * links[k]


@kernel
def blend_noise(step: Floats, scale: Floats, longest: float, weight: int, noise: Floats) -> None:
    """Move a covariance towards that of one `step` between two decisions, cut to `longest` once scaled."""
    square = 0.0
    for axis in range(len(step)):
        square += _dot(step, scale[:, axis]) ** 2
    cut = max(square / longest**2, 1.0)
    for i in range(len(step)):
        for j in range(len(step)):
            noise[i, j] += (step[i] * step[j] / cut / 2 - noise[i, j]) / weight
