"""People who walk to and fro along their paths and give way to the robot."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, kernel
from hardware._common.errors import InputError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from worlds.geometry.plan import Walker
from worlds.geometry.solids import X, Y, walking_solids

PATIENCE_S = 1.5
START_GAP_RADII = 5
START_CHOICES = 64
_CORNERED_RADII = 10

Footprint: TypeAlias = tuple[float, float, float, float, float, float, float]
"""A robot's x, y, the cosine and sine of its heading, and its reach to the front, the rear and each side."""

WALKER = np.dtype(
    [(name, float) for name in ("speed_m_s", "radius_m", "height_m", "lap_m")]
    + [(name, float) for name in ("x_m", "y_m", "along_m", "waited_s", "walked_m")]
    + [("first", np.int64), ("last", np.int64)]
)
"""One person. Their lap, out along the path and back, is rows `first` to `last` of x, y and distance."""


def tabulate(walkers: Sequence[Walker]) -> tuple[NDArray[Any], Floats]:
    """Give the `WALKER` of each person, and the table of their laps."""
    people, laps = np.zeros(len(walkers), WALKER), [np.empty((0, 3))]
    for person, walker in zip(people, walkers, strict=True):
        lap = np.concatenate([walker.path, walker.path[-2::-1]])
        marks_m = np.append(0.0, np.cumsum(np.hypot(*np.diff(lap, axis=0).T)))
        for name in ("speed_m_s", "radius_m", "height_m"):
            person[name] = getattr(walker, name)
        person["lap_m"], person["first"] = marks_m[-1], sum(map(len, laps))
        person["last"] = person["first"] + len(lap) - 1
        laps.append(np.column_stack([lap, marks_m]))
    return people, np.concatenate(laps)


def footprint(robot: RobotSpec, pose: Pose) -> Footprint:
    cos, sin = math.cos(pose.heading_rad), math.sin(pose.heading_rad)
    return float(pose.x_m), float(pose.y_m), cos, sin, robot.front_m, robot.rear_m, robot.width_m / 2


@kernel
def gap_m(robot: Footprint, x_m: float, y_m: float) -> float:
    """Give the distance from a point to the robot's rectangular footprint."""
    x0_m, y0_m, cos, sin, front_m, rear_m, side_m = robot
    dx, dy = x_m - x0_m, y_m - y0_m
    ahead, aside = dx * cos + dy * sin, abs(dy * cos - dx * sin)
    return math.sqrt(max(ahead - front_m, -rear_m - ahead, 0.0) ** 2 + max(aside - side_m, 0.0) ** 2)


@kernel
def _at(person: Record, laps: Floats, along_m: float) -> tuple[float, float]:
    along_m -= person["lap_m"] * math.floor(along_m / person["lap_m"])
    end = person["first"] + 1
    while end < person["last"] and laps[end, 2] <= along_m:
        end += 1
    share = (along_m - laps[end - 1, 2]) / (laps[end, 2] - laps[end - 1, 2])
    x0, y0 = laps[end - 1, 0], laps[end - 1, 1]
    return x0 + share * (laps[end, 0] - x0), y0 + share * (laps[end, 1] - y0)


@kernel
def room_m(person: Record, laps: Floats, robot: Footprint, along_m: float) -> float:
    """Give the gap between the robot and a person who stands so far along their lap."""
    x_m, y_m = _at(person, laps, along_m)
    return float(gap_m(robot, x_m, y_m) - person["radius_m"])


@kernel
def set_out(person: Record, laps: Floats, along_m: float) -> None:
    """Begin an episode so far along the lap."""
    person["along_m"], person["waited_s"], person["walked_m"] = along_m, 0.0, math.inf
    person["x_m"], person["y_m"] = _at(person, laps, along_m)


@kernel
def walk(person: Record, laps: Floats, robot: Footprint) -> None:
    """Walk on for a period, unless that closes in on the robot: then wait, and at last turn back."""
    stride_m, radius_m = person["speed_m_s"] * PERIOD_S, person["radius_m"]
    x_m, y_m = _at(person, laps, person["along_m"] + stride_m)
    gap = gap_m(robot, x_m, y_m)
    if gap >= 2 * radius_m or gap >= gap_m(robot, person["x_m"], person["y_m"]) - 1e-9:
        person["along_m"] += stride_m
        person["walked_m"] += stride_m
        person["x_m"], person["y_m"], person["waited_s"] = x_m, y_m, 0.0
        return
    person["waited_s"] += PERIOD_S
    if person["waited_s"] >= PATIENCE_S:
        cornered = person["walked_m"] < _CORNERED_RADII * radius_m
        set_out(person, laps, _beyond(person, laps, robot) if cornered else -person["along_m"])
        person["walked_m"] = 0.0


@kernel
def _beyond(person: Record, laps: Floats, robot: Footprint) -> float:
    """Find the first free spot past the robot, where somebody with no room to retreat squeezes to."""
    along_m: float = person["along_m"]
    radius_m: float = person["radius_m"]
    for radii in range(1, math.ceil(person["lap_m"] / radius_m)):
        if room_m(person, laps, robot, along_m + radii * radius_m) >= radius_m:
            return along_m + radii * radius_m
    return -along_m


@kernel
def _walk_all(people: NDArray[Any], laps: Floats, robot: Footprint, solids: Floats) -> None:
    for row in range(len(people)):
        walk(people[row], laps, robot)
        solids[row, X], solids[row, Y] = people[row]["x_m"], people[row]["y_m"]


class Crowd:
    """All the people of a plan. `solids` holds them as rows of `worlds.geometry.solids`, kept up to date."""

    def __init__(self, walkers: Sequence[Walker], robot: RobotSpec) -> None:
        self._people, self._laps = tabulate(walkers)
        self._robot = robot
        self.solids = walking_solids(walkers)

    def reset(self, pose: Pose, rng: np.random.Generator) -> None:
        """Put everybody at a random point of their path, clear of the robot at `pose`."""
        robot = footprint(self._robot, pose)
        for person in self._people:
            choices = rng.uniform(0, person["lap_m"], START_CHOICES)
            rooms_m = np.array([room_m(person, self._laps, robot, along_m) for along_m in choices])
            if rooms_m.max() <= 0:
                raise InputError(
                    f"the robot at [{pose.x_m:g}, {pose.y_m:g}] covers a person's whole path. "
                    "Start elsewhere or lengthen the path."
                )
            set_out(
                person, self._laps, choices[rooms_m.clip(max=START_GAP_RADII * person["radius_m"]).argmax()]
            )
        self.solids[:, X], self.solids[:, Y] = self._people["x_m"], self._people["y_m"]

    def step(self, pose: Pose) -> None:
        """Let one control period pass, with the robot at `pose`."""
        if len(self._people):
            _walk_all(self._people, self._laps, footprint(self._robot, pose), self.solids)
