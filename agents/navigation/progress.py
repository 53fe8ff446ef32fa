"""Telling when a chair that tries to move gets nowhere."""

import math

from agents.perception.local_map import Point
from hardware.contracts.devices import PERIOD_S

JAMMED = (0.5, 60.0)
"""A radius in metres, and the seconds of trying within it: enough for a passer-by to leave."""
CIRCLING = (2.5, 150.0)
"""The same for a chair that moves, and keeps coming back. A poor decoder needs several tries at a door."""


class Progress:
    """Counts the time for which the chair has tried to move, and stayed near one spot."""

    def __init__(self) -> None:
        self._stays = dict.fromkeys((JAMMED, CIRCLING), ((0.0, 0.0), 0.0))

    def update(self, here: Point) -> None:
        """Take in a control period in which the chair tried to move."""
        for limit, (spot, stayed_s) in self._stays.items():
            is_near = math.dist(spot, here) < limit[0]
            self._stays[limit] = (spot, stayed_s + PERIOD_S) if is_near else (here, 0.0)

    @property
    def is_stuck(self) -> bool:
        return any(stayed_s > limit[1] for limit, (_, stayed_s) in self._stays.items())
