"""The world `offices`: a furnished floor with people and a mission, generated from a seed.

It is solvable by construction. A lane down every corridor, and the way from it through each door to a
spot in the room, are set aside before any furniture is placed.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from random import Random

from worlds.geometry.plan import Plan
from worlds.plans import schema
from worlds.plans.office_layout import (
    WALL_M,
    XY,
    Cell,
    OfficeLayout,
    Rect,
    Room,
    draw_layout,
    is_crossing,
    neighbours,
    shuffled,
    wall_lines,
)
from worlds.plans.world_file import build_plan

_LANE_M = 1.1
_DOORWAY_CLEAR_M = 0.9
_SPOT_INSET_M = 1.6
_GOAL_RADIUS_M = 0.8
# Along the middle of the corridors. The shortest way cuts corners, and comes to 15 to 40 m.
_ROUTE_M = (25.0, 40.0)
_MIN_JUNCTIONS = 2
_M2_A_TRY = 2.5
_ASIDE_M = 0.3

_Piece = tuple[str, float, float, float]
"""Name, length, depth and height in metres. A piece as deep as it is long is round."""

_IN_ROOMS = (
    ("desk", 1.6, 0.8, 0.75),
    ("desk", 1.2, 0.7, 0.75),
    ("shelf", 1.0, 0.35, 1.9),
    ("cabinet", 0.8, 0.5, 1.2),
    ("table", 1.0, 1.0, 0.75),
    ("chair", 0.5, 0.5, 0.9),
)
_IN_CORRIDORS = (
    ("bench", 1.4, 0.4, 0.45),
    ("shelf", 0.9, 0.3, 1.9),
    ("copier", 0.8, 0.55, 1.1),
    ("plant", 0.45, 0.45, 1.3),
    ("bin", 0.3, 0.3, 0.6),
)


def generate_offices(seed: int) -> Plan:
    """Give the office floor of a seed, through the same checks as a user's world file."""
    rng, trip = Random(int(seed)), None
    while trip is None:
        layout = draw_layout(rng)
        trip = next(_trips(rng, layout), None)
    start, goal = trip
    rooms = {f"room-{number}": room for number, room in enumerate(layout.rooms, 1)}
    written = schema.WorldFile(
        walls=[schema.WallTable(points=list(line), thickness_m=WALL_M) for line in wall_lines(layout)],
        doors={name: schema.DoorTable(at=room.door, width_m=room.door_m) for name, room in rooms.items()},
        rooms={
            name: schema.RoomTable(corners=[room.rect[:2], room.rect[2:]]) for name, room in rooms.items()
        },
        furniture=list(_clutter(rng, layout)),
        places={"start": start}
        | {name: schema.PlaceTable(at=_spot(room), radius_m=_GOAL_RADIUS_M) for name, room in rooms.items()},
        people=list(_people(rng, layout)),
        mission=schema.MissionTable(
            goals=tuple(name for name in rooms if rooms[name] is goal), max_time_s=300
        ),
        defaults=schema.DefaultsTable(robot="wheelchair", controller="copilot", decoder="filter-bank"),
    )
    return build_plan(written, "offices")


def _spot(room: Room) -> XY:
    """Give the point well inside a room that is nearest to its door."""
    return room.rect.grown(-min(_SPOT_INSET_M, min(room.rect.size) / 2)).nearest(room.door)


def _doorstep(layout: OfficeLayout, room: Room) -> XY:
    """Give the point in the middle of the corridor before a room's door."""
    x_m, y_m = layout.corridors[room.cell].centre
    return x_m if room.cell[0] % 2 else room.door[0], y_m if room.cell[1] % 2 else room.door[1]


def _crossings(layout: OfficeLayout, cell: Cell) -> list[Cell]:
    """Give the crossings at the ends of a stretch of corridor, or the crossing that `cell` is."""
    return [end for end in [cell, *neighbours(cell)] if is_crossing(end) and end in layout.corridors]


def _ways(layout: OfficeLayout) -> dict[tuple[Cell, Cell], tuple[float, int]]:
    """Give the length and the junctions of the shortest way between any two crossings (Floyd-Warshall)."""
    corridors = layout.corridors
    forks = {c: int(sum(n in corridors for n in neighbours(c)) > 2) for c in corridors if is_crossing(c)}
    ways = {(a, b): (0.0 if a == b else math.inf, forks[a]) for a, b in product(forks, forks)}
    for cell in corridors:
        for a, b in product(_crossings(layout, cell), repeat=2):
            if a != b:
                ways[a, b] = math.dist(corridors[a].centre, corridors[b].centre), forks[a] + forks[b]
    for via, a, b in product(forks, repeat=3):
        (first_m, before), (second_m, after) = ways[a, via], ways[via, b]
        ways[a, b] = min(ways[a, b], (first_m + second_m, before + after - forks[via]))
    return ways


def _trips(rng: Random, layout: OfficeLayout) -> Iterator[tuple[schema.PlaceTable, Room]]:
    """Give starts and goal rooms, in random order, that lie far enough apart with junctions between."""
    ways = _ways(layout)

    @cache
    def exits(room: Room, inside: bool) -> list[tuple[Cell, float]]:
        step = _doorstep(layout, room)
        out_m = math.dist(_spot(room), step) * inside
        return [
            (c, out_m + math.dist(step, layout.corridors[c].centre)) for c in _crossings(layout, room.cell)
        ]

    for home in shuffled(rng, layout.rooms):
        inside = rng.random() < 0.5
        (x_m, y_m), (step_x, step_y) = _spot(home), _doorstep(layout, home)
        if inside:
            start = schema.PlaceTable(
                at=(x_m, y_m), heading_deg=math.degrees(math.atan2(step_y - y_m, step_x - x_m))
            )
        else:
            heading_deg = 90 * (home.cell[0] % 2) + 180 * (rng.random() < 0.5)
            start = schema.PlaceTable(at=(step_x, step_y), heading_deg=heading_deg)
        for goal in shuffled(rng, layout.rooms):
            length_m, junctions = min(
                (out_m + ways[a, b][0] + in_m, ways[a, b][1])
                for (a, out_m), (b, in_m) in product(exits(home, inside), exits(goal, True))
            )
            if _ROUTE_M[0] <= length_m <= _ROUTE_M[1] and junctions >= _MIN_JUNCTIONS:
                yield start, goal


def _clutter(rng: Random, layout: OfficeLayout) -> Iterator[schema.FurnitureTable]:
    doorways = [
        Rect.around(_spot(room), room.door, _doorstep(layout, room)).grown(_DOORWAY_CLEAR_M)
        for room in layout.rooms
    ]
    for room, doorway in zip(layout.rooms, doorways, strict=True):
        for_room = [(_pick(rng, _IN_ROOMS), rng.random() < 0.5) for _ in range(_tries(room.rect))]
        yield from _furnish(rng, room.rect, for_room, [doorway])
    for cell, rect in layout.corridors.items():
        if not is_crossing(cell):
            (x_m, y_m), along_y = rect.centre, cell[0] % 2 == 1
            middle = rect._replace(x0=x_m, x1=x_m) if along_y else rect._replace(y0=y_m, y1=y_m)
            for_corridor = [(_pick(rng, _IN_CORRIDORS), along_y) for _ in range(2 * _tries(rect))]
            yield from _furnish(rng, rect, for_corridor, [middle.grown(_LANE_M / 2), *doorways])


def _tries(area: Rect) -> int:
    return round(math.prod(area.size) / _M2_A_TRY)


def _pick(rng: Random, pieces: Sequence[_Piece]) -> _Piece:
    return pieces[int(rng.random() * len(pieces))]


def _furnish(
    rng: Random, area: Rect, pieces: Sequence[tuple[_Piece, bool]], kept_free: Sequence[Rect]
) -> Iterator[schema.FurnitureTable]:
    """Try each piece once, lengthwise along y or not and mostly against a wall; keep it if it has room."""
    taken, floor = list(kept_free), area.grown(-WALL_M / 2)
    for (name, length_m, depth_m, height_m), along_y in pieces:
        along, across = rng.random(), float(rng.random() < 0.5) if rng.random() < 0.75 else rng.random()
        (dx, dy), (u, v) = (
            ((depth_m, length_m), (across, along)) if along_y else ((length_m, depth_m), (along, across))
        )
        x_m, y_m = floor.x0 + u * (floor.size[0] - dx), floor.y0 + v * (floor.size[1] - dy)
        rect = Rect(x_m, y_m, x_m + dx, y_m + dy)
        if not any(map(rect.overlaps, taken)):
            taken.append(rect)
            size_m, radius_m = (None, dx / 2) if dx == dy else ((dx, dy), None)
            yield schema.FurnitureTable(
                name=name, at=rect.centre, size_m=size_m, radius_m=radius_m, height_m=height_m
            )


def _people(rng: Random, layout: OfficeLayout) -> Iterator[schema.PersonTable]:
    """Let one to three people each walk a stretch between two crossings, to one side within the lane."""
    stretches = [ends for cell in layout.corridors if len(ends := _crossings(layout, cell)) == 2]
    for ends in shuffled(rng, stretches)[: 1 + int(3 * rng.random())]:
        aside_m = rng.uniform(-_ASIDE_M, _ASIDE_M)
        path = [(x_m + aside_m, y_m + aside_m) for x_m, y_m in (layout.corridors[end].centre for end in ends)]
        yield schema.PersonTable(path=path, speed_m_s=rng.uniform(0.6, 1.1))
