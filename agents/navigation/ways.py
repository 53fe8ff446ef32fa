"""The open ways in a local map: on along the course, and the next turning to each side."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.navigation import costs
from agents.navigation.costs import ASIDE_M, COMFORT_M, HORIZON_M
from agents.perception.beams import sparse_echoes
from agents.perception.local_map import CELL_M, HALF_CELLS, SIZE, LocalMap, Point
from hardware._common.compiled import kernel
from hardware._common.grid_search import costs_from, way_back
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Scan

DOOR_M = 0.7
"""A mouth that leaves less than this to either side is taken for a door."""
_MARGIN_M, _SAME_WAY_M = 0.045, 1.3
_STILL_ASIDE_M, _PASSED_M = 1.1, 0.6
_AROUND = (slice(HALF_CELLS - 10, HALF_CELLS + 11),) * 2
_MIDDLE = np.array([HALF_CELLS * SIZE + HALF_CELLS])


@dataclass(frozen=True)
class Way:
    """A spot that the body can reach, `along_m` down the course.

    A turning leads through a mouth that leaves `mouth_m` to either side. It must be taken within `fork_m`.
    A narrow mouth is a `door`, and a corner of a room has none. One that `resumes` calls off a turn.
    """

    spot: Point
    along_m: float
    mouth_m: float = 0.0
    fork_m: float = 0.0
    door: Point | None = None
    resumes: bool = False

    def is_same(self, other: "Way") -> bool:
        """Tell whether two turnings are one. Behind a door, the spot may jump about the room."""
        if self.resumes or other.resumes:
            return self.resumes == other.resumes
        if self.door and other.door and math.dist(self.door, other.door) < _SAME_WAY_M / 2:
            return True
        return math.dist(self.spot, other.spot) <= _SAME_WAY_M


class ReachableSet:
    """The cheapest paths from the robot to all that it can reach; with a course, without going back."""

    def __init__(
        self, local: LocalMap, width_m: float, course_rad: float | None, last_path: Sequence[Point] = ()
    ) -> None:
        """Tight spots on the `last_path` count less, so that the chair keeps to one side of a pole."""
        self._local, self._radius_m = local, width_m / 2
        clearance_m = local.static_clearance_m
        course = (0.0, 0.0) if course_rad is None else _unit(course_rad)
        weights = np.empty_like(clearance_m)
        costs.cell_costs(clearance_m, local.clearance_m, self._radius_m, course, weights)
        fits = local.fits(self._radius_m + _MARGIN_M, among=weights < np.inf)
        if not fits[HALF_CELLS, HALF_CELLS]:
            # A chair that stands tight may always move to where there is no less room.
            fits[_AROUND] |= clearance_m[_AROUND] >= max(clearance_m[HALF_CELLS, HALF_CELLS], CELL_M / 2)
        np.putmask(weights, ~fits, np.inf)
        cells = [cell for cell in map(local.index, last_path) if cell is not None]
        weights.put(cells, (1 + weights.take(cells)) / 2)
        self._weights = weights
        self._cost = cost = costs_from(weights, _MIDDLE)
        self._cells = np.flatnonzero(cost < np.inf)
        self._spots = np.empty((len(self._cells), 5), np.float32)
        costs.list_spots(self._cells, cost, clearance_m, local.seen, self._spots)

    def ahead(self, course_rad: float) -> Way | None:
        """Find the roomy spot that lies furthest along the course and near its line."""
        return self._way(costs.best_ahead(self._spots, _unit(course_rad)), course_rad)

    def turning(self, course_rad: float, side: int, last: Way | None = None) -> Way | None:
        """Find the first spot well off the course, to the left (+1) or to the right (-1).

        The `last` one found keeps its place against another that is hardly better.
        """
        favoured = self._from_robot(last.spot) if last and last.along_m > 1.0 else (math.inf, math.inf)
        row = costs.best_turning(self._spots, _unit(course_rad), side, self._radius_m, favoured)
        best = self._turning_to(row, course_rad, side)
        if last and last.mouth_m and not (best and best.is_same(last)):
            # Noise and a swaying course must not hide a turning that is still to come, and still open.
            kept = self.again(last, course_rad, side)
            if kept and _PASSED_M < kept.fork_m < (best.fork_m if best else math.inf):
                return kept
        return best

    def again(self, way: Way, course_rad: float, side: int) -> Way | None:
        """Give a turning anew, if the body still reaches its spot and that still lies to the side."""
        x_m, y_m = spot = self._from_robot(way.spot)
        row = costs.nearest(self._spots, spot)
        is_aside = side * (y_m * math.cos(course_rad) - x_m * math.sin(course_rad)) > _STILL_ASIDE_M
        if row < 0 or not is_aside or math.dist(self._spots[row, :2], spot) > 2 * CELL_M:
            return None
        return self._turning_to(row, course_rad, side)

    def _turning_to(self, row: int, course_rad: float, side: int) -> Way | None:
        """Give the turning to a spot, with the narrowest mouth on the way there."""
        if (way := self._way(row, course_rad)) is None:
            return None
        cos, sin = _unit(course_rad)
        mouth, mouth_m = self._local.index(way.spot) or -1, COMFORT_M
        for cell in way_back(self._weights, self._cost, mouth):
            x_m, y_m = _offset_m(cell)
            if side * (y_m * cos - x_m * sin) <= ASIDE_M / 3:
                break
            if (clearance_m := self._local.static_clearance_m.item(cell)) < mouth_m:
                mouth_m, mouth = clearance_m, cell
        if mouth_m >= DOOR_M:
            return Way(way.spot, way.along_m, mouth_m, way.along_m)
        # A door is passed when its posts are, however far the room behind it reaches.
        x_m, y_m = _offset_m(mouth)
        fork_m = min(way.along_m, x_m * cos + y_m * sin + 0.3)
        return Way(way.spot, way.along_m, mouth_m, fork_m, self._local.point(mouth))

    def corner(self, course_rad: float, side: int) -> Way | None:
        """Find the furthest spot to one side of a room that is too small for a `turning`."""
        way = self._way(costs.best_corner(self._spots, _unit(course_rad), side, self._radius_m), course_rad)
        return way and Way(way.spot, way.along_m, fork_m=way.along_m)

    def path(self, spot: Point) -> list[Point]:
        """Give the cells from the robot to `spot`, or as near to it as the body gets."""
        if (row := costs.nearest(self._spots, self._from_robot(spot))) < 0:
            return []
        return self._local.points(way_back(self._weights, self._cost, self._cells.item(row))[::-1])

    def _from_robot(self, spot: Point) -> Point:
        x_m, y_m = self._local.point(_MIDDLE.item())
        return spot[0] - x_m, spot[1] - y_m

    def _way(self, row: int, course_rad: float) -> Way | None:
        if row < 0:
            return None
        along_m = self._spots.item(row, 0) * math.cos(course_rad) + self._spots.item(row, 1) * math.sin(
            course_rad
        )
        return Way(self._local.point(self._cells.item(row)), along_m)


def _offset_m(cell: int) -> Point:
    return (cell % SIZE - HALF_CELLS) * CELL_M, (cell // SIZE - HALF_CELLS) * CELL_M


def _unit(angle_rad: float) -> tuple[float, float]:
    return math.cos(angle_rad), math.sin(angle_rad)


def wall_axis(scan: Scan, pose: Pose) -> float | None:
    """Give the direction, up to right angles, that most of the nearby walls have; None if they disagree."""
    votes, total_m = _vote(sparse_echoes(scan, HORIZON_M, 12))
    return pose.heading_rad + cmath.phase(votes) / 4 if abs(votes) > 0.35 * total_m > 0 else None


@kernel
def _vote(points: Floats) -> tuple[complex, float]:
    """Sum the short steps along the echoes, each turned to four times its angle, and their lengths."""
    votes, total = 0j, 0.0
    for i in range(len(points) - 2):
        x, y = points[i + 2, 0] - points[i, 0], points[i + 2, 1] - points[i, 1]
        length = math.sqrt(x * x + y * y)
        if 0.05 < length < 0.9:
            twice = complex(x * x - y * y, 2 * x * y)
            votes, total = votes + twice * twice * (1 / length**3), total + length
    return votes, total
