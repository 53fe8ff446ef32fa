"""How finely a control period is simulated: by what the robot does, and by what it could touch."""

import math

from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, Twist, wrap
from hardware.contracts.robots import RobotSpec
from worlds.geometry.solids import HALF_LENGTH, HALF_WIDTH, HEADING, ROUND, X, Y

SUBSTEPS = 5
"""Physics steps in a period near a solid, while coming to rest, and for a body without `long_steps`."""

_CHANGING, _STEADY, _CREEPING = 3, 2, 1  # substeps in the open
_ABRUPT, _SLOW = 0.3, 0.1  # shares of the greatest change in a period, and of the top speeds
_SETTLING_PERIODS = 2
_MARGIN, _RESERVE, _SKID = 0.05, 1.5, 0.2  # of the robot's size, of a period's travel, and of that sideways
_STILL = 2e-5  # of the robot's size, in a period


def greatest_reach_m(robot: RobotSpec) -> float:
    """Give the distance from its origin beyond which a robot can touch nothing within a period."""
    fastest_m_s = robot.max_speed_m_s + robot.max_turn_rad_s * robot.sweep_m
    return (1 + _MARGIN) * robot.sweep_m + _RESERVE * fastest_m_s * PERIOD_S


class Pace:
    """Follows the set point and the motion of one episode.

    Attributes:
        twist: The motors' set point.
        asleep: Whether the robot has come to rest with its wheels held, so that only a push could move it.
    """

    def __init__(self, robot: RobotSpec, *, long_steps: bool) -> None:
        self._robot, self._long_steps = robot, long_steps
        self.twist, self.asleep, self._slow, self._held = Twist(), False, True, True
        self._steady_periods = self._still_periods = 0
        self._moved_m = self._turned_rad = 0.0

    @property
    def open_substeps(self) -> int:
        """The physics steps that the next period needs if nothing is within reach."""
        if not self._long_steps or self._held:
            return SUBSTEPS
        if self._slow:
            return _CREEPING if self._steady_periods >= _SETTLING_PERIODS else _CHANGING
        return _STEADY if self._steady_periods else _CHANGING

    @property
    def zone_m(self) -> tuple[float, float, float]:
        """The rectangle that the body cannot leave in the next period, as `within_reach` takes it."""
        robot, twist = self._robot, self.twist
        ahead_m = _RESERVE * max(abs(twist.forward_m_s) * PERIOD_S, self._moved_m)
        round_m = robot.sweep_m * (
            _MARGIN + _RESERVE * max(abs(twist.turn_rad_s) * PERIOD_S, self._turned_rad)
        )
        half_m = (robot.front_m + robot.rear_m) / 2
        return (
            robot.front_m - half_m,
            half_m + ahead_m + round_m,
            robot.width_m / 2 + _SKID * ahead_m + round_m,
        )

    def aim(self, twist: Twist) -> None:
        """Take a new set point."""
        robot, forward, turn = self._robot, twist.forward_m_s, twist.turn_rad_s
        change_s = max(
            abs(forward - self.twist.forward_m_s) / robot.max_accel_m_s2,
            abs(turn - self.twist.turn_rad_s) / robot.max_turn_accel_rad_s2,
        )
        if change_s > _ABRUPT * PERIOD_S:
            self._steady_periods = 0
        self._slow = abs(forward) / robot.max_speed_m_s + abs(turn) / robot.max_turn_rad_s < _SLOW
        self._held = not (forward or turn)
        self.twist, self.asleep, self._still_periods = twist, False, 0

    def note(self, before: Pose, after: Pose) -> None:
        """Take the motion of a period that was simulated."""
        self._steady_periods += 1
        self._moved_m = math.hypot(after.x_m - before.x_m, after.y_m - before.y_m)
        self._turned_rad = abs(wrap(after.heading_rad - before.heading_rad))
        if self._held:
            still = self._moved_m / self._robot.sweep_m + self._turned_rad < _STILL
            self._still_periods = self._still_periods + 1 if still else 0
            self.asleep = self._still_periods >= _SETTLING_PERIODS


@kernel
def within_reach(
    solids: Floats,
    x: float,
    y: float,
    heading: float,
    zone: tuple[float, float, float],
    out: Floats,
    count: int,
) -> int:
    """Append to the `count` rows of `out` the solids that overlap a rectangle on the robot; give the count.

    `zone` is how far ahead its middle lies, its half length and its half width. Two rectangles are apart if
    a side of either separates them.
    """
    (ahead, length, width), cos, sin = zone, math.cos(heading), math.sin(heading)
    for row in range(len(solids)):
        dx, dy = solids[row, X] - x - ahead * cos, solids[row, Y] - y - ahead * sin
        dx, dy = dx * cos + dy * sin, dy * cos - dx * sin
        turn = 0.0 if solids[row, ROUND] else solids[row, HEADING] - heading
        c, s, a, b = math.cos(turn), math.sin(turn), solids[row, HALF_LENGTH], solids[row, HALF_WIDTH]
        if (
            abs(dx) <= length + a * abs(c) + b * abs(s)
            and abs(dy) <= width + a * abs(s) + b * abs(c)
            and abs(dx * c + dy * s) <= a + length * abs(c) + width * abs(s)
            and abs(dy * c - dx * s) <= b + length * abs(s) + width * abs(c)
        ):
            for column in range(solids.shape[1]):
                out[count, column] = solids[row, column]
            count += 1
    return count
