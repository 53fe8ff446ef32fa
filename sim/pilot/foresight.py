"""The pilot's imagination: how much would be left to do after each answer, on the true plan."""

import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hardware._common.compiled import Record, kernel
from hardware.contracts.dialogue import Answer, Meaning
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.robots import RobotSpec
from sim.mission.referee import Referee
from worlds.routes import Field, clearance_at, free_run

_COUNTED_SHARE = 0.75  # of the way to a spot; under 1, so that progress is worth something
_HELP_AHEAD_RAD = math.radians(65)
_HELP_AT_POINT_RAD = math.radians(120)

LOOK_AHEAD_LENGTHS = 2
"""After a move, the pilot wants to face the point so many body lengths further along the route."""

Triple: TypeAlias = tuple[float, float, float]
"""A pose's x, y and heading; or a goal's x, y and radius."""


@kernel
def passing_m(
    frame: Record, clearances_m: Field, goal: Triple, x_m: float, y_m: float, course_rad: float, run_m: float
) -> float:
    """If a straight run enters the goal, give a negative cost that is least through its middle; else 0."""
    to_x, to_y = goal[0] - x_m, goal[1] - y_m
    radius_m = goal[2]
    if to_x**2 + to_y**2 >= (run_m + radius_m) ** 2:
        return 0.0
    cos, sin = math.cos(course_rad), math.sin(course_rad)
    nearest_m = min(max(to_x * cos + to_y * sin, 0.0), run_m)
    miss_m = math.hypot(to_x - nearest_m * cos, to_y - nearest_m * sin)
    if miss_m >= 0.9 * radius_m or free_run(frame, clearances_m, x_m, y_m, cos, sin, nearest_m) < nearest_m:
        return 0.0
    return miss_m - radius_m


@kernel
def end_of_move(
    frame: Record, clearances_m: Field, goal: Triple, front_m: float, turned: Triple, advance_m: float
) -> Triple:
    """Give the x and y at which an advance from the `turned` pose ends, and its `passing_m`."""
    x_m, y_m, course_rad = turned[0], turned[1], turned[2] if advance_m >= 0 else turned[2] + math.pi
    cos, sin = math.cos(course_rad), math.sin(course_rad)
    nose_m = front_m - frame["radius_m"]
    run_m = max(free_run(frame, clearances_m, x_m, y_m, cos, sin, abs(advance_m) + nose_m) - nose_m, 0.0)
    passing = passing_m(frame, clearances_m, goal, x_m, y_m, course_rad, run_m)
    return x_m + run_m * cos, y_m + run_m * sin, passing


@kernel
def foreseen(
    frame: Record, clearances_m: Field, seen: Triple, first: Triple, second: Triple, periods: float
) -> Triple:
    """Carry the `seen` pose on, as the robot went from `first` to `second` in a period, but into no wall."""
    forward_m = (second[0] - first[0]) * math.cos(first[2]) + (second[1] - first[1]) * math.sin(first[2])
    turn_rad, distance_m = wrapped(second[2] - first[2]) * periods, forward_m * periods
    middle = seen[2] + turn_rad / 2
    x_m, y_m = seen[0] + distance_m * math.cos(middle), seen[1] + distance_m * math.sin(middle)
    if clearance_at(frame, clearances_m, x_m, y_m) < frame["radius_m"]:
        return seen[0], seen[1], seen[2] + turn_rad
    return x_m, y_m, seen[2] + turn_rad


@kernel
def wrapped(angle_rad: float) -> float:
    """Bring an angle into [-pi, pi)."""
    return angle_rad - math.tau * math.floor(angle_rad / math.tau + 0.5)


def triple(pose: Pose) -> Triple:
    return float(pose.x_m), float(pose.y_m), float(pose.heading_rad)


class Foresight:
    """Costs are metres along the comfortable route to the goal now sought."""

    def __init__(self, referee: Referee, robot: RobotSpec) -> None:
        self._referee = referee
        self._robot = robot
        self._length_m = robot.front_m + robot.rear_m

    def wants_help(self, pose: Pose) -> bool:
        """Paving leads ahead, and round a corner only from a decision point."""
        points = self._referee.course.plan.decision_points - (pose.x_m, pose.y_m)
        along = points @ (math.cos(pose.heading_rad), math.sin(pose.heading_rad))
        at_point = np.any((np.hypot(*points.T) < 2 * self._length_m) & (along > -self._robot.rear_m))
        return abs(self._bearing(pose, 3 * self._length_m)) < (
            _HELP_AT_POINT_RAD if at_point else _HELP_AHEAD_RAD
        )

    def after_move_m(self, answer: Answer, pose: Pose) -> float:
        """Give the way still to go after a move, plus a body length for each radian still to turn."""
        route = self._referee.leg.comfortable
        if not answer.turn_rad and not answer.advance_m:
            return math.inf
        space = route.space
        turned = triple(Pose(pose.x_m, pose.y_m, pose.heading_rad + answer.turn_rad))
        x_m, y_m, passing = end_of_move(
            space.frame, space.field, self._goal(), self._robot.front_m, turned, float(answer.advance_m)
        )
        if passing:
            return passing
        if self._referee.course.is_forbidden(x_m, y_m):
            return math.inf
        bearing_rad = self._bearing(Pose(x_m, y_m, turned[2]), LOOK_AHEAD_LENGTHS * self._length_m)
        return route.cost_m(x_m, y_m) + self._length_m * abs(bearing_rad)

    def by_way_of_m(self, answer: Answer, pose: Pose) -> float:
        """Give the way to the goal through a spot on the screen. Of two on the way, the further wins."""
        leg = self._referee.leg
        turned = Pose(pose.x_m, pose.y_m, pose.heading_rad + answer.turn_rad)
        space = leg.comfortable.space
        x_m, y_m = turned.point(answer.advance_m)
        if self._referee.course.is_forbidden(x_m, y_m):
            return math.inf
        if passing := passing_m(
            space.frame, space.field, self._goal(), *triple(turned), float(answer.advance_m)
        ):
            return passing
        # A change of plan is some trouble, however near its spot.
        trouble_m = max(answer.advance_m, 1.5 * self._length_m * (answer.meaning is Meaning.GO_TO))
        return leg.comfortable.cost_m(x_m, y_m) + _COUNTED_SHARE * trouble_m

    def carrying_on_m(self, answer: Answer, pose: Pose) -> float:
        """Carrying on is as good as its best stretch."""
        stretches = (replace(answer, advance_m=share * answer.advance_m) for share in (1 / 3, 2 / 3, 1))
        return min(self.by_way_of_m(stretch, pose) for stretch in stretches)

    def _goal(self) -> Triple:
        goal = self._referee.leg.goal
        return float(goal.x_m), float(goal.y_m), float(goal.radius_m)

    def _bearing(self, pose: Pose, look_ahead_m: float) -> float:
        x_m, y_m = self._referee.leg.comfortable.ahead(pose.x_m, pose.y_m, look_ahead_m)
        return wrap(math.atan2(y_m - pose.y_m, x_m - pose.x_m) - pose.heading_rad)
