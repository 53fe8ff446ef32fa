"""Whether the robot did what its prompt said, judged from the motion that follows each command.

A command is the controller's `taken` if it reports any, and otherwise a decision. It promises what the screen
showed for its class. The robot is then watched until it has clearly turned, driven on, reversed or stood
still. Nothing is judged if another command, obstacle avoidance or the guard comes first.

A self-paced controller weighs many decisions before it takes a way to a spot. There, a class is a command
while it has most of the recent decisions, provided that the decoder tells it from the others.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from agents.contract import Status
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer, Meaning
from hardware.contracts.motion import Pose, wrap
from sim.records.trace import Choice, Step, Trace
from sim.statistics.sampling import Followed

# Chosen on the built-in controllers and on mirrored and swapped ones, on seeds 500 to 502.
_LEAST_TURN_RAD, _MOVE_TURN_RAD, _SPOT_TURN_RAD, _ROUND_RAD = map(math.radians, (10, 20, 55, 150))
_STOPPED_S, _IGNORED_S = 1.0, 10.0
_HELD, _RECENT = 6, 10  # decisions
_TOLD_APART = 0.3  # the share decoded as a class while it is meant, less that while another is
_UNCLEAR = "unclear"
_SPOTS = (Meaning.GO_TO, Meaning.GO_ON)


def followed(trace: Trace, length_m: float, *, self_paced: bool) -> list[Followed]:
    """Count the commands by their class, what they promised and what happened. `length_m` is the robot's."""
    commands = {
        one.row: one
        for one in trace.taken or trace.decided
        if trace.taken or not (self_paced and _has_spots(one))
    }
    held = {one.row: one for one in _held(trace) if _has_spots(one)} if self_paced else {}
    counts: Counter[tuple[int, str, str]] = Counter()
    parked = {one.row: one.prompt.class_of(Meaning.RESUME) is not None for one in trace.decided}
    watch = None
    is_held = is_parked = False
    for index, row in enumerate(trace.rows):
        if row.status != Status.DRIVING or (trace.rulings and trace.rulings[index].cause):
            watch = None
        is_parked = parked.get(index, is_parked)
        if watch and (happened := watch.see(row, is_parked=is_parked)):
            counts[watch.task, watch.answer.symbol, happened] += 1
            watch = None
        if choice := commands.get(index):
            if is_held or not (watch and watch.outlasts(choice)):
                watch = _Watch.of(choice, row, length_m)
            is_held = False
        elif (choice := held.get(index)) and (not watch or (is_held and not watch.outlasts(choice))):
            watch = _Watch.of(choice, row, length_m)
            is_held = True
    return [(*key, count) for key, count in counts.items() if key[-1] != _UNCLEAR]


def _has_spots(choice: Choice) -> bool:
    return any(answer.meaning in _SPOTS for answer in choice.prompt.answers)


def _held(trace: Trace) -> Iterator[Choice]:
    """Give for each decision the class that is being held, or None."""
    counts = trace.confusion()
    told_apart = [
        task
        for task, own in enumerate(counts)
        if own.any()
        and (others := counts.sum(axis=0) - own).any()
        and own[task] / own.sum() - others[task] / others.sum() >= _TOLD_APART
    ]
    recent: deque[int | None] = deque(maxlen=_RECENT)
    for one in trace.decided:
        recent.append(one.task)
        task = trace.rows[one.row].intent
        yield Choice(
            one.row, task if task in told_apart and recent.count(task) >= _HELD else None, one.prompt
        )


def _promises(choice: Choice) -> list[Answer]:
    """Give the answers that the screen showed for a class. A way that is closed promises nothing."""
    return [
        answer
        for task, answer in choice.prompt.shown()
        if task == choice.task
        and (answer.advance_m if answer.meaning in _SPOTS else answer.meaning in (Meaning.MOVE, Meaning.PARK))
    ]


class _Watch:
    """Follows the robot after one command. Where a class has several answers, any of them will do."""

    def __init__(self, task: int, answers: Sequence[Answer], row: Step, length_m: float) -> None:
        self.task = task
        self.answer = answer = answers[0]
        self._allowed = {one.symbol for one in answers}
        self._spot = Pose(row.x_m, row.y_m, row.heading_rad + answer.turn_rad).point(answer.advance_m)
        self._is_spot = answer.meaning in _SPOTS
        if self._is_spot and answer.symbol in ("left", "right") and abs(answer.turn_rad) < _LEAST_TURN_RAD:
            self._allowed.add("ahead")  # as when a side undoes a turn that has not begun
        self._length_m = length_m
        self._last = row
        self._turned_rad = self._driven_m = self._still_s = 0.0
        self._turned_at_m: float | None = None
        self._is_repeated = False

    @classmethod
    def of(cls, choice: Choice, row: Step, length_m: float) -> "_Watch | None":
        answers = _promises(choice)
        return cls(choice.task, answers, row, length_m) if answers and choice.task is not None else None

    def outlasts(self, choice: Choice) -> bool:
        """The same command again changes nothing, nor does "ahead" on the way to a spot."""
        symbols = {answer.symbol for answer in _promises(choice)}
        if choice.task == self.task:
            self._is_repeated |= self._still_s >= _STOPPED_S
            return self.answer.symbol in symbols or (self._is_spot and choice.prompt.yes is None)
        return self._is_spot and symbols == {"ahead"}

    def see(self, row: Step, *, is_parked: bool) -> str | None:
        """Give what happened as a symbol, once that is clear. Whatever was allowed counts as the promise."""
        last, self._last = self._last, row
        turn_rad = wrap(row.heading_rad - last.heading_rad)
        step_m = (row.x_m - last.x_m) * math.cos(row.heading_rad)
        step_m += (row.y_m - last.y_m) * math.sin(row.heading_rad)
        self._turned_rad += turn_rad
        self._driven_m += step_m
        is_still = abs(step_m) / self._length_m + abs(turn_rad) < 1e-3
        self._still_s = self._still_s + PERIOD_S if is_still else 0.0
        self._is_repeated &= is_still
        happened = self._towards_spot(row, is_parked) if self._is_spot else self._move()
        return self.answer.symbol if happened in self._allowed else happened

    def _move(self) -> str | None:
        symbol, turn_rad = self.answer.symbol, self.answer.turn_rad
        if symbol == "stop" and self._still_s >= _STOPPED_S:
            return symbol
        clear_rad = _MOVE_TURN_RAD
        if symbol in ("left", "right"):
            clear_rad = min(max(abs(turn_rad) / 2, _LEAST_TURN_RAD), clear_rad)
        if abs(self._turned_rad) < clear_rad:
            return self._straight()
        return "back" if "back" in self._allowed and self.answer.advance_m >= 0 else self._side()

    def _towards_spot(self, row: Step, is_parked: bool) -> str | None:
        """A turn to the side is told from turning round only once the robot drives on.

        A robot may wait for the person on its way, but neither park nor wait while they repeat the command.
        """
        if self._still_s >= _IGNORED_S:
            return "stop" if self._is_repeated or is_parked else _UNCLEAR
        if abs(self._turned_rad) >= _ROUND_RAD:
            return "back"
        if abs(self._turned_rad) >= _SPOT_TURN_RAD:
            if self._turned_at_m is None:
                self._turned_at_m = self._driven_m
            return self._side() if self._driven_m - self._turned_at_m >= self._length_m / 2 else None
        if math.dist((row.x_m, row.y_m), self._spot) < self._length_m / 2:
            return self.answer.symbol
        return self._straight()

    def _side(self) -> str:
        """The way ahead may itself lie to one side."""
        turn_rad = self.answer.turn_rad
        if self.answer.symbol == "ahead" and math.copysign(1, self._turned_rad) * turn_rad > _LEAST_TURN_RAD:
            return "ahead"
        return "left" if self._turned_rad > 0 else "right"

    def _straight(self) -> str | None:
        """A turn may come late, so it is missed only once the robot has driven beyond its answer."""
        advance_m = abs(self.answer.advance_m)
        if self.answer.symbol == "ahead" or self.answer.advance_m < 0:
            clear_m = min(0.75 * advance_m, self._length_m) or self._length_m
        else:
            clear_m = advance_m + self._length_m
        if abs(self._driven_m) < clear_m:
            return None
        return "ahead" if self._driven_m > 0 else "back"
