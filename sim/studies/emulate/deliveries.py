"""Handing a scene's measurements to the emulators on the wall clock, at each sensor's own rate and delay."""

import math
import sched
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.robots import RobotSpec

Sample = TypeVar("Sample")


class Deliveries:
    """The measurements that are on their way.

    The scene is computed a period at a time. Where a sensor must deliver in the middle of one, the scene
    runs a period ahead of the wall clock, for all sensors alike.
    """

    def __init__(self, robot: RobotSpec, clock: Callable[[], float] = time.monotonic) -> None:
        lasers = filter(None, (robot.ranger, robot.rear_ranger))
        timings = [(robot.odometry_hz, 0.0), *((laser.rate_hz, laser.delay_s) for laser in lasers)]
        early = any(rate_hz * PERIOD_S != 1 and delay_s < PERIOD_S for rate_hz, delay_s in timings)
        self._lead_s, self._clock = PERIOD_S * early, clock
        self._queue = sched.scheduler(clock)
        self.end_period()

    def end_period(self, late_s: float = 0.0) -> None:
        """Note that the scene has advanced, `late_s` after it should have."""
        self._scene_s = self._clock() - late_s + self._lead_s

    def add(
        self, samples: Iterable[tuple[float, Sample]], delay_s: float, send: Callable[[Sample, float], None]
    ) -> None:
        """Take samples with their ages in the scene. Each goes to `send` at `delay_s`, with its true age."""

        def deliver(sample: Sample, taken_s: float) -> None:
            send(sample, self._clock() - taken_s)

        for age_s, sample in samples:
            taken_s = self._scene_s - age_s
            self._queue.enterabs(taken_s + delay_s, 0, deliver, (sample, taken_s))

    def send_due(self) -> float:
        """Send what is due, and give the time until more is."""
        wait_s = self._queue.run(blocking=False)
        return math.inf if wait_s is None else float(wait_s)
