"""`--dialogue p300`: the ways and stop flash, and the chair drives the one that is selected.

In Iturrate, Antelis, Kübler and Minguez 2009 (IEEE Transactions on Robotics 25, 614), the rider selects a
place by P300, and the chair finds its own way there. The rules and the numbers here are ours.

Closed ways flash too, so that a target stays as rare as in calibration, but selecting one does nothing.

- Left or right takes that turning, if it has been shown for 2 s. In a turn, the other side calls it off.
- Ahead passes the turnings that have been shown for 2 s, and back turns round.
- Stop parks, as does standing for 40 s. Setting off takes the same way twice running, within 60 s.
"""

import math
from dataclasses import dataclass, replace

from agents.contract import Command, Senses, Setup
from agents.dialogue.questions import SIDES
from agents.navigation.navigator import Navigator
from agents.navigation.ways import Way
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer, Direction, Meaning, Prompt

SEEN_S = 2.0
"""A selection says nothing of a turning that is newer: it must be read, flash, and draw a response."""
HOLD_M = 0.6
"""The chair waits this far before the fork of a turning."""
RANGE_M = 8.0
"""The furthest that one command takes the chair, where no turning comes."""
PATIENCE_S = 40.0
"""A chair that has stood so long without a selection parks."""
CONFIRM_S = 60.0
"""A parked chair sets off when the same way is selected twice running, within this time."""

_MEMORY_S = 6.0  # a passer-by hides a door for a few seconds, and the chair still waits for it
_BRAKING_M = 0.5
_CRAWL = 0.1  # of top speed: the chair stands rather than go slower


@dataclass
class _Turning:
    """One that was shown from `first_s` to `last_s`. It `is_declined` once the rider chose to pass it."""

    side: Direction
    way: Way
    fork_m: float
    first_s: float
    last_s: float
    is_declined: bool


class Selection:
    """Drives on a command as far as the next turning, and waits there for another.

    The five cells are numbered like `Direction`, and all of them flash all the time, so that a target is as
    rare as in calibration. Selecting a closed way does nothing. The rider may select while the chair drives:
    the way ahead then declines the turnings on the screen, and the other side calls off a turn.

    With false selections T apart, a parked chair is set off every 25 T^2 / (4 `CONFIRM_S`) at most: once in
    39 minutes at the decoder's 150 s.

    Attributes:
        is_parked: Whether a way must be selected twice, as at the start of a ride. Its bar is half full after
            the first time.
    """

    def __init__(self, setup: Setup) -> None:
        self._navigator = Navigator(setup.robot)
        self._turnings: list[_Turning] = []
        self._prompt: Prompt | None = None
        self._range_m = 0.0
        self._stood_s = 0.0
        self._pending: Direction | None = None
        self._pending_s = 0.0
        self.is_parked = True

    def step(self, senses: Senses) -> Command:
        navigator, time_s = self._navigator, senses.time_s
        is_due = navigator.update(senses)
        moved_m = senses.velocity.forward_m_s * PERIOD_S
        self._range_m -= abs(moved_m)
        for turning in self._turnings:
            turning.fork_m -= moved_m
        is_still = abs(senses.velocity.forward_m_s) < 0.02 and abs(senses.velocity.turn_rad_s) < 0.05
        self._stood_s = self._stood_s + PERIOD_S if is_still else 0.0
        if self._stood_s > PATIENCE_S:
            self.is_parked = True
        if time_s - self._pending_s > CONFIRM_S:
            self._pending = None
        if is_due:
            self._follow_ways(time_s)
        choice = senses.evidence.choice if senses.evidence else None
        is_taken = choice is not None and self._select(Direction(choice), time_s)
        speed = min(self._room_m() / _BRAKING_M, 1.0)
        if speed <= _CRAWL and self._stood_s >= SEEN_S:
            self._range_m = 0.0  # only a command ends a wait, whatever the laser sees next
        may_drive = speed > _CRAWL and not self.is_parked and Direction.AHEAD in navigator.ways
        command = navigator.command(speed=speed if may_drive else 0.0)
        if is_due or choice is not None:
            self._prompt = Prompt(tuple(map(self._answer, Direction)))
        progress = tuple(0.5 * (one is self._pending) for one in Direction)
        return replace(command, prompt=self._prompt, taken=choice if is_taken else None, progress=progress)

    def _follow_ways(self, time_s: float) -> None:
        """What was said of one door does not hold for the next.

        A turning that first shows behind the chair, as after a turn, is passed already.
        """
        self._turnings = [one for one in self._turnings if time_s - one.last_s < _MEMORY_S]
        for side in SIDES:
            if (way := self._navigator.ways.get(side)) is None:
                continue
            if known := next(
                (one for one in self._turnings if one.side is side and one.way.is_same(way)), None
            ):
                known.way = way
                known.fork_m = way.fork_m
                known.last_s = time_s
            else:
                self._turnings.append(
                    _Turning(side, way, way.fork_m, time_s, time_s, is_declined=way.fork_m < 0)
                )

    def _select(self, direction: Direction, time_s: float) -> bool:
        """Act on a selection, and tell whether it was a command."""
        pending, self._pending = self._pending, None
        if direction is Direction.STOP:
            was_parked, self.is_parked = self.is_parked, True
            return not was_parked
        way = self._navigator.ways.get(direction)
        seen = [one for one in self._turnings if time_s - one.first_s >= SEEN_S]
        if way is None or (direction in SIDES and not any(one.way is way for one in seen)):
            return False
        if self.is_parked and direction is not pending:
            self._pending = direction
            self._pending_s = time_s
            return False
        self.is_parked = False
        self._stood_s = 0.0
        self._range_m = RANGE_M
        if direction is Direction.AHEAD:
            for turning in seen:
                turning.is_declined = True
        else:
            self._navigator.take(direction)
            self._turnings = []
            self._follow_ways(time_s)
        return True

    def _room_m(self) -> float:
        """Give the distance to where the chair must wait. It drives on past the corners of a room."""
        forks_m = [one.fork_m for one in self._turnings if one.way.mouth_m and not one.is_declined]
        return min(self._range_m, min(forks_m, default=math.inf) - HOLD_M)

    def _answer(self, direction: Direction) -> Answer:
        """A cell that would do nothing is closed, as stop is while the chair is parked."""
        is_open = not self.is_parked if direction is Direction.STOP else direction in self._navigator.ways
        return self._navigator.answer(direction) if is_open else Answer(Meaning.GO_TO, direction=direction)
