"""A floor plan: the one description of a world that physics, sensors, routes and reports share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from hardware.contracts.eeg import Floats
from worlds.geometry.shapes import box_corners, contains, distances_to_boxes, distances_to_cylinders

_ROOM_CELLS = 32


@dataclass(frozen=True)
class Place:
    """A named spot: a start pose, or a goal that is reached within `radius_m`."""

    x_m: float
    y_m: float
    heading_rad: float = 0.0
    radius_m: float = 0.5


@dataclass(frozen=True, eq=False)
class Walker:
    """A person who walks to and fro along `path`, shape (n, 2)."""

    path: Floats
    speed_m_s: float = 0.8
    radius_m: float = 0.22
    height_m: float = 1.7


@dataclass(frozen=True)
class Mission:
    """An episode begins at one of `starts` and must reach `visits` places drawn from `goals`.

    `why_none` tells the user why a map has neither.
    """

    starts: tuple[str, ...] = ()
    goals: tuple[str, ...] = ()
    visits: int = 1
    wrong_room_fails: bool = False
    max_time_s: float = 600.0
    why_none: str | None = None


@dataclass(frozen=True)
class Defaults:
    """The settings that a world brings with it, for the user to override."""

    robot: str | None = None
    controller: str | None = None
    decoder: str | None = None
    channels: tuple[str, ...] | None = None
    sfreq: float | None = None


@dataclass(frozen=True)
class Colours:
    """Red, green and blue of the paving and of the plain floor."""

    paving: tuple[int, int, int] = (226, 186, 38)
    floor: tuple[int, int, int] = (142, 144, 147)


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that stands, lies or walks on one floor.

    Attributes:
        boxes: Rows of x, y, half length, half width, heading, height. The first `n_walls` are
            walls, with their doors cut out; the rest are furniture.
        cylinders: Round furniture, as rows of x, y, radius, height.
        rooms: The polygon of each room, shape (n, 2).
        guide_lines: Polylines of shape (n, 2), paved `guide_width_m` wide with bars.
        decision_points: Centres, shape (n, 2), of squares paved `decision_size_m` wide with domes.
        outlines: The polygons that bound a scanned map's floor. If there are any, only points inside
            an odd number of them are floor; the rest is wall or was never seen.
    """

    name: str
    boxes: Floats
    n_walls: int
    cylinders: Floats = field(default_factory=lambda: np.empty((0, 4)))
    rooms: Mapping[str, Floats] = field(default_factory=dict)
    places: Mapping[str, Place] = field(default_factory=dict)
    guide_lines: tuple[Floats, ...] = ()
    decision_points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    guide_width_m: float = 0.3
    decision_size_m: float = 0.9
    walkers: tuple[Walker, ...] = ()
    mission: Mission = Mission()
    defaults: Defaults = Defaults()
    outlines: tuple[Floats, ...] = ()
    colours: Colours = Colours()

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """The rectangle xmin, ymin, xmax, ymax that holds everything."""
        places = np.array([[p.x_m, p.y_m, p.radius_m] for p in self.places.values()]).reshape(-1, 3)
        centres, radii = np.hsplit(np.concatenate([self.cylinders[:, :3], places]), [2])
        lines = [*self.rooms.values(), *self.guide_lines, *(walker.path for walker in self.walkers)]
        corners = box_corners(self.boxes).reshape(-1, 2)
        points = np.concatenate([corners, centres - radii, centres + radii, self.decision_points, *lines])
        (xmin, ymin), (xmax, ymax) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return xmin, ymin, xmax, ymax

    def clearance_m(self, x_m: float, y_m: float) -> float:
        """Give the distance to the nearest wall or furniture, zero inside one or off the floor.

        It looks at them all.
        """
        if not self.is_floor(x_m, y_m):
            return 0.0
        to_boxes = distances_to_boxes(self.boxes, x_m, y_m)
        to_cylinders = distances_to_cylinders(self.cylinders, x_m, y_m)
        return float(min(to_boxes.min(initial=math.inf), to_cylinders.min(initial=math.inf)))

    def is_floor(self, x_m: float, y_m: float) -> bool:
        """Tell whether a point lies within the outlines. Without any, the floor has no end."""
        inside = sum(contains(outline.tolist(), x_m, y_m) for outline in self.outlines)
        return not self.outlines or inside % 2 == 1

    def room_at(self, x_m: float, y_m: float) -> str | None:
        """Name the room that holds a point; of rooms that overlap, the first."""
        for name, polygon in self._rooms_by_cell.get((x_m // self._cell_m, y_m // self._cell_m), ()):
            if contains(polygon, x_m, y_m):
                return name
        return None

    @cached_property
    def _cell_m(self) -> float:
        xmin, ymin, xmax, ymax = self.bounds
        return max(xmax - xmin, ymax - ymin) / _ROOM_CELLS

    @cached_property
    def _rooms_by_cell(self) -> dict[tuple[float, ...], list[tuple[str, list[list[float]]]]]:
        cells: dict[tuple[float, ...], list[tuple[str, list[list[float]]]]] = {}
        for name, polygon in self.rooms.items():
            low, high = polygon.min(axis=0) // self._cell_m, polygon.max(axis=0) // self._cell_m
            room = name, polygon.tolist()
            for cell in product(*(range(int(a), int(b) + 1) for a, b in zip(low, high, strict=True))):
                cells.setdefault(cell, []).append(room)
        return cells
