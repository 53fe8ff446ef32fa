"""The beams of any laser: how they compare with the URG-04LX's, and where they may lose an echo."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import WHEELCHAIR, RobotSpec
from hardware.contracts.sensing import Mask, RangerSpec, Scan

_NEGLIGIBLE_M = 0.05  # a dead zone this small lies within the gap that the controllers keep
_RIM_M = 0.02  # noise and odometry may place what is in the dead zone this far outside it
_RISK = 0.001  # of forgetting a leg that only one beam meets


@lru_cache(maxsize=32)
def stride(sensor: RangerSpec, urg_beams: int) -> int:
    """Give the number of a laser's beams that span the same angle as `urg_beams` of a URG-04LX."""
    return max(round(urg_beams * WHEELCHAIR.ranger.step_rad / sensor.step_rad), 1)


def sparse_echoes(scan: Scan, within_m: float, urg_beams: int) -> Floats:
    """Give the echoes within reach, about as densely as every `urg_beams`-th of a URG-04LX."""
    sensor, every = scan.sensor, stride(scan.sensor, urg_beams)
    out = np.empty((len(sensor.origins_m) // every + 1, 2))
    within_m = float(min(within_m, sensor.max_m))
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


@lru_cache(maxsize=32)
def scans_to_forget(sensor: RangerSpec) -> int:
    """Give the scans in a row without an echo after which an obstacle is taken to be gone."""
    imperfect = sensor.min_m > _NEGLIGIBLE_M or sensor.delay_s or sensor.rate_hz * PERIOD_S < 1
    by_misses = math.ceil(math.log(_RISK) / math.log(sensor.miss_rate)) if sensor.miss_rate else 1
    return max(by_misses, 2 if imperfect else 1)


def lost_echoes(scan: Scan, points: Floats, radius_m: float) -> tuple[Mask, Mask]:
    """Tell the points where an obstacle may stand unseen for good, and those where it may for some scans.

    The first are in the dead zone, with a beam within `radius_m` that has no echo. The second have only one
    of the two: the beam may have missed, or was taken from an earlier pose.
    """
    sensor = scan.sensor
    beams, distances_m = beams_towards(sensor, points)
    spread = np.ceil(np.arctan2(radius_m, distances_m) / sensor.step_rad).astype(np.int64)
    empty = np.append(0, np.cumsum((scan.ranges_m >= sensor.max_m) & ~sensor.blind))
    no_echo = empty.take(beams + spread + 1, mode="clip") > empty.take(beams - spread, mode="clip")
    dead = distances_m < sensor.min_m + radius_m + _RIM_M
    return dead & no_echo, dead ^ no_echo
