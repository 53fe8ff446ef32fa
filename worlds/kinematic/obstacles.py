"""Solids as the kernels take them: listed by distance from each cell of a floor."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, inlined, kernel
from hardware.contracts.eeg import Floats
from worlds.geometry import solids as columns
from worlds.geometry.plan import Plan

CELL_M = 1.0

SOLID = np.dtype(
    [(name, float) for name in ("x_m", "y_m", "half_length_m", "half_width_m", "cos", "sin", "height_m")]
    + [("round", np.int64)]
)
LISTING = np.dtype([("solid", np.int32), ("distance_m", np.float32)])
"""A solid, and its distance from the middle of a cell."""
TILING = np.dtype([("x0_m", float), ("y0_m", float)] + [(n, np.int64) for n in ("rows", "columns", "first")])
"""Where one plan's cells lie, and the index of the `first` in `Obstacles.starts`."""

Placing: TypeAlias = tuple[float, float, float, float]
"""A robot's x and y, and the cosine and sine of its heading."""


class Obstacles(NamedTuple):
    """Cell i lists the solids within reach, nearest first, from `starts[i]` to `starts[i + 1]`."""

    solids: NDArray[Any]
    listings: NDArray[Any]
    starts: NDArray[np.int64]


def index_obstacles(plans: list[Plan], reach_m: float) -> tuple[Obstacles, NDArray[Any]]:
    """Give the fixed solids of all plans in one table, and the `TILING` of each."""
    solids, listings, counts, tilings = [], [], [np.zeros(1, np.int64)], np.zeros(len(plans), TILING)
    n_solids = n_cells = 0
    for number, plan in enumerate(plans):
        xmin, ymin, xmax, ymax = plan.bounds
        rows, across = math.ceil((ymax - ymin) / CELL_M), math.ceil((xmax - xmin) / CELL_M)
        tilings[number] = xmin, ymin, rows, across, n_cells
        solids.append(own := _records(columns.fixed_solids(plan)))
        distances_m = np.empty((across, len(own)), np.float32)
        for row in range(rows):
            _distances(own, xmin + CELL_M / 2, ymin + (row + 0.5) * CELL_M, distances_m)
            order = distances_m.argsort(axis=1, kind="stable")
            sorted_m = np.take_along_axis(distances_m, order, axis=1)
            near = sorted_m < reach_m + CELL_M / math.sqrt(2)
            listings.append(np.rec.fromarrays([order[near] + n_solids, sorted_m[near]], LISTING))
            counts.append(near.sum(axis=1))
        n_solids, n_cells = n_solids + len(own), n_cells + rows * across
    listed = np.asarray(np.concatenate(listings), LISTING)
    return Obstacles(np.concatenate(solids), listed, np.concatenate(counts).cumsum()), tilings


def _records(rows: Floats) -> NDArray[Any]:
    heading_rad = rows[:, columns.HEADING]
    fields = [*rows[:, : columns.HEADING].T, np.cos(heading_rad), np.sin(heading_rad)]
    return np.asarray(
        np.rec.fromarrays([*fields, rows[:, columns.HEIGHT], rows[:, columns.ROUND]], SOLID), SOLID
    )


@kernel
def _distances(solids: NDArray[Any], x_m: float, y_m: float, out: NDArray[np.float32]) -> None:
    for column in range(len(out)):
        for i in range(len(solids)):
            out[column, i] = distance_m(solids[i], x_m + column * CELL_M, y_m)


@inlined
def listed(obstacles: Obstacles, tiling: Record, x_m: float, y_m: float) -> tuple[int, int, float]:
    """Give the first and the end of the listings round a point, and its distance from their cell's middle."""
    east, north = (x_m - tiling["x0_m"]) / CELL_M, (y_m - tiling["y0_m"]) / CELL_M
    row, column = min(max(int(north), 0), tiling["rows"] - 1), min(max(int(east), 0), tiling["columns"] - 1)
    cell = tiling["first"] + row * tiling["columns"] + column
    aside_m = CELL_M * math.sqrt((east - column - 0.5) ** 2 + (north - row - 0.5) ** 2)
    return obstacles.starts[cell], obstacles.starts[cell + 1], aside_m


@kernel
def distance_m(solid: Record, x_m: float, y_m: float) -> float:
    """Give the distance from a point to a solid. It is negative inside."""
    dx, dy = x_m - solid["x_m"], y_m - solid["y_m"]
    if solid["round"]:
        return float(math.sqrt(dx * dx + dy * dy) - solid["half_length_m"])
    return box_distance_m(solid, dx * solid["cos"] + dy * solid["sin"], dy * solid["cos"] - dx * solid["sin"])


@inlined
def box_distance_m(box: Record, along_m: float, across_m: float) -> float:
    """Give the same for a box, and a point in its own frame."""
    along, across = abs(along_m) - box["half_length_m"], abs(across_m) - box["half_width_m"]
    return math.sqrt(along * along + across * across) if min(along, across) > 0 else max(along, across)
