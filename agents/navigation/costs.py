"""The cost of crossing each cell of a local map, and the scores of the reachable spots: kernels.

`spots` has a row for each reachable cell: its x and y from the robot, the cost of the way there, and its
clearance, all in metres; then 1 if the laser saw it. `course` is the cosine and sine of a direction. A search
gives a row, or -1.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from agents.perception.local_map import CELL_M, HALF_CELLS, SIZE, Field, Point
from hardware._common.compiled import kernel
from hardware.contracts.sensing import Mask

Course: TypeAlias = tuple[float, float]

HORIZON_M = 4.6
COMFORT_M = 1.0
ASIDE_M = 1.5
"""Further from the course than any spot of an ordinary corridor."""
_SWERVE_M, _BEHIND_M = 0.3, 0.45


@kernel
def cell_costs(static: Field, now: Field, radius: float, course: Course, out: Field) -> None:
    """Write each cell's cost, from its clearances. A `course` of zeros lets ways lead back too."""
    for row in range(SIZE):
        y = (row - HALF_CELLS) * CELL_M
        for column in range(SIZE):
            x, clearance = (column - HALF_CELLS) * CELL_M, static[row, column]
            onward = (x * x + y * y < HORIZON_M**2) & (x * course[0] + y * course[1] > -_BEHIND_M)
            # A passer-by justifies a swerve where there is room, but no squeeze and no detour: they move on.
            room = max(now[row, column], min(clearance, radius + _SWERVE_M))
            nearness = max(COMFORT_M - room, 0.0) * (1 / (COMFORT_M - radius))
            out[row, column] = 1 + 4 * nearness**3 if onward else np.inf


@kernel
def list_spots(cells: NDArray[np.int64], cost: Field, clearance: Field, seen: Mask, spots: Field) -> None:
    for i in range(len(cells)):
        row, column = np.uint64(cells[i]) // np.uint64(SIZE), np.uint64(cells[i]) % np.uint64(SIZE)
        spots[i, 0], spots[i, 1] = (float(column) - HALF_CELLS) * CELL_M, (float(row) - HALF_CELLS) * CELL_M
        spots[i, 2], spots[i, 3] = cost[row, column] * CELL_M, clearance[row, column]
        spots[i, 4] = seen[row, column]


@kernel
def _in_frame(spots: Field, i: int, course: Course) -> tuple[float, float, float, float]:
    """Give a spot's row, with its place along the course and to the left of it."""
    x, y, (cos, sin) = spots[i, 0], spots[i, 1], course
    return x * cos + y * sin, y * cos - x * sin, spots[i, 2], spots[i, 3]


@kernel
def best_ahead(spots: Field, course: Course) -> int:
    """Find the roomy spot that lies furthest along the course and near its line."""
    best, highest = -1, -np.inf
    for i in range(len(spots)):
        along, aside, cost, clearance = _in_frame(spots, i, course)
        if along > 1.0 and abs(aside) < 0.6 + 0.17 * along:
            detour = cost - math.sqrt(along * along + aside * aside)
            score = min(along, 4.0) - 0.45 * abs(aside) + 1.5 * min(clearance, 1.2) - 0.1 * detour
            if score > highest:
                best, highest = i, score
    return best


@kernel
def best_turning(spots: Field, course: Course, side: int, radius: float, last: Point) -> int:
    """Find the first spot well off the course. One near `last` wins against another that is hardly better.

    So does one that was seen: floor that is only hoped for may lie inside a wall.
    """
    best, highest = -1, -np.inf
    for i in range(len(spots)):
        along, aside, cost, clearance = _in_frame(spots, i, course)
        if side * aside > ASIDE_M and clearance > 1.5 * radius:
            score = min(clearance, 1.0) - 0.5 * cost - 0.6 * max(1.2 - along, 0.0) + 0.7 * spots[i, 4]
            score += 0.2 * ((spots[i, 0] - last[0]) ** 2 + (spots[i, 1] - last[1]) ** 2 < 0.6**2)
            if score > highest:
                best, highest = i, score
    return best


@kernel
def best_corner(spots: Field, course: Course, side: int, radius: float) -> int:
    """Find the furthest roomy spot to one side."""
    best, highest = -1, -np.inf
    for i in range(len(spots)):
        along, aside, cost, clearance = _in_frame(spots, i, course)
        if side * aside > ASIDE_M / 2 and clearance > 1.5 * radius:
            score = side * aside + 0.3 * min(along, 1.0) + min(clearance, 0.7) - 0.1 * cost
            if score > highest:
                best, highest = i, score
    return best


@kernel
def nearest(spots: Field, point: Point) -> int:
    best, least = -1, np.inf
    for i in range(len(spots)):
        square = (spots[i, 0] - point[0]) ** 2 + (spots[i, 1] - point[1]) ** 2
        if square < least:
            best, least = i, square
    return best
