"""Recovery from a jam: telling from odometry which moves the guard refuses, and making room."""

import math
from collections.abc import Container

import numpy as np

from agents.perception.floor_behind import FloorBehind
from hardware.contracts.devices import OLDEST_S, PERIOD_S
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from hardware.safety.stopping import DRIVE_LAG_S, LATELY_S, REVERSE_M_S

# By then odometry shows any move, and the safety layer has stopped a robot whose wheels are stalled.
_ANSWER_PERIODS = round((DRIVE_LAG_S + OLDEST_S) / PERIOD_S) + 1
_STILL_M_S = 0.02  # of the outermost corner; a quarter of the slowest reverse
_ELSEWHERE_M = 0.15  # our choice: a few of the guard's margins
_RETRY_S = 10.0  # our choice: time to try the other moves, and for a passer-by to leave
_PASSED_S = 6.0
_WRIGGLE_RAD_S = 0.3


class Refusals:
    """The moves that left the robot standing here. Twists with the same two signs are one move.

    The guard tries a twist's slower versions itself, so asking for those would be no use.
    """

    def __init__(self, robot: RobotSpec) -> None:
        self._sweep_m = robot.sweep_m
        self._unanswered = 0
        self._moved = Pose()
        self._left_s: dict[tuple[float, ...], float] = {}

    def update(self, asked: Twist, velocity: Twist) -> None:
        """Take in one control period's command, and the velocity measured before it."""
        self._left_s = {move: s - PERIOD_S for move, s in self._left_s.items() if s > PERIOD_S}
        self._moved = moved = self._moved.moved(velocity, PERIOD_S)
        if math.hypot(moved.x_m, moved.y_m, moved.heading_rad * self._sweep_m) > _ELSEWHERE_M:
            self._left_s = {}
        ignored = self._is_still(velocity) and not self._is_still(asked)
        self._unanswered = self._unanswered + 1 if ignored else 0
        if self._unanswered > _ANSWER_PERIODS:
            self._left_s[_move(asked)] = _RETRY_S
            self._unanswered = 0
            self._moved = Pose()

    def __bool__(self) -> bool:
        return bool(self._left_s)

    def __contains__(self, twist: object) -> bool:
        return bool(self) and isinstance(twist, Twist) and _move(twist) in self._left_s

    def _is_still(self, twist: Twist) -> bool:
        return math.hypot(twist.forward_m_s, twist.turn_rad_s * self._sweep_m) < _STILL_M_S


def _move(twist: Twist) -> tuple[float, ...]:
    return tuple(np.sign([twist.forward_m_s, twist.turn_rad_s]))


class Retreat:
    """Tells a jammed chair how to make room, without backing into what it cannot see."""

    def __init__(self, robot: RobotSpec, speed_m_s: float = REVERSE_M_S, lately_s: float = LATELY_S) -> None:
        self._reverse = Twist(-speed_m_s, 0.0)
        self._sees_behind = robot.rear_ranger is not None
        self._floor = FloorBehind(robot, lately_s)
        self._now_s = 0.0
        self._passed_s = self._began_s = self._last_s = -math.inf

    def update(
        self, time_s: float, scan: Scan, velocity: Twist, rear_scan: Scan | None, *, passer_by: bool = False
    ) -> None:
        """Take in one control period, and whether somebody is walking by."""
        self._floor.update(scan, velocity, rear_scan)
        self._now_s = time_s
        if passer_by and not self._sees_behind:
            self._passed_s = time_s

    def twist(self, wanted: Twist, refused: Container[Twist] = ()) -> Twist:
        """Reverse over floor that was lately seen free, or else turn away from the jam.

        Somebody who has just walked by may now stand behind, so the chair then waits, but not for ever.
        """
        now_s = self._now_s
        if now_s - self._last_s > _PASSED_S:
            self._began_s = now_s
        self._last_s = now_s
        if max(now_s - self._passed_s, now_s - self._began_s) < _PASSED_S:
            return Twist()
        if self._reverse not in refused and self._floor.seen_free():
            return self._reverse
        return Twist(0.0, -math.copysign(_WRIGGLE_RAD_S, wanted.turn_rad_s))
