"""Lost samples, from the package numbers of BrainFlow's boards.

The table follows each board's driver in BrainFlow's `src/board_controller`. A board that it lacks is not
counted: some number their samples on the computer, and a wrong rule would report losses that never were.
"""

import math
from typing import NamedTuple

import numpy as np

from hardware.contracts.eeg import Floats


class Numbering(NamedTuple):
    """The number rises by `step` with each package of so many `samples`, modulo `wrap`."""

    wrap: float = math.inf
    step: int = 1
    samples: int = 1


_MUSES = ("muse_2", "muse_s", "muse_2016")
_NUMBERINGS = {
    **dict.fromkeys(("synthetic", "cyton", "cyton_wifi", "cyton_daisy_wifi"), Numbering(256)),
    "cyton_daisy": Numbering(256, step=2),  # two packages make one sample
    # A Ganglion's hundreds tell the compression, and its older firmware adds a package 0 to each round.
    **dict.fromkeys(("ganglion", "ganglion_native"), Numbering(100, samples=2)),
    **dict.fromkeys((*_MUSES, *(f"{name}_bled" for name in _MUSES)), Numbering(65536, samples=12)),
    "unicorn": Numbering(),
}


class PackageCounter:
    """Follows one board's numbers, which are in `row` of its tables. One that stands still shows no loss."""

    def __init__(self, board: str, row: int | None) -> None:
        self._numbering = Numbering() if board.startswith("ant_neuro") else _NUMBERINGS.get(board)
        self._row, self._last = row, math.nan

    def lost(self, table: Floats) -> Floats | None:
        """Count the samples that are missing before each column; None for a board that does not tell."""
        if self._numbering is None or self._row is None:
            return None
        wrap, step, samples = self._numbering
        rises = np.nan_to_num(np.diff(table[self._row], prepend=self._last), posinf=0, neginf=0)
        self._last = table[self._row, -1]
        rises = rises % wrap if math.isfinite(wrap) else rises
        return np.asarray(np.maximum(np.ceil(rises / step) - 1, 0) * samples)
