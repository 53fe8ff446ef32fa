"""What a self-paced dialogue asks: which task stands for which way, and when an answer counts."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Protocol

from agents.likelihoods import Likelihoods
from agents.navigation.ways import Way
from hardware.contracts.dialogue import REST, Answer, Direction, Prompt
from hardware.contracts.eeg import Floats

SIDES = (Direction.LEFT, Direction.RIGHT)

Ways = Mapping[Direction, Way]


def command_classes(names: Sequence[str]) -> int:
    """Count the classes that give commands. Beside three others, rest is no command, and stops the chair."""
    return len(names) - (len(names) > 3 and names[-1] == REST)


def yes_and_no(names: Sequence[str], likelihoods: Likelihoods) -> tuple[int, int]:
    """Choose the two most distinct classes that give commands. Rest is never yes."""
    pair = max(combinations(range(command_classes(names)), 2), key=likelihoods.distances.__getitem__)
    yes, no = sorted(pair, key=lambda task: names[task] == REST)
    return yes, no


class Questions(Protocol):
    """What `steer` and `ask` differ in.

    Attributes:
        tasks: The class of each `Direction` just now. One past the last class is no task.
        insistence: Where the stop shares a task, the recent mean belief in it. A rider who is not obeyed
            keeps trying, so a streak of wrong decisions must not undo a stop. Otherwise 0.
    """

    tasks: list[int]
    insistence: float

    @property
    def is_stop_overdue(self) -> bool:
        """Whether the stop has been off the screen for so long that the chair must stand."""

    @property
    def may_change(self) -> bool:
        """Whether the prompt has been shown long enough to make way for another."""

    def support(self, posterior: Floats, ways: Ways) -> Floats:
        """Give for each direction the probability that acting on it is right."""

    def is_answered(self, direction: Direction) -> bool:
        """Tell whether the person has had time to answer for this direction."""

    def may_take(self, direction: Direction) -> bool: ...

    def forget(self, direction: Direction) -> None:
        """Note that another way now lies in this direction."""

    def note_taken(self, direction: Direction) -> None:
        """Note that this way was taken, or the chair parked or asked, so that all the ways are new."""

    def update(self, posterior: Floats, ways: Ways, *, undecided: bool) -> None:
        """Choose what to ask, twice a second. A chair is `undecided` if it has no course to go on."""

    def prompt(self, answers: Mapping[Direction, Answer]) -> Prompt: ...
