"""How evidence builds up to a command within one trial. Nothing here is told the cue."""

from typing import Protocol

import numpy as np

from agents.decoding.calibration.trials import first_end_s
from agents.decoding.online import Selected
from hardware.contracts.dialogue import CELLS, SELF_PACED_S, Evidence
from hardware.contracts.eeg import Floats
from sim.sources.contract import Source

_NEARLY_FULL = 0.95


class Accumulator(Protocol):
    """`bars` go from 0 to 1, one for each class. A bar is full only when its class is the command."""

    bars: Floats

    def begin(self, time_s: float) -> None:
        """Forget all evidence, and count none from before `time_s`."""

    def step(self, time_s: float, evidence: Evidence | None) -> int | None:
        """Take one control period's decision, and give the command if there now is one."""


def settling_s(source: Source, seed: int) -> float:
    """Give the time from a cue to the first self-paced decision that rests on nothing from before it."""
    if source.decoder:
        return first_end_s(source.decoder.signal_path)
    timing = source.likelihoods(seed)
    return max(timing.lag_s + timing.rise_s / 2 if timing else 0.0, SELF_PACED_S)


class Selection:
    """Among flashing cells, the source's own stopping rule gives the command, as it does in a drive.

    Only with a `decoding` do the bars grow before it.
    """

    def __init__(self, decoding: Selected | None) -> None:
        self._decoding = decoding
        self.bars = np.zeros(len(CELLS))

    def begin(self, time_s: float) -> None:
        self.bars = np.zeros(len(CELLS))

    def step(self, time_s: float, evidence: Evidence | None) -> int | None:
        if self._decoding:
            self.bars = np.minimum(self._decoding.progress, _NEARLY_FULL)
        if evidence is None:
            return None
        self.begin(time_s)
        if evidence.choice is not None:
            self.bars[evidence.choice] = 1.0
        return evidence.choice
