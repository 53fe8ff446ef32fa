"""Walls, furniture and people as rows of one table, and a grid that finds those near a point."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from worlds.geometry.plan import Plan, Walker
from worlds.geometry.shapes import box_corners

X, Y, HALF_LENGTH, HALF_WIDTH, HEADING, HEIGHT, ROUND, KIND, NUMBER = range(9)
"""The columns: a box as in `Plan.boxes`, 1 if it stands for the cylinder within, its kind, its row."""

WALL, FURNITURE, PERSON = range(3)
COLOURS = np.array([[226, 224, 219], [112, 78, 62], [52, 74, 122]], dtype=np.uint8)
"""The RGB colour of each kind."""

_BUCKETS_A_SIDE = 64
_CELLS_KEPT = 512


def table(boxes: Floats, kinds: Sequence[int], *, round_from: int | None = None) -> Floats:
    """Extend boxes to rows of the table. Those from row `round_from` on are cylinders."""
    numbers = np.arange(len(boxes))
    is_round = numbers >= (len(boxes) if round_from is None else round_from)
    return np.ascontiguousarray(np.column_stack([boxes, is_round, kinds, numbers]), dtype=np.float64)


def fixed_solids(plan: Plan) -> Floats:
    """Give the rows of the walls and the furniture."""
    x, y, radius, height = plan.cylinders.T
    boxes = np.concatenate([plan.boxes, np.column_stack([x, y, radius, radius, 0 * x, height])])
    kinds = [WALL] * plan.n_walls + [FURNITURE] * (len(boxes) - plan.n_walls)
    return table(boxes, kinds, round_from=len(plan.boxes))


def walking_solids(walkers: Sequence[Walker]) -> Floats:
    """Give the rows of people, each at the start of their path."""
    boxes = np.array([[*w.path[0], w.radius_m, w.radius_m, 0, w.height_m] for w in walkers]).reshape(-1, 6)
    return table(boxes, [PERSON] * len(boxes), round_from=0)


@kernel
def measure_distances(rows: Floats, x_m: float, y_m: float, out: Floats) -> None:
    """Write the distance from a point to each row's box, zero inside it."""
    for row in range(len(rows)):
        dx, dy = x_m - rows[row, X], y_m - rows[row, Y]
        cos, sin = math.cos(rows[row, HEADING]), math.sin(rows[row, HEADING])
        along = max(abs(dx * cos + dy * sin) - rows[row, HALF_LENGTH], 0.0)
        across = max(abs(dy * cos - dx * sin) - rows[row, HALF_WIDTH], 0.0)
        out[row] = math.sqrt(along * along + across * across)


class Grid:
    """Finds the rows within `reach_m` of a point, at a cost that the rest of the world does not change.

    Rows are sorted once into coarse buckets. The fine cells, a part of a reach wide, are filled from their
    bucket when first visited, so a tiny robot in a large world needs no large table.
    """

    def __init__(self, rows: Floats, reach_m: float, *, cells_a_reach: int = 5) -> None:
        self._rows = rows
        self._cell_m = reach_m / cells_a_reach
        self._radius_m = reach_m + self._cell_m / math.sqrt(2)
        corners = box_corners(rows)
        low, high = corners.min(axis=1) - self._radius_m, corners.max(axis=1) + self._radius_m
        extent_m = float((high.max(axis=0) - low.min(axis=0)).max()) if len(rows) else 0.0
        self._bucket_m = max(2 * reach_m, extent_m / _BUCKETS_A_SIDE)
        self._buckets: dict[tuple[float, float], list[int]] = {}
        spans = (np.hstack([low, high]) // self._bucket_m).astype(int).tolist()
        for number, (x0, y0, x1, y1) in enumerate(spans):
            for bucket in product(range(x0, x1 + 1), range(y0, y1 + 1)):
                self._buckets.setdefault(bucket, []).append(number)
        self._cells: dict[tuple[float, float], Floats] = {}

    def around(self, x_m: float, y_m: float) -> Floats:
        """Give every row within reach of the point, and some a little further, in the table's order."""
        cell = (x_m // self._cell_m, y_m // self._cell_m)
        rows = self._cells.get(cell)
        if rows is None:
            if len(self._cells) >= _CELLS_KEPT:
                self._cells.clear()
            x_m, y_m = (cell[0] + 0.5) * self._cell_m, (cell[1] + 0.5) * self._cell_m
            rows = self._rows.take(self._buckets.get((x_m // self._bucket_m, y_m // self._bucket_m), []), 0)
            measure_distances(rows, x_m, y_m, distances_m := np.empty(len(rows)))
            rows = self._cells[cell] = rows.compress(distances_m <= self._radius_m, 0)
        return rows
