"""The shell of a generated office floor: corridors on an uneven grid, and rooms in what they leave.

Only `Random.random` is drawn on, directly or through `uniform`: Python promises its sequence for ever.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from random import Random
from typing import NamedTuple, TypeVar

T = TypeVar("T")
XY = tuple[float, float]
Cell = tuple[int, int]
"""A column and a row of the grid. Odd ones are as wide as a corridor, so (odd, odd) is a crossing."""

WALL_M = 0.1
CORRIDOR_M = (1.8, 2.6)
DOOR_M = (1.0, 1.3)
_JAMB_M = 0.25
_MIN_ROOM_M = 2.9
_LOOP_CHANCE = 0.5
_DEAD_END_CHANCE = 0.45


class Rect(NamedTuple):
    x0: float
    y0: float
    x1: float
    y1: float

    @classmethod
    def around(cls, *points: XY) -> "Rect":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def centre(self) -> XY:
        return (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2

    @property
    def size(self) -> XY:
        return self.x1 - self.x0, self.y1 - self.y0

    def grown(self, by_m: float) -> "Rect":
        return Rect(self.x0 - by_m, self.y0 - by_m, self.x1 + by_m, self.y1 + by_m)

    def overlaps(self, other: "Rect") -> bool:
        return self.x0 < other.x1 and other.x0 < self.x1 and self.y0 < other.y1 and other.y0 < self.y1

    def nearest(self, point: XY) -> XY:
        return min(max(point[0], self.x0), self.x1), min(max(point[1], self.y0), self.y1)


@dataclass(frozen=True)
class Room:
    """A room between the centre lines of its walls, whose door opens on the corridor in `cell`."""

    rect: Rect
    door: XY
    door_m: float
    cell: Cell


@dataclass(frozen=True)
class OfficeLayout:
    outline: Rect
    corridors: dict[Cell, Rect]
    rooms: list[Room]


def shuffled(rng: Random, items: Iterable[T]) -> list[T]:
    return sorted(items, key=lambda _: rng.random())


def is_crossing(cell: Cell) -> bool:
    return cell[0] % 2 == cell[1] % 2 == 1


def neighbours(cell: Cell) -> list[Cell]:
    column, row = cell
    return [(column - 1, row), (column + 1, row), (column, row - 1), (column, row + 1)]


def draw_layout(rng: Random) -> OfficeLayout:
    """Draw connected corridors, and fill the rest with rooms that each have a door to one."""
    xs, ys = _grid_lines(rng, 3 if rng.random() < 0.5 else 2), _grid_lines(rng, 2)
    cells = {
        (i, j): Rect(xs[i], ys[j], xs[i + 1], ys[j + 1])
        for j, i in product(range(len(ys) - 1), range(len(xs) - 1))
    }
    corridors = {cell: cells[cell] for cell in _corridor_cells(rng, list(cells))}
    rooms = []
    for block in _blocks(rect for cell, rect in cells.items() if cell not in corridors):
        for rect in _divide(rng, block, corridors):
            cell, front = shuffled(rng, _fronts(rect, corridors))[0]
            width_m = rng.uniform(*DOOR_M)
            inset = (width_m / 2 + _JAMB_M) / max(front.size)
            share = rng.uniform(inset, 1 - inset)
            door = (front.x0 + share * front.size[0], front.y0 + share * front.size[1])
            rooms.append(Room(rect, door, width_m, cell))
    return OfficeLayout(Rect(0, 0, xs[-1], ys[-1]), corridors, rooms)


def wall_lines(layout: OfficeLayout) -> list[tuple[XY, XY]]:
    """Give the sides of the building and its rooms, those in line joined into one."""
    sides = []
    for x0, y0, x1, y1 in [layout.outline, *(room.rect for room in layout.rooms)]:
        sides += [(0, y0, x0, x1), (0, y1, x0, x1), (1, x0, y0, y1), (1, x1, y0, y1)]
    runs: list[tuple[int, float, float, float]] = []
    for axis, at, begin, end in sorted(sides):
        if runs and runs[-1][:2] == (axis, at) and begin <= runs[-1][3]:
            runs[-1] = (axis, at, runs[-1][2], max(end, runs[-1][3]))
        else:
            runs.append((axis, at, begin, end))
    # Walls along x overshoot by half a thickness, which fills the corners.
    return [
        ((at, begin), (at, end)) if axis else ((begin - WALL_M / 2, at), (end + WALL_M / 2, at))
        for axis, at, begin, end in runs
    ]


def _grid_lines(rng: Random, corridors: int) -> list[float]:
    """Give the edges of the bands along one axis: rooms, a corridor, rooms back to back, and so on."""
    outer_m, inner_m = ((3.2, 4.0), (6.0, 7.2)) if corridors == 3 else ((3.6, 5.2), (8.0, 12.0))
    widths = [rng.uniform(*outer_m)]
    for number in range(1, corridors + 1):
        widths += [
            rng.uniform(*CORRIDOR_M) + WALL_M,
            rng.uniform(*(inner_m if number < corridors else outer_m)),
        ]
    return list(accumulate(widths, initial=0.0))


def _corridor_cells(rng: Random, cells: Sequence[Cell]) -> list[Cell]:
    """Join the crossings by a random spanning tree (Kruskal's method), then add loops and dead ends."""
    group = {cell: cell for cell in cells if is_crossing(cell)}
    chosen = list(group)
    for cell in shuffled(rng, (cell for cell in cells if sum(cell) % 2)):
        ends = [group[end] for end in neighbours(cell) if end in group]
        if len(set(ends)) == 2:
            group = {crossing: ends[0] if root in ends else root for crossing, root in group.items()}
            chosen.append(cell)
        elif rng.random() < (_LOOP_CHANCE if len(ends) == 2 else _DEAD_END_CHANCE):
            chosen.append(cell)
    return chosen


def _blocks(rects: Iterable[Rect]) -> list[Rect]:
    """Join cells, which come row by row, along their rows and then with equal ones below."""
    strips: list[Rect] = []
    for rect in rects:
        if strips and (strips[-1].x1, strips[-1].y0) == (rect.x0, rect.y0):
            rect = rect._replace(x0=strips.pop().x0)
        strips.append(rect)
    blocks: list[Rect] = []
    for strip in strips:
        below = next((b for b in blocks if (b.x0, b.x1, b.y1) == (strip.x0, strip.x1, strip.y0)), None)
        if below:
            blocks.remove(below)
        blocks.append(strip._replace(y0=below.y0) if below else strip)
    return blocks


def _fronts(rect: Rect, corridors: dict[Cell, Rect]) -> Iterator[tuple[Cell, Rect]]:
    """Give the stretches of wall, long enough for any door, that a rectangle shares with corridors."""
    for cell, other in corridors.items():
        x0, x1 = max(rect.x0, other.x0), min(rect.x1, other.x1)
        y0, y1 = max(rect.y0, other.y0), min(rect.y1, other.y1)
        if min(x1 - x0, y1 - y0) == 0 and max(x1 - x0, y1 - y0) >= DOOR_M[1] + 2 * _JAMB_M:
            yield cell, Rect(x0, y0, x1, y1)


def _divide(rng: Random, rect: Rect, corridors: dict[Cell, Rect]) -> list[Rect]:
    """Cut a block in two, again and again, as long as both parts keep a front on a corridor."""
    for axis in sorted((0, 1), key=lambda axis: -rect.size[axis]):
        if rect.size[axis] < rng.uniform(2 * _MIN_ROOM_M, 7.5):
            continue
        for _ in range(3):
            cut = rng.uniform(rect[axis] + _MIN_ROOM_M, rect[axis + 2] - _MIN_ROOM_M)
            low = rect._replace(y1=cut) if axis else rect._replace(x1=cut)
            high = rect._replace(y0=cut) if axis else rect._replace(x0=cut)
            if any(_fronts(low, corridors)) and any(_fronts(high, corridors)):
                return _divide(rng, low, corridors) + _divide(rng, high, corridors)
    return [rect]
