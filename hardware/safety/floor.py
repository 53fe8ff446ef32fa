"""The floor that the range sensors have shown to be free, and how lately."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Mask
from hardware.safety.echoes import Frame, frame_of
from hardware.safety.outline import Outline, polygon_gap
from hardware.safety.stopping import LATELY_S

_CELLS_A_SWEEP = 40
_SUBPIXEL_BITS = 4
# A cell's value counts down by one a period, from the last of these to the second.
_UNSEEN, _LONG_AGO, _JUST_SEEN = 0, 1, 1 + round(LATELY_S / PERIOD_S)


class Floor:
    """A grid that rolls along with the robot, out to `reach_m`. At first the turning circle counts as seen.

    Points and directions are in the robot's present frame.
    """

    def __init__(self, outline: Outline, reach_m: float) -> None:
        self._outline = outline
        self.cell_m = outline.sweep_m / _CELLS_A_SWEEP
        self._half = math.ceil(reach_m / self.cell_m)
        self._pose = Pose()  # from the middle cell
        rows, columns = np.ogrid[-self._half : self._half + 1, -self._half : self._half + 1]
        self._cells = np.where(np.hypot(rows, columns) <= _CELLS_A_SWEEP, _JUST_SEEN, _UNSEEN).astype(
            np.uint8
        )

    def move(self, step: Pose) -> None:
        """Let a period pass, in which the robot went to `step`, given in its frame of before."""
        x_m, y_m = self._pose.point(step.x_m, step.y_m)
        columns, rows = round(x_m / self.cell_m), round(y_m / self.cell_m)
        size, before = len(self._cells), self._cells - (self._cells > _LONG_AGO)
        self._cells.fill(_UNSEEN)
        self._cells[_shared(-rows, size), _shared(-columns, size)] = before[
            _shared(rows, size), _shared(columns, size)
        ]
        heading_rad = self._pose.heading_rad + step.heading_rad
        self._pose = Pose(x_m - columns * self.cell_m, y_m - rows * self.cell_m, heading_rad)
        outline = self._outline
        _see_under(self._cells, self.cell_m, frame_of(self._pose), outline.corners_m, outline.radius_m)

    def see(self, fan: Pose, directions: Floats, lengths_m: Floats) -> None:
        """Count as seen what lies between rays that leave a pose. `directions` are in that pose's frame."""
        cv2.fillPoly(
            self._cells, [self._corners(fan, directions, lengths_m)], _JUST_SEEN, shift=_SUBPIXEL_BITS
        )

    def forget(self, fan: Pose, directions: Floats, lengths_m: Floats) -> None:
        """Count the same as unseen again, outside the body."""
        inside = np.zeros_like(self._cells)
        cv2.fillPoly(inside, [self._corners(fan, directions, lengths_m)], 1, shift=_SUBPIXEL_BITS)
        cells = np.flatnonzero(inside * self._cells)
        self._cells.put(cells[self._outline.gaps_m(self._spots_m(cells, self._half)) > 0], _UNSEEN)

    def frontier_m(self, within_m: float, *, lately: bool = False) -> Floats:
        """Give the spots, shape (n, 2), that border on seen floor, or on floor that was seen `lately`."""
        half = min(math.ceil(within_m / self.cell_m), self._half - 1)
        window = slice(self._half - half - 1, self._half + half + 2)
        bordering = np.empty((2 * half + 1,) * 2, bool)
        _find_frontier(self._cells[window, window] > (_LONG_AGO if lately else _UNSEEN), bordering)
        return self._spots_m(bordering.ravel().nonzero()[0], half)

    def _corners(self, fan: Pose, directions: Floats, lengths_m: Floats) -> NDArray[np.int32]:
        corners, scale = np.empty((len(lengths_m) + 1, 2), np.int32), 2**_SUBPIXEL_BITS / self.cell_m
        at = Pose(*self._pose.point(fan.x_m, fan.y_m), self._pose.heading_rad + fan.heading_rad)
        _outline_fan(directions, lengths_m, frame_of(at), scale, float(self._half << _SUBPIXEL_BITS), corners)
        return corners

    def _spots_m(self, cells: NDArray[np.intp], half: int) -> Floats:
        """Place cells in the robot's frame, given their flat indices in the square of `half` about it."""
        spots_m = np.empty((len(cells), 2))
        _place_cells(cells, half, self.cell_m, frame_of(self._pose), spots_m)
        return spots_m


def _shared(shift: int, size: int) -> slice:
    return slice(max(shift, 0), max(size + shift, 0))


@kernel
def _spot(row: int, column: int, cell_m: float, frame: Frame) -> tuple[float, float]:
    dx, dy = column * cell_m - frame[0], row * cell_m - frame[1]
    return dx * frame[2] + dy * frame[3], dy * frame[2] - dx * frame[3]


@kernel
def _see_under(cells: NDArray[np.uint8], cell_m: float, frame: Frame, corners: Floats, radius: float) -> None:
    """Nobody stands where the body does. Old cells at its rim stay old, or it could inch on for ever."""
    half, front, rear, side = len(cells) // 2, -np.inf, np.inf, 0.0
    for i in range(len(corners)):
        front, rear, side = max(front, corners[i, 0]), min(rear, corners[i, 0]), max(side, abs(corners[i, 1]))
    for row in range(-_CELLS_A_SWEEP, _CELLS_A_SWEEP + 1):
        for column in range(-_CELLS_A_SWEEP, _CELLS_A_SWEEP + 1):
            x, y = _spot(row, column, cell_m, frame)
            if max(x - front, rear - x, abs(y) - side) < radius:
                rim = 0.0 if cells[half + row, half + column] > _LONG_AGO else 2 * cell_m
                if polygon_gap(corners, x, y) - radius < -rim:
                    cells[half + row, half + column] = _JUST_SEEN


@kernel
def _find_frontier(seen: Mask, out: Mask) -> None:
    """Mark the unseen cells that have a seen neighbour. `seen` has one cell more than `out` on each side."""
    for row in range(len(out)):
        above, here, below = seen[row], seen[row + 1], seen[row + 2]
        for i in range(len(out)):
            beside = above[i] | above[i + 1] | above[i + 2] | below[i] | below[i + 1] | below[i + 2]
            out[row, i] = (beside | here[i] | here[i + 2]) > here[i + 1]


@kernel
def _place_cells(cells: NDArray[np.intp], half: int, cell_m: float, frame: Frame, out: Floats) -> None:
    for i in range(len(cells)):
        row, column = divmod(cells[i], 2 * half + 1)
        out[i, 0], out[i, 1] = _spot(row - half, column - half, cell_m, frame)


@kernel
def _outline_fan(
    directions: Floats, lengths: Floats, frame: Frame, scale: float, middle: float, out: NDArray[np.int32]
) -> None:
    """Write the polygon of a frame's origin and its rays' ends, in pixels of the grid."""
    at_x, at_y, cos, sin = frame
    for corner in range(len(out)):
        length = lengths[corner - 1] if corner else 0.0
        x, y = length * directions[corner - 1, 0], length * directions[corner - 1, 1]
        out[corner, 0] = np.rint((at_x + x * cos - y * sin) * scale + middle)
        out[corner, 1] = np.rint((at_y + x * sin + y * cos) * scale + middle)
