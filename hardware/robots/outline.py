"""A robot's outline as a convex polygon, counter-clockwise, shape (n, 2)."""

import numpy as np

from hardware.contracts.eeg import Floats

_OWN_MARGIN_M = 0.02  # so that a wall which touches the body is still a wall, noise and all


def convex_hull(points_m: Floats) -> Floats:
    """Give the hull of points in any order (Andrew's monotone chain); under three corners if it is flat."""

    def half(points: list[complex]) -> list[complex]:
        chain: list[complex] = []
        for point in points:
            while len(chain) > 1 and ((point - chain[-2]) * (chain[-1] - chain[-2]).conjugate()).imag < 1e-9:
                chain.pop()
            chain.append(point)
        return chain[:-1]

    ordered = np.unique(points_m @ (1, 1j)).tolist()
    return np.array([[corner.real, corner.imag] for corner in half(ordered) + half(ordered[::-1])])


def _normals(corners_m: Floats) -> Floats:
    sides = np.roll(corners_m, -1, axis=0) - corners_m
    return np.asarray(sides[:, ::-1] * (1, -1) / np.hypot(*sides.T)[:, None])


def depths_m(corners_m: Floats, point_m: Floats | tuple[float, float]) -> Floats:
    """Tell how far a point lies inside each side; outside the polygon, at least one is negative."""
    return np.asarray(((corners_m - point_m) * _normals(corners_m)).sum(axis=1))


def within_body_m(corners_m: Floats, origin_m: Floats, directions: Floats) -> Floats:
    """Give the range at which each ray from `origin_m` leaves the body; 0 for one that misses it."""
    inside_m, outwards = depths_m(corners_m, origin_m) - _OWN_MARGIN_M, directions @ _normals(corners_m).T
    crossings_m = inside_m / np.where(np.abs(outwards) < 1e-12, 1e-12, outwards)
    leaves_m = np.where(outwards > -1e-12, crossings_m, np.inf).min(axis=1)
    enters_m = np.where(outwards > -1e-12, 0.0, crossings_m).max(axis=1)
    return np.where(leaves_m > enters_m, leaves_m, 0.0)
