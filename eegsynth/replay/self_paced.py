"""Replay for a person who changes task at their own pace, and so sees no cue.

A recorded trial begins with what its cue evoked, and with the end of whatever came before. That start is cut
off, and the task that the pilot has just left fills the time. From then on the trial runs as it did after its
cue, so the delay is the person's own.

With lights, the phase jumps where a held light goes on in another trial, which makes a replay a little harder
to decode than the person.
"""

from collections import deque

import numpy as np

from eegsynth.replay.imagery import ReplayBrain, TrialBank
from hardware.contracts.dialogue import IMAGERY_ONSET_S
from hardware.contracts.eeg import Floats
from hardware.contracts.lights import LINGERS_S, SETTLED_S


class SelfPacedBank(TrialBank):
    """Trials of imagery from their onset, after which nothing in 8-30 Hz is locked to the cue.

    `benchmarks/eeg/cues.py` measures that. Calibration begins there too.
    """

    cut_s = IMAGERY_ONSET_S

    def brain(self, seed: np.random.SeedSequence) -> "Lingering":
        return Lingering(self, seed)


class LightBank(SelfPacedBank):
    """Trials of looking at a light, or between the lights, without the response to the light before."""

    cut_s, onset_s = LINGERS_S, SETTLED_S


class Lingering(ReplayBrain):
    """A replay that takes up each task as much later than the pilot as its trials were cut."""

    def __init__(self, bank: TrialBank, seed: np.random.SeedSequence) -> None:
        super().__init__(bank, seed)
        self._now = 0
        self._thought: str | None = None
        self._changes: deque[tuple[int, str | None]] = deque()

    def think(self, task: str | None) -> None:
        if task != self._thought:
            self._thought = task
            self._changes.append((self._now + round(self._bank.cut_s * self.sfreq), task))

    def generate(self, n_samples: int) -> Floats:
        pieces, stop = [], self._now + n_samples
        while self._changes and self._changes[0][0] < stop:
            due, task = self._changes.popleft()
            pieces.append(super().generate(due - self._now))
            super().think(task)
            self._now = due
        pieces.append(super().generate(stop - self._now))
        self._now = stop
        return np.hstack(pieces) if len(pieces) > 1 else pieces[0]
