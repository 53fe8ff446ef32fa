"""The judge of an episode. It knows the truth, and tells it to the metrics and the pilot alone."""

import math
from enum import StrEnum

from hardware._common.compiled import kernel
from hardware.contracts.motion import Pose
from sim.mission.course import Course, Leg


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
        self.progress_m = 0.0
        """How much nearer to the goal the last step came, along the shortest way."""
        self.end: End | None = None
        self._to_go_m = self.leg.shortest.cost_m(self.pose.x_m, self.pose.y_m)

    @property
    def leg(self) -> Leg:
        """The goal now sought."""
        return self.course.legs[min(self.reached, len(self.course.legs) - 1)]

    def watch(self, pose: Pose) -> None:
        x_m, y_m = pose.x_m, pose.y_m
        self.path_m += math.hypot(x_m - self.pose.x_m, y_m - self.pose.y_m)
        self.pose = pose
        goal, to_go_m = self.leg.goal, self.leg.shortest.cost_m(x_m, y_m)
        self.progress_m = 0.0
        if to_go_m < math.inf:
            self.progress_m, self._to_go_m = self._to_go_m - to_go_m, to_go_m
        if has_arrived(x_m - goal.x_m, y_m - goal.y_m, to_go_m, float(goal.radius_m)):
            self.reached = min(self.reached + 1, len(self.course.legs))
            self._to_go_m = self.leg.shortest.cost_m(x_m, y_m)
        if self.reached == len(self.course.legs):
            self.end = End.GOAL
        elif self.course.is_forbidden(x_m, y_m):
            self.end = End.WRONG_ROOM
