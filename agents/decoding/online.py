"""Decisions from a stream of EEG."""

import math

import numpy as np

from agents.decoding.decoder import Decoder
from agents.interface import EvidenceSource
from agents.veto import Verdict
from hardware.contracts.devices import EEGSource
from hardware.contracts.dialogue import Evidence, Flash, KeyPress
from hardware.contracts.eeg import EEGChunk, Floats


class Decoding(EvidenceSource):
    """Decisions from EEG. `chunk` holds the samples of the last poll."""

    def __init__(self, eeg: EEGSource) -> None:
        self.eeg = eeg
        self.chunk = EEGChunk(np.empty((len(eeg.channels), 0)), 0.0)
        self.verdicts: list[Verdict] = []


class Decoded(Decoding):
    """A decoder on a stream of EEG. It is given samples and the times of cues and commands, and no more.

    With `errp` it is also the `Judge` of commands, and with `adapt` as well it learns from its verdicts.
    """

    def __init__(self, eeg: EEGSource, decoder: Decoder, *, errp: bool = False, adapt: bool = False) -> None:
        super().__init__(eeg)
        self._stream = decoder.stream(eeg.channels, eeg.sfreq, adapt=adapt)
        self._watcher = decoder.watcher(eeg.channels, eeg.sfreq) if errp else None

    def cue(self, time_s: float) -> None:
        self._stream.cue(time_s)

    def cancel(self) -> None:
        self._stream.cancel()

    def mark(self, event: Flash | KeyPress) -> None:
        """Imagery has no stimuli."""

    def poll(self, time_s: float) -> Evidence | None:
        self.chunk = self.eeg.read()
        if self._watcher:
            self._watcher.push(self.chunk)
        decisions = self._stream.push(self.chunk)
        return decisions[-1] if decisions else None

    def objection(self, shown_s: float) -> bool | None:
        assert self._watcher is not None
        return self._watcher.objection(shown_s)

    def settle(self, verdict: Verdict) -> None:
        evidence, watcher = verdict.evidence, self._watcher
        assert watcher is not None and evidence.choice is not None
        self.verdicts.append(verdict)
        likelihood = watcher.likelihood(
            evidence.choice, len(evidence.probabilities), objected=verdict.withheld
        )
        self._stream.teach(evidence, likelihood)


class Selected(Decoding):
    """A P300 decoder on a stream of EEG. It is given samples, and when each cell flashed."""

    def __init__(self, eeg: EEGSource, decoder: Decoder, n_cells: int, *, keypress: bool) -> None:
        super().__init__(eeg)
        self._selector = decoder.selector(eeg.channels, eeg.sfreq, n_cells, keypress=keypress)

    @property
    def progress(self) -> Floats:
        """How far each cell is on the way to a command, from 0 to 1."""
        return self._selector.progress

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
