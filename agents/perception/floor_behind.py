"""Whether the floor just behind the robot is known to have been free a short while ago."""

from collections import deque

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
        unseen = self._strip
        for pose, *scans in self._views:
            points = self._pose.seen_from(pose).placed(unseen)
            free = self._under_body(points)
            for scan in filter(None, scans):
                free |= _crossed(scan, points)
            if not len(unseen := unseen[~free]):
                return True
        return False

    def _under_body(self, points: Floats) -> Mask:
        corners = self._robot.corners_m
        edges, offsets = np.roll(corners, -1, axis=0) - corners, points[:, None] - corners
        return np.asarray((edges[:, 0] * offsets[..., 1] >= edges[:, 1] * offsets[..., 0]).all(axis=1))


def _crossed(scan: Scan, points: Floats) -> Mask:
    """Tell which points outside the dead zone a valid beam has passed."""
    sensor = scan.sensor
    beams, distances_m = beams_towards(sensor, points)
    clear_m = scan.ranges_m if scan.valid is None else np.where(scan.valid, scan.ranges_m, 0.0)
    return np.asarray(
        (distances_m > sensor.min_m) & (distances_m < np.append(clear_m, 0.0).take(beams, mode="clip"))
    )
