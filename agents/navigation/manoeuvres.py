"""Small movements, closed on odometry."""

import math

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, clamp, wrap
from hardware.contracts.robots import RobotSpec

_ALIGNED_RAD = math.radians(1.5)


def approach_speed(remaining: float, top_speed: float, braking: float) -> float:
    """Give the speed, linear or angular, from which half of `braking` still stops within `remaining`."""
    size = min(top_speed, math.sqrt(braking * abs(remaining)), abs(remaining) / (2 * PERIOD_S))
    return math.copysign(size, remaining)


def turn_to(heading_rad: float, pose: Pose, robot: RobotSpec) -> Twist | None:
    """Turn on the spot to an unwrapped heading; None once there."""
    remaining = heading_rad - pose.heading_rad
    if abs(remaining) < _ALIGNED_RAD:
        return None
    return Twist(0.0, approach_speed(remaining, robot.max_turn_rad_s, robot.max_turn_accel_rad_s2))


def drive_onto(point: tuple[float, float], pose: Pose, robot: RobotSpec) -> Twist | None:
    """Bring the axle over a point ahead; None once there."""
    dx, dy = point[0] - pose.x_m, point[1] - pose.y_m
    bearing = wrap(math.atan2(dy, dx) - pose.heading_rad)
    remaining = math.hypot(dx, dy) * math.cos(bearing)
    if remaining < robot.width_m / 20:
        return None
    # The bearing of a point under the body swings wildly, so the last stretch is straight.
    turn = clamp(bearing, robot.max_turn_rad_s) if remaining > robot.front_m else 0.0
    return Twist(approach_speed(remaining, robot.max_speed_m_s, robot.max_accel_m_s2), turn)


def hold_heading(heading_rad: float, speed_m_s: float, pose: Pose, robot: RobotSpec) -> Twist:
    """Drive straight, against the pull of casters that have yet to swing round."""
    return Twist(speed_m_s, clamp(2 * (heading_rad - pose.heading_rad), robot.max_turn_rad_s))
