"""When a device's data came in, for watchdogs and for `doctor`."""

import threading
import time
from collections import deque
from collections.abc import Callable

WINDOW_S = 3.0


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
