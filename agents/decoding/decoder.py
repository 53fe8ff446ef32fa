"""A calibrated decoder, and its use on a running stream of samples."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.decoding.estimator import Estimator, FrontEnd, unchanged
from agents.decoding.scores import Scores, decide
from agents.decoding.signal_path import CausalFilter, SignalPath, cut_window, resample, samples_until
from hardware.dialogue import SELF_PACED_S, TRIAL_S, Evidence, Pacing
from hardware.eeg import EEGChunk, Floats
from hardware.errors import InputError

BACKLOG_S = 10.0
"""The most EEG that waits unfiltered while no decision is due."""


@dataclass(frozen=True, eq=False)
class Decoder:
    """A fitted estimator with all that is needed to feed it. It holds no running state.

    `sources` names the calibration recordings; `fingerprints` are the caller's own marks of them.
    """

    name: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    pacing: Pacing
    threshold: float
    scores: Scores
    sources: tuple[str, ...]
    signal_path: SignalPath
    estimator: Estimator = field(repr=False)
    contrasts_db: Floats = field(repr=False)
    fingerprints: tuple[str, ...] = ()
    front_end: FrontEnd = field(default=unchanged, repr=False)

    def probabilities(self, windows: Floats) -> Floats:
        """Decode filtered windows at the decoder's rate, shape (n_windows, n_channels, n_times)."""
        return self.estimator.predict_proba(self.front_end(windows))

    def patterns(self) -> dict[str, Floats]:
        """Give a scalp map a class: its band power against the mean of all classes, in dB a channel."""
        return dict(zip(self.classes, self.contrasts_db.copy(), strict=True))

    def stream(self, channels: Sequence[str], sfreq: float) -> "Stream":
        """Start decoding a source that has these channels and this rate."""
        return Stream(self, channels, sfreq)


class Stream:
    """Chunks in, decisions out. Samples are only put aside until a decision is due.

    A window that is short, or holds a gap, a non-finite sample or a dead channel, is never decoded:
    a cued trial then ends as unknown, and a self-paced decision is left out.
    """

    def __init__(self, decoder: Decoder, channels: Sequence[str], sfreq: float) -> None:
        self._decoder, self._sfreq = decoder, sfreq
        self._rows = np.array(_rows(decoder, channels))
        self._filter = CausalFilter(decoder.signal_path, sfreq)
        self._n_times = decoder.signal_path.n_times(sfreq)
        self._cued = decoder.pacing == Pacing.CUED
        self._due_s: deque[float] = deque()
        self._end_s = -math.inf
        self._waiting: list[Floats] = []
        self._n_waiting = 0
        self._raw = self._filtered = np.empty((len(self._rows), 0))

    def cue(self, time_s: float) -> None:
        """Start a trial, in place of any that would still be running. A self-paced stream ignores cues."""
        if self._cued:
            while self._due_s and self._due_s[-1] > time_s + 0.5 / self._sfreq:
                self._due_s.pop()
            self._due_s.append(time_s + TRIAL_S)

    def cancel(self) -> None:
        """Give up the running trial, which then gives no decision."""
        if self._cued:
            self._due_s.clear()

    def push(self, chunk: EEGChunk) -> list[Evidence]:
        """Take the next samples, and give the decisions that they complete."""
        count = chunk.samples.shape[1]
        if not count:
            return []
        if abs(chunk.start_s - self._end_s) * self._sfreq > 0.5:
            self._restart(chunk.start_s)
        self._waiting.append(chunk.samples.take(self._rows, axis=0))
        self._n_waiting += count
        self._end_s = chunk.start_s + count / self._sfreq
        if self._is_due() or self._n_waiting > BACKLOG_S * self._sfreq:
            return self._catch_up()
        return []

    def _restart(self, start_s: float) -> None:
        """Forget what came before a gap, so that no window reaches across it."""
        self._filter.restart()
        self._waiting, self._n_waiting = [], 0
        self._raw = self._filtered = self._raw[:, :0]
        if not self._cued:
            self._due_s = deque([start_s + SELF_PACED_S])

    def _is_due(self) -> bool:
        return bool(self._due_s) and samples_until(self._due_s[0] - self._end_s, self._sfreq) <= 0

    def _catch_up(self) -> list[Evidence]:
        fresh = np.concatenate(self._waiting, axis=1, dtype=float)
        self._waiting, self._n_waiting = [], 0
        raw = np.concatenate([self._raw, fresh], axis=1)
        filtered = np.concatenate([self._filtered, self._filter.apply(fresh)], axis=1)
        # Twice the window, for a cue that is reported late.
        self._raw, self._filtered = raw[:, -2 * self._n_times :], filtered[:, -2 * self._n_times :]
        decisions = []
        while self._is_due():
            due_s = self._due_s.popleft()
            stop = raw.shape[1] + samples_until(due_s - self._end_s, self._sfreq)
            window = cut_window(raw, filtered, stop, self._n_times)
            if window is not None:
                decisions.append(self._decode(window))
            elif self._cued:
                n_classes = len(self._decoder.classes)
                decisions.append(Evidence(np.full(n_classes, 1 / n_classes), None))
            if not self._cued:
                self._due_s.append(due_s + SELF_PACED_S)
        return decisions

    def _decode(self, window: Floats) -> Evidence:
        decoder = self._decoder
        if self._sfreq != decoder.sfreq:
            window = resample(window, self._sfreq, decoder.sfreq, decoder.signal_path.n_times(decoder.sfreq))
        probabilities = decoder.probabilities(np.ascontiguousarray(window)[None])[0]
        return Evidence(probabilities, decide(probabilities, decoder.threshold))


def _rows(decoder: Decoder, channels: Sequence[str]) -> list[int]:
    missing = [name for name in decoder.channels if name not in channels]
    if missing:
        usable = [name for name in decoder.channels if name in channels] or channels
        raise InputError(
            f'the EEG has no {", ".join(missing)}, which decoder "{decoder.name}" was fitted on.\n'
            f"It has: {', '.join(channels)}. Fit again with --channels {','.join(usable)}."
        )
    return [channels.index(name) for name in decoder.channels]
