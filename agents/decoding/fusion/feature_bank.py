"""The three features of Dornhege 2002, section 2.1, under each setting that calibration may choose.

A glance that follows the cue is a slow potential, as the movement-related one is. Replay disturbs that
feature, since it takes the mean from each trial and splices trials at the cue. In a self-paced window, a
shift that is held fades with the high-pass in about 3 s.
"""

from enum import StrEnum
from functools import cache
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from agents.decoding.estimator import TINY, Ints
from agents.decoding.preprocessing.covariance import covariances
from agents.decoding.preprocessing.signal_path import resample
from agents.decoding.rhythms.csp import spatial_filters
from hardware.contracts.dialogue import TRIAL_S
from hardware.contracts.eeg import Floats

BASELINE_S = 0.3
N_MEANS = 5
LOW_PASS_HZ = 2.5


def without_baseline(epochs: Floats, sfreq: float) -> Floats:
    """Take from each channel its mean over the first 300 ms."""
    return np.asarray(epochs - epochs[..., : round(BASELINE_S * sfreq)].mean(axis=-1, keepdims=True))


def jumping_means(epochs: Floats) -> Floats:
    """Give the means of five consecutive, equal parts of each channel, shape (..., 5)."""
    return np.stack([part.mean(axis=-1) for part in np.array_split(epochs, N_MEANS, axis=-1)], axis=-1)


def low_pass(sfreq: float) -> Floats:
    """Design the elliptic filter at 2.5 Hz. The paper gives no order; a low one has little delay."""
    from scipy.signal import ellip

    return np.asarray(ellip(3, 0.5, 40, LOW_PASS_HZ, fs=sfreq, output="sos"))


_LOADING = 1e-9
"""White noise, as a share of the variance, which keeps the equations of a pure tone solvable."""


def autoregression(signals: Floats, order: int) -> Floats:
    """Give a_1 ... a_p and the log variance of each zero-mean signal, shape (..., order + 1).

    The model is x[t] = sum_k a_k x[t - k] + e[t]. With r the biased autocovariance, the coefficients
    solve the Yule-Walker equations sum_k a_k r[|j - k|] = r[j], for j = 1 ... p.
    """
    n_times, steps = signals.shape[-1], np.arange(order)
    sums = [np.einsum("...t,...t", signals[..., k:], signals[..., : n_times - k]) for k in range(order + 1)]
    lags = np.stack(sums, axis=-1) / n_times
    variance = lags[..., :1] + TINY
    correlations = lags / variance
    toeplitz = correlations[..., np.abs(steps - steps[:, None])] + _LOADING * np.eye(order)
    coefficients = np.linalg.solve(toeplitz, correlations[..., 1:, None])[..., 0]
    return np.concatenate([coefficients, np.log(variance)], axis=-1)


LEAD_S = 0.5
"""The start of a window, in which the filters of the rhythms settle and which those features do not read."""
CUED_ENDS_S = (2.0, TRIAL_S)
AR_BAND_HZ = (4.0, 38.0)
"""The paper's high-pass, and a low-pass against aliasing and hum."""
AR_SFREQ = 100.0
AR_ORDERS = (5, 8, 12)
CSP_BAND_HZ = (8.0, 13.0)
CSP_COUNTS = (2, 3, 4)
_CSP_SHRINKAGE = 0.01


class Feature(StrEnum):
    MRP = "MRP"
    AR = "AR"
    CSP = "CSP"


class Hyperparameters(NamedTuple):
    """The places, among their candidates, of the interval's end and of a feature's own parameter.

    That parameter is the low-pass (off or on), the model order or the number of filters a class.
    """

    end: int
    option: int


_EDGES = np.cumsum([0, N_MEANS, N_MEANS, *(order + 1 for order in AR_ORDERS)])
_PARTS = [slice(*edges) for edges in pairwise(_EDGES)]
_COLUMNS = {Feature.MRP: _PARTS[:2], Feature.AR: _PARTS[2:]}
_COVARIANCE = slice(_EDGES[-1], None)


class FeatureBank:
    """Turns broadband windows into all that needs no labels, shape (n_windows, n_ends, n_channels, width).

    A channel's row holds its means without and with the low-pass, its autoregressive model of each order
    behind `laplacian`, and its 8-13 Hz covariance with each channel.

    A window as long as a trial starts at a cue. A shorter one is self-paced: it is read to its end, and has
    no baseline, since its start may already lie within the task.
    """

    def __init__(self, sfreq: float, laplacian: Floats) -> None:
        self._sfreq, self._laplacian = sfreq, laplacian

    def __call__(self, windows: Floats) -> Floats:
        from scipy.signal import sosfilt

        sfreq, n_times = self._sfreq, windows.shape[-1]
        cued, ar_sfreq = n_times >= round(TRIAL_S * sfreq), min(sfreq, AR_SFREQ)
        low, broad, alpha = _filters(sfreq)
        # Without their offset, the windows start each filter close to its steady state.
        levelled = without_baseline(windows, sfreq)
        offsets = 0.0 if cued else windows - levelled
        slow = levelled + offsets, sosfilt(low, levelled) + offsets
        rhythms = _at_rate(sosfilt(broad, self._laplacian @ levelled), sfreq, ar_sfreq)
        mu = sosfilt(alpha, levelled)
        rows = [
            [
                *(jumping_means(_between(one, BASELINE_S, end_s, sfreq)) for one in slow),
                *(autoregression(_between(rhythms, LEAD_S, end_s, ar_sfreq), order) for order in AR_ORDERS),
                covariances(_between(mu, LEAD_S, end_s, sfreq)),
            ]
            for end_s in (CUED_ENDS_S if cued else (n_times / sfreq,))
        ]
        return np.stack([np.concatenate(parts, axis=-1) for parts in rows], axis=1)


def settings_of(feature: Feature, bank: Floats) -> list[Hyperparameters]:
    n_options = len(CSP_COUNTS if feature is Feature.CSP else _COLUMNS[feature])
    return [Hyperparameters(end, option) for end in range(bank.shape[1]) for option in range(n_options)]


def csp_filters(bank: Floats, labels: Ints, setting: Hyperparameters, training: Ints | slice) -> Floats:
    """Fit filters for each class against each other on the `training` rows. Each row is a filter."""
    matrices, labels = bank[training, setting.end, :, _COVARIANCE], labels[training]
    means = [matrices[labels == label].mean(axis=0) for label in np.unique(labels)]
    count = max(1, min(CSP_COUNTS[setting.option], bank.shape[2] // 2))
    return np.vstack([spatial_filters(*pair, count, _CSP_SHRINKAGE)[0] for pair in permutations(means, 2)])


def feature_vectors(
    bank: Floats, feature: Feature, setting: Hyperparameters, filters: Floats | None
) -> Floats:
    """Give one feature, shape (n_windows, n_features).

    Only CSP needs the `filters`: it is the log variance w' C w behind each.
    """
    if feature is not Feature.CSP:
        return bank[:, setting.end, :, _COLUMNS[feature][setting.option]].reshape(len(bank), -1)
    assert filters is not None
    variances = np.einsum("nfc,fc->nf", filters @ bank[:, setting.end, :, _COVARIANCE], filters)
    return np.asarray(np.log(np.maximum(variances, TINY)))


@cache
def _filters(sfreq: float) -> tuple[Floats, Floats, Floats]:
    from scipy.signal import butter

    broad = butter(4, AR_BAND_HZ, "bandpass", fs=sfreq, output="sos")
    return low_pass(sfreq), broad, butter(3, CSP_BAND_HZ, "bandpass", fs=sfreq, output="sos")


def _between(signals: Floats, start_s: float, end_s: float, sfreq: float) -> Floats:
    return signals[..., round(start_s * sfreq) : round(end_s * sfreq)]


def _at_rate(windows: Floats, sfreq: float, new_sfreq: float) -> Floats:
    rows = windows.reshape(-1, windows.shape[-1])
    n_times = round(rows.shape[1] * new_sfreq / sfreq)
    return resample(rows, sfreq, new_sfreq, n_times).reshape(*windows.shape[:-1], n_times)
