"""Solids as the kernels take them: lists by distance, and the gap to a robot's outline."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, inlined, kernel
from hardware.contracts.eeg import Floats
from hardware.safety.outline import polygon_gap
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
    along = abs(dx * solid["cos"] + dy * solid["sin"]) - solid["half_length_m"]
    across = abs(dy * solid["cos"] - dx * solid["sin"]) - solid["half_width_m"]
    return math.sqrt(along * along + across * across) if min(along, across) > 0 else max(along, across)


@kernel
def outline_gap_m(corners_m: Floats, sweep_m: float, at: Placing, solid: Record, enough_m: float) -> float:
    """Give the gap between an outline and a solid, negative where they overlap, and `enough_m` at most."""
    x_m, y_m, cos, sin = at
    if distance_m(solid, x_m, y_m) >= sweep_m + enough_m:
        return enough_m
    dx, dy, least_m = solid["x_m"] - x_m, solid["y_m"] - y_m, enough_m
    if solid["round"]:
        to_middle_m = polygon_gap(corners_m, dx * cos + dy * sin, dy * cos - dx * sin)
        return float(min(to_middle_m - solid["half_length_m"], enough_m))
    for i in range(len(corners_m)):
        ahead, left = corners_m[i, 0], corners_m[i, 1]
        least_m = min(
            least_m, distance_m(solid, x_m + ahead * cos - left * sin, y_m + ahead * sin + left * cos)
        )
    pierced = False
    for along in (-solid["half_length_m"], solid["half_length_m"]):
        for across in (-solid["half_width_m"], solid["half_width_m"]):
            px = dx + along * solid["cos"] - across * solid["sin"]
            py = dy + along * solid["sin"] + across * solid["cos"]
            if px * px + py * py < (sweep_m + max(least_m, 0.0)) ** 2:
                gap_m = polygon_gap(corners_m, px * cos + py * sin, py * cos - px * sin)
                least_m, pierced = min(least_m, gap_m), pierced or gap_m < 0
    if not pierced:
        return least_m
    axis = solid["cos"] * cos + solid["sin"] * sin, solid["sin"] * cos - solid["cos"] * sin
    return -_overlap_m(corners_m, solid, (dx * cos + dy * sin, dy * cos - dx * sin), axis)


@kernel
def _overlap_m(
    corners_m: Floats, box: Record, middle_m: tuple[float, float], axis: tuple[float, float]
) -> float:
    """Give the shortest move that parts an outline from a box, whose middle and axis are in its frame.

    The depth of one corner would not do: where two corners meet, it points through the box.
    """
    least_m = math.inf
    for edge in range(-2, len(corners_m)):
        if edge < 0:
            nx, ny = axis if edge == -1 else (-axis[1], axis[0])
        else:
            nx, ny = corners_m[edge, 1] - corners_m[edge - 1, 1], corners_m[edge - 1, 0] - corners_m[edge, 0]
        low, high = math.inf, -math.inf
        for i in range(len(corners_m)):
            along = (corners_m[i, 0] - middle_m[0]) * nx + (corners_m[i, 1] - middle_m[1]) * ny
            low, high = min(low, along), max(high, along)
        half = box["half_length_m"] * abs(axis[0] * nx + axis[1] * ny)
        half += box["half_width_m"] * abs(axis[0] * ny - axis[1] * nx)
        least_m = min(least_m, min(half - low, high + half) / math.sqrt(nx * nx + ny * ny))
    return least_m
