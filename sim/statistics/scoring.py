"""How well decisions follow the pilot, from counts by the class meant (rows) and chosen (unknown last).

The functions of counts take any leading axes, so that one call serves all resamples.
"""

from collections.abc import Sequence

import numpy as np

from hardware.contracts.eeg import Floats


def chance(counts: Floats) -> float | None:
    """Give the best balanced accuracy that needs no EEG: one over the number of classes that were meant.

    With fewer than two, a constant answer is always right, so decoding cannot be scored: None.
    """
    meant = int(np.count_nonzero(counts.sum(axis=-1)))
    return 1 / meant if meant > 1 else None


def balanced_accuracy(counts: Floats) -> Floats:
    """Give the mean, over the classes that were meant, of the share decoded right. Unknown is not right."""
    totals = counts.sum(axis=-1)
    shares = np.einsum("...ii->...i", counts[..., :-1]) / np.where(totals > 0, totals, 1)
    return np.asarray(shares.sum(axis=-1) / np.maximum(np.count_nonzero(totals, axis=-1), 1))


def bits(counts: Floats) -> Floats:
    """Give the mean information in a decision, by Wolpaw's formula. An unknown one carries none.

    B = log2 N + P log2 P + (1 - P) log2((1 - P) / (N - 1)), with P the balanced accuracy of the others.
    It is 0 at or below chance.
    """
    from scipy.special import xlogy

    n_classes = counts.shape[-2]
    answered = counts.copy()
    answered[..., -1] = 0
    right = balanced_accuracy(answered)
    nats = np.log(n_classes) + xlogy(right, right) + xlogy(1 - right, (1 - right) / (n_classes - 1))
    above_chance = right * np.count_nonzero(answered.sum(axis=-1), axis=-1) > 1 + 1e-9
    share = answered.sum(axis=(-2, -1)) / np.maximum(counts.sum(axis=(-2, -1)), 1e-12)
    return np.asarray(above_chance * share * nats / np.log(2))


def median_wait_s(waits: Sequence[tuple[float, bool]]) -> float | None:
    """Give Kaplan and Meier's median of (time, whether it ended in a right decision); None if never reached.

    A task that was given up before it was decoded still counts for as long as it was held.
    """
    waiting = 1.0
    for done, (time_s, decoded) in enumerate(sorted(waits, key=lambda wait: (wait[0], not wait[1]))):
        waiting *= 1 - decoded / (len(waits) - done)
        if waiting <= 0.5 + 1e-9:
            return time_s
    return None
