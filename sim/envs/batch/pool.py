"""The floors and courses that riders drive, as the tables that the kernels read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import InputError
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec
from sim.mission.course import Course, Courses, Leg
from sim.pilot.foresight import LOOK_AHEAD_LENGTHS
from sim.settings.resolved import Settings
from worlds.bodies.people import tabulate
from worlds.geometry.plan import Plan
from worlds.kinematic.obstacles import TILING, Obstacles, index_obstacles
from worlds.plans.catalogue import GENERATED, load_world
from worlds.routes import FRAME, Field

_GUARDED_SWEEPS = 5  # more than any way to a standstill
_PIECE_ROWS = 1_000_000

CELL = np.dtype(
    [("shortest", np.float32), ("comfortable", np.float32), ("ahead", np.int8, 2), ("forbidden", np.bool_)],
    align=True,
)
"""One cell of a leg's grid. What is read together lies side by side, to spare the processor's cache."""

LEG = np.dtype([("frame", FRAME), ("x_m", float), ("y_m", float), ("radius_m", float)])

COURSE = np.dtype(
    [(name, float) for name in ("x_m", "y_m", "heading_rad", "max_time_s")]
    + [(name, np.int64) for name in ("seed", "first_leg", "n_legs", "first_walker", "n_walkers")]
    + [("tiling", TILING)]
)


class Pool(NamedTuple):
    """`shortest` and `comfortable` are views of `cells`. `clearances_m`, read along lines, lies apart."""

    courses: NDArray[Any]
    legs: NDArray[Any]
    cells: NDArray[Any]
    clearances_m: Field
    shortest: Field
    comfortable: Field
    obstacles: Obstacles
    walkers: NDArray[Any]
    laps: Floats


def build_pool(worlds: Sequence[str], seeds: Sequence[int], robot: RobotSpec, settings: Settings) -> Pool:
    """Give the course that the full loop has for each seed. Several worlds take turns."""
    plans: dict[Plan, int] = {}
    grids: dict[tuple[object, ...], int] = {}
    legs: list[tuple[object, ...]] = []
    cells, clearances_m = np.empty(0, CELL), np.empty(0, np.float32)
    courses = np.zeros(len(seeds), COURSE)
    floors = []
    for row, seed, course in zip(courses, seeds, _draw(worlds, seeds, robot, settings), strict=True):
        plan = course.plan
        start = course.start
        forbidden = course.forbidden_rooms
        floors.append(plans.setdefault(plan, len(plans)))
        row["x_m"], row["y_m"], row["heading_rad"] = start.x_m, start.y_m, start.heading_rad
        row["seed"] = seed
        row["first_leg"] = len(legs)
        row["n_legs"] = len(course.legs)
        row["max_time_s"] = settings.max_time or plan.mission.max_time_s
        for leg in course.legs:
            if (key := (plan, leg.name, forbidden)) not in grids:
                grids[key] = len(cells)
                _extend(cells, _cells(leg, [plan.rooms[name] for name in forbidden], robot))
                _extend(clearances_m, leg.shortest.space.field)
            frame = (*leg.shortest.space.frame.item()[:-1], grids[key])
            legs.append((frame, leg.goal.x_m, leg.goal.y_m, leg.goal.radius_m))

    lasers = filter(None, (robot.ranger, robot.rear_ranger))
    reach_m = max(_GUARDED_SWEEPS * robot.sweep_m, *(laser.max_m for laser in lasers))
    obstacles, tilings = index_obstacles(list(plans), reach_m)
    counts = np.array([len(plan.walkers) for plan in plans])
    courses["tiling"] = tilings[floors]
    courses["n_walkers"] = counts[floors]
    courses["first_walker"] = (counts.cumsum() - counts)[floors]
    cells = _on_huge_pages(cells)
    fields = _on_huge_pages(clearances_m), cells["shortest"], cells["comfortable"]
    people = tabulate([walker for plan in plans for walker in plan.walkers])
    return Pool(courses, np.array(legs, LEG), cells, *fields, obstacles, *people)


def _draw(
    worlds: Sequence[str], seeds: Sequence[int], robot: RobotSpec, settings: Settings
) -> Iterator[Course]:
    fixed = {name: Courses(load_world(name, robot=robot), robot) for name in worlds if name not in GENERATED}
    for number, seed in enumerate(seeds):
        name = worlds[number % len(worlds)]
        courses = fixed.get(name) or Courses(load_world(name, seed=seed), robot)
        try:
            yield courses.draw(seed, settings.start, settings.goal)
        except InputError as error:
            raise InputError(f"{name}, seed {seed}: {error}") from None


def _extend(table: NDArray[Any], rows: NDArray[Any]) -> None:
    """Growing in place spares a second copy of what is nearly all of the memory."""
    table.resize(len(table) + len(rows), refcheck=False)
    table[-len(rows) :] = rows


def _on_huge_pages(table: NDArray[Any]) -> NDArray[Any]:
    """Empty a table into a new array, a piece at a time. Only for a new one does NumPy ask for huge pages."""
    moved = np.empty_like(table)
    for first in reversed(range(0, len(table), _PIECE_ROWS)):
        moved[first : len(table)] = table[first:]
        table.resize(first, refcheck=False)
    return moved


def _cells(leg: Leg, forbidden: list[Floats], robot: RobotSpec) -> NDArray[Any]:
    space = leg.shortest.space
    cells = np.zeros(len(space.field), CELL)
    cells["shortest"] = leg.shortest.costs
    cells["comfortable"] = leg.comfortable.costs
    cells["ahead"] = leg.comfortable.all_ahead(LOOK_AHEAD_LENGTHS * (robot.front_m + robot.rear_m))
    for room in forbidden:
        cells["forbidden"] |= space.inside(room).ravel()
    return cells
