"""Places and a mission for a plan that names none: a crossing of the building by the robot in use.

A map gets up to twelve places, `spot-1` onwards. Starts are drawn from the first fifth of the way between the
building's ends, and goals from the last. Spots with room to turn are preferred; failing those, the robot need
only fit. Passages so tight that a controller may stop in them draw a warning. A map with no course is
refused, with the room that was found and needed.

An episode may last 120 s, plus for each metre between the ends 24 s (wheelchair), 240 s (NAO) or 600 s
(Khepera).
"""

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import warn
from hardware._common.wording import setting
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import ROBOTS, WHEELCHAIR, RobotSpec
from worlds.geometry.plan import Mission, Place, Plan
from worlds.routes import FreeSpace, Route

_SPOTS = 12
_END_SHARE = 0.2
# Lengths are a wheelchair's. Those of other kinds of robot are in proportion to their size.
_APART_M, _GOAL_RADIUS_M, _LOOK_M = 2.0, 0.8, 1.5
_SPARE_M, _AMPLE_M = 0.15, 0.5
_EASY_SPARE_M = 0.2  # of a passage in a tight map: the controllers keep 0.1 m from each side
# A cued wheelchair needs about 8 s a metre if nothing goes wrong. The others get what their own worlds allow.
_BASE_TIME_S, _TIME_S_PER_M = 120, {"wheelchair": 24, "nao": 240, "khepera": 600}
_LONGEST_S = 3600  # for a small robot, which would need hours to cross a building
_EXACT_TRIES = 60
_STANDING_GAP_M = 0.06


def with_default_mission(plan: Plan, robot: RobotSpec) -> Plan:
    """Add `spot-1`, `spot-2`, ... in the order of their distance from one end of the building.

    Where the robot has no course, the mission says why.
    """
    search = _Search(plan, robot)
    found = search.easy()
    if found is None and (found := search.narrow()):
        warn(
            f'every course of map "{plan.name}" leads through a passage that is hardly wider than the '
            f"{robot.name}'s {robot.width_m:g} m. A controller that keeps off obstacles may stop there."
        )
    if found is None:
        return replace(plan, mission=Mission(why_none=f"{search.cause()}\n{_remedy(plan, robot)}"))
    return replace(plan, places=found.places, mission=found.mission)


def _remedy(plan: Plan, robot: RobotSpec) -> str:
    smaller = (one for one in ROBOTS.values() if one.sweep_m < robot.sweep_m)
    fitting = (one for one in sorted(smaller, key=lambda one: -one.sweep_m) if _Search(plan, one).narrow())
    other = next((f", or give {setting('robot', one.name)}, which fits" for one in fitting), "")
    return f"Check that the map's resolution is in metres a pixel, and clean any specks from it{other}."


class _Demand(NamedTuple):
    """The cells where a course may start and end, and the clearance of its way.

    Spots are at least `apart_m` from each other. `centred` spots keep to the middle of rooms.
    """

    starts: NDArray[np.bool_]
    goals: NDArray[np.bool_]
    passage_m: float
    apart_m: float
    centred: bool = True


class _Search:
    """Looks for a course with room to spare, and failing that for any that the robot fits."""

    def __init__(self, plan: Plan, robot: RobotSpec) -> None:
        self.plan = plan
        self._robot = robot
        self._space = FreeSpace(plan, robot)
        self._scale = 1.0 if robot.kind == WHEELCHAIR.kind else robot.sweep_m / WHEELCHAIR.sweep_m
        # Routes are later found on a grid that may lie a part of a cell aside.
        self._narrow_m = self._space.passable_m + 0.75 * min(self._space.cell_m, robot.width_m / 10)
        self._wide_m = max((robot.width_m + _SPARE_M * self._scale) / 2, self._narrow_m)
        self._easy_m = max((robot.width_m + _EASY_SPARE_M * self._scale) / 2, self._narrow_m)
        # A goal before a wall must be reached while the body's front is still clear of that.
        nose_m = robot.front_m - WHEELCHAIR.front_m * self._scale
        self._goal_m = max(_GOAL_RADIUS_M * self._scale + max(nose_m, 0), 2 * self._space.cell_m)
        self._near_m = self._goal_m + _AMPLE_M * self._scale
        self._apart_m = max(_APART_M * self._scale, self._near_m)
        slowness = max(ROBOTS[robot.kind].max_speed_m_s / robot.max_speed_m_s, 1)
        self._time_s_per_m = _TIME_S_PER_M[robot.kind] * slowness

    def _roomy(self) -> Plan | None:
        spare_m = self._robot.sweep_m + _SPARE_M * self._scale + self._space.cell_m
        room = self._space.clearance_m >= spare_m
        return self._course(_Demand(room, room, self._wide_m, self._apart_m))

    def easy(self) -> Plan | None:
        """Give up, in turn: spare room, room to turn at the goal, the middle of rooms, and distance."""
        return self._roomy() or self._through(self._easy_m)

    def narrow(self) -> Plan | None:
        """Give up also the room that the controllers need beside the body."""
        return self._through(self._narrow_m)

    def _through(self, passage_m: float) -> Plan | None:
        space, turns = self._space, self._turning_room()
        stands = space.clearance_m >= max(passage_m, space.radius_m + 1.5 * space.cell_m)
        tries = [
            _Demand(turns, turns, passage_m, self._apart_m),
            _Demand(turns, stands, passage_m, self._apart_m),
            _Demand(turns, stands, passage_m, self._near_m, centred=False),
        ]
        if self._robot.build:  # A robot file's chair may start where it cannot turn.
            tries.append(_Demand(stands, stands, passage_m, self._near_m, centred=False))
        return next(filter(None, map(self._course, tries)), None)

    def cause(self) -> str:
        robot = self._robot
        room_m = max((room_m for _, room_m in self._roomiest()), default=0.0)
        if room_m < robot.sweep_m:
            return (
                f"the {robot.name} needs {robot.sweep_m:.3g} m of room about its axle to turn, "
                f"and the roomiest spot of the mapped floor has {room_m:.3g} m."
            )
        return (
            f"the {robot.name} has room to turn, but on the mapped floor no way of "
            f"{2 * self._narrow_m:.2g} m in width leads {self._near_m:.2g} m from there."
        )

    def _roomiest(self) -> list[tuple[tuple[int, int], float]]:
        """Give the cells that are furthest from any obstacle, each with its exact distance."""
        grid_m = self._space.clearance_m
        cells = np.argwhere(grid_m >= grid_m.max() - self._space.cell_m)
        best = cells[np.argsort(-grid_m[tuple(cells.T)], kind="stable")[:_EXACT_TRIES]].tolist()
        return [
            ((row, column), self.plan.clearance_m(*self._space.point(row, column))) for row, column in best
        ]

    def _turning_room(self) -> NDArray[np.bool_]:
        turns = self._space.clearance_m >= self._robot.sweep_m + self._space.cell_m
        if not turns.any():
            for cell, room_m in self._roomiest():
                turns[cell] = room_m >= self._robot.sweep_m
        return turns

    def _points(self, demand: _Demand) -> tuple[Floats, NDArray[np.bool_]]:
        """Give points, shape (n, 2), of the largest connected region with a start, and which are starts."""
        space, (starts, goals, passage_m, _, centred) = self._space, demand
        passable = space.clearance_m >= passage_m
        _, regions, stats, _ = cv2.connectedComponentsWithStats(passable.astype(np.uint8), connectivity=4)
        if not len(labels := np.unique(regions[starts & passable])):
            return np.empty((0, 2)), np.empty(0, bool)
        region = regions == max(labels, key=lambda label: stats[label, cv2.CC_STAT_AREA])
        # Take the middle of narrow rooms and corridors, and keep well off the walls of wide ones.
        ample_m = self._robot.sweep_m + _AMPLE_M * self._scale
        reach = np.ones((2 * round(ample_m / space.cell_m) + 1,) * 2, np.uint8)
        best_nearby_m = cv2.dilate(np.where(region, space.clearance_m, np.float32(0)), reach)
        middle = space.clearance_m >= np.minimum(best_nearby_m, ample_m)
        rows, columns = np.nonzero(region & ((starts | goals) & middle if centred else starts | goals))
        points = np.column_stack([columns, rows]) * space.cell_m + np.array(space.point(0, 0))
        return points, starts[rows, columns]

    def _course(self, demand: _Demand) -> Plan | None:
        """Find the ends by going to the furthest point twice.

        Starts lie in the first fifth of the way between them and goals in the last, so every course is
        at least three fifths of it.
        """
        points, may_start = self._points(demand)
        if not may_start.any():
            return None
        first = int(np.where(may_start, self._route_to(points[0]).costs_m(points), -1).argmax())
        to_first = self._route_to(points[first])
        along_m = to_first.costs_m(points)
        if self._robot.kind != WHEELCHAIR.kind:
            near = along_m <= (_LONGEST_S - _BASE_TIME_S) / self._time_s_per_m
            points, may_start, along_m, first = (
                points[near],
                may_start[near],
                along_m[near],
                int(near[:first].sum()),
            )
        last = int(along_m.argmax())
        to_last, length_m = self._route_to(points[last]), float(along_m[last])
        chosen = _spread_out(points, first, last, demand.apart_m)
        places, near_end, far_end = {}, [], []
        for number, index in enumerate(sorted(chosen, key=along_m.item), 1):
            name, (x_m, y_m) = f"spot-{number}", points[index].tolist()
            route = to_last if along_m[index] < length_m / 2 else to_first
            ahead_x, ahead_y = route.ahead(x_m, y_m, _LOOK_M * self._scale)
            place = Place(x_m, y_m, math.atan2(ahead_y - y_m, ahead_x - x_m), self._goal_m)
            if along_m[index] <= _END_SHARE * length_m:
                if may_start[index] and (start := self._standing(place, to_last, length_m)):
                    near_end.append(name)
                    place = start
            elif along_m[index] >= (1 - _END_SHARE) * length_m:
                far_end.append(name)
            places[name] = place
        if not (near_end and far_end):
            return None
        max_time_s = round(_BASE_TIME_S + self._time_s_per_m * length_m, -1)
        mission = Mission(tuple(near_end), tuple(far_end), max_time_s=max_time_s)
        return replace(self.plan, places=places, mission=mission)

    def _standing(self, place: Place, route: Route, length_m: float) -> Place | None:
        """Give the place or, if the body cannot turn there, the first on the way where it stands clear."""
        robot, x_m, y_m = self._robot, place.x_m, place.y_m
        if self.plan.clearance_m(x_m, y_m) >= robot.sweep_m:
            return place
        if not robot.build:
            return None
        rim_m = np.linspace(robot.corners_m, np.roll(robot.corners_m, 1, axis=0), 16).reshape(-1, 2)
        way = self._space.comfortable(Place(*route.ahead(x_m, y_m, math.inf)))
        for _ in range(round(min(length_m / 2, 2 * robot.sweep_m) / self._space.cell_m)):
            ahead_x, ahead_y = way.ahead(x_m, y_m, robot.sweep_m)
            pose = Pose(x_m, y_m, math.atan2(ahead_y - y_m, ahead_x - x_m))
            if all(self.plan.clearance_m(*point) >= _STANDING_GAP_M for point in pose.placed(rim_m).tolist()):
                return replace(place, x_m=x_m, y_m=y_m, heading_rad=pose.heading_rad)
            x_m, y_m = way.ahead(x_m, y_m, self._space.cell_m)
        return None

    def _route_to(self, point: Floats) -> Route:
        return self._space.shortest(Place(point[0], point[1], radius_m=self._space.cell_m))


def _spread_out(points: Floats, first: int, last: int, apart_m: float) -> list[int]:
    """Keep adding the point that is furthest from those chosen."""
    chosen = [first] if math.dist(points[first], points[last]) < apart_m else [first, last]
    gaps_m = np.min([np.hypot(*(points - points[index]).T) for index in chosen], axis=0)
    while len(chosen) < _SPOTS and gaps_m.max() >= apart_m:
        chosen.append(int(gaps_m.argmax()))
        gaps_m = np.minimum(gaps_m, np.hypot(*(points - points[chosen[-1]]).T))
    return chosen
