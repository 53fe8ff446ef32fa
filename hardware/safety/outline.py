"""A robot's outline, and whether it keeps clear of points on its way to a standstill."""

import math

import numpy as np

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import RangerSpec

_ROUND_CORNERS, _ROUND_SPREAD = 12, 0.01
_ZONE_CORNERS = 16  # their polygon lies within 2 % of the circle
_ROUNDING_M = 1e-7


class Outline:
    """Any simple polygon. One that stands for a disc is taken as that disc, which can always turn.

    `polygon_gap` of `corners_m`, less `radius_m`, is the distance from it.
    """

    def __init__(self, shape: RobotSpec | Floats) -> None:
        corners_m = np.ascontiguousarray(
            shape.corners_m if isinstance(shape, RobotSpec) else shape, dtype=np.float64
        )
        radii_m = np.hypot(*corners_m.T)
        self.sweep_m = float(radii_m.max())
        is_disc = len(radii_m) >= _ROUND_CORNERS and np.ptp(radii_m) < _ROUND_SPREAD * self.sweep_m
        self.corners_m, self.radius_m = (np.zeros((1, 2)), self.sweep_m) if is_disc else (corners_m, 0.0)

    def gaps_m(self, points_m: Floats) -> Floats:
        """Give the distance of each point, shape (n, 2), from the outline. It is negative inside."""
        gaps_m = np.empty(len(points_m))
        _gaps(self.corners_m, np.ascontiguousarray(points_m, dtype=np.float64), gaps_m)
        return gaps_m - self.radius_m

    def keeps_clear(self, path: Floats, points_m: Floats, margin_m: float) -> bool:
        """Tell whether each point stays beyond the margin, or no nearer than it is at the first pose.

        `path` has a row of x, y and heading for each pose.
        """
        points_m = np.ascontiguousarray(points_m, dtype=np.float64)
        frames = np.empty((len(path), 4))
        return _keeps_clear(self.corners_m, path, points_m, float(margin_m + self.radius_m), frames)


def dead_zone(laser: RangerSpec, body: Outline) -> Outline | None:
    """Give a laser's dead zone, if it juts out of the body. It is cut to the body's width, for doors."""
    angles_rad = np.linspace(0, math.tau, _ZONE_CORNERS, endpoint=False)
    corners_m = laser.origins_m[0] + laser.min_m * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
    sides_m = body.corners_m[:, 1]
    corners_m[:, 1] = corners_m[:, 1].clip(sides_m.min() - body.radius_m, sides_m.max() + body.radius_m)
    return Outline(corners_m) if body.gaps_m(corners_m).max() > 0 else None


@kernel
def polygon_gap(corners: Floats, x: float, y: float) -> float:
    """Give the distance of a point from a simple polygon, corners of shape (n, 2). It is negative inside."""
    least, inside = np.inf, False
    for i in range(len(corners)):
        ax, ay, bx, by = corners[i - 1, 0], corners[i - 1, 1], corners[i, 0], corners[i, 1]
        ex, ey, px, py = bx - ax, by - ay, x - ax, y - ay
        along = min(max((px * ex + py * ey) / (ex * ex + ey * ey + 1e-30), 0.0), 1.0)
        least = min(least, (px - along * ex) ** 2 + (py - along * ey) ** 2)
        if (ay > y) != (by > y) and px < ex * py / ey:
            inside = not inside
    return -math.sqrt(least) if inside else math.sqrt(least)


@kernel
def _gaps(corners: Floats, points: Floats, gaps: Floats) -> None:
    for i in range(len(points)):
        gaps[i] = polygon_gap(corners, points[i, 0], points[i, 1])


@kernel
def _keeps_clear(corners: Floats, path: Floats, points: Floats, margin: float, frames: Floats) -> bool:
    """`frames` is scratch space, with four columns and a row for each pose."""
    front, rear, side, sweep, travel = -np.inf, np.inf, 0.0, 0.0, 0.0
    for i in range(len(corners)):
        x, y = corners[i, 0], corners[i, 1]
        front, rear, side, sweep = (
            max(front, x),
            min(rear, x),
            max(side, abs(y)),
            max(sweep, math.hypot(x, y)),
        )
    for k in range(len(path)):
        frames[k, 0], frames[k, 1] = path[k, 0], path[k, 1]
        frames[k, 2], frames[k, 3] = math.cos(path[k, 2]), math.sin(path[k, 2])
        shift = math.hypot(path[k, 0] - path[0, 0], path[k, 1] - path[0, 1])
        travel = max(travel, shift + sweep * abs(path[k, 2] - path[0, 2]))
    for i in range(len(points)):
        # No gap is less than that from the polygon's box, and none shrinks by more than a corner travels.
        first_x, first_y = _in_frame(points, i, frames[0])
        if max(first_x - front, rear - first_x, abs(first_y) - side) > max(margin, 0.0) + travel:
            continue
        for k in range(1, len(path)):
            x, y = _in_frame(points, i, frames[k])
            if max(x - front, rear - x, abs(y) - side) > max(margin, 0.0):
                continue
            if polygon_gap(corners, x, y) < min(polygon_gap(corners, first_x, first_y), margin) - _ROUNDING_M:
                return False
    return True


@kernel
def _in_frame(points: Floats, i: int, frame: Floats) -> tuple[float, float]:
    dx, dy, cos, sin = points[i, 0] - frame[0], points[i, 1] - frame[1], frame[2], frame[3]
    return dx * cos + dy * sin, dy * cos - dx * sin
