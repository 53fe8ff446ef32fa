"""When a sensor measures, and when each measurement arrives, against the control periods."""

import math

from hardware.contracts.devices import PERIOD_S

_ROUNDING = 1e-9


class Sampling:
    """Sample k is taken at k / `rate_hz` and arrives `delay_s` later. Those before 0 precede the episode.

    Attributes:
        periods: The control periods since the episode began. The sensor counts them.
        in_step: Whether each period ends with one sample, which arrives at once.
        oldest: The most periods by which the newest sample to have arrived can lag.
    """

    def __init__(self, rate_hz: float, delay_s: float = 0.0) -> None:
        self._interval = 1 / (rate_hz * PERIOD_S)
        self._delay = delay_s / PERIOD_S
        self.periods = 0
        self.in_step = self._interval == 1 and not delay_s
        self.oldest = math.ceil(self._interval + self._delay)

    def newest(self) -> int:
        """Give the last sample that has arrived."""
        return self.periods if self.in_step else self._last_by(self.periods - self._delay)

    def just_taken(self) -> range:
        """Give the samples of the last period; at the start, all from the `newest` on."""
        first = self._last_by(self.periods - 1) + 1 if self.periods else self.newest()
        return range(first, self._last_by(self.periods) + 1)

    def stamp_s(self, sample: int) -> float:
        return sample * self._interval * PERIOD_S

    def lag(self, sample: int) -> float:
        """Give the periods since a sample was taken."""
        lag = self.periods - sample * self._interval
        return lag if lag > _ROUNDING else 0.0

    def _last_by(self, periods: float) -> int:
        return math.floor((periods + _ROUNDING) / self._interval)
