"""How evidence builds up to a command within one trial. Nothing here is told the cue."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Protocol

import numpy as np

from agents.decoding.calibration.trials import first_end_s
from agents.decoding.decoder import Decoder
from agents.decoding.evoked.model import log_odds
from agents.decoding.evoked.selector import Selector
from agents.decoding.evoked.stopping import SILENCE_S, cusum_threshold
from agents.decoding.online import Decoding
from agents.decoding.preprocessing.backlog import Backlog
from hardware.contracts.dialogue import CELLS, SELF_PACED_S, Evidence, Flash, KeyPress
from hardware.contracts.eeg import Floats
from sim.sources.contract import Source

ROUNDING_S = 1e-6
_NEARLY_FULL = 0.95


class Accumulator(Protocol):
    """`bars` go from 0 to 1, one for each class. A bar is full only when its class is the command."""

    bars: Floats

    def begin(self, time_s: float) -> None:
        """Forget all evidence, and count none from before `time_s`."""

    def step(self, time_s: float, evidence: Evidence | None, flashes: Sequence[Flash]) -> int | None:
        """Take one control period's decision and flashes, and give the command if there now is one."""


def settling_s(source: Source, seed: int) -> float:
    """Give the time from a cue to the first self-paced decision that rests on nothing from before it."""
    if source.decoder:
        return first_end_s(source.decoder.signal_path)
    timing = source.likelihoods(seed)
    return max(timing.lag_s + timing.rise_s / 2 if timing else 0.0, SELF_PACED_S)


class Integrator:
    """Exponential smoothing of self-paced probabilities p, from even odds, until one reaches the threshold.

    y = a y + (1 - a) p,  a = exp(-0.5 s / time constant),  bar = (y - 1 / n) / (threshold - 1 / n)
    """

    def __init__(self, n_classes: int, threshold: float, time_constant_s: float, settling_s: float) -> None:
        self._even = np.full(n_classes, 1 / n_classes)
        self._threshold = threshold
        self._kept = math.exp(-SELF_PACED_S / time_constant_s)
        self._settling_s = settling_s
        self.begin(math.inf)

    def begin(self, time_s: float) -> None:
        self._first_s = time_s + self._settling_s - ROUNDING_S
        self._smoothed = self._even
        self.bars = np.zeros_like(self._even)

    def step(self, time_s: float, evidence: Evidence | None, flashes: Sequence[Flash]) -> int | None:
        if evidence is None or time_s < self._first_s or not np.isfinite(evidence.probabilities).all():
            return None
        self._smoothed = self._kept * self._smoothed + (1 - self._kept) * evidence.probabilities
        self.bars = ((self._smoothed - self._even) / (self._threshold - self._even)).clip(0, 1)
        return int(self._smoothed.argmax()) if self.bars.max() == 1 else None


class Selection:
    """Among flashing cells, the source's own stopping rule gives the command, as it does in a drive."""

    def __init__(self) -> None:
        self.bars = np.zeros(len(CELLS))

    def begin(self, time_s: float) -> None:
        self.bars = np.zeros(len(CELLS))

    def step(self, time_s: float, evidence: Evidence | None, flashes: Sequence[Flash]) -> int | None:
        if evidence is None:
            return None
        self.begin(time_s)
        if evidence.choice is not None:
            self.bars[evidence.choice] = 1.0
        return evidence.choice


class ScoredSelection(Selection):
    """With EEG, the bars show each cell's sum of log ratios against the threshold of `Cusum`."""

    def __init__(self, decoding: Decoding, decoder: Decoder, interval_s: float) -> None:
        super().__init__()
        assert decoder.evoked
        self._decoding = decoding
        self._decoder = decoder
        self._evoked = decoder.evoked
        self._threshold = cusum_threshold(self._evoked.scale.separation, SILENCE_S / interval_s)
        self._sums = np.zeros(len(CELLS))
        eeg, path = decoding.eeg, decoder.signal_path
        backlog = Backlog(path, list(map(eeg.channels.index, decoder.channels)), eeg.sfreq, decoder.sfreq)
        epoch_end_s = partial(path.epoch_end_s, sfreq=eeg.sfreq)
        self._selector = Selector(backlog, len(CELLS), self._score, epoch_end_s, lambda: self)

    def begin(self, time_s: float) -> None:
        super().begin(time_s)
        self._sums[:] = 0.0
        self._selector.begin(time_s)

    def step(self, time_s: float, evidence: Evidence | None, flashes: Sequence[Flash]) -> int | None:
        for flash in flashes:
            self._selector.mark(flash)
        self._selector.push(self._decoding.chunk)
        self.bars = np.minimum(self._sums / self._threshold, _NEARLY_FULL)
        return super().step(time_s, evidence, flashes)

    def add(self, event: Flash | KeyPress, score: float | None) -> None:
        """Be a stopping `Rule` that never stops."""
        if isinstance(event, Flash) and score is not None:
            self._sums[event.cell] = max(self._sums[event.cell] + self._evoked.scale.log_ratio(score), 0.0)

    def _score(self, window: Floats) -> float | None:
        if np.abs(self._decoder.front_end(window[None])).max() > self._evoked.limit_v:
            return None
        return float(log_odds(self._decoder.probabilities(window[None]))[0])
