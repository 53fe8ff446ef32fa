"""Spatial filters that need no fitting. Each is a matrix that multiplies (n_channels, n_times) samples."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legval

from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.channels import is_electrode, positions
from hardware.contracts.eeg import Floats

# The papers give neither; these are MNE's.
N_TERMS = 50
SMOOTHING = 1e-5


def surface_laplacian(channels: Sequence[str], *, order: int = 2) -> Floats:
    """Give the current source density of a spherical spline, on the unit sphere (Perrin 1989).

    With x the cosine between two electrodes, P_n Legendre's polynomials and m the order,

        g(x) = sum (2n + 1) P_n(x) / (n (n + 1))^m / (4 pi),

    and h is the same sum with m - 1. The spline's weights c solve (G + SMOOTHING I) c + c0 = v
    with sum c = 0, and the density is H c. For order 2, h diverges at x = 1, so `N_TERMS` matters.
    """
    _check_count(channels, 3, "a surface Laplacian")
    if unplaced := [name for name in channels if not is_electrode(name)]:
        raise InputError(
            f"a surface Laplacian needs each electrode's place, and {', '.join(unplaced)} has none.\n"
            f"Choose channels of the 10-05 system with {setting('channels')}, or use "
            f"{setting('decoder', 'cva-gaussian')}."
        )
    sites = positions(channels)
    cosines, n = (sites @ sites.T).clip(-1, 1), np.arange(1.0, N_TERMS + 1)
    g, h = (
        legval(cosines, [0, *((2 * n + 1) / (n * (n + 1)) ** m / (4 * np.pi))]) for m in (order, order - 1)
    )
    inverse = np.linalg.inv(g + SMOOTHING * np.eye(len(sites)))
    sums = inverse.sum(axis=0)
    return np.asarray(h @ (inverse - np.outer(sums, sums) / sums.sum()))


def average_reference(channels: Sequence[str]) -> Floats:
    """Give the matrix that takes the mean of all channels from each (Millán 2008, section 6)."""
    _check_count(channels, 2, "an average reference")
    return np.eye(len(channels)) - 1 / len(channels)


def _check_count(channels: Sequence[str], fewest: int, purpose: str) -> None:
    if len(channels) < fewest:
        raise InputError(
            f"{purpose} needs {fewest} channels or more; it got: {', '.join(channels)}.\n"
            f"Name more with {setting('channels')}, or use {setting('decoder', 'riemann')}."
        )
