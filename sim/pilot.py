"""The simulated person's mind: it knows the goal, reads the screen and chooses a mental task."""

import math
from collections import deque

import numpy as np

from hardware.devices import PERIOD_S
from hardware.dialogue import Answer, Meaning, Phase, Prompt, Screen
from hardware.motion import Pose, wrap
from hardware.robots import RobotSpec
from sim.referee import Referee

REACTION_S = 0.3
"""How old the scene is that the pilot acts on: a usual choice reaction time."""

_HELP_AHEAD_RAD = math.radians(65)
_HELP_AT_POINT_RAD = math.radians(120)


class Pilot:
    """Imagines what each answer on the screen would do, and wants the one that leaves least to do.

    It judges from where the robot is, not from where it should have been, and so recovers from
    wrong decisions. It knows nothing of the controller beyond the prompt.
    """

    def __init__(self, referee: Referee, robot: RobotSpec) -> None:
        self._referee = referee
        self._robot = robot
        self._length_m = robot.front_m + robot.rear_m
        self._seen = deque([referee.pose], maxlen=round(REACTION_S / PERIOD_S) + 1)
        self._phase = Phase.RELAX
        self.intent: int | None = None
        """The class whose task the pilot is doing; None while idle."""

    def show(self, screen: Screen) -> None:
        self._seen.append(self._referee.pose)
        if screen.phase is not Phase.TASK or screen.prompt is None:
            self.intent = None
        elif self._phase is not Phase.TASK:
            self.intent = self._choose(screen.prompt, self._seen[0])
        self._phase = screen.phase

    def _choose(self, prompt: Prompt, pose: Pose) -> int | None:
        meanings = [answer.meaning for answer in prompt.answers]
        if Meaning.ACCEPT_HELP in meanings:
            wish = Meaning.ACCEPT_HELP if self._wants_help(pose) else Meaning.REFUSE_HELP
            if wish in meanings:
                return meanings.index(wish)
        moves = [i for i, meaning in enumerate(meanings) if meaning is Meaning.MOVE]
        return min(moves, key=lambda i: self._left_to_do_m(prompt.answers[i], pose), default=None)

    def _wants_help(self, pose: Pose) -> bool:
        """Paving leads ahead, and round a corner only from a decision point."""
        points = self._referee.course.plan.decision_points - (pose.x_m, pose.y_m)
        along = points @ (math.cos(pose.heading_rad), math.sin(pose.heading_rad))
        at_point = np.any((np.hypot(*points.T) < 2 * self._length_m) & (along > -self._robot.rear_m))
        return abs(self._bearing(pose, 3 * self._length_m)) < (
            _HELP_AT_POINT_RAD if at_point else _HELP_AHEAD_RAD
        )

    def _left_to_do_m(self, answer: Answer, pose: Pose) -> float:
        """Give the way still to go after a move, plus a body length for each radian still to turn."""
        leg, route = self._referee.leg, self._referee.leg.comfortable
        heading = pose.heading_rad + answer.turn_rad
        course = heading if answer.advance_m >= 0 else heading + math.pi
        nose_m = self._robot.front_m - route.space.radius_m
        free_m = route.space.free_run(pose.x_m, pose.y_m, course, abs(answer.advance_m) + nose_m)
        run_m, cos, sin = max(free_m - nose_m, 0.0), math.cos(course), math.sin(course)
        to_x, to_y = leg.goal.x_m - pose.x_m, leg.goal.y_m - pose.y_m
        nearest_m = min(max(to_x * cos + to_y * sin, 0.0), run_m)
        miss_m = math.hypot(to_x - nearest_m * cos, to_y - nearest_m * sin)
        if run_m > 0 and miss_m < 0.9 * leg.goal.radius_m:
            return miss_m - leg.goal.radius_m
        end = Pose(pose.x_m + run_m * cos, pose.y_m + run_m * sin, heading)
        if self._referee.course.is_forbidden(end.x_m, end.y_m):
            return math.inf
        return route.cost_m(end.x_m, end.y_m) + self._length_m * abs(self._bearing(end, 2 * self._length_m))

    def _bearing(self, pose: Pose, look_ahead_m: float) -> float:
        x_m, y_m = self._referee.leg.comfortable.ahead(pose.x_m, pose.y_m, look_ahead_m)
        return wrap(math.atan2(y_m - pose.y_m, x_m - pose.x_m) - pose.heading_rad)
