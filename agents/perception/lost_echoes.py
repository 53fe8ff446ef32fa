"""Where a beam without an echo is no evidence of free floor: in a dead zone, or from a laser that misses."""

import math
from functools import lru_cache

import numpy as np

from agents.perception.beams import beams_towards
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.sensing import Mask, RangerSpec, Scan

_NEGLIGIBLE_M = 0.05  # a dead zone this small lies within the gap that the controllers keep
_RIM_M = 0.02  # noise and odometry may place what is in the dead zone this far outside it
_RISK = 0.001  # of forgetting a leg that only one beam meets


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
