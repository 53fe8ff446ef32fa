"""Cheapest paths on a grid, for the pilot's routes and for a controller's local map alike.

Paths take king's and knight's moves, and so are at most 2.8 % longer than the true ones. Costs are lowered a
whole row at a time, down and up in turn, until no row changes. That looks at each cell several times, but at
eight at once and without a queue. On a floor plan it takes a third of the time of Dijkstra's algorithm.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel

_Values: TypeAlias = NDArray[np.float32]

_MOVES = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])
_LENGTHS = np.hypot(*_MOVES.T).astype(np.float32)
_DIAGONAL, _KNIGHT = np.float32(math.sqrt(2)), np.float32(math.sqrt(5))
_RIM = 2
_SETTLED, _STALE, _CHANGED = 0, 1, 3  # of a row


def costs_from(weights: _Values, sources: NDArray[np.int64]) -> _Values:
    """Give each cell's cost from the nearest of `sources`, which are flat indices.

    A step costs its length in cells times the weight of the cell that it enters. The two outer rows
    and columns must have infinite weight; all other weights are infinite, or at least 1.
    """
    cost, rows = np.full(weights.shape, np.inf, np.float32), np.zeros(len(weights), np.uint8)
    sources = sources[weights.take(sources) < np.inf]
    cost.put(sources, 0)
    rows[sources // weights.shape[1]] = _CHANGED
    _settle(weights, cost, rows)
    return cost


def spread(weights: _Values, sources: NDArray[np.int64]) -> tuple[_Values, NDArray[np.int32]]:
    """Give `costs_from`, and for each cell the flat index of its next one towards the sources, or -1."""
    cost, following = costs_from(weights, sources), np.full(weights.shape, -1, np.int32)
    _point_back(weights, cost, following)
    return cost, following


def way_back(weights: _Values, cost: _Values, cell: int) -> list[int]:
    """Give the flat indices from a cell to its source, as `spread` would chain them."""
    if not (steps := cost.item(cell)) < math.inf:
        return [cell]
    cells = np.empty(int(steps) + 2, np.int64)
    return list(cells[: _walk_back(weights, cost, cell, cells)].tolist())


@kernel
def _settle(weights: _Values, cost: _Values, rows: NDArray[np.uint8]) -> None:
    row, way, calm = _RIM, 1, 0
    while calm < 2 * len(cost):
        calm += 1
        if rows[row] != _SETTLED and (_lower_across(weights, cost, row) or rows[row] == _CHANGED):
            _lower_along(weights[row], cost[row])
            for other in range(row - _RIM, row + _RIM + 1):
                rows[other] |= _STALE
            calm = 0
        rows[row] = _SETTLED
        if _RIM <= row + way < len(cost) - _RIM:
            row += way
        else:
            way = -way


@kernel
def _lower_across(weights: _Values, cost: _Values, row: int) -> bool:
    """Try the moves into a row from the two rows to each side, and tell whether any was cheaper."""
    top, up, line, down, bottom = cost[row - 2], cost[row - 1], cost[row], cost[row + 1], cost[row + 2]
    lowered = False
    for i in range(len(line) - 2 * _RIM):
        weight = weights[row, i + 2]
        straight = min(up[i + 2], down[i + 2]) + weight
        diagonal = min(up[i + 1], up[i + 3], down[i + 1], down[i + 3]) + _DIAGONAL * weight
        knight = min(
            up[i], up[i + 4], down[i], down[i + 4], top[i + 1], top[i + 3], bottom[i + 1], bottom[i + 3]
        )
        least = min(straight, diagonal, knight + _KNIGHT * weight)
        lowered |= least < line[i + 2]
        line[i + 2] = min(least, line[i + 2])
    return lowered


@kernel
def _lower_along(weights: _Values, line: _Values) -> None:
    """Try the moves within a row. Most rows gain nothing by them, which is quicker to see than to try."""
    rightwards = leftwards = False
    for i in range(len(line) - 1):
        rightwards |= line[i] + weights[i + 1] < line[i + 1]
        leftwards |= line[i + 1] + weights[i] < line[i]
    last = np.float32(np.inf)
    for i in range(len(line) if rightwards else 0):
        last = line[i] = min(line[i], last + weights[i])
    for i in range(len(line) if leftwards else 0):
        column = np.uint64(len(line) - 1 - i)
        last = line[column] = min(line[column], last + weights[column])


@kernel
def _point_back(weights: _Values, cost: _Values, following: NDArray[np.int32]) -> None:
    for row in range(_RIM, len(cost) - _RIM):
        line, weight, out = cost[row, _RIM:-_RIM], weights[row, _RIM:-_RIM], following[row, _RIM:-_RIM]
        for k in range(len(_MOVES)):
            there, column, length = row + _MOVES[k, 0], _RIM + _MOVES[k, 1], _LENGTHS[k]
            other, first = cost[there, column:], there * cost.shape[1] + column
            for i in range(len(line)):
                leads_here = (
                    (other[i] + length * weight[i] == line[i]) & (other[i] < line[i]) & (line[i] < np.inf)
                )
                out[i] = first + i if leads_here else out[i]


@kernel
def _walk_back(weights: _Values, cost: _Values, cell: int, out: NDArray[np.int64]) -> int:
    for count in range(len(out)):
        out[count], row, column = cell, cell // cost.shape[1], cell % cost.shape[1]
        if cost[row, column] == 0:
            return count + 1
        for k in range(len(_MOVES)):
            there, aside = row + _MOVES[k, 0], column + _MOVES[k, 1]
            if cost[there, aside] + _LENGTHS[k] * weights[row, column] == cost[row, column]:
                cell = there * cost.shape[1] + aside
    return len(out)
