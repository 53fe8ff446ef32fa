"""Simulated time."""

from hardware.devices import PERIOD_S


class StepClock:
    """A `Clock` that counts control periods, and so never waits."""

    def __init__(self) -> None:
        self._steps = 0

    def now_s(self) -> float:
        return round(self._steps * PERIOD_S, 6)

    def tick(self) -> None:
        self._steps += 1
