"""What the laser has shown of the last few metres, on a grid that rolls along with the odometry."""

import math
from typing import Any, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from agents.perception.beams import lost_echoes, scans_to_forget, stride
from agents.perception.clearance import dilate_within, distances_m
from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Mask, Scan

Point: TypeAlias = tuple[float, float]
Field: TypeAlias = NDArray[np.float32]
_Bytes: TypeAlias = NDArray[np.uint8]
_Cells: TypeAlias = NDArray[np.int32]
_Offsets: TypeAlias = NDArray[np.complex64]
_Frame: TypeAlias = tuple[float, float, float, float]
"""The robot's column and row, and the cosine and sine of its heading in cells a metre."""

CELL_M = 0.075
HALF_CELLS = 66
SIZE = 2 * HALF_CELLS + 1

_UNKNOWN, _FREE, _OCCUPIED = 0, 1, 2
# Floor within 0.9 m of seen floor, with no wall between, is hoped to be free: so ways pass doors.
_GUESS_STEPS = 3
_OPEN_M, _SETTLED_UPDATES = 0.25, 6
_NEAR_CELLS = 2.5 / CELL_M


class LocalMap:
    """A square about the robot, who is always in its middle cell. Rows run along y, columns along x."""

    def __init__(self) -> None:
        self._cells = np.zeros((SIZE, SIZE), np.uint8)
        self._stays = np.zeros((SIZE, SIZE), np.uint8)
        self._misses = np.zeros((SIZE, SIZE), np.uint8)
        self._offsets = np.zeros((SIZE, SIZE), np.complex64)
        """The mean of an occupied cell's last echoes, in cells from its middle."""
        self._middle = (0, 0)
        self.clearance_m: Field = np.zeros((SIZE, SIZE), np.float32)
        """The distance from each cell to the nearest echo, up to 1.8 m; 0 where nothing is known."""
        self.static_clearance_m = self.clearance_m
        """The same without passers-by."""
        self.passer_by = False
        """Whether the last scan showed somebody near."""

    def update(self, scan: Scan, pose: Pose, rear_scan: Scan | None = None) -> None:
        """Move the square, clear what the beams crossed and mark where they ended."""
        middle = (round(pose.x_m / CELL_M), round(pose.y_m / CELL_M))
        columns = middle[0] - self._middle[0]
        rows = middle[1] - self._middle[1]
        self._middle = middle
        self._cells, stayed, before_m = (
            _shifted(grid, rows, columns) for grid in (self._cells, self._stays, self.static_clearance_m)
        )
        scans = [scan] if rear_scan is None else [scan, rear_scan]
        frame = self._frame(pose)
        self._offsets = _shifted(self._offsets, rows, columns)
        echoes = np.concatenate([_echo_cells(one, frame, self._offsets) for one in scans])
        if imperfect := [one for one in scans if scans_to_forget(one.sensor) > 1]:
            self._misses = _shifted(self._misses, rows, columns)
            echoes = np.concatenate([echoes, self._lost(imperfect, echoes, stayed > 0, pose)])
        self._stays = np.zeros_like(stayed)
        passing = np.empty(len(echoes), bool)
        self.passer_by = _find_passing(echoes, self._cells, before_m, stayed, self._stays, passing)

        for one in scans:
            cv2.fillPoly(self._cells, [_crossed(one, frame)], _FREE)
        self._cells.put(echoes[~passing], _OCCUPIED)

        blocked = self._cells == _OCCUPIED
        static_m, free = distances_m(blocked, CELL_M), self._cells == _FREE
        known = free | dilate_within(free, static_m > _OPEN_M, _GUESS_STEPS)
        self.clearance_m = self.static_clearance_m = static_m
        _blank(static_m, known)
        if passing.any():
            blocked.put(echoes, True)
            self.clearance_m = distances_m(blocked, CELL_M)
            _blank(self.clearance_m, known)

    @property
    def seen(self) -> Mask:
        """The cells that a beam has crossed. Other cells with a clearance are only hoped to be free."""
        return np.asarray(self._cells == _FREE)

    def fits(self, radius_m: float, among: Mask) -> Mask:
        """Tell which of some cells have this much room somewhere within them, passers-by aside.

        Clearances are measured between the middles of cells, and so misjudge a gap by up to two cells.
        """
        out = among & (self.static_clearance_m >= radius_m - CELL_M * 1.2)
        following = np.empty((SIZE, SIZE + 1), np.uint8)
        _find_following(self._cells, following)
        _find_fitting(self.static_clearance_m, following, self._offsets, float(radius_m), out)
        return out

    def index(self, point: Point) -> int | None:
        """Give the flat index of a point's cell, or None if it is off the square."""
        column = round(point[0] / CELL_M) - self._middle[0] + HALF_CELLS
        row = round(point[1] / CELL_M) - self._middle[1] + HALF_CELLS
        return row * SIZE + column if 0 <= row < SIZE and 0 <= column < SIZE else None

    def point(self, index: int) -> Point:
        row, column = divmod(index, SIZE)
        return (column + self._middle[0] - HALF_CELLS) * CELL_M, (row + self._middle[1] - HALF_CELLS) * CELL_M

    def points(self, indices: list[int]) -> list[Point]:
        column, row = self._middle[0] - HALF_CELLS, self._middle[1] - HALF_CELLS
        return [((index % SIZE + column) * CELL_M, (index // SIZE + row) * CELL_M) for index in indices]

    def clearance(self, point: Point) -> float:
        index = self.index(point)
        return 0.0 if index is None else float(self.clearance_m.item(index))

    def static_clearance(self, point: Point) -> float:
        index = self.index(point)
        return 0.0 if index is None else float(self.static_clearance_m.item(index))

    def _lost(
        self, scans: list[Scan], echoes: NDArray[np.int64], passing: Mask, pose: Pose
    ) -> NDArray[np.int64]:
        """Give the cells whose echo these scans may have lost, to be marked again.

        Those in a dead zone stay. Others stay for `scans_to_forget`, and a passer-by's for one update.
        """
        held = (self._cells == _OCCUPIED) | passing
        held.put(echoes, False)
        cells = np.flatnonzero(held)
        points = Pose().seen_from(pose).placed(np.reshape(self.points(cells.tolist()), (-1, 2)))
        misses = self._misses.take(cells) + 1
        kept = np.zeros(len(cells), bool)
        self._misses = np.zeros_like(self._misses)
        for scan in scans:
            dead, missed = lost_echoes(scan, points, CELL_M / 2)
            allowed = np.where(self._cells.take(cells) == _OCCUPIED, scans_to_forget(scan.sensor), 2)
            kept |= dead | (missed & (misses < allowed))
            self._misses.put(cells[missed], np.minimum(misses, allowed)[missed])
        return cells[kept]

    def _frame(self, pose: Pose) -> _Frame:
        column, row = pose.x_m / CELL_M - self._middle[0], pose.y_m / CELL_M - self._middle[1]
        cos, sin = math.cos(pose.heading_rad) / CELL_M, math.sin(pose.heading_rad) / CELL_M
        return column + HALF_CELLS, row + HALF_CELLS, cos, sin


def _shifted(grid: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
    """Give a grid as seen from so many rows and columns further on. What comes into view is 0."""
    if not (rows or columns):
        return grid
    moved = np.zeros(grid.shape, grid.dtype)
    moved[_shared(-rows), _shared(-columns)] = grid[_shared(rows), _shared(columns)]
    return moved


@kernel
def _blank(field: Field, known: NDArray[np.bool_]) -> None:
    for row in range(SIZE):
        for column in range(SIZE):
            field[row, column] = field[row, column] if known[row, column] else 0


@kernel
def _find_following(cells: _Bytes, out: _Bytes) -> None:
    """Write the column of the next occupied cell from each on, or `SIZE`. A search skips the rest."""
    for row in range(SIZE):
        following = out[row, SIZE] = SIZE
        for step in range(SIZE):
            column = SIZE - 1 - step
            following = column if cells[row, np.uint64(column)] == _OCCUPIED else following
            out[row, np.uint64(column)] = following


@kernel
def _find_fitting(
    clearance_m: Field, following: _Bytes, offsets: _Offsets, radius_m: float, out: NDArray[np.bool_]
) -> None:
    """A doubtful cell is judged half a cell further from its nearest echo, or less if that is enough."""
    radius = radius_m / CELL_M
    span = int(radius + 1.5)
    for row in range(span, SIZE - span):
        for column in range(span, SIZE - span):
            if out[row, column] and clearance_m[row, column] < radius_m + CELL_M * 0.7:
                echo, distance = _nearest_echo(following, offsets, row, column, span, 0j)
                lacking = radius - distance
                if lacking > 0:
                    place = -echo * (lacking / distance)
                    out[row, column] = (
                        lacking < 0.55
                        and _nearest_echo(following, offsets, row, column, span, place)[1] > radius - 0.02
                    )


@kernel
def _nearest_echo(
    following: _Bytes, offsets: _Offsets, row: int, column: int, span: int, place: complex
) -> tuple[complex, float]:
    """Give the way to the nearest echo and its length, from a `place` off the cell's middle, in cells."""
    nearest, least = complex(2 * span, 0), 4.0 * span**2
    for i in range(-span, span + 1):
        line = np.uint64(row + i)
        occupied = following[line, np.uint64(column - span)]
        while occupied <= column + span:
            way = complex(occupied - column, i) + offsets[line, occupied] - place
            square = way.real * way.real + way.imag * way.imag
            if square < least:
                nearest, least = way, square
            occupied = following[line, occupied + 1]
    return nearest, math.sqrt(least)


def _shared(shift: int) -> slice:
    return slice(max(shift, 0), max(SIZE + shift, 0))


def _echo_cells(scan: Scan, frame: _Frame, offsets: _Offsets) -> NDArray[np.int64]:
    """Give the flat index of each echo on the square, and note in `offsets` where in their cells they lie."""
    sensor, out = scan.sensor, np.empty(len(scan.ranges_m), np.int64)
    beams = scan.ranges_m, sensor.origins_m, sensor.directions
    hits = np.zeros(offsets.shape, np.int32)
    return out[: _place_echoes(*beams, float(sensor.max_m), frame, offsets, hits, out)]


def _crossed(scan: Scan, frame: _Frame) -> _Cells:
    """Give the polygon of the floor that a scan shows to be free, in columns and rows."""
    sensor, every = scan.sensor, stride(scan.sensor, 3)
    # An old scan was moved to the present pose, from which some beams look where it did not.
    unseen = ~scan.valid if scan.age_s and scan.valid is not None else sensor.blind
    out = np.empty((1 + len(range(1, len(scan.ranges_m) - 1, every)), 2), np.int32)
    _place_fan(np.where(unseen, 0.0, scan.ranges_m), sensor.origins_m, sensor.directions, every, frame, out)
    return out


@kernel
def _place_on(origins: Floats, directions: Floats, beam: int, range_m: float, frame: _Frame) -> Point:
    x, y = origins[beam, 0] + range_m * directions[beam, 0], origins[beam, 1] + range_m * directions[beam, 1]
    column, row, cos, sin = frame
    return column + x * cos - y * sin, row + x * sin + y * cos


@kernel
def _cell_on(
    origins: Floats, directions: Floats, beam: int, range_m: float, frame: _Frame
) -> tuple[int, int]:
    x, y = _place_on(origins, directions, beam, range_m, frame)
    return int(np.rint(x)), int(np.rint(y))


@kernel
def _place_echoes(
    ranges: Floats,
    origins: Floats,
    directions: Floats,
    max_m: float,
    frame: _Frame,
    offsets: _Offsets,
    hits: _Cells,
    out: NDArray[np.int64],
) -> int:
    count = 0
    for beam in range(len(ranges)):
        x, y = _place_on(origins, directions, beam, ranges[beam], frame)
        column, row = int(np.rint(x)), int(np.rint(y))
        if ranges[beam] < max_m and 0 <= column < SIZE and 0 <= row < SIZE:
            out[count], count = row * SIZE + column, count + 1
            hits[row, column] += 1
            offsets[row, column] += (complex(x - column, y - row) - offsets[row, column]) / hits[row, column]
    return count


@kernel
def _place_fan(
    ranges: Floats, origins: Floats, directions: Floats, every: int, frame: _Frame, out: _Cells
) -> None:
    out[0, 0], out[0, 1] = _cell_on(origins, directions, 0, 0.0, frame)
    for corner in range(1, len(out)):
        beam = 1 + (corner - 1) * every
        # A lone beam with no echo is a dropout, not a hole in the wall.
        seen_m = min(ranges[beam - 1], ranges[beam], ranges[beam + 1])
        out[corner, 0], out[corner, 1] = _cell_on(origins, directions, beam, max(seen_m - CELL_M, 0.0), frame)


@kernel
def _find_passing(
    echoes: NDArray[np.int64],
    cells: _Bytes,
    before_m: Field,
    stayed: _Bytes,
    stays: _Bytes,
    out: NDArray[np.bool_],
) -> bool:
    """Mark the echoes of passers-by, and tell whether one is near.

    An echo on what was open floor is somebody passing, until it has stayed thereabouts for a while.
    """
    near = False
    for i in range(len(echoes)):
        row, column, longest = echoes[i] // SIZE, echoes[i] % SIZE, 0
        out[i] = cells[row, column] == _FREE and before_m[row, column] > _OPEN_M
        if out[i]:
            for j in range(max(row - 1, 0), min(row + 2, SIZE)):
                for k in range(max(column - 1, 0), min(column + 2, SIZE)):
                    longest = max(longest, stayed[j, k])
            stays[row, column], out[i] = longest + 1, longest + 1 < _SETTLED_UPDATES
            near |= out[i] and math.hypot(row - HALF_CELLS, column - HALF_CELLS) < _NEAR_CELLS
    return near
