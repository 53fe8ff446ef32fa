"""Whether the floor just behind the robot is known to have been free a short while ago."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from agents.perception.beams import beams_towards
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Mask, Scan

_DEPTH_M = 0.15  # several times the way in which a reversing chair stops
_EVERY_NTH_PERIOD = 3


class FloorBehind:
    """Keeps the poses and scans of the last `lately_s`, and looks at them only when asked."""

    def __init__(self, robot: RobotSpec, lately_s: float) -> None:
        self._robot = robot
        asides_m = np.linspace(-robot.width_m / 2, robot.width_m / 2, 9)
        self._strip = np.array(
            [(-robot.rear_m - _DEPTH_M * share, y) for share in (0.5, 1) for y in asides_m]
        )
        self._pose = Pose()
        self._periods = 0
        self._views: deque[tuple[Pose, Scan, Scan | None]] = deque(
            maxlen=round(lately_s / PERIOD_S / _EVERY_NTH_PERIOD)
        )

    def update(self, scan: Scan, velocity: Twist, rear_scan: Scan | None = None) -> None:
        """Take in one control period's motion and scans."""
        self._pose = self._pose.moved(velocity, PERIOD_S)
        if self._periods % _EVERY_NTH_PERIOD == 0:
            self._views.appendleft((self._pose, scan, rear_scan))
        self._periods += 1

    def seen_free(self) -> bool:
        """Tell whether beams have lately crossed the whole strip behind the tail, or the body covered it."""
        if not self._views:
            return False
        poses, *lasers = zip(*self._views, strict=True)
        places = [self._pose.seen_from(pose) for pose in poses]
        x_m, y_m, heading_rad = np.array([(one.x_m, one.y_m, one.heading_rad) for one in places]).T[..., None]
        cos, sin, (ahead_m, left_m) = np.cos(heading_rad), np.sin(heading_rad), self._strip.T
        points = np.stack([ahead_m * cos - left_m * sin + x_m, ahead_m * sin + left_m * cos + y_m], axis=-1)
        free = self._under_body(points)
        for scans in filter(all, lasers):
            free |= _crossed(scans, points)
        return bool(free.any(axis=0).all())

    def _under_body(self, points: Floats) -> Mask:
        corners = self._robot.corners_m
        edges, offsets = np.roll(corners, -1, axis=0) - corners, points[..., None, :] - corners
        return np.asarray((edges[:, 0] * offsets[..., 1] >= edges[:, 1] * offsets[..., 0]).all(axis=-1))


def _crossed(scans: Sequence[Scan], points: Floats) -> Mask:
    """Tell which points outside the dead zone a valid beam has passed. Each scan has a row of points."""
    sensor = scans[0].sensor
    beams, distances_m = (one.reshape(len(scans), -1) for one in beams_towards(sensor, points.reshape(-1, 2)))
    in_view = beams < len(sensor.angles_rad)
    clear_m = [
        scan.ranges_m[own] if scan.valid is None else np.where(scan.valid[own], scan.ranges_m[own], 0.0)
        for scan, own in zip(scans, beams * in_view, strict=True)
    ]
    return np.asarray(in_view & (distances_m > sensor.min_m) & (distances_m < clear_m))
