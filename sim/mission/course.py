"""One episode's task: where it starts, where it must go, and the ways there."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hardware._common.errors import InputError, look_up, warn
from hardware._common.wording import setting
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.robots import RobotSpec
from sim.mission.fit import standing_at, tight_spots
from sim.settings.seeds import Stream
from worlds.geometry.plan import Place, Plan
from worlds.routes import FreeSpace, Route


@dataclass(frozen=True, eq=False)
class Leg:
    """One goal, with the shortest ways to it for the metrics and the comfortable ones for the pilot."""

    name: str
    goal: Place
    room: str | None
    shortest: Route
    comfortable: Route


@dataclass(frozen=True, eq=False)
class Course:
    """A start and the goals in their order."""

    plan: Plan
    start: Pose
    legs: tuple[Leg, ...]
    shortest_m: float

    @cached_property
    def forbidden_rooms(self) -> frozenset[str]:
        """The rooms whose entry fails the episode."""
        allowed = {self.plan.room_at(self.start.x_m, self.start.y_m), *(leg.room for leg in self.legs)}
        return frozenset(self.plan.rooms.keys() - allowed if self.plan.mission.wrong_room_fails else ())

    def is_forbidden(self, x_m: float, y_m: float) -> bool:
        return bool(self.forbidden_rooms) and self.plan.room_at(x_m, y_m) in self.forbidden_rooms


class Courses:
    """Draws the courses of one plan for one robot, and remembers the routes that it has worked out."""

    def __init__(self, plan: Plan, robot: RobotSpec) -> None:
        self.plan = plan
        self._robot = robot
        self._space = FreeSpace(plan, robot)
        self._legs: dict[str, Leg] = {}
        self._legs_kept = max(2, 20_000_000 // (16 * self._space.clearance_m.size))

    def draw(self, seed: int, start: str | None = None, goal: str | None = None) -> Course:
        """Draw what the user left open. `start` and `goal` are named places, `X,Y` or `X,Y,DEGREES`."""
        rng, mission = Stream.MISSION.rng(seed), self.plan.mission
        start = start or self._pick(rng, "start", list(mission.starts), 1)[0]
        others = [name for name in mission.goals if name != start]
        names = [goal] if goal else self._pick(rng, "goal", others, mission.visits)
        # A robot file's chair may be too long to turn on the spot, and still fit as it stands.
        is_own = self._robot.build is not None
        origin = self._place("start", start, self._space.radius_m if is_own else self._robot.sweep_m)
        legs = tuple(self._leg(name) for name in names)
        shortest_m, (x_m, y_m) = 0.0, (origin.x_m, origin.y_m)
        for leg in legs:
            length_m = leg.shortest.cost_m(x_m, y_m)
            if length_m == math.inf:
                raise InputError(
                    f'goal "{leg.name}" is out of reach from start "{start}": every way there is narrower '
                    f"than the {self._robot.name}'s {self._robot.width_m:g} m. Choose another start or goal."
                )
            shortest_m += length_m
            x_m, y_m = leg.shortest.ahead(x_m, y_m, math.inf)
        heading_rad = origin.heading_rad
        if start not in self.plan.places and start.count(",") == 1:
            x_m, y_m = legs[0].comfortable.ahead(origin.x_m, origin.y_m, 2 * self._robot.sweep_m)
            heading_rad = math.atan2(y_m - origin.y_m, x_m - origin.x_m)
        pose = Pose(origin.x_m, origin.y_m, wrap(heading_rad))
        if is_own:
            pose = self._fitted(seed, start, pose, legs[0])
        return Course(self.plan, pose, legs, shortest_m)

    def _fitted(self, seed: int, start: str, wanted: Pose, leg: Leg) -> Pose:
        robot = self._robot
        if (pose := standing_at(self.plan, robot, wanted)) is None:
            raise InputError(
                f'the {robot.name} does not fit at start "{start}" of seed {seed}: it is '
                f"{robot.front_m + robot.rear_m:g} m long and {robot.width_m:g} m wide, and touches a wall "
                "or furniture. Choose a spot with more room."
            )
        for spot in tight_spots(self.plan, robot, pose, leg.comfortable):
            warn(f"with seed {seed}, the {robot.name} {spot}.")
        return pose

    def _pick(self, rng: np.random.Generator, role: str, names: list[str], count: int) -> list[str]:
        if not names and (cause := self.plan.mission.why_none):
            raise InputError(f'map "{self.plan.name}" is too tight for a course: {cause}')
        if not names:
            raise InputError(
                f'world "{self.plan.name}" names no {role} to draw. Give {setting(role, "X,Y")}.'
            )
        return [names[i] for i in rng.permutation(len(names))[:count]]

    def _leg(self, name: str) -> Leg:
        """An `lru_cache` would refer back to this object, whose routes would then be freed late."""
        self._legs[name] = leg = self._legs.pop(name, None) or self._new_leg(name)
        if len(self._legs) > self._legs_kept:
            del self._legs[next(iter(self._legs))]
        return leg

    def _new_leg(self, name: str) -> Leg:
        goal = self._place("goal", name, self._space.radius_m + self._space.cell_m)
        room = self.plan.room_at(goal.x_m, goal.y_m)
        return Leg(name, goal, room, self._space.shortest(goal), self._space.comfortable(goal))

    def _place(self, role: str, text: str, needed_m: float) -> Place:
        place = self.plan.places.get(text) or self._coordinates(role, text)
        xmin, ymin, xmax, ymax = self.plan.bounds
        where = f'{role} "{text}"'
        if not (xmin <= place.x_m <= xmax and ymin <= place.y_m <= ymax):
            raise InputError(
                f"{where} is outside the world, which spans x {xmin:.2f} to {xmax:.2f} m "
                f"and y {ymin:.2f} to {ymax:.2f} m."
            )
        if not self.plan.is_floor(place.x_m, place.y_m):
            raise InputError(f"{where} is inside a wall, or where the map is unknown. Choose a free spot.")
        clearance_m = self.plan.clearance_m(place.x_m, place.y_m)
        if clearance_m == 0:
            raise InputError(f"{where} is inside a wall or a piece of furniture. Choose a free spot.")
        if clearance_m < needed_m:
            raise InputError(
                f"{where} is {clearance_m:.2f} m from a wall or furniture, and the {self._robot.name} "
                f"needs {needed_m:.2f} m there. Choose a spot with more room."
            )
        return place

    def _coordinates(self, role: str, text: str) -> Place:
        try:
            numbers = [float(part) for part in text.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
            return look_up(f"{role} called", text, self.plan.places, also="X,Y in metres")
        place = Place(numbers[0], numbers[1], radius_m=self._robot.front_m + self._robot.rear_m)
        return replace(place, heading_rad=math.radians(numbers[2])) if numbers[2:] else place
