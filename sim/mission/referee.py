"""The judge of an episode. It knows the truth, and tells it to the metrics and the pilot alone."""

import math
from enum import StrEnum

from hardware._common.compiled import kernel
from hardware.contracts.motion import Pose
from sim.mission.course import Course


class End(StrEnum):
    GOAL = "goal"
    TIMEOUT = "timeout"
    WRONG_ROOM = "wrong_room"
    STUCK = "stuck"
    STOPPED = "stopped"
    FAULT = "fault"


@kernel
def has_arrived(dx_m: float, dy_m: float, to_go_m: float, radius_m: float) -> bool:
    """Tell whether a point is within a goal's radius, and not on the other side of a wall."""
    return dx_m * dx_m + dy_m * dy_m <= radius_m * radius_m and to_go_m <= radius_m / 2


class Referee:
    """Follows the true pose: the distance driven, the goals reached, and whether it is over."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self.pose = course.start
        self.path_m = 0.0
        self.reached = 0
        self.end: End | None = None
        self.leg = course.legs[0]
        """The goal now sought."""
        self._to_go_m = self._cost_m()
        self._progress_m = 0.0

    def watch(self, pose: Pose) -> None:
        x_m, y_m, legs, goal = pose.x_m, pose.y_m, self.course.legs, self.leg.goal
        self.path_m += math.hypot(x_m - self.pose.x_m, y_m - self.pose.y_m)
        self.pose = pose
        dx_m, dy_m = x_m - goal.x_m, y_m - goal.y_m
        is_near = abs(dx_m) <= goal.radius_m and abs(dy_m) <= goal.radius_m
        if is_near and has_arrived(dx_m, dy_m, self._cost_m(), float(goal.radius_m)):
            self._progress_m = self.take_progress_m()
            self.reached = min(self.reached + 1, len(legs))
            self.leg = legs[min(self.reached, len(legs) - 1)]
            self._to_go_m = self._cost_m()
        if self.reached == len(legs):
            self.end = End.GOAL
        elif self.course.is_forbidden(x_m, y_m):
            self.end = End.WRONG_ROOM

    def take_progress_m(self) -> float:
        """Tell how much nearer to its goals the robot has come since the last call, by the shortest way."""
        progress_m, self._progress_m = self._progress_m, 0.0
        if (to_go_m := self._cost_m()) < math.inf:
            progress_m += self._to_go_m - to_go_m
            self._to_go_m = to_go_m
        return progress_m

    def _cost_m(self) -> float:
        return self.leg.shortest.cost_m(self.pose.x_m, self.pose.y_m)
