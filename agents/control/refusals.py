"""Telling from odometry alone that a move is not being made, as when the guard refuses it."""

import math

import numpy as np

from hardware.contracts.devices import OLDEST_S, PERIOD_S
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.safety.stopping import DRIVE_LAG_S

# By then odometry shows any move, and the safety layer has stopped a robot whose wheels are stalled.
_ANSWER_PERIODS = round((DRIVE_LAG_S + OLDEST_S) / PERIOD_S) + 1
_STILL_M_S = 0.02  # of the outermost corner; a quarter of the slowest reverse
_ELSEWHERE_M = 0.15  # our choice: a few of the guard's margins
_RETRY_S = 10.0  # our choice: time to try the other moves, and for a passer-by to leave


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
