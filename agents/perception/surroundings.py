"""The obstacles close to the body, those that the laser has passed and no longer sees included."""

import math

import numpy as np

from hardware.devices import PERIOD_S
from hardware.eeg import Floats
from hardware.motion import Pose, Twist
from hardware.robots import RobotSpec
from hardware.sensing import Scan

_EVERY_NTH_ECHO = 3
_MAX_REMEMBERED = 300
_FORGET_S = 20.0  # a passer-by must not block a turn for ever


class Surroundings:
    """Nearby echoes in the robot's frame, carried along by odometry once they leave the field of view."""

    def __init__(self, robot: RobotSpec, reach_m: float = 0.9) -> None:
        self._robot = robot
        self._reach_m = reach_m
        self._view_rad = float(np.abs(robot.ranger.angles_rad).max())
        self._age_s: Floats = np.empty(0)
        self.points: Floats = np.empty((0, 2))

    def update(self, scan: Scan, velocity: Twist) -> None:
        """Take in one control period's motion and scan."""
        seen = scan.points(self._reach_m)[::_EVERY_NTH_ECHO]
        if not len(seen) and not len(self.points):
            return
        old = seen_from(Pose().moved(velocity, PERIOD_S), self.points)
        x, y = (old - self._robot.ranger.origins_m[0]).T
        hidden = np.abs(np.arctan2(y, x)) > self._view_rad
        near = np.hypot(old[:, 0], old[:, 1]) < self._reach_m
        kept = np.flatnonzero(hidden & near & (self._age_s < _FORGET_S))[-_MAX_REMEMBERED:]
        self.points = np.concatenate([old[kept], seen])
        self._age_s = np.concatenate([self._age_s[kept] + PERIOD_S, np.zeros(len(seen))])

    def gap_m(self, pose: Pose) -> float:
        """Give the distance from the body's outline to the nearest obstacle, were the robot at `pose`."""
        if not len(self.points):
            return math.inf
        robot = self._robot
        x, y = seen_from(pose, self.points).T
        along = np.maximum(np.maximum(x - robot.front_m, -robot.rear_m - x), 0)
        across = np.maximum(np.abs(y) - robot.width_m / 2, 0)
        return float(np.hypot(along, across).min())

    def allows(self, twist: Twist, *, horizon_s: float = 0.4, margin_m: float = 0.06) -> bool:
        """Tell whether `twist` keeps the margin for the time it takes to stop, or at least widens the gap."""
        gap_m = self.gap_m(Pose().moved(twist, horizon_s))
        return gap_m > margin_m or gap_m > self.gap_m(Pose())


def seen_from(pose: Pose, points: Floats) -> Floats:
    """Express points, shape (n, 2), in the frame of `pose`."""
    cos, sin = math.cos(pose.heading_rad), math.sin(pose.heading_rad)
    moved: Floats = (points - (pose.x_m, pose.y_m)) @ np.array([[cos, -sin], [sin, cos]])
    return moved
