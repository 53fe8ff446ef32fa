"""A differential drive: from a twist to its wheels, and from their travel to its odometry."""

import math
import threading

from hardware._common.errors import InputError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Odometry, Pose, Twist, clamp, wrap
from hardware.contracts.robots import RobotSpec
from hardware.drivers.stamps import Stamp


def wheel_speeds(twist: Twist, track_m: float) -> tuple[float, float]:
    """Give the left and right rim speeds in m/s: v -/+ omega * track / 2."""
    turn_m_s = twist.turn_rad_s * track_m / 2
    return twist.forward_m_s - turn_m_s, twist.forward_m_s + turn_m_s


def body_twist(left_m_s: float, right_m_s: float, track_m: float) -> Twist:
    """Invert `wheel_speeds`."""
    return Twist((left_m_s + right_m_s) / 2, (right_m_s - left_m_s) / track_m)


def within_limits(twist: Twist, spec: RobotSpec) -> Twist:
    """Cap a twist at the robot's top speeds, and refuse one that is not finite."""
    if not (math.isfinite(twist.forward_m_s) and math.isfinite(twist.turn_rad_s)):
        raise InputError(f"the {spec.name} was told {twist}, but speeds must be finite.\nFix the controller.")
    return Twist(clamp(twist.forward_m_s, spec.max_speed_m_s), clamp(twist.turn_rad_s, spec.max_turn_rad_s))


class Odometer:
    """One thread may add measurements while another reads. A driver uses either `roll` or `move_to`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pose = Pose()
        self._stamp: Stamp | None = None
        self._forward_m = self._turn_rad = 0.0

    def roll(self, left_m: float, right_m: float, track_m: float, stamp: Stamp) -> None:
        """Add the distances that the two wheels have covered."""
        step = body_twist(left_m, right_m, track_m)  # as if in one second
        self._add(self._pose.moved(step, 1.0), step.forward_m_s, step.turn_rad_s, stamp)

    def move_to(self, pose: Pose, stamp: Stamp) -> None:
        """Take a pose in the robot's own frame, whose heading may wrap."""
        before = self._pose if self._stamp else pose
        turn_rad = wrap(pose.heading_rad - before.heading_rad)
        middle_rad = before.heading_rad + turn_rad / 2
        dx, dy = pose.x_m - before.x_m, pose.y_m - before.y_m
        forward_m = dx * math.cos(middle_rad) + dy * math.sin(middle_rad)
        self._add(Pose(pose.x_m, pose.y_m, before.heading_rad + turn_rad), forward_m, turn_rad, stamp)

    def velocity(self) -> Twist:
        """Give the motion since the last call, divided by `PERIOD_S`."""
        with self._lock:
            twist = Twist(self._forward_m / PERIOD_S, self._turn_rad / PERIOD_S)
            self._forward_m = self._turn_rad = 0.0
        return twist

    def odometry(self) -> Odometry:
        with self._lock:
            assert self._stamp
            return Odometry(self._pose, self._stamp.stamp_s, self._stamp.age_s())

    def _add(self, pose: Pose, forward_m: float, turn_rad: float, stamp: Stamp) -> None:
        with self._lock:
            self._pose, self._stamp = pose, stamp
            self._forward_m += forward_m
            self._turn_rad += turn_rad
