"""Where a body fits, and the way from anywhere to a goal. For the pilot and the metrics alone."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, kernel
from hardware._common.grid_search import spread
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec
from worlds.geometry.plan import Place, Plan
from worlds.geometry.shapes import box_corners

_CELLS_ACROSS_BODY = 10
_MAX_CELLS = 6_000_000
_SUBPIXEL_BITS = 4
_ENTRY_CELLS = _CELLS_ACROSS_BODY // 3
_MARGIN_CELLS = 0.55  # 3 cm for the wheelchair, which its guard keeps at rest
_SQUEEZE_WEIGHT = 300  # a detour of 30 body widths for each cell

Field: TypeAlias = NDArray[np.float32]
"""A value for each cell, row after row."""

FRAME = np.dtype(
    [(name, float) for name in ("x0_m", "y0_m", "cell_m", "radius_m")]
    + [(name, np.int64) for name in ("rows", "columns", "first")]
)
"""Where a grid lies on the floor, the radius of the body, and the index of its `first` cell in a `Field`."""


@kernel
def cell_at(frame: Record, x_m: float, y_m: float) -> tuple[int, int]:
    """Give the row and column of a point; one outside the plan falls on the rim."""
    row = round((y_m - frame["y0_m"]) / frame["cell_m"])
    column = round((x_m - frame["x0_m"]) / frame["cell_m"])
    return min(max(row, 0), frame["rows"] - 1), min(max(column, 0), frame["columns"] - 1)


@kernel
def index_of(frame: Record, row: int, column: int) -> int:
    return int(frame["first"] + row * frame["columns"] + column)


@kernel
def point_of(frame: Record, row: int, column: int) -> tuple[float, float]:
    return frame["x0_m"] + column * frame["cell_m"], frame["y0_m"] + row * frame["cell_m"]


@kernel
def clearance_at(frame: Record, clearances_m: Field, x_m: float, y_m: float) -> float:
    row, column = cell_at(frame, x_m, y_m)
    return np.float64(clearances_m[index_of(frame, row, column)])


@kernel
def free_run(
    frame: Record, clearances_m: Field, x_m: float, y_m: float, cos: float, sin: float, limit_m: float
) -> float:
    """Tell how far the body can go straight from a point, up to `limit_m`."""
    cell_m: float = frame["cell_m"]
    needed = min(frame["radius_m"], clearance_at(frame, clearances_m, x_m, y_m)) - cell_m / 2
    run = 0.0
    while run < limit_m:
        room = clearance_at(frame, clearances_m, x_m + run * cos, y_m + run * sin) - needed
        if room <= 0:
            return max(run - cell_m, 0.0)
        run += max(room, cell_m)
    return limit_m


@kernel
def entry(frame: Record, costs: Field, x_m: float, y_m: float) -> tuple[int, int]:
    """Find the nearest cell on a route: a body that hugs a wall stands just outside it."""
    best = row, column = cell_at(frame, x_m, y_m)
    if costs[index_of(frame, row, column)] < math.inf:
        return best
    least = math.inf
    for i in range(max(row - _ENTRY_CELLS, 0), min(row + _ENTRY_CELLS + 1, frame["rows"])):
        for j in range(max(column - _ENTRY_CELLS, 0), min(column + _ENTRY_CELLS + 1, frame["columns"])):
            square = (i - row) ** 2 + (j - column) ** 2
            if square < least and costs[index_of(frame, i, j)] < math.inf:
                least, best = square, (i, j)
    return best


@kernel
def cost_at(frame: Record, costs: Field, x_m: float, y_m: float) -> float:
    """Give a route's cost from a point, in metres; infinite where the goal is out of reach."""
    row, column = entry(frame, costs, x_m, y_m)
    return float(costs[index_of(frame, row, column)] * frame["cell_m"])


@kernel
def _follow(
    frame: Record, following: NDArray[np.int32], row: int, column: int, distance_m: float
) -> tuple[int, int]:
    i, j, cells = row, column, distance_m / frame["cell_m"]
    while (i - row) ** 2 + (j - column) ** 2 < cells**2 and following[index_of(frame, i, j)] >= 0:
        i, j = divmod(following[index_of(frame, i, j)], frame["columns"])
    return i, j


@kernel
def _ahead(
    frame: Record, costs: Field, following: NDArray[np.int32], x_m: float, y_m: float, distance_m: float
) -> tuple[float, float]:
    row, column = entry(frame, costs, x_m, y_m)
    row, column = _follow(frame, following, row, column, distance_m)
    return point_of(frame, row, column)


@kernel
def _follow_all(
    frame: Record, following: NDArray[np.int32], distance_m: float, out: NDArray[np.int8]
) -> None:
    for row in range(frame["rows"]):
        for column in range(frame["columns"]):
            i, j = _follow(frame, following, row, column, distance_m)
            offset = out[index_of(frame, row, column)]
            offset[0], offset[1] = i - row, j - column


class FreeSpace:
    """The distance from every point of a plan to its nearest wall or piece of furniture.

    Attributes:
        clearance_m: That distance, shape (rows, columns).
        frame, field: The same as the kernels take it.
    """

    def __init__(self, plan: Plan, robot: RobotSpec) -> None:
        xmin, ymin, xmax, ymax = plan.bounds
        self.radius_m = robot.width_m / 2
        self.cell_m = max(
            robot.width_m / _CELLS_ACROSS_BODY, math.sqrt((xmax - xmin) * (ymax - ymin) / _MAX_CELLS)
        )
        # On a grid that is coarse for the body, a knight's move must still not leap a thin wall.
        self.passable_m = max(self.radius_m, 1.5 * self.cell_m)
        # A solid rim of two cells keeps every move on the grid.
        self._x0, self._y0 = xmin - 2 * self.cell_m, ymin - 2 * self.cell_m
        shape = (math.ceil((ymax - ymin) / self.cell_m) + 5, math.ceil((xmax - xmin) / self.cell_m) + 5)
        self.frame = np.array([(self._x0, self._y0, self.cell_m, self.radius_m, *shape, 0)], FRAME)[0]
        free = np.zeros(shape, np.uint8)
        if plan.outlines:
            outlines = [self._to_fixed_point(outline) for outline in plan.outlines]
            cv2.fillPoly(free, outlines, 1, shift=_SUBPIXEL_BITS)
        else:
            free[2:-2, 2:-2] = 1
        for corners in self._to_fixed_point(box_corners(plan.boxes)):
            cv2.fillConvexPoly(free, corners, 0, shift=_SUBPIXEL_BITS)
        for x, y, radius, _ in plan.cylinders:
            row, column = self.cell(x, y)
            cv2.circle(free, (column, row), round(radius / self.cell_m), 0, cv2.FILLED)
        cells = cv2.distanceTransform(free, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        self.clearance_m = np.asarray(cells, np.float32) * np.float32(self.cell_m)
        self.field = self.clearance_m.ravel()

    def cell(self, x_m: float, y_m: float) -> tuple[int, int]:
        return cell_at(self.frame, float(x_m), float(y_m))

    def point(self, row: int, column: int) -> tuple[float, float]:
        return point_of(self.frame, int(row), int(column))

    def clearance(self, x_m: float, y_m: float) -> float:
        return clearance_at(self.frame, self.field, float(x_m), float(y_m))

    def free_run(self, x_m: float, y_m: float, heading_rad: float, limit_m: float) -> float:
        """Tell how far the body can go straight from a point, up to `limit_m`."""
        cos, sin = math.cos(heading_rad), math.sin(heading_rad)
        return free_run(self.frame, self.field, float(x_m), float(y_m), cos, sin, float(limit_m))

    def inside(self, polygon_m: Floats) -> NDArray[np.bool_]:
        """Tell which cells lie in a polygon."""
        cells = np.zeros(self.clearance_m.shape, np.uint8)
        cv2.fillPoly(cells, [self._to_fixed_point(polygon_m)], 1, shift=_SUBPIXEL_BITS)
        return cells.astype(bool)

    def shortest(self, goal: Place) -> "Route":
        """Give the shortest ways to the edge of `goal`, for a disc as wide as the body."""
        weights = np.where(self.clearance_m >= self.passable_m, np.float32(1), np.float32(np.inf))
        row, column = self.cell(goal.x_m, goal.y_m)
        area = np.zeros(weights.shape, np.uint8)
        cv2.circle(area, (column, row), round(goal.radius_m / self.cell_m), 1, cv2.FILLED)
        # Only the part of the circle on the goal's side of any wall counts as the goal.
        _, parts = cv2.connectedComponents(area & np.isfinite(weights))
        sources = np.flatnonzero((parts == parts[row, column]) & (parts > 0))
        return self._route(weights, sources)

    def comfortable(self, goal: Place) -> "Route":
        """Give the ways a person would take to the middle of `goal`: those that keep off walls.

        They squeeze through a gap within the guard's margins only if any other way is far longer. The grid
        cannot tell such a gap from one that is narrower than the body.
        """
        nearness = np.clip((4 * self.radius_m - self.clearance_m) / (3 * self.radius_m), 0, 1)
        weights = np.where(self.clearance_m >= self.passable_m, 1 + 2 * nearness**2, np.inf)
        has_margin = (self.clearance_m >= self.passable_m + _MARGIN_CELLS * self.cell_m).view(np.uint8)
        weights[cv2.dilate(has_margin, np.ones((3, 3), np.uint8)) == 0] += _SQUEEZE_WEIGHT
        source = np.ravel_multi_index(self.cell(goal.x_m, goal.y_m), weights.shape)
        return self._route(weights.astype(np.float32), np.array([source]))

    def _route(self, weights: NDArray[np.float32], sources: NDArray[np.int64]) -> "Route":
        costs, following = spread(weights, sources)
        return Route(self, costs.ravel(), following.ravel())

    def _to_fixed_point(self, points_m: Floats) -> NDArray[np.int32]:
        cells = (points_m - (self._x0, self._y0)) / self.cell_m
        return np.asarray(np.round(cells * 2**_SUBPIXEL_BITS).astype(np.int32))


@dataclass(frozen=True, eq=False)
class Route:
    """The cost of reaching one goal from each cell, counted in cells, and the next cell on the way."""

    space: FreeSpace
    costs: Field
    _following: NDArray[np.int32]

    def cost_m(self, x_m: float, y_m: float) -> float:
        """Give the cost from a point; infinite where the goal is out of reach."""
        return cost_at(self.space.frame, self.costs, float(x_m), float(y_m))

    def costs_m(self, points_m: Floats) -> Floats:
        """Give the cost from the very cell of each point, shape (n, 2), all of which lie within the plan."""
        space = self.space
        columns, rows = np.rint((points_m - space.point(0, 0)) / space.cell_m).astype(int).T
        costs = self.costs.reshape(space.clearance_m.shape)
        return np.asarray(costs[rows, columns], np.float64) * space.cell_m

    def ahead(self, x_m: float, y_m: float, distance_m: float) -> tuple[float, float]:
        """Give the point that lies about `distance_m` further along the way."""
        return _ahead(
            self.space.frame, self.costs, self._following, float(x_m), float(y_m), float(distance_m)
        )

    def all_ahead(self, distance_m: float) -> NDArray[np.int8]:
        """Give the rows and columns from each cell to its point `ahead`, shape (n_cells, 2)."""
        offsets = np.empty((len(self.costs), 2), np.int8)
        reach_m = min(distance_m, (np.iinfo(np.int8).max - 2) * self.space.cell_m)
        _follow_all(self.space.frame, self._following, reach_m, offsets)
        return offsets
