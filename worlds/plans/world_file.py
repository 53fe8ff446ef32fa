"""Reading a world file into a plan, with checks that name the part that is wrong."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from hardware._common.errors import InputError, did_you_mean
from hardware._common.tables import read_table, rgb
from hardware.contracts.eeg import Floats
from hardware.robots.catalogue import beside
from worlds.geometry.plan import Colours, Defaults, Mission, Place, Plan, Walker
from worlds.geometry.shapes import area_m2, distances_to_boxes, distances_to_cylinders
from worlds.plans.schema import MIN_LENGTH_M, DoorTable, MissionTable, RoomTable, WorldFile
from worlds.plans.walls import cut_walls

_MAX_PATH_SAMPLES = 2000


def read_world(path: Path) -> Plan:
    """Read and check a world file."""
    written = read_table(path, WorldFile)
    if written.defaults.robot:
        defaults = written.defaults.model_copy(update={"robot": beside(path.parent, written.defaults.robot)})
        written = written.model_copy(update={"defaults": defaults})
    try:
        return build_plan(written, written.name or path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def build_plan(written: WorldFile, name: str) -> Plan:
    """Turn the tables of a world file into a plan, refusing parts that contradict each other."""
    walls, wall_numbers = cut_walls(written.walls, written.doors)
    boxes, cylinders, box_labels, cylinder_labels = [], [], [], []
    for number, piece in enumerate(written.furniture, 1):
        label = f'furniture {number} ("{piece.name}")' if piece.name else f"furniture {number}"
        if piece.size_m:
            (length_m, width_m), heading_rad = piece.size_m, math.radians(piece.heading_deg)
            boxes.append([*piece.at, length_m / 2, width_m / 2, heading_rad, piece.height_m])
            box_labels.append(label)
        else:
            cylinders.append([*piece.at, piece.radius_m, piece.height_m])
            cylinder_labels.append(label)
    places = {k: Place(*p.at, math.radians(p.heading_deg), p.radius_m) for k, p in written.places.items()}
    colours = {"paving": written.paving.colour, "floor": written.paving.floor_colour}
    plan = Plan(
        name=name,
        boxes=np.concatenate([walls, np.array(boxes).reshape(-1, 6)]),
        n_walls=len(walls),
        cylinders=np.array(cylinders).reshape(-1, 4),
        rooms={key: _polygon(key, room) for key, room in written.rooms.items()},
        places=places,
        guide_lines=tuple(np.array(line) for line in written.paving.guide_lines),
        decision_points=np.array(written.paving.decision_points).reshape(-1, 2),
        guide_width_m=written.paving.guide_width_m,
        decision_size_m=written.paving.decision_size_m,
        walkers=tuple(Walker(np.array(p.path), p.speed_m_s, p.radius_m, p.height_m) for p in written.people),
        mission=_mission(written.mission, places),
        defaults=Defaults(**written.defaults.model_dump()),
        colours=Colours(**{key: rgb(colour) for key, colour in colours.items() if colour}),
    )
    _check_free(
        plan, written.doors, [f"wall {number}" for number in wall_numbers] + box_labels + cylinder_labels
    )
    return plan


def _polygon(name: str, room: RoomTable) -> Floats:
    polygon = np.array(room.corners)
    if len(polygon) == 2:
        (x0, y0), (x1, y1) = polygon.min(axis=0), polygon.max(axis=0)
        polygon = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
    if area_m2(polygon) < MIN_LENGTH_M**2:
        raise InputError(
            f'room "{name}" has no area. Give two opposite corners of a rectangle, '
            "or the corners of a polygon in their order around it."
        )
    if len(room.corners) > 3 and (crossing := _crossing_sides(polygon)):
        raise InputError(
            f'room "{name}": the sides from corners {crossing[0]} and {crossing[1]} cross. '
            "Give the corners in their order around the room."
        )
    return polygon


def _crossing_sides(polygon: Floats) -> tuple[int, int] | None:
    """Find two sides, counted from 1, that each have an end on either side of the other."""
    corners = polygon @ np.array([1, 1j])
    sides = np.roll(corners, -1) - corners
    for i, (corner, side) in enumerate(zip(corners, sides, strict=True)):
        offsets = ((corners - corner) * side.conjugate()).imag
        back = [((end - corners) * sides.conjugate()).imag for end in (corner, corner + side)]
        crossed = np.maximum(offsets * np.roll(offsets, -1), back[0] * back[1]) < -(MIN_LENGTH_M**2)
        if crossed.any():
            return i + 1, int(crossed.argmax()) + 1
    return None


def _mission(table: MissionTable, places: Mapping[str, Place]) -> Mission:
    """Fill in what is left out: the start is the place "start" or the first, and the rest are goals."""
    if not places:
        raise InputError("there are no places. Add [places] with a start, as in start = { at = [1, 1] }.")
    starts = table.starts or ("start" if "start" in places else next(iter(places)),)
    goals = table.goals or tuple(name for name in places if name not in starts)
    for key, names in (("starts", starts), ("goals", goals)):
        for name in names:
            if name not in places:
                raise InputError(
                    f'mission, {key}: there is no place "{name}".{did_you_mean(name, places)}\n'
                    f"The places are: {', '.join(places)}."
                )
            if names.count(name) > 1:
                raise InputError(f'mission, {key}: place "{name}" is given twice. Remove one.')
    fewest = min(len(set(goals) - {start}) for start in starts)
    if table.visits > max(fewest, 1):
        raise InputError(
            f"mission, visits: {table.visits} are asked for, but the goals besides the start "
            f"number {fewest}. Add goals or lower visits."
        )
    return Mission(starts, goals, table.visits, table.wrong_room_fails, table.max_time_s)


def _check_free(plan: Plan, doors: Mapping[str, DoorTable], labels: Sequence[str]) -> None:
    """Refuse doors, places and people's paths that lie in something solid, which `labels` name."""

    def nearest(x_m: float, y_m: float) -> tuple[float, str]:
        to_boxes = distances_to_boxes(plan.boxes, x_m, y_m)
        distances = np.concatenate([to_boxes, distances_to_cylinders(plan.cylinders, x_m, y_m)])
        return (float(distances.min()), labels[int(distances.argmin())]) if labels else (math.inf, "")

    for name, door in doors.items():
        # Furniture may stand in a doorway on purpose; a wall there is a slip.
        to_walls = distances_to_boxes(plan.boxes[: plan.n_walls], *door.at)
        if to_walls.min(initial=math.inf) < MIN_LENGTH_M / 2:
            raise InputError(
                f'door "{name}" at {list(door.at)} is blocked by {labels[int(to_walls.argmin())]}. '
                "Move the door to one side."
            )
    for name, place in plan.places.items():
        gap_m, label = nearest(place.x_m, place.y_m)
        if gap_m == 0:
            raise InputError(
                f'place "{name}" at {[place.x_m, place.y_m]} lies inside {label}. Move it to free floor.'
            )
    for number, walker in enumerate(plan.walkers, 1):
        for start, end in pairwise(walker.path):
            length_m, walked_m = math.dist(start, end), 0.0
            stride_m = max(walker.radius_m / 2, length_m / _MAX_PATH_SAMPLES)
            while walked_m < length_m + stride_m:
                x_m, y_m = start + min(walked_m / length_m, 1) * (end - start)
                gap_m, label = nearest(x_m, y_m)
                if gap_m <= walker.radius_m - MIN_LENGTH_M:
                    raise InputError(
                        f"person {number} walks into {label} near [{x_m:.2f}, {y_m:.2f}]. "
                        f"Keep the path {walker.radius_m:g} m clear of walls and furniture."
                    )
                walked_m += max(gap_m - walker.radius_m, stride_m)
