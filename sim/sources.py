"""Decisions from a stream of EEG."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hardware.devices import EEGSource
from hardware.dialogue import Evidence, Flash, KeyPress
from hardware.eeg import EEGChunk

if TYPE_CHECKING:
    from agents.decoding.decoder import Decoder


class Decoded:
    """A decoder on a stream of EEG. It is given samples and the times of cues, and nothing else."""

    def __init__(self, eeg: EEGSource, decoder: "Decoder") -> None:
        self.eeg = eeg
        self.chunk = EEGChunk(np.empty((len(eeg.channels), 0)), 0.0)
        """The samples of the last poll."""
        self._stream = decoder.stream(eeg.channels, eeg.sfreq)

    def cue(self, time_s: float) -> None:
        self._stream.cue(time_s)

    def cancel(self) -> None:
        self._stream.cancel()

    def mark(self, event: Flash | KeyPress) -> None:
        """Imagery has no stimuli."""

    def poll(self, time_s: float) -> Evidence | None:
        self.chunk = self.eeg.read()
        decisions = self._stream.push(self.chunk)
        return decisions[-1] if decisions else None


class Selected:
    """A P300 decoder on a stream of EEG. It is given samples, and when each cell flashed."""

    def __init__(self, eeg: EEGSource, decoder: "Decoder", n_cells: int, *, keypress: bool) -> None:
        self.eeg = eeg
        self.chunk = EEGChunk(np.empty((len(eeg.channels), 0)), 0.0)
        self._selector = decoder.selector(eeg.channels, eeg.sfreq, n_cells, keypress=keypress)

    def cue(self, time_s: float) -> None:
        self._selector.begin(time_s)

    def cancel(self) -> None:
        self._selector.begin(math.inf)

    def mark(self, event: Flash | KeyPress) -> None:
        self._selector.mark(event)

    def poll(self, time_s: float) -> Evidence | None:
        self.chunk = self.eeg.read()
        decisions = self._selector.push(self.chunk)
        return decisions[-1] if decisions else None
