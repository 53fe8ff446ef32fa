"""From an amplifier's time stamps to an even grid of samples.

A sample's lag is its stamp minus its place on the grid. Transport only ever delays a stamp, so the
least lag of the last two seconds, the floor, tells how far the grid is from the truth. Lag that
comes and goes is jitter, a floor that creeps is a rate that is not the nominal one, and lag that
jumps and stays is a dropout. An amplifier that numbers its samples also shows the dropouts that are too
short for that.
"""

import math
from itertools import pairwise

import numpy as np

from hardware.contracts.eeg import EEGChunk, Floats

_WINDOW_S = 2.0
_JITTER_MEMORY_S = 30.0
_UNKNOWN_JITTER_S = 0.1  # allowed until a first window has shown how much there is
_LEAST_GAP_S = 0.005
_INTERPOLATED_S = 0.03  # as in recordings; a decoder's window starts anew at any longer loss
_SLIP_EVERY = 25  # samples at least between two corrections: rates up to 4 % off are followed


class Timeline:
    """Lays stamped samples on a grid at the nominal rate, and counts the dropouts as `gaps`.

    `stamps_on_arrival` carry every hiccup of the computer, so a short jump in them is a gap only if it stays.
    """

    def __init__(self, sfreq: float, *, stamps_on_arrival: bool = False) -> None:
        self.gaps = 0
        self._sfreq, self._stamps_on_arrival = sfreq, stamps_on_arrival
        self._window = math.ceil(_WINDOW_S * sfreq)
        self._next_s: float | None = None
        self._earliest_s = -math.inf
        self._lags_s: Floats = np.empty(0)
        self._jitter_s = 0.0
        self._seen = self._since_slip = 0
        self._last: Floats = np.empty(0)

    def place(self, samples: Floats, stamps_s: Floats, lost: Floats | None = None) -> list[EEGChunk]:
        """Give samples of shape (n_channels, n) as chunks that never overlap, and abut except at a gap.

        `lost` tells how many samples are missing before each, by the amplifier's own count.
        """
        if lost is None:
            return self._laid(samples, stamps_s)
        chunks = []
        for begin, end in pairwise(sorted({0, *np.flatnonzero(lost).tolist(), len(lost)})):
            piece = samples[:, begin:end], stamps_s[begin:end]
            chunks += self._laid(*self._after_loss(*piece, int(lost[begin])))
            self._last = samples[:, end - 1]
        return chunks

    def _after_loss(self, samples: Floats, stamps_s: Floats, count: int) -> tuple[Floats, Floats]:
        """Put lost samples back before these, or move the grid past them."""
        if not count or self._next_s is None:
            return samples, stamps_s
        lost_s = count / self._sfreq
        if self._next_s + lost_s > stamps_s[-1] + _UNKNOWN_JITTER_S:
            # There was no time to lose so many, so the counter has started again.
            self._start_anew(self._next_s)
            return samples, stamps_s
        self.gaps += 1
        if lost_s <= _INTERPOLATED_S:
            between = np.linspace(self._last, samples[:, 0], count + 2, axis=1)[:, 1:-1]
            earlier_s = stamps_s[0] + np.arange(-count, 0) / self._sfreq
            return np.hstack([between, samples]), np.concatenate([earlier_s, stamps_s])
        self._next_s += lost_s
        # A Muse's stamps are spread back over the loss, and would pull the grid with them.
        return samples, np.maximum(stamps_s, self._next_s + np.arange(len(stamps_s)) / self._sfreq)

    def _start_anew(self, end_s: float) -> None:
        self.gaps += 1
        self._earliest_s = end_s + 0.75 / self._sfreq
        self._next_s, self._lags_s = None, np.empty(0)

    def _laid(self, samples: Floats, stamps_s: Floats) -> list[EEGChunk]:
        chunks = []
        while len(stamps_s):
            if self._next_s is None:
                later = np.flatnonzero(stamps_s >= self._earliest_s)
                if not len(later):
                    break
                samples, stamps_s = samples[:, later[0] :], stamps_s[later[0] :]
                self._next_s = float(stamps_s[0])
            lags_s = stamps_s[:_SLIP_EVERY] - self._next_s
            lags_s -= np.arange(len(lags_s)) / self._sfreq
            count = self._unbroken(lags_s)
            if count:
                self._remember(lags_s[:count])
                chunks.append(EEGChunk(self._slipped(samples[:, :count]), self._next_s))
                self._next_s += chunks[-1].samples.shape[1] / self._sfreq
            if count < len(lags_s) or self._floor_s() > self._least_gap_s() + self._jitter_s / 2:
                self._start_anew(self._next_s)
            samples, stamps_s = samples[:, count:], stamps_s[count:]
        return [chunk for chunk in chunks if chunk.samples.size]

    def _least_gap_s(self) -> float:
        return max(1.5 / self._sfreq, _LEAST_GAP_S)

    def _floor_s(self) -> float:
        """Give the least lag. A part of a window can show that the grid is late, but not that it is early."""
        return float(self._lags_s.min(initial=math.inf if len(self._lags_s) == self._window else 0.0))

    def _unbroken(self, lags_s: Floats) -> int:
        """Count the samples before the first whose lag jitter cannot explain."""
        allowed_s = self._least_gap_s() + 3 * self._jitter_s
        generous_s = max(allowed_s, _UNKNOWN_JITTER_S)
        steps_s = np.diff(lags_s, prepend=self._lags_s[-1] if len(self._lags_s) else 0.0)
        known = self._seen >= self._window and not self._stamps_on_arrival
        broken = (steps_s > (allowed_s if known else generous_s)) | (steps_s < -generous_s)
        return int(broken.argmax()) if broken.any() else len(lags_s)

    def _remember(self, lags_s: Floats) -> None:
        self._seen += len(lags_s)
        self._lags_s = np.concatenate([self._lags_s, lags_s])[-self._window :]
        # A dropout only raises the lag, so jitter is measured by how far the lag falls.
        fall_s = float((np.maximum.accumulate(self._lags_s) - self._lags_s).max())
        fading = math.exp(-len(lags_s) / self._sfreq / _JITTER_MEMORY_S)
        self._jitter_s = max(fall_s, self._jitter_s * fading)

    def _slipped(self, samples: Floats) -> Floats:
        """Repeat or drop the last sample if that brings the grid nearer to the stamps."""
        self._since_slip += samples.shape[1]
        floor_s = self._floor_s()
        if self._since_slip < _SLIP_EVERY or abs(floor_s) < 0.6 / self._sfreq + self._jitter_s / 8:
            return samples
        self._since_slip = 0
        self._lags_s -= math.copysign(1 / self._sfreq, floor_s)
        return np.hstack([samples, samples[:, -1:]]) if floor_s > 0 else samples[:, :-1]
