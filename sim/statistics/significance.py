"""Whether paired differences are more than chance, how large they are, and how many pairs would show them."""

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from sim.statistics.intervals import Estimate

ALPHA = 0.05
POWER = 0.8
FEWEST_PAIRS = 6
"""With fewer, even a gain in every pair has a two-sided p-value above `ALPHA`."""

_MOST_ENUMERATED = 16
_ROUNDING = 1e-9
_MOST_PAIRS = 100_000


def p_above(gains: Sequence[float], *, n_effective: float = math.inf) -> float:
    """Give the one-sided p-value of Fisher's sign-flip test: the share of all signs with as large a sum.

    Beyond 16 gains that are not 0, the sum is taken as normal: z = (sum d - min |d|) / sqrt(sum d^2).
    If the n pairs amount to `n_effective` independent ones, z shrinks by sqrt(n_effective / n).
    """
    from scipy.special import ndtr, ndtri

    changed = np.array([gain for gain in gains if abs(gain) > _ROUNDING])
    if len(changed) > _MOST_ENUMERATED:
        z = (changed.sum() - np.abs(changed).min()) / np.linalg.norm(changed)
    else:
        sums = np.zeros(1)
        for gain in changed:
            sums = np.concatenate([sums + gain, sums - gain])
        z = -ndtri(np.mean(sums >= changed.sum() - _ROUNDING))
    return float(ndtr(-z * math.sqrt(min(n_effective / len(gains), 1)))) if len(changed) else 1.0


def p_value(gains: Sequence[float], *, n_effective: float = math.inf) -> float | None:
    """Give the two-sided p-value of the same test, or None without pairs."""
    sides = (p_above([sign * gain for gain in gains], n_effective=n_effective) for sign in (1, -1))
    return min(2 * min(sides), 1.0) if len(gains) else None


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Correct p-values for their number (Holm 1979): the k-th smallest of m counts m - k + 1 times."""
    known = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    corrected = list(p_values)
    largest = 0.0
    for rank, (p, index) in enumerate(known):
        corrected[index] = largest = min(max(largest, p * (len(known) - rank)), 1.0)
    return corrected


def effect_size(gains: Sequence[float]) -> float | None:
    """Give Cohen's d_z, the mean gain over its standard deviation. It is None if the gains do not vary."""
    spread = float(np.std(gains, ddof=1)) if len(gains) > 1 else 0.0
    return float(np.mean(gains)) / spread if spread > _ROUNDING else None


def pairs_needed(gains: Sequence[float]) -> Estimate:
    """Give the pairs with which a paired t test would find this effect size, at `POWER` and `ALPHA`.

    The limits are for the ends of the effect size's own interval, from the noncentral t distribution.
    There is no upper limit if that interval holds 0.
    """
    from scipy.special import nctdtrinc

    if (effect := effect_size(gains)) is None:
        return Estimate(FEWEST_PAIRS if len(gains) > 1 and abs(gains[0]) > _ROUNDING else None)
    root = math.sqrt(len(gains))
    ends = nctdtrinc(len(gains) - 1, [ALPHA / 2, 1 - ALPHA / 2], abs(effect) * root) / root
    return Estimate(*map(_pairs_for, (abs(effect), *ends)))


def _pairs_for(effect: float) -> int | None:
    from scipy.special import nctdtr, stdtrit

    def is_enough(count: int) -> bool:
        missed = nctdtr(count - 1, effect * math.sqrt(count), stdtrit(count - 1, 1 - ALPHA / 2))
        return not missed > 1 - POWER  # far out in its tail, the distribution gives NaN

    counts = range(FEWEST_PAIRS, _MOST_PAIRS)
    first = bisect_left(counts, True, key=is_enough)
    return counts[first] if effect > 0 and first < len(counts) else None
