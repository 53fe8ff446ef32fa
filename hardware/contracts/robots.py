"""The size, speed and sensors of each robot, the same in the simulator and on its hardware."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from hardware.contracts.eeg import Floats
from hardware.contracts.sensing import CameraSpec, RangerSpec

Kind: TypeAlias = Literal["wheelchair", "khepera", "nao"]


@dataclass(frozen=True)
class Build:
    """What a robot file says of the body, for the simulator. `joints` are the URDF's left and right wheel."""

    wheel_radius_m: float
    track_m: float
    mass_kg: float
    torque_n_m: float | None
    urdf: Path | None
    joints: tuple[str, str]


@dataclass(frozen=True, eq=False)
class RobotSpec:
    """A robot that drives and turns about its origin, the middle of its axle.

    The body reaches `front_m` ahead of the origin and `rear_m` behind, and no part of it lies
    further from the origin than `sweep_m`. `outline_m` is its polygon, if that is no plain rectangle or disc.
    `kind` chooses its controllers, drivers and defaults; `name` is only for people to read.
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
    rear_ranger: RangerSpec | None = None
    outline_m: Floats | None = None
    kind: Kind = "wheelchair"
    build: Build | None = None
    file: Path | None = None
    odometry_hz: float = 10.0

    @property
    def reference(self) -> str:
        """What `--robot` takes to give this robot: its file, or a built-in's name."""
        return str(self.file or self.name)

    @cached_property
    def corners_m(self) -> Floats:
        """The outline seen from above, counter-clockwise, shape (n, 2)."""
        if self.outline_m is not None:
            return self.outline_m
        front, rear, side = self.front_m, -self.rear_m, self.width_m / 2
        if self.sweep_m <= max(front, -rear, side):
            angles = np.linspace(0, math.tau, 16, endpoint=False)
            return np.asarray(self.sweep_m * np.column_stack([np.cos(angles), np.sin(angles)]))
        return np.array([[front, side], [rear, side], [rear, -side], [front, -side]])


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

KHEPERA = RobotSpec(
    name="khepera",
    kind="khepera",
    front_m=0.0285,
    rear_m=0.0285,
    width_m=0.057,
    sweep_m=0.0285,
    max_speed_m_s=0.019,  # a third of its diameter a second (Millán 2003, section 4)
    max_turn_rad_s=0.73,  # that speed on each wheel, 52 mm apart
    max_accel_m_s2=0.2,
    max_turn_accel_rad_s2=7.0,
    ranger=RangerSpec(
        kind="infrared",
        origins_m=np.array(
            [[12, 21, 27, 27, 21, 12, -26, -26], [24.5, 18.5, 7.5, -7.5, -18.5, -24.5, -9, 9]]
        ).T / 1000,
        angles_rad=np.radians([85, 45, 0, 0, -45, -85, 180, 180]),
        height_m=0.015,
        min_m=0.009,
        max_m=0.08,
    ),
)  # fmt: skip

# A NAO V6 with its arms ahead. Its default gait is 0.04 m and 0.349 rad a step, and takes 0.6 s to start.
NAO = RobotSpec(
    name="nao",
    kind="nao",
    front_m=0.19,
    rear_m=0.121,
    width_m=0.275,
    sweep_m=math.hypot(0.19, 0.1375),
    max_speed_m_s=0.04 / 0.42,
    max_turn_rad_s=0.349 / 0.6,
    max_accel_m_s2=0.16,
    max_turn_accel_rad_s2=1.0,
    ranger=RangerSpec(
        kind="sonar",
        origins_m=np.array([[0.05, 0.04], [0.05, -0.04]]),
        angles_rad=np.radians([22, -22]),
        height_m=0.38,
        min_m=0.2,
        max_m=0.8,
    ),
)

ROBOTS = {robot.name: robot for robot in (WHEELCHAIR, KHEPERA, NAO)}
