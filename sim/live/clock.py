"""The loop's time: counted, or waited for."""

import gc
import time
from collections.abc import Callable

from hardware.contracts.devices import PERIOD_S

_STEPS_A_SECOND = round(1 / PERIOD_S)


class StepClock:
    """A `Clock` that counts control periods, and so never waits."""

    def __init__(self) -> None:
        self._steps = 0

    def now_s(self) -> float:
        return self._steps / _STEPS_A_SECOND

    def tick(self) -> None:
        self._steps += 1


class WallClock(StepClock):
    """A `Clock` whose periods take their real time. `wait_until` may do other work meanwhile.

    After a stall it skips the lost periods if `strict`, since real devices went on; else it slips.
    It reads `perf_counter`, because on Windows before Python 3.13 `monotonic` moves in steps of 16 ms.
    """

    def __init__(self, *, strict: bool) -> None:
        self._strict = strict
        self.wait_until: Callable[[float], None] = lambda time_s: time.sleep(max(time_s - self.exact_s(), 0))
        self._steps, self._origin_s = 0, time.perf_counter()

    def restart(self) -> None:
        # Collecting all that the libraries hold would stall every thread for 0.3 s, the watchdog and the
        # drivers too, and so look like a dead link. The price is that cycles now in memory stay there.
        gc.freeze()
        gc.set_threshold(min(gc.get_threshold()[0], 100_000))  # more new objects would take too long as well
        self._steps, self._origin_s = 0, time.perf_counter()

    def exact_s(self) -> float:
        """Give the time since the restart, not rounded to a period."""
        return time.perf_counter() - self._origin_s

    def tick(self) -> None:
        super().tick()
        late_s = self.exact_s() - self.now_s()
        if late_s > 0 and self._strict:
            self._steps += int(late_s / PERIOD_S)
        elif late_s > 0:
            self._origin_s += late_s
        self.wait_until(self.now_s())
