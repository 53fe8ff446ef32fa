"""The five walking commands of Li 2023, with a sonar stop."""

import math

from agents.contract import Command, Senses, Setup, Status
from agents.navigation.manoeuvres import approach_speed, turn_to
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer, Meaning, Pacing, Prompt
from hardware.contracts.motion import Pose, Twist

# The paper names no distances; these are ours.
FORWARD_M, BACK_M, TURN_RAD = 0.45, 0.15, math.pi / 4
SONAR_STOP_M = 0.28
_THERE_M = 0.005


class Steps:
    """Each selection is one move. The grid goes on flashing, and a new command, "stop" too, ends the old."""

    pacing = Pacing.P300
    uses_camera = False

    def __init__(self, setup: Setup) -> None:
        self._robot = setup.robot
        self._odometry = Pose()
        self._heading_rad = 0.0
        self._to_go_m = 0.0

    def step(self, senses: Senses) -> Command:
        self._odometry = self._odometry.moved(senses.velocity, PERIOD_S)
        if self._to_go_m:
            self._to_go_m -= senses.velocity.forward_m_s * PERIOD_S
        room_m = float(senses.scan.ranges_m.min()) - SONAR_STOP_M
        if senses.evidence is not None and senses.evidence.choice is not None:
            answer = grid_prompt(FORWARD_M).answers[senses.evidence.choice]
            self._heading_rad, self._to_go_m = self._odometry.heading_rad + answer.turn_rad, answer.advance_m

        prompt = grid_prompt(FORWARD_M if room_m > 0.04 else 0.0)
        if self._to_go_m > 0 and room_m <= 0:
            self._to_go_m = 0.0
            return Command(Twist(), prompt, Status.AVOIDING)
        if abs(self._to_go_m) > _THERE_M:
            speed_m_s = approach_speed(self._to_go_m, self._robot.max_speed_m_s, self._robot.max_accel_m_s2)
            return Command(Twist(speed_m_s), prompt)
        self._to_go_m = 0.0
        return Command(turn_to(self._heading_rad, self._odometry, self._robot) or Twist(), prompt)


def grid_prompt(forward_m: float) -> Prompt:
    """Give the cells left, right, forward, back and stop."""
    moves = ((TURN_RAD, 0.0), (-TURN_RAD, 0.0), (0.0, forward_m), (0.0, -BACK_M), (0.0, 0.0))
    return Prompt(tuple(Answer(Meaning.MOVE, *move) for move in moves))
