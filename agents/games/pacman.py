"""The brain game of Millán 2008, section 7: two tasks turn Pacman, who otherwise goes on to the next wall."""

from typing import TypeAlias

from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT, Evidence

Cell: TypeAlias = tuple[int, int]
"""A column and a row, or a step between two cells."""

MAZE = (
    "###########",
    "#.........#",
    "#.###.###.#",
    "#.###.###.#",
    "#.........#",
    "#.###.###.#",
    "#.###.###.#",
    "#.........#",
    "###########",
)
OPEN = frozenset((x, y) for y, row in enumerate(MAZE) for x, mark in enumerate(row) if mark != "#")
STEPS_A_MOVE = 12  # control periods


def turned(heading: Cell, turn: int) -> Cell:
    """Turn a heading to Pacman's own left or right. Rows count downwards."""
    x, y = heading
    return {LEFT: (y, -x), RIGHT: (-y, x)}.get(turn, heading)


def beside(cell: Cell, heading: Cell) -> Cell:
    return cell[0] + heading[0], cell[1] + heading[1]


class Pacman:
    """A task recognised twice in a row asks for a turn, which is made at the next opening on that side.

    The third class stands for no command; twice in a row, it withdraws a turn that is still waiting.
    """

    def __init__(self) -> None:
        self.cell: Cell = (1, 7)
        self.heading: Cell = (1, 0)
        self.dots = OPEN - {self.cell}
        self.next_turn = AHEAD
        self._last: int | None = None
        self._steps = 0

    @property
    def score(self) -> int:
        return len(OPEN) - 1 - len(self.dots)

    def step(self, evidence: Evidence | None) -> None:
        if evidence is not None:
            if evidence.choice is not None and evidence.choice == self._last:
                self.next_turn = evidence.choice
            self._last = evidence.choice
        self._steps += 1
        if self._steps % STEPS_A_MOVE:
            return
        if self.next_turn != AHEAD and beside(self.cell, turned(self.heading, self.next_turn)) in OPEN:
            self.heading = turned(self.heading, self.next_turn)
            self.next_turn = AHEAD
            self._last = None
        if beside(self.cell, self.heading) in OPEN:
            self.cell = beside(self.cell, self.heading)
            self.dots -= {self.cell}
