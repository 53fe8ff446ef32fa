"""How far each cell of a grid is from the nearest obstacle, and where a region can spread.

Cells are bytes, and the rows lie end to end with a gap between them, so that 32 cells go at once.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel

_Bytes: TypeAlias = NDArray[np.uint8]

MOST_CELLS = 24
_STRAIGHT, _DIAGONAL, _KNIGHT = np.uint8(5), np.uint8(7), np.uint8(11)
_RIM, _GAP, _HOP = 3, 32, 4


def distances_m(blocked: NDArray[np.bool_], cell_m: float) -> NDArray[np.float32]:
    """Give the distance to the nearest `blocked` cell, up to `MOST_CELLS`.

    This is the 5-7-11 chamfer of Borgefors 1986, which is within 2 % of the true distance.
    """
    height, width = blocked.shape
    pitch = -(-width // _GAP) * _GAP + _GAP
    padded = np.full((2, (height + 2 * _RIM) * pitch), MOST_CELLS * _STRAIGHT, np.uint8)
    out = np.empty(blocked.shape, np.float32)
    _measure(blocked, np.float32(cell_m / int(_STRAIGHT)), pitch, padded[0], padded[1], out)
    return out


def dilate_within(seeds: NDArray[np.bool_], within: NDArray[np.bool_], steps: int) -> NDArray[np.bool_]:
    """Give the cells of `within` that `steps` hops over it reach from `seeds`, of up to 4 cells each way."""
    height, width = seeds.shape
    padded = np.zeros((3, height + 4 * _HOP, width + _HOP), bool)
    inner = padded[:, 2 * _HOP : -2 * _HOP, :width]
    inner[0], inner[1] = seeds & within, within
    cells, allowed, spare = padded.view(np.uint8).reshape(3, -1)
    _dilate(cells, allowed, width + _HOP, steps, spare)
    return np.asarray(inner[0])


@kernel
def _dilate(cells: _Bytes, allowed: _Bytes, pitch: int, steps: int, spare: _Bytes) -> None:
    for _ in range(steps):
        # Three cells, and then three of those that lie three apart, make nine: along rows, then columns.
        for stride in (1, pitch):
            _any_of_three(cells, stride, spare)
            _any_of_three(spare, 3 * stride, cells)
        for i in range(len(cells)):
            cells[i] &= allowed[i]


@kernel
def _any_of_three(cells: _Bytes, stride: int, out: _Bytes) -> None:
    middle, last, line = cells[stride:], cells[2 * stride :], out[stride:]
    for i in range(len(last)):
        line[i] = cells[i] | middle[i] | last[i]


@kernel
def _measure(
    blocked: NDArray[np.bool_],
    unit: np.float32,
    pitch: int,
    grid: _Bytes,
    spare: _Bytes,
    out: NDArray[np.float32],
) -> None:
    height, width = blocked.shape
    for row in range(height):
        line = grid[(row + _RIM) * pitch :]
        for column in range(width):
            line[column] = 0 if blocked[row, column] else line[column]
    for row in range(height):
        _from_rows(grid, (row + _RIM) * pitch, pitch)
    for row in range(height):
        _from_rows(grid, (height - 1 - row + _RIM) * pitch, -pitch)
    # The order of a path's moves does not matter, so those along the rows come last, in doubling strides.
    for doubling in range(5):
        _along_rows(grid, 1 << doubling, spare)
        grid, spare = spare, grid
    for row in range(height):
        line = grid[(row + _RIM) * pitch :]
        for column in range(width):
            out[row, column] = np.float32(line[column]) * unit


@kernel
def _from_rows(grid: _Bytes, first: int, pitch: int) -> None:
    """Lower the row that starts at `first` by the moves from the two rows before it."""
    line, last, earlier = grid[first:], grid[first - pitch - 2 :], grid[first - 2 * pitch - 2 :]
    for i in range(abs(pitch) - _GAP):
        knight = np.uint8(min(last[i], last[i + 4], earlier[i + 1], earlier[i + 3]) + _KNIGHT)
        diagonal = np.uint8(min(last[i + 1], last[i + 3]) + _DIAGONAL)
        line[i] = min(line[i], np.uint8(last[i + 2] + _STRAIGHT), diagonal, knight)


@kernel
def _along_rows(grid: _Bytes, stride: int, out: _Bytes) -> None:
    middle, right, line, step = grid[stride:], grid[2 * stride :], out[stride:], np.uint8(stride * _STRAIGHT)
    for i in range(len(right)):
        line[i] = min(middle[i], np.uint8(min(grid[i], right[i]) + step))
