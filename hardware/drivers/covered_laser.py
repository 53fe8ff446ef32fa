"""Telling a hall from a covered laser, since neither gives an echo on any beam."""

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.eeg import Floats

_FEWEST_ECHOES = 0.01  # of the beams
_FADING, _EDGE = 0.9, 0.08  # of the greatest range, and of the field of view


class CoverWatch:
    """In a hall the last echoes were far away, or about to leave the field of view.

    A laser that has had no echo yet counts as covered.
    """

    def __init__(self, max_m: float) -> None:
        self._max_m, self._fading = max_m, False

    def is_lit(self, ranges_m: Floats, echoes: NDArray[np.bool_]) -> bool:
        """Take the next scan, and tell whether its beams without an echo can be believed."""
        fewest, edge = _FEWEST_ECHOES * len(echoes), round(_EDGE * len(echoes))
        if np.count_nonzero(echoes) < fewest:
            return self._fading
        near = echoes & (ranges_m < _FADING * self._max_m)
        self._fading = bool(np.count_nonzero(near[edge : len(near) - edge]) < fewest)
        return True
