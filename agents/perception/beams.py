"""What makes a rule that was set for the wheelchair's URG-04LX hold for any laser, mounted anywhere."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import WHEELCHAIR, RobotSpec
from hardware.contracts.sensing import RangerSpec, Scan


@lru_cache(maxsize=32)
def stride(sensor: RangerSpec, urg_beams: int) -> int:
    """Give the number of a laser's beams that span the same angle as `urg_beams` of a URG-04LX."""
    return max(round(urg_beams * WHEELCHAIR.ranger.step_rad / sensor.step_rad), 1)


def sparse_echoes(scan: Scan, within_m: float, urg_beams: int) -> Floats:
    """Give the echoes within reach, about as densely as every `urg_beams`-th of a URG-04LX."""
    sensor, every = scan.sensor, stride(scan.sensor, urg_beams)
    out, within_m = np.empty((len(sensor.origins_m) // every + 1, 2)), float(min(within_m, sensor.max_m))
    return out[: _echoes(scan.ranges_m, sensor.origins_m, sensor.directions, within_m, every, out)]


@kernel
def _echoes(
    ranges: Floats, origins: Floats, directions: Floats, within: float, every: int, out: Floats
) -> int:
    count = skip = 0
    for beam in range(min(len(ranges), len(origins))):
        if ranges[beam] < within:
            if not skip:
                out[count, 0] = origins[beam, 0] + ranges[beam] * directions[beam, 0]
                out[count, 1] = origins[beam, 1] + ranges[beam] * directions[beam, 1]
                count, skip = count + 1, every
            skip -= 1
    return count


def beams_towards(sensor: RangerSpec, points: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Give a laser's beam towards each point, which is past the last if there is none, and the distance."""
    x_m, y_m = (points - sensor.origins_m[0]).T
    from_first_rad = (np.arctan2(y_m, x_m) - sensor.angles_rad[0] + sensor.step_rad / 2) % math.tau
    return (from_first_rad / sensor.step_rad).astype(np.int64), np.hypot(x_m, y_m)


def further_m(robot: RobotSpec, sensor: RangerSpec) -> float:
    """Tell how much further than the wheelchair's a laser must look, to see as far beyond the body."""
    own, usual = _overhangs_m(robot, sensor), _overhangs_m(WHEELCHAIR, WHEELCHAIR.ranger)
    return max(own[0] - usual[0], own[1] - usual[1], 0.0)


def _overhangs_m(robot: RobotSpec, sensor: RangerSpec) -> tuple[float, float]:
    """Give how far the body reaches from a laser: the way that it faces, and at most."""
    corners_m = robot.corners_m - sensor.origins_m[0]
    facing = (math.cos(sensor.heading_rad), math.sin(sensor.heading_rad))
    return float((corners_m @ facing).max()), float(np.hypot(*corners_m.T).max())
