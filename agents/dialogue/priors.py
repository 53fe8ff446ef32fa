"""How likely each way is before any evidence, from the look of the floor alone.

The odds are against 1 for going on down a corridor. They are tuned as the numbers in `evidence.py` are.
"""

import math
from collections.abc import Mapping

import numpy as np

from agents.dialogue.questions import SIDES
from agents.navigation.navigator import DEAD_END_M, Navigator
from agents.navigation.ways import DOOR_M, Way
from agents.perception.local_map import Point
from hardware.contracts.dialogue import Direction

CORNER, DOOR, CORRIDOR = 0.05, 0.15, 0.6
RESUME, BACK = 0.05, 0.05
DEAD_END, BLOCKED = 0.15, 0.02
STOP_BY_REST = 0.018
STOP_BY_TASK, _AT_DISTANCES = (0.015, 0.035), (1.0, 2.5)  # faint classes are slow to undo a false stop

_TURNING_AT_START, _BACK_AT_START = 0.3, 0.6
_MOUTH_M = (DOOR_M - 0.08, DOOR_M + 0.08)  # the room to either side in a door, and in a corridor
_LATE = 0.25
_SEARCH_M, _SEARCHING = 8.0, 3.0  # whoever turns back has likely missed a turning not far behind


class Priors:
    """Gives the odds of the five directions, in their order.

    Attributes:
        late: The sides whose turning showed only when it was near, or is all but passed. It is less likely.
        turned_back_at: Where the chair last turned back during the ride.
    """

    def __init__(self, navigator: Navigator, widest_distance: float, *, stops_by_rest: bool) -> None:
        self._navigator = navigator
        by_task = float(np.interp(widest_distance, _AT_DISTANCES, STOP_BY_TASK))
        self._stop = STOP_BY_REST if stops_by_rest else by_task
        self.late: set[Direction] = set()
        self.turned_back_at: Point | None = None

    @property
    def is_searching(self) -> bool:
        turned_at = self.turned_back_at
        return turned_at is not None and math.dist(turned_at, self._navigator.here) < _SEARCH_M

    def even(self) -> list[float]:
        return self._with_stop(1.0, 1.0, 1.0, 1.0)

    def parked(self) -> list[float]:
        return self._with_stop(0.0, 0.0, 1.0, BACK)

    def of_ways(self, turnings: Mapping[Direction, Way], *, is_waiting: bool) -> list[float]:
        ways = self._navigator.ways
        left, right = (self._of_turning(side, turnings[side]) if side in turnings else 0.0 for side in SIDES)
        ahead = ways.get(Direction.AHEAD)
        if is_waiting:
            left, right = min(left, _TURNING_AT_START), min(right, _TURNING_AT_START)
            return self._with_stop(left, right, 1.0 if ahead else DEAD_END, _BACK_AT_START)
        if self._navigator.is_turning:
            return self._with_stop(left, right, 1.0, BACK * (Direction.BACK in ways))
        if ahead and ahead.along_m >= DEAD_END_M:
            return self._with_stop(left, right, 1.0, BACK)
        return self._with_stop(left, right, DEAD_END if ahead else BLOCKED, DEAD_END)

    def _of_turning(self, side: Direction, way: Way) -> float:
        if not way.mouth_m:
            return RESUME if way.resumes else CORNER
        odds = float(np.interp(way.mouth_m, _MOUTH_M, (DOOR, CORRIDOR)))
        if self.is_searching:
            odds = min(odds * _SEARCHING, 1.0)
        return odds * (_LATE if side in self.late else 1.0)

    def _with_stop(self, left: float, right: float, ahead: float, back: float) -> list[float]:
        return [left, right, ahead, back, min(left + right + ahead + back, 1.0) * self._stop]
