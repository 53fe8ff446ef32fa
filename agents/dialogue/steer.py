"""`--dialogue steer`: each task keeps one meaning for the whole ride."""

from collections.abc import Mapping, Sequence

import numpy as np

from agents.dialogue.questions import SIDES, Ways, command_classes
from agents.likelihoods import Likelihoods
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import REST, SELF_PACED_S, Answer, Direction, Prompt
from hardware.contracts.eeg import Floats

# These are tuned, on the people and seeds that `evidence.py` names.
_RELEASED = 0.05  # the belief under which a task no longer counts as kept up
_INSISTENCE_S = 12.5  # the time constant of `insistence`
_AT_DISTANCES = (1.5, 2.5)  # its weight goes from 0 to 1: with faint classes, a false belief lasts as long


class Steer:
    """The classes mean left, right, ahead, back and stop, as far as they go.

    Without a class for back, left means that too: it takes the next turning on the left, and turns the chair
    round if it is kept up. Likewise right, kept up, stops the chair. With two classes, no task means ahead.
    """

    is_stop_overdue = False
    may_change = True

    def __init__(self, classes: Sequence[str], likelihoods: Likelihoods) -> None:
        if REST in classes[: len(SIDES)]:
            raise InputError(
                f"{setting('dialogue', 'steer')} needs a task for each side, and the classes are "
                f"{', '.join(classes)}.\n"
                f"Give {setting('dialogue', 'ask')}, or put rest last of three or more.",
                setting="dialogue",
            )
        count = command_classes(classes)
        self._n_classes = len(classes)
        self._kept_up: set[Direction] = set()
        self.insistence = 0.0
        self._weight = float(np.interp(likelihoods.distances.max(), _AT_DISTANCES, (0.0, 1.0)))
        back = Direction.BACK if count > Direction.BACK else Direction.LEFT
        has_stop = count < len(classes) or count > Direction.STOP
        self.tasks: list[int] = [
            *SIDES,
            Direction.AHEAD,
            back,
            len(classes) - 1 if has_stop else Direction.RIGHT,
        ]

    def support(self, posterior: Floats, ways: Ways) -> Floats:
        """A turning comes before what shares its task, unless that task has been kept up since the last."""
        support = posterior.copy()
        for later in (Direction.BACK, Direction.STOP):
            if (side := self.tasks[later]) in SIDES and side in ways and later not in self._kept_up:
                support[side] += support[later]
                support[later] = 0.0
        return support

    def is_answered(self, direction: Direction) -> bool:
        return True

    def may_take(self, direction: Direction) -> bool:
        return True

    def forget(self, direction: Direction) -> None:
        """Every way is on the screen all the time."""

    def note_taken(self, direction: Direction) -> None:
        self._kept_up |= {
            later for later in (Direction.BACK, Direction.STOP) if self.tasks[later] == direction
        }
        if direction is Direction.STOP:
            self.insistence = 0.0

    def update(self, posterior: Floats, ways: Ways, *, undecided: bool) -> None:
        self._kept_up = {later for later in self._kept_up if posterior[later] > _RELEASED}
        if self.tasks[Direction.STOP] in SIDES:
            belief = self._weight * posterior[Direction.STOP]
            self.insistence += SELF_PACED_S / _INSISTENCE_S * (belief - self.insistence)

    def prompt(self, answers: Mapping[Direction, Answer]) -> Prompt:
        firsts: dict[int, Answer] = {}
        further = []
        for direction, task in zip(Direction, self.tasks, strict=True):
            if firsts.setdefault(task, answers[direction]) is not answers[direction]:
                further.append((int(task), answers[direction]))
        idle = firsts.get(self._n_classes)
        return Prompt(tuple(firsts[task] for task in range(self._n_classes)), tuple(further), idle)
