"""The EEG of an episode as it arrives, on one unbroken time axis."""

import os
import weakref
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from hardware.contracts.eeg import EEGChunk, Event, Floats, Recording


class Tape:
    """Sample 0 is at time 0. A dropout is filled with the next sample's value, and marked `BAD_gap`."""

    def __init__(self, channels: tuple[str, ...], sfreq: float) -> None:
        self.channels, self.sfreq = channels, sfreq
        self.pieces: list[Floats] = []
        self.gaps: list[Event] = []
        self._length = 0
        self._aside: IO[bytes] | None = None

    def add(self, chunk: EEGChunk) -> None:
        samples = chunk.samples
        missing = round(chunk.start_s * self.sfreq) - self._length
        if missing > 0 and samples.size:
            if self._length:
                self.gaps.append(Event(self._length / self.sfreq, missing / self.sfreq, "BAD_gap"))
            samples = np.hstack([np.repeat(samples[:, :1], missing, axis=1), samples])
        elif missing < 0:
            samples = samples[:, -missing:]
        self.pieces.append(samples)
        self._length += samples.shape[1]

    def since(self, piece: int) -> Floats:
        return np.hstack([np.empty((len(self.channels), 0)), *self.pieces[piece:]])

    def set_aside(self, folder: Path) -> Floats:
        """Move the pieces out of memory, into a file without a name in `folder`, and give their samples."""
        if self._aside is None:
            self._aside = TemporaryFile(dir=folder)  # noqa: SIM115
            weakref.finalize(self, self._aside.close)
        samples = self.since(0)
        self._aside.write(samples.T.tobytes())
        self.pieces = []
        return samples

    def recording(self, name: str, events: Iterable[Event]) -> Recording:
        """What was set aside stays on the disk, and is mapped."""
        if self._aside and self._length:
            self.set_aside(Path())
            self._aside.flush()
            samples = np.asarray(
                np.memmap(self._aside, float, "r", shape=(self._length, len(self.channels)))
            ).T
            self._aside.seek(0, os.SEEK_END)
        else:
            samples = self.since(0)
        return Recording(name, samples, self.sfreq, self.channels, (*events, *self.gaps))
