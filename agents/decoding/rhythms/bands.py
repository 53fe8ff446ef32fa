"""A window's covariance in the mu and the beta band, and a linear discriminant that adds the bands up."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from agents.decoding.estimator import TINY, Ints
from agents.decoding.temperature import Mask, class_weights, held_out_slope
from hardware.contracts.eeg import Floats

EDGES_HZ = (6.0, 14.0, 36.0)
"""Mu and beta, with the skirts of the band-pass. Slower waves hold eye movements, and faster ones muscle."""
HALF_SHRUNK = 900
"""The count of windows at which a band's scatter and a sphere weigh the same."""
_MOST_SHRUNK = 0.8


def band_covariances(windows: Floats, sfreq: float) -> Floats:
    """Part X X' / n_times by frequency, shape (n_windows, n_bands, n_channels, n_channels).

    The windows are band-passed already, so there is no taper, and every sample counts the same.
    """
    n_times = windows.shape[-1]
    spectra = np.ascontiguousarray(np.fft.rfft(windows)).view(float) * (np.sqrt(2) / n_times)
    parts = (spectra[..., band] for band in _bands(n_times, sfreq))
    return np.concatenate([(part @ part.swapaxes(1, 2))[:, None] for part in parts], axis=1)


@lru_cache(maxsize=16)
def _bands(n_times: int, sfreq: float) -> tuple[slice, ...]:
    """Give each band's place in a spectrum whose real and imaginary parts alternate."""
    edges = 2 * np.searchsorted(np.fft.rfftfreq(n_times, 1 / sfreq), EDGES_HZ)
    return tuple(slice(first, stop) for first, stop in pairwise(edges.tolist()))


def band_discriminant(features: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """Give the weights, shape (n_bands, n_features, n_classes), and the intercepts of a shrunk LDA.

    Bands are taken to be independent, so each has its own scatter S, which is replaced by
    (1 - s) S + s tr(S) I / n. The fewer the windows, the larger is s. Ledoit and Wolf's s would be far
    too small, as it takes overlapping windows for independent and knows nothing of other runs.
    """
    means = np.array([features[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    residuals = ((features - means[labels]) * np.sqrt(class_weights(labels))[:, None, None]).swapaxes(0, 1)
    scatter, size = residuals.swapaxes(1, 2) @ residuals, features.shape[-1]
    share = min(HALF_SHRUNK / (HALF_SHRUNK + len(labels)), _MOST_SHRUNK)
    sphere = (np.trace(scatter, axis1=1, axis2=2)[:, None, None] / size + np.sqrt(TINY)) * np.eye(size)
    centre = means.mean(axis=0)
    weights = np.linalg.solve((1 - share) * scatter + share * sphere, (means - centre).transpose(1, 2, 0))
    return weights, -np.einsum("kbf,bfk->k", (means + centre) / 2, weights)


def band_scores(features: Floats, weights: Floats, intercepts: Floats) -> Floats:
    return np.asarray(features.reshape(len(features), -1) @ weights.reshape(-1, len(intercepts)) + intercepts)


def calibrated_discriminant(features: Floats, labels: Ints, runs: Ints | None) -> tuple[Floats, Floats]:
    """Give `band_discriminant`, scaled so that its softmax is as sure as held-out EEG warrants."""

    def score(kept: Mask) -> Floats:
        return band_scores(features[~kept], *band_discriminant(features[kept], labels[kept]))

    slope = held_out_slope(score, labels, runs)
    weights, intercepts = band_discriminant(features, labels)
    return slope * weights, slope * intercepts
