"""Means, shares, differences and ratios, each with a 95 % interval that stays within what it can be.

`n_effective` is the number of independent observations that the values amount to, if they are fewer.
Tests, and `holm` for several of them, are in `significance`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hardware.contracts.eeg import Floats

Bounds: TypeAlias = tuple[float, float]

Z = 1.959964  # the 97.5th percentile of the normal distribution
SHARE: Bounds = (0.0, 1.0)
CHANGE: Bounds = (-1.0, 1.0)
AMOUNT: Bounds = (0.0, math.inf)
ANY: Bounds = (-math.inf, math.inf)

UNSEEN = 0.85
"""The least weight, in steps of 0.05, at which limits on 3 to 30 values of 0 and 1 cover well over 0.93."""


class Estimate(NamedTuple):
    """A figure and its interval. What cannot be known is None."""

    value: float | None
    low: float | None = None
    high: float | None = None

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(None if part is None else factor * part for part in self))


def as_json(value: Any) -> Any:
    """Give every estimate within a result as its `value`, `low` and `high`."""
    if isinstance(value, Estimate):
        return value._asdict()
    if isinstance(value, dict):
        return {key: as_json(one) for key, one in value.items()}
    return list(map(as_json, value)) if isinstance(value, list) else value


def student(count: int) -> float:
    """Give the 97.5th percentile of Student's t for a sample of that size."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975))


def mean_of(
    values: Sequence[float | None], bounds: Bounds = AMOUNT, *, n_effective: float = math.inf
) -> Estimate:
    """Give the mean of the known values. Equal values do not show that there is no other.

    Between two bounds the interval is that of `_lower_limit`. An open-ended amount gets Student's, with one
    further deviation of 1 in the sum of squares: a contact, a second, a metre.
    """
    known = np.array([value for value in values if value is not None], dtype=float)
    if len(known) < 2:
        return Estimate(float(known[0]) if len(known) else None)
    mean = float(known.mean())
    n_effective = min(n_effective, len(known))
    least, most = bounds
    if math.isfinite(span := most - least):
        low = least + span * _lower_limit((known - least) / span, n_effective)
        high = most - span * _lower_limit((most - known) / span, n_effective)
    else:
        half = _half_width(known, n_effective, step=1.0)
        low, high = max(mean - half, least), min(mean + half, most)
    return Estimate(mean, min(low, mean), max(high, mean))


def _lower_limit(shares: Floats, n_effective: float) -> float:
    """Give the lower limit for the mean of values from 0 to 1, whatever their distribution.

    One unseen value joins the n that were seen, with the weight u = `UNSEEN` at 0 and 1 - u at 1. If m and v
    are the mean and the variance of all, the Bayesian bootstrap of the mean has the variance v / (n + 2).
    The limit is the 2.5th percentile of the beta distribution with those moments:

        Beta(k m, k (1 - m)),  k = (n + 2) m (1 - m) / v - 1.

    On values of 0 and 1 this is Clopper and Pearson's limit for u = 1, and Jeffreys's for u = 1/2.
    """
    from scipy.special import betaincinv

    mean, square = (
        (n_effective * float(np.mean(shares**power)) + 1 - UNSEEN) / (n_effective + 1) for power in (1, 2)
    )
    size = (n_effective + 2) * mean * (1 - mean) / (square - mean**2) - 1
    return float(betaincinv(size * mean, size * (1 - mean), 0.025))


def _half_width(values: Floats, n_effective: float, *, step: float) -> float:
    variance = float(values.var(ddof=1)) + step**2 / (len(values) - 1)
    return student(len(values)) * math.sqrt(variance / min(n_effective, len(values)))


def share_of(hits: float, count: int, *, n_effective: float = math.inf) -> Estimate:
    """Give a share with Wilson's interval, which stays honest at 0 and 1."""
    if not count:
        return Estimate(None)
    share = hits / count
    n_effective = min(n_effective, count)
    middle = (share * n_effective + Z**2 / 2) / (n_effective + Z**2)
    half = Z * math.sqrt(n_effective * share * (1 - share) + Z**2 / 4) / (n_effective + Z**2)
    return Estimate(share, min(max(middle - half, 0.0), share), max(min(middle + half, 1.0), share))


def ratio_of(above: Sequence[float], below: Sequence[float], *, n_effective: float = math.inf) -> Estimate:
    """Give the ratio of two paired means of amounts, with Student's interval on its logarithm."""
    top, bottom = np.array(above, dtype=float), np.array(below, dtype=float)
    if not bottom.sum():
        return Estimate(None)
    ratio = float(top.sum() / bottom.sum())
    if len(top) < 2 or not ratio:
        return Estimate(ratio)
    half = _half_width(top / top.mean() - bottom / bottom.mean(), n_effective, step=0.1)
    return Estimate(ratio, ratio * math.exp(-half), ratio * math.exp(half))
