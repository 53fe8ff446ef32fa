"""The gap between an outline and a solid, held to plain geometry."""

import numpy as np
import pytest

from hardware._common.compiled import kernel
from worlds.kinematic.gaps import box_round, outline_gap_m
from worlds.kinematic.obstacles import SOLID

RECTANGLE = np.array([[0.55, 0.29], [-0.28, 0.29], [-0.28, -0.29], [0.55, -0.29]])
NOSED = np.array([[0.7, 0.1], [0.4, 0.3], [-0.3, 0.25], [-0.3, -0.25], [0.4, -0.35]])
SIGNS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
ANGLES_RAD = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
DIRECTIONS = np.array([np.cos(ANGLES_RAD), np.sin(ANGLES_RAD)])


@kernel
def gap_m(box, corners_m, at, solid, enough_m):
    return outline_gap_m(box, corners_m, at, solid, enough_m)


def turned(points_m, angle_rad):
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return points_m @ [[cos, sin], [-sin, cos]]


@pytest.mark.parametrize("corners_m", [RECTANGLE, NOSED], ids=["rectangle", "nosed"])
def test_the_gap_is_the_widest_separation_in_any_direction(corners_m):
    """So it is for convex shapes that are apart, or that barely overlap."""
    rng, box, overlaps = np.random.default_rng(0), box_round(corners_m), 0
    for case in range(1500):
        heading_rad, axis_rad = rng.uniform(0, 7, 2) * (case % 7 > 0)
        middle_m, halves_m, is_round = rng.uniform(-1.2, 1.2, 2), rng.uniform(0.05, 0.6, 2), case % 5 == 0
        row = (*middle_m, *halves_m, np.cos(axis_rad), np.sin(axis_rad), 1, is_round)
        reach_m = halves_m[0] if is_round else (turned(SIGNS * halves_m, axis_rad) @ DIRECTIONS).max(axis=0)
        own_m = (turned(corners_m, heading_rad) @ DIRECTIONS).max(axis=0)
        true_m = (middle_m @ DIRECTIONS - reach_m - own_m).max()
        if true_m > -0.01:
            given = (
                box,
                corners_m,
                (0.0, 0.0, np.cos(heading_rad), np.sin(heading_rad)),
                np.array(row, SOLID)[()],
            )
            assert gap_m(*given, np.inf) == pytest.approx(true_m, abs=1.5e-3)
            assert min(true_m, 0.2) - 1.5e-3 < gap_m(*given, 0.2) < true_m + 1.5e-3
            overlaps += true_m < 0
    assert overlaps > 5
