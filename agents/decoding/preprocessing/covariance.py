"""Spatial covariance matrices that stay invertible."""

from collections.abc import Callable

import numpy as np

from hardware.contracts.eeg import Floats


def covariances(epochs: Floats) -> Floats:
    """Give X X' / n_times for each band-passed epoch X, shape (n_trials, n_channels, n_channels)."""
    return np.asarray(epochs @ epochs.swapaxes(-1, -2) / epochs.shape[-1])


def shrink(matrices: Floats, shrinkage: float) -> Floats:
    """Give (1 - s) C + s tr(C) I / n, which has full rank even after an average reference."""
    power = matrices.trace(0, -2, -1)[..., None] / matrices.shape[-1]
    shrunk = (1 - shrinkage) * matrices
    np.einsum("...ii->...i", shrunk)[:] += shrinkage * power
    return shrunk


def of_eigenvalues(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * function(values)[..., None, :] @ vectors.swapaxes(-1, -2))
