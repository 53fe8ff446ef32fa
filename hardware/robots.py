"""The size, speed and sensors of each robot, the same for its twin and its hardware."""

import math
from dataclasses import dataclass

import numpy as np

from hardware.sensing import CameraSpec, RangerSpec


@dataclass(frozen=True, eq=False)
class RobotSpec:
    """A robot that drives and turns about its origin, the middle of its axle.

    The body reaches `front_m` ahead of the origin and `rear_m` behind, and no part of it lies
    further from the origin than `sweep_m`.
    """

    name: str
    front_m: float
    rear_m: float
    width_m: float
    sweep_m: float
    max_speed_m_s: float
    max_turn_rad_s: float
    max_accel_m_s2: float
    max_turn_accel_rad_s2: float
    ranger: RangerSpec
    camera: CameraSpec | None = None


# The URG-04LX measures steps 44 to 725 of 1024 a turn; step 384 points ahead.
URG_STEPS = range(44, 726)

WHEELCHAIR = RobotSpec(
    name="wheelchair",
    front_m=0.55,
    rear_m=0.28,
    width_m=0.58,
    sweep_m=math.hypot(0.55, 0.29),
    max_speed_m_s=0.5,  # Mano 2013, section 5.2.1, as is the turning rate
    max_turn_rad_s=math.pi / 4,
    max_accel_m_s2=1.0,
    max_turn_accel_rad_s2=2.5,
    ranger=RangerSpec(
        kind="laser",
        origins_m=np.tile([0.5, 0.0], (len(URG_STEPS), 1)),
        angles_rad=(np.array(URG_STEPS) - 384) * math.tau / 1024,
        height_m=0.3,
        min_m=0.02,
        max_m=5.6,
    ),
    camera=CameraSpec(x_m=0.5, height_m=0.8, pitch_rad=math.radians(58), vertical_fov_rad=math.radians(55)),
)

ROBOTS = {robot.name: robot for robot in (WHEELCHAIR,)}
