"""When a measurement was taken and when it arrived, and what any driver's stamps must satisfy."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median

from hardware._common.errors import DeviceError
from hardware.contracts.devices import OLDEST_S
from hardware.contracts.motion import Odometry
from hardware.contracts.sensing import Scan

_DRIFT = 5e-4  # between two clocks: the most that NTP corrects, and ten times a common crystal's
_RECENT = 5  # messages, whose median no single odd stamp can move
WINDOW_S = 3.0


@dataclass(frozen=True, slots=True)
class Stamp:
    """One moment, as `stamp_s` on the device's clock and `taken_s` on `time.monotonic`."""

    stamp_s: float
    taken_s: float

    @classmethod
    def ago(cls, age_s: float = 0.0) -> "Stamp":
        """Stamp what has just come from a device without a clock."""
        taken_s = time.monotonic() - age_s
        return cls(taken_s, taken_s)

    def age_s(self) -> float:
        return time.monotonic() - self.taken_s

    def on(self, scan: Scan) -> Scan:
        """Give the scan with this stamp, and with its age at present."""
        return replace(scan, stamp_s=self.stamp_s, age_s=self.age_s())


class Lateness:
    """How much later a message came than those at the link's best. The two clocks need not agree.

    It grows when a link queues messages, at once or by creeping.
    """

    def __init__(self) -> None:
        self._lags_s: deque[float] = deque(maxlen=_RECENT)
        self._least_s = math.inf
        self._arrival_s = 0.0

    def of(self, stamp_s: float, arrival_s: float) -> float:
        self._lags_s.append(lag_s := arrival_s - stamp_s)
        least_s = min(self._least_s + _DRIFT * (arrival_s - self._arrival_s), median(self._lags_s))
        if len(self._lags_s) == _RECENT:
            self._least_s, self._arrival_s = least_s, arrival_s
        return max(lag_s - least_s, 0.0)


def check_stamp(what: str, stamp_s: float | None, age_s: float | None) -> None:
    """Refuse a stamp or an age that is no time, and data older than `OLDEST_S`. Both may be None."""
    if stamp_s is None and age_s is None:
        return
    if stamp_s is None or age_s is None or not (math.isfinite(stamp_s) and age_s >= 0):
        raise DeviceError(
            f"the driver's {what} has stamp_s = {stamp_s} and age_s = {age_s}. "
            "Give both in seconds, finite and with an age of 0 or more."
        )
    if age_s > OLDEST_S:
        raise DeviceError(
            f"the driver's newest {what} is {age_s:.2f} s old, and may be {OLDEST_S:g} s at most. "
            "Check the device, its link and its rate."
        )


def checked_odometry(drive: object) -> Odometry | None:
    """Read a drive's `odometry()`, or give None if it has none."""
    odometry = getattr(drive, "odometry", lambda: None)()
    if odometry is None:
        return None
    pose = odometry.pose if isinstance(odometry, Odometry) else None
    if pose is None or not math.isfinite(pose.x_m + pose.y_m + pose.heading_rad):
        raise DeviceError(f"the driver's odometry() gave {odometry}. It must give a finite `Odometry`.")
    check_stamp("odometry", odometry.stamp_s, odometry.age_s)
    return Odometry(pose, odometry.stamp_s, odometry.age_s)


class Arrivals:
    """The age and rate of a stream. One thread may note while others ask."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last_s = clock()
        self._recent: deque[tuple[float, int]] = deque()
        self._lock = threading.Lock()

    def note(self, count: int = 1) -> None:
        """Record that `count` samples, scans or frames have just come."""
        with self._lock:
            self._last_s = self._clock()
            self._recent.append((self._last_s, count))
            while self._recent[0][0] < self._last_s - WINDOW_S:
                self._recent.popleft()

    def age_s(self) -> float:
        """Time since the last arrival, or since construction if there was none."""
        with self._lock:
            return self._clock() - self._last_s

    def rate_hz(self) -> float:
        """Items a second over the last `WINDOW_S`; 0 with fewer than two arrivals in it."""
        with self._lock:
            since_s = self._clock() - WINDOW_S
            recent = [arrival for arrival in self._recent if arrival[0] >= since_s]
        span_s = recent[-1][0] - recent[0][0] if recent else 0.0
        return sum(count for _, count in recent[1:]) / span_s if span_s > 0 else 0.0
