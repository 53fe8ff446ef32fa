"""Motion in the plane: x ahead, y left, angles counter-clockwise."""

import math
from dataclasses import dataclass

import numpy as np

from hardware.contracts.eeg import Floats


@dataclass(frozen=True, slots=True)
class Twist:
    """A forward speed and a turning rate; positive turns go left."""

    forward_m_s: float = 0.0
    turn_rad_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Pose:
    """A position and a heading."""

    x_m: float = 0.0
    y_m: float = 0.0
    heading_rad: float = 0.0

    def moved(self, twist: Twist, duration_s: float) -> "Pose":
        """Dead-reckon one short step, along the heading at its middle."""
        turn, distance = twist.turn_rad_s * duration_s, twist.forward_m_s * duration_s
        middle = self.heading_rad + turn / 2
        return Pose(
            self.x_m + distance * math.cos(middle),
            self.y_m + distance * math.sin(middle),
            self.heading_rad + turn,
        )

    def point(self, ahead_m: float, left_m: float = 0.0) -> tuple[float, float]:
        """Give the world's x and y of a point in this pose's frame."""
        cos, sin = math.cos(self.heading_rad), math.sin(self.heading_rad)
        return self.x_m + ahead_m * cos - left_m * sin, self.y_m + ahead_m * sin + left_m * cos

    def seen_from(self, other: "Pose") -> "Pose":
        """Give this pose in the frame of another."""
        cos, sin = math.cos(other.heading_rad), math.sin(other.heading_rad)
        x_m, y_m = self.x_m - other.x_m, self.y_m - other.y_m
        return Pose(x_m * cos + y_m * sin, y_m * cos - x_m * sin, self.heading_rad - other.heading_rad)

    def placed(self, points_m: Floats) -> Floats:
        """Give the same for many points, shape (n, 2)."""
        cos, sin = math.cos(self.heading_rad), math.sin(self.heading_rad)
        return np.asarray(points_m @ np.array([[cos, sin], [-sin, cos]]) + (self.x_m, self.y_m))


@dataclass(frozen=True, slots=True)
class Odometry:
    """A pose that the robot measured, in a frame of its own, with a heading that does not wrap.

    `stamp_s` is when, on any clock: a pose that is read twice has the same stamp. `age_s` is how old it was
    when it was read.
    """

    pose: Pose
    stamp_s: float
    age_s: float


def wrap(angle_rad: float) -> float:
    """Bring an angle into [-pi, pi)."""
    return (angle_rad + math.pi) % math.tau - math.pi


def clamp(value: float, limit: float) -> float:
    """Keep a value within plus or minus `limit`."""
    return max(-limit, min(limit, value))


def ramp(now: float, wanted: float, most: float) -> float:
    """Move a value towards `wanted`, by `most` at most."""
    return min(max(wanted, now - most), now + most)
