"""Whether the wheels do what they are told."""

from collections import deque
from itertools import pairwise
from statistics import fmean

from hardware.contracts.motion import Twist

_WRONG_PERIODS, _LAG_PERIODS = 5, 3
_LEAST_SHARE = 0.12  # of the top speed; a slower command may lie in a motor's dead band
_FOLLOWS = 0.25
_RUNAWAY_SHARE = 0.35


class StallCheck:
    """Holds the last half second of odometry against all commands of that time and of 0.3 s before it.

    So a drive that ramps, lags, or takes 0.7 s to set off is not at fault.
    """

    def __init__(self, top: Twist) -> None:
        self._top = top
        self._sent: deque[Twist] = deque(maxlen=_WRONG_PERIODS + _LAG_PERIODS)
        self._measured: deque[Twist] = deque(maxlen=_WRONG_PERIODS)

    def forget(self) -> None:
        self._sent.clear()

    def breach(self, sent: Twist, measured: Twist) -> str | None:
        """Take one period's command and odometry, and say what is wrong, if anything."""
        self._sent.append(sent)
        self._measured.append(measured)
        if len(self._sent) != self._sent.maxlen:
            return None
        for axis, unit in (("forward_m_s", "m/s"), ("turn_rad_s", "rad/s")):
            told, done = ([getattr(twist, axis) for twist in row] for row in (self._sent, self._measured))
            top = getattr(self._top, axis)
            if _falls_short(told, done, top) or _falls_short([-x for x in told], [-x for x in done], top):
                return f"told {told[-1]:.3f} {unit}, they measure {done[-1]:.3f} {unit}"
        return None


def _falls_short(told: list[float], done: list[float], top: float) -> bool:
    """With both signs turned, this also finds wheels that run away."""
    least = min(told)
    if least >= _LEAST_SHARE * top:
        return max(done) < _FOLLOWS * least
    # Odometry at 5 Hz reads 0 in every other period.
    return max(map(fmean, pairwise(done))) < min(least, 0.0) - _RUNAWAY_SHARE * top
