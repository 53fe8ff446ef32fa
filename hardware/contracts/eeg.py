"""EEG as it crosses package borders: streamed chunks and whole recordings, in volts."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

MIN_TRIALS = 5
"""The fewest trials of a class on which a decoder is calibrated."""


@dataclass(frozen=True, slots=True)
class EEGChunk:
    """Consecutive samples, shape (n_channels, n_samples). The first was taken at `start_s`."""

    samples: Floats
    start_s: float


@dataclass(frozen=True, slots=True)
class Event:
    """A cue or a stimulus. `onset_s` counts from the recording's first sample; an instant lasts 0 s.

    The pieces of one long trial share `piece_of`, its onset in the file as read.
    """

    onset_s: float
    duration_s: float
    label: str
    piece_of: float | None = None

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True, eq=False)
class Recording:
    """One unbroken stretch of EEG: a file, a block of a file or a synthetic run.

    `samples` has shape (n_channels, n_samples). `name` tells a user which stretch it is.
    `marks` are its trials labelled by a digest of their samples as first read, so that a trial is
    known again under another file name, choice of channels or sampling rate.
    `named` are the mental tasks that the user named when it was read, which may be any names.
    `advice` ends a message that too few classes were found: where its file has labels, and what to try.
    """

    name: str
    samples: Floats
    sfreq: float
    channels: tuple[str, ...]
    events: tuple[Event, ...] = ()
    marks: tuple[Event, ...] = ()
    named: tuple[str, ...] = ()
    advice: str = ""

    @property
    def duration_s(self) -> float:
        return float(self.samples.shape[1] / self.sfreq)

    def crop(self, start_s: float, stop_s: float) -> "Recording":
        """Give the block between two times, with the events that lie wholly inside it."""
        first, last = round(start_s * self.sfreq), round(stop_s * self.sfreq)
        shift_s, slack_s = first / self.sfreq, 1 / self.sfreq

        def inside(events: tuple[Event, ...]) -> tuple[Event, ...]:
            return tuple(
                replace(event, onset_s=max(event.onset_s - shift_s, 0.0))
                for event in events
                if start_s <= event.onset_s < stop_s and event.end_s <= stop_s + slack_s
            )

        name = f"{self.name} [{start_s:.0f}-{stop_s:.0f} s]"
        block = self.samples[:, first:last]
        return replace(self, name=name, samples=block, events=inside(self.events), marks=inside(self.marks))


@dataclass(frozen=True, eq=False)
class Sketch:
    """The fine structure of each trial's spectrum in `channels`, which filtering leaves as it is.

    `peaks` has a row of 1, -1 and 0 for each of `onsets_s`.
    """

    channels: tuple[str, ...]
    onsets_s: Floats
    peaks: NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class UsedTrials:
    """What a decoder keeps of its calibration trials: a digest of each, and a sketch of each recording."""

    digests: tuple[str, ...] = ()
    sketches: tuple[Sketch, ...] = ()
