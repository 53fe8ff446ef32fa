"""Walls as users draw them, turned into boxes with their doors cut out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from hardware._common.errors import InputError
from hardware.contracts.eeg import Floats
from worlds.geometry.shapes import box_between
from worlds.plans.schema import MIN_LENGTH_M, DoorTable, Point, WallTable


@dataclass(frozen=True, eq=False)
class _Stretch:
    """A straight part of wall `number`. It overshoots a corner by `lap_m`, so that the corner is filled."""

    number: int
    wall: WallTable
    start: Floats
    direction: Floats
    length_m: float
    lap_m: tuple[float, float]

    def along_m(self, point: Point) -> float:
        return float((point - self.start) @ self.direction)

    @cached_property
    def _line(self) -> list[float]:
        return [*self.start.tolist(), *self.direction.tolist()]

    def holds(self, point: Point) -> bool:
        """Tell whether a point lies on this stretch. Most lie far from its line, which is quickly seen."""
        (x, y, cos, sin), reach_m = self._line, self.wall.thickness_m + MIN_LENGTH_M
        return (
            abs((point[1] - y) * cos - (point[0] - x) * sin) < 2 * reach_m
            and self.distance_m(point) <= reach_m
        )

    def distance_m(self, point: Point) -> float:
        return math.dist(point, self.start + min(max(self.along_m(point), 0), self.length_m) * self.direction)


def cut_walls(walls: Sequence[WallTable], doors: Mapping[str, DoorTable]) -> tuple[Floats, list[int]]:
    """Give the boxes left when the doors are cut out, and the number of the wall that each belongs to."""
    stretches = [stretch for number, wall in enumerate(walls, 1) for stretch in _stretches(number, wall)]
    openings: dict[_Stretch, list[tuple[float, float]]] = {}
    for name, door in doors.items():
        for stretch in _holders(name, door, stretches):
            middle = stretch.along_m(door.at)
            openings.setdefault(stretch, []).append((middle - door.width_m / 2, middle + door.width_m / 2))
    pieces = [(box, s.number) for s in stretches for box in _pieces(s, sorted(openings.get(s, [])))]
    return np.array([box for box, _ in pieces]).reshape(-1, 6), [number for _, number in pieces]


def _stretches(number: int, wall: WallTable) -> Iterator[_Stretch]:
    points = wall.points
    if wall.closed and math.dist(points[0], points[-1]) >= MIN_LENGTH_M:
        points = [*points, points[0]]
    ring, lap_m = math.dist(points[0], points[-1]) < MIN_LENGTH_M, wall.thickness_m / 2
    for index, (start, end) in enumerate(pairwise(np.array(points))):
        length_m = math.dist(start, end)
        laps = (lap_m * (ring or index > 0), lap_m * (ring or index < len(points) - 2))
        yield _Stretch(number, wall, start, (end - start) / length_m, length_m, laps)


def _holders(name: str, door: DoorTable, stretches: Sequence[_Stretch]) -> list[_Stretch]:
    """Find the stretches that a door opens: several, where two rooms each draw their shared wall."""
    under = [s for s in stretches if s.holds(door.at)]
    if not under:
        nearest = min(stretches, key=lambda stretch: stretch.distance_m(door.at))
        raise InputError(
            f'door "{name}" at {list(door.at)} lies on no wall. The nearest is wall {nearest.number}, '
            f"{nearest.distance_m(door.at):.3g} m away. Put the door's middle on the line of a wall."
        )
    half_m = door.width_m / 2 - MIN_LENGTH_M
    holders = [s for s in under if half_m <= s.along_m(door.at) <= s.length_m - half_m]
    if not holders:
        raise InputError(
            f'door "{name}" at {list(door.at)} is {door.width_m:g} m wide and runs past a corner or the '
            f"end of wall {under[0].number}. Move it or make it narrower."
        )
    return holders


def _pieces(stretch: _Stretch, openings: Sequence[tuple[float, float]]) -> Iterator[list[float]]:
    begin_m = -stretch.lap_m[0]
    for end_m, resume_m in [*openings, (stretch.length_m + stretch.lap_m[1], math.inf)]:
        if end_m - begin_m > MIN_LENGTH_M:
            start, end = (stretch.start + along_m * stretch.direction for along_m in (begin_m, end_m))
            yield box_between(start, end, stretch.wall.thickness_m, stretch.wall.height_m)
        begin_m = max(begin_m, resume_m)
