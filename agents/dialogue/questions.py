"""What a self-paced dialogue asks: which task stands for which way, and when an answer counts."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from agents.navigation.ways import Way
from hardware.contracts.dialogue import REST, Answer, Direction, Prompt
from hardware.contracts.eeg import Floats

SIDES = (Direction.LEFT, Direction.RIGHT)

Ways = Mapping[Direction, Way]


def command_classes(names: Sequence[str]) -> int:
    """Count the classes that give commands. Beside three others, rest is no command, and stops the chair."""
    return len(names) - (len(names) > 3 and names[-1] == REST)


class Questions(Protocol):
    """`tasks` gives the class of each `Direction` just now. One past the last class is no task."""

    tasks: list[int]

    def support(self, posterior: Floats, ways: Ways) -> Floats:
        """Give for each direction the probability that acting on it is right."""

    def is_answered(self, direction: Direction) -> bool:
        """Tell whether the person has had time to answer for this direction."""

    def may_take(self, direction: Direction) -> bool: ...

    def forget(self, direction: Direction) -> None:
        """Note that another way now lies in this direction."""

    def update(self, posterior: Floats, ways: Ways, *, undecided: bool) -> None:
        """Choose what to ask, twice a second. A chair is `undecided` if it has no course to go on."""

    def prompt(self, answers: Mapping[Direction, Answer]) -> Prompt: ...
