"""Online adaptation (Millán 2008, section 8): the EEG is mapped back onto that of calibration.

The estimator itself never changes, so the one method serves every imagery decoder.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.decoding.covariance import covariances, shrink
from agents.decoding.estimator import Ints
from hardware.eeg import Floats

MEMORY_S = 180.0
"""The time in which the weight of a window falls to 1 / e."""
CAUTION = 2.0
"""An offset counts once its square is this many times what chance alone would give."""
_SHRINKAGE = 1e-4
_MIX_STEPS = 5


@dataclass(frozen=True, eq=False)
class Reference:
    """The windows of calibration: their mean covariance M, and two statistics of each one's covariance C.

    `gains` is each class's mean of `log_gains`, and `logs` its mean of log(M^-1/2 C M^-1/2).
    A further row, if there is one, is of the idle time before cues.
    `spreads` holds, for the two, the mean square distance of a window from its class's mean.
    """

    mean: Floats
    gains: Floats
    logs: Floats
    spreads: Floats


def fit_reference(matrices: Floats, labels: Ints) -> Reference:
    """Sum up the covariances of calibration windows. Each weighs the same in M, however loud it is."""
    matrices = shrink(matrices, _SHRINKAGE)
    loudness = np.einsum("ij,nij->n", np.linalg.inv(matrices.mean(axis=0)), matrices)
    mean = np.median(loudness) * (matrices / loudness[:, None, None]).mean(axis=0)
    whitener = _of_eigenvalues(lambda values: values**-0.5, mean)
    centres, spreads = [], []
    for values in (
        log_gains(matrices, whitener @ whitener),
        _of_eigenvalues(np.log, whitener @ matrices @ whitener),
    ):
        centres.append(np.array([values[labels == label].mean(axis=0) for label in np.unique(labels)]))
        spreads.append(np.sum((values - centres[-1][labels]) ** 2) / len(labels))
    return Reference(mean, centres[0], centres[1], np.array(spreads))


def log_gains(matrices: Floats, precision: Floats) -> Floats:
    """Give for each C the log of the likeliest electrode gains G, were C = G M G. `precision` is M^-1.

    d = 1 / diag(G) minimises d' (M^-1 * C) d / 2 - sum(log d), which is convex and self-concordant,
    so damped Newton steps stay positive and converge.
    """
    products, size = precision * matrices, len(precision)
    inverse = np.sqrt(size / products.sum(axis=(1, 2)))[:, None, None] * np.ones((size, 1))
    for _ in range(100):
        slope = products @ inverse - 1 / inverse
        step = np.linalg.solve(products + np.eye(size) / inverse**2, slope)
        decrement = np.sqrt(np.abs((slope * step).sum(axis=1, keepdims=True)))
        inverse -= step / (1 + decrement)
        if decrement.max() < 0.02:
            break
    return np.asarray(-np.log(inverse[..., 0]))


def class_mix(counts: Floats, confusion: Floats, mix: Floats) -> Floats:
    """Improve by EM the shares of the classes meant, given how often each was decoded.

    `confusion[i, j]` is the chance that class i is decoded as j. Each class has a prior count of 1 / 2.
    """
    for _ in range(_MIX_STEPS):
        meant = mix * (confusion @ (counts / (mix @ confusion))) + 0.5
        mix = meant / meant.sum()
    return mix


def offset(total: Floats, meant: Floats, centres: Floats, spread: float) -> Floats:
    """Give a statistic's mean b over n windows, less the centres of the classes meant, shrunk towards 0.

    The factor is James and Stein's, max(1 - CAUTION * spread / (n |b|^2), 0), so EEG that has
    not drifted is left alone.
    """
    count = meant.sum()
    mean = (total - np.tensordot(meant, centres, 1)) / count
    chance, found = CAUTION * spread / count, np.sum(mean**2)
    return np.asarray(mean * (1 - chance / found if found > chance else 0.0))


class Adapter:
    """Undoes two kinds of drift in filtered windows: each electrode's gain, then a shift of all covariances.

    The shift B is undone by M^1/2 exp(-B / 2) M^-1/2. Both are measured from the centre of the class
    meant, so a person who mostly means one class is not taken for one who has drifted. Without a label,
    that class is inferred from the class decoded, the decoder's confusion and the current mix of classes.

    Each window goes through `correct`, and then `learn` is told what was decoded from it. The idle time
    before a cue needs no label, and tells a rhythm that has weakened from one that a task suppresses.
    """

    def __init__(self, reference: Reference, confusion: Ints, weight: float) -> None:
        """`weight` is the share of a window that it does not have in common with the one before."""
        self._reference, self._weight = reference, weight
        self._precision = np.linalg.inv(reference.mean)
        self._root = _of_eigenvalues(np.sqrt, reference.mean)
        self._whitener = np.linalg.inv(self._root)
        self._confusion = (confusion + 1) / (confusion + 1).sum(axis=1, keepdims=True)
        self._time_s = 0.0
        self._gains, self._logs = np.zeros_like(reference.gains[0]), np.zeros_like(reference.mean)
        self._decoded, self._meant = np.zeros(len(confusion)), np.zeros(len(reference.gains))
        self._mix = np.full(len(confusion), 1 / len(confusion))

    def correct(self, window: Floats, time_s: float) -> Floats:
        """Give the window that ends at `time_s` as it would have been in calibration."""
        return self._take(window, time_s, np.append(self._mix, 0)[: len(self._meant)])

    def idle(self, window: Floats, time_s: float) -> None:
        """Learn from a window without a task, if calibration had such windows."""
        if len(self._meant) > len(self._mix):
            self._take(window, time_s, np.eye(len(self._meant))[-1])
            self._meant[-1] += self._weight

    def _take(self, window: Floats, time_s: float, belief: Floats) -> Floats:
        kept, self._time_s = math.exp(-abs(time_s - self._time_s) / MEMORY_S), time_s
        for total in (self._gains, self._logs, self._decoded, self._meant):
            total *= kept
        reference, meant = self._reference, self._meant + self._weight * belief
        self._gains += self._weight * log_gains(_covariance(window)[None], self._precision)[0]
        window = window * np.exp(-offset(self._gains, meant, reference.gains, reference.spreads[0]))[:, None]
        whitened = self._whitener @ _covariance(window) @ self._whitener
        self._logs += self._weight * _of_eigenvalues(np.log, whitened)
        shift = offset(self._logs, meant, reference.logs, reference.spreads[1])
        return np.asarray(self._root @ _of_eigenvalues(np.exp, -shift / 2) @ self._whitener @ window)

    def learn(self, decoded: int) -> Floats:
        """Note the likeliest class of the last window, and give the belief in each class meant."""
        self._decoded[decoded] += self._weight
        self._mix = class_mix(self._decoded, self._confusion, self._mix)
        belief: Floats = self._mix * self._confusion[:, decoded]
        belief /= belief.sum()
        self._meant[: len(belief)] += self._weight * belief
        return belief

    def revise(self, belief: Floats, likelihood: Floats) -> None:
        """Weigh a recent belief by a cue or an error potential, whose chance under each class is given."""
        revised = belief * likelihood
        self._meant[: len(belief)] += self._weight * (revised / revised.sum() - belief)


def _covariance(window: Floats) -> Floats:
    return shrink(covariances(window), _SHRINKAGE)


def _of_eigenvalues(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * function(values)[..., None, :] @ vectors.swapaxes(-1, -2))
