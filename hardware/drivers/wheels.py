"""Between a twist and the two wheels of a differential drive."""

import math

from hardware._common.errors import InputError
from hardware.contracts.motion import Twist, clamp
from hardware.contracts.robots import RobotSpec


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
