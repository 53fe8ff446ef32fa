"""When a scan was taken, and how it would look from where the robot is now."""

import math
from collections import deque
from statistics import fmean

import numpy as np

from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S, UNSTATED_DELAY_S
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Mask, RangerSpec, Scan
from hardware.safety.reckoning import SLOWEST_S, DeadReckoning

_AVERAGED_SCANS = 5
_JITTER_S = 0.01  # of the mean period, on a busy computer
_SAME_M = 0.02  # ranges that differ by less agree
_JOINED_STEPS = 8  # echoes this many beam spacings apart lie on one surface, seen at up to 83 degrees


class ScanTiming:
    """Follows one sensor's scans, and tells the new ones from those that are read again.

    Without stamps, a scan is new if a range differs. One that stays the same for longer than any laser takes
    is new too, unless the robot's motion should have brought something in it nearer. With `exact`, as in
    the simulator, a scan's beams are all of one instant, and that is now if it has no stamp. Otherwise a
    laser's oldest beam is at least a sweep old, and as old as the robot file states, whatever its stamp says.

    Attributes:
        oldest_s: The earliest time at which a beam of the present scan may have been taken.
        newest_s: The latest such time.
        likely_s: The best single guess.
        age_s: How old the present scan is known to be.
    """

    def __init__(self, spec: RangerSpec, reckoning: DeadReckoning, *, exact: bool = False) -> None:
        self._spec, self._reckoning, self._exact = spec, reckoning, exact
        self._last: Scan | None = None
        self._first_pose = Pose()
        self._taken_s = 0.0
        self._known_s = 0.0
        self._delays_s: deque[float] = deque(maxlen=_AVERAGED_SCANS)
        self._intervals_s = deque([PERIOD_S] * _AVERAGED_SCANS, maxlen=_AVERAGED_SCANS)
        self.oldest_s = self.newest_s = self.likely_s = self.age_s = 0.0
        moved_scan(Scan.nothing(spec), Pose(0.1))  # compiles

    @property
    def delay_s(self) -> float:
        """How old scans have lately been on arrival."""
        return fmean(self._delays_s)

    @property
    def interval_s(self) -> float:
        """The time between new scans: as stated, or as it has lately been if that is longer."""
        return max(fmean(self._intervals_s), 1 / self._spec.rate_hz)

    def is_new(self, scan: Scan) -> bool:
        """Take this period's scan, after the odometry."""
        now_s, last = self._reckoning.now_s, self._last
        is_new = last is None or self._differs(scan, last)
        if is_new:
            if last is not None:
                self._intervals_s.append(now_s - self._taken_s)
            # A driver may fill the same array again.
            self._last = Scan(np.array(scan.ranges_m), scan.sensor, _validity(scan), scan.stamp_s)
            self._first_pose = self._reckoning.pose
        elif scan.stamp_s is None:
            is_new = self._may_be_unchanged(scan)
        if is_new:
            self._date(scan)
        self.age_s = max(now_s - self._known_s, scan.age_s or 0.0)
        return is_new

    def at_present(self, scan: Scan) -> Scan:
        """Give the present scan as from the present pose, like `base_shift_correction` in Nav2."""
        reckoning = self._reckoning
        return moved_scan(scan, reckoning.pose.seen_from(reckoning.pose_at(self.likely_s)))

    def _differs(self, scan: Scan, last: Scan) -> bool:
        if scan.stamp_s is not None:
            return scan.stamp_s != last.stamp_s
        if self._exact or not self._spec.is_fan:
            return True
        return not (np.array_equal(scan.ranges_m, last.ranges_m) and np.all(_validity(scan) == last.valid))

    def _may_be_unchanged(self, scan: Scan) -> bool:
        reckoning = self._reckoning
        if reckoning.now_s - self._taken_s < max(1 / self._spec.rate_hz, SLOWEST_S) + PERIOD_S / 2:
            return False
        padded_m = np.pad(scan.ranges_m, 1, mode="edge")
        nearest_m = np.minimum(np.minimum(padded_m[:-2], padded_m[2:]), scan.ranges_m)
        moved_m = moved_scan(scan, reckoning.pose.seen_from(self._first_pose)).ranges_m
        return bool(np.all(moved_m > nearest_m - _SAME_M))

    def _date(self, scan: Scan) -> None:
        spec, now_s = self._spec, self._reckoning.now_s
        sweep_s = 1 / spec.rate_hz
        if scan.age_s is not None:
            most_s = known_s = delay_s = max(scan.age_s, 0.0)
            if spec.delay_s or self._exact:  # no sweep outlasts the delay of its oldest beam
                sweep_s = min(sweep_s, spec.delay_s)
            else:
                sweep_s = max(sweep_s, self.interval_s)
            least_s = max(most_s - sweep_s, 0.0)
            if most_s >= UNSTATED_DELAY_S and not (spec.delay_s or self._exact):
                least_s = min(least_s, most_s - UNSTATED_DELAY_S)  # its driver may have assumed that much
            likely_s = most_s if self._exact else (least_s + most_s) / 2
        elif self._exact or not (spec.is_fan or spec.delay_s):
            most_s = known_s = delay_s = least_s = likely_s = 0.0
        else:
            known_s, delay_s = spec.delay_s, spec.delay_s or UNSTATED_DELAY_S
            waited_s = min(sweep_s, PERIOD_S)  # between its arrival and this period
            least_s, most_s = max(known_s - sweep_s, 0.0), delay_s + waited_s
            likely_s = (least_s + known_s + waited_s) / 2
        if spec.is_fan and not self._exact:
            # Scans are read once a period, so only a longer interval tells how long a sweep takes.
            slow_s = self.interval_s if self.interval_s > PERIOD_S + _JITTER_S else 1 / spec.rate_hz
            hidden_s = max(slow_s - delay_s, spec.delay_s - delay_s, 0.0)
            delay_s, most_s = delay_s + hidden_s, most_s + hidden_s
        self._delays_s.append(delay_s)
        self._taken_s, self._known_s = now_s, now_s - known_s
        self.oldest_s, self.likely_s = now_s - most_s, now_s - likely_s
        self.newest_s = now_s - least_s + self._reckoning.slack_s


def moved_scan(scan: Scan, step: Pose) -> Scan:
    """Give a laser's scan as the same beams would find its echoes after the robot has moved by `step`.

    A beam that has turned out of the old field of view is not valid. Other sensors' scans stay as they are.
    """
    spec = scan.sensor
    if not spec.is_fan or abs(step.x_m) + abs(step.y_m) + abs(step.heading_rad) < 1e-6:
        return scan
    x_m, y_m = spec.origins_m[0].tolist()
    origin = Pose(x_m, y_m, float(spec.angles_rad[0]))
    first = Pose(*step.point(x_m, y_m), step.heading_rad + origin.heading_rad).seen_from(origin)
    count = len(spec.angles_rad)
    ranges_m, valid = np.full(count, float(spec.max_m)), np.empty(count, bool)
    shift = first.x_m, first.y_m, first.heading_rad
    _project(np.array(scan.ranges_m, float), _validity(scan), shift, spec.step_rad, ranges_m, valid)
    return Scan(ranges_m, spec, valid, scan.stamp_s, scan.age_s)


def _validity(scan: Scan) -> Mask:
    return np.ones(len(scan.ranges_m), bool) if scan.valid is None else np.array(scan.valid, bool)


@kernel
def _project(
    ranges: Floats, was_valid: Mask, shift: tuple[float, float, float], step: float, out: Floats, valid: Mask
) -> None:
    """Beam i lies at the angle i * step, and `shift` is the fan's new pose. `out` comes full of max_m."""
    count, max_m, around = len(ranges), out[0], round(math.tau / step)
    for beam in range(count):
        source = (beam + round(shift[2] / step)) % around
        valid[beam] = source < count and was_valid[source]
    last_x, last_y, last_at, last_range = np.inf, np.inf, 0.0, 0.0
    for beam in range(count):
        if not (was_valid[beam] and ranges[beam] < max_m):
            last_x = np.inf
            continue
        x, y = (
            ranges[beam] * math.cos(beam * step) - shift[0],
            ranges[beam] * math.sin(beam * step) - shift[1],
        )
        distance = math.hypot(x, y)
        at = (math.atan2(y, x) - shift[2] + step / 2) % math.tau / step - 0.5
        joined = math.hypot(x - last_x, y - last_y) < _JOINED_STEPS * step * ranges[beam] + _SAME_M
        nearest = round(at)
        first = min(math.ceil(last_at), nearest) if joined and 0 < at - last_at < count / 4 else nearest
        for target in range(max(first, 0), min(nearest + 1, count)):
            share = (target - last_at) / (at - last_at) if target < nearest else 1.0
            between = last_range + share * (distance - last_range)
            if between < out[target]:
                out[target], valid[target] = between, True
        last_x, last_y, last_at, last_range = x, y, at, distance
