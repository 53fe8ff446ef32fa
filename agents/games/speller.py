"""The virtual keyboard of Millán 2008, section 7: 27 symbols, split in three, three times."""

import string

import numpy as np

from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT, Evidence
from hardware.contracts.eeg import Floats

SYMBOLS = string.ascii_lowercase + " "
BLOCK_OF = {LEFT: 0, AHEAD: 1, RIGHT: 2}
"""The third of the symbols that each class picks, from left to right on the screen."""

SURE = 0.93
UNDO_DECISIONS = 5
LAG_DECISIONS = 3
"""After the screen changes, so many decisions still answer the old question."""
_DECAY, _TEMPERING, _FLOOR = 0.92, 0.6, 0.03


class Speller:
    """Each selection is followed by a moment to undo it: the same task keeps it, and another takes it back.

    After an undo the selection before is open to the same question, so any mistake can be reached.
    """

    _log_evidence: Floats

    def __init__(self) -> None:
        self.picks: list[int] = []
        self.selections = self.undone = 0
        self._ask(undoing=False)

    @property
    def text(self) -> str:
        return "".join(symbols_after(self.picks[at : at + 3]) for at in range(0, len(self.picks) - 2, 3))

    @property
    def candidates(self) -> str:
        """The symbols that the current letter can still be."""
        return symbols_after(self.picks[len(self.picks) // 3 * 3 :])

    def step(self, evidence: Evidence | None) -> None:
        if evidence is None:
            return
        self._decisions += 1
        if self._decisions <= LAG_DECISIONS:
            return
        self._log_evidence = _DECAY * self._log_evidence + _TEMPERING * np.log(
            evidence.probabilities + _FLOOR
        )
        posterior = np.exp(self._log_evidence - self._log_evidence.max())
        posterior /= posterior.sum()
        if not self.undoing:
            if posterior.max() > SURE:
                self.picks.append(int(posterior.argmax()))
                self.selections += 1
                self._ask(undoing=True)
        elif 1 - posterior[self.picks[-1]] > SURE:
            self.picks.pop()
            self.undone += 1
            self._ask(undoing=bool(self.picks))
        elif posterior[self.picks[-1]] > SURE or (
            self._decisions >= LAG_DECISIONS + UNDO_DECISIONS and posterior[self.picks[-1]] > 0.25
        ):
            self._ask(undoing=False)

    def _ask(self, *, undoing: bool) -> None:
        self.undoing = undoing
        self._decisions = 0
        self._log_evidence = np.zeros(3)


def symbols_after(picks: list[int]) -> str:
    symbols = SYMBOLS
    for pick in picks:
        size = len(symbols) // 3
        symbols = symbols[BLOCK_OF[pick] * size :][:size]
    return symbols


def picks_for(text: str) -> list[int]:
    """Give the classes that spell a text."""
    classes = sorted(BLOCK_OF, key=BLOCK_OF.__getitem__)
    return [classes[SYMBOLS.index(symbol) // size % 3] for symbol in text for size in (9, 3, 1)]
