"""An amplifier's samples, received in the background and handed to the loop on its own clock."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from hardware._common.errors import DeviceError
from hardware.contracts.eeg import EEGChunk, Floats
from hardware.drivers.eeg.timeline import Timeline
from hardware.drivers.stamps import Arrivals

_WAIT_S = 0.04
_UNREAD_CHUNKS = 20_000
_UNREAD_STRETCHES = 3
_PAUSE_S = 0.1  # ends a burst


class Pulled(NamedTuple):
    """Volts, shape (n_channels, n), their stamps, and how many samples were `lost` before each, if known."""

    samples: Floats
    stamps_s: Floats
    lost: Floats | None = None


class Link(Protocol):
    """The way to one amplifier. `title` names it in errors, which end with its advice."""

    title: str
    identity: str
    channels: tuple[str, ...]
    sfreq: float
    stamps_on_arrival: bool
    silence_advice: str
    burst_advice: str

    def clock(self) -> float:
        """Give the time on the clock of the stamps."""

    def pull(self) -> Pulled | None:
        """Wait briefly for samples, or raise `DeviceError`."""

    def close(self) -> None: ...


class EEGStream:
    """An `EEGSource` in volts. It takes over `link`, and closes it.

    `last_arrival_s` is `time.monotonic()` when the newest sample came in, `latency_s` that sample's
    age at the time, and `gaps` the count of dropouts since `start`.
    """

    def __init__(self, link: Link, *, stale_s: float, timeout_s: float = 5.0) -> None:
        self._link, self._stale_s = link, stale_s
        self.channels, self.sfreq = link.channels, link.sfreq
        self.identity = f"{link.identity}, {len(self.channels)} electrodes at {self.sfreq:g} Hz"
        self.arrivals = Arrivals()
        self.last_arrival_s, self.latency_s = time.monotonic(), math.nan
        self._timeline = Timeline(self.sfreq, stamps_on_arrival=link.stamps_on_arrival)
        self._unread: deque[EEGChunk] = deque(maxlen=_UNREAD_CHUNKS)
        self._zero_s = link.clock()
        self._end_s = 0.0
        self._earlier_gaps = 0
        self._burst_began_s, self._burst_samples = self.last_arrival_s, 0
        self._fault: str | None = None
        self._news, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._receive, name="eeg", daemon=True)
        self._thread.start()
        try:
            with self._news:
                if not self._news.wait_for(lambda: self._unread or self._fault, timeout_s):
                    raise DeviceError(f"{link.title} sends no samples. {link.silence_advice}")
                if self._fault:
                    raise DeviceError(self._fault)
        except BaseException:
            self.close()
            raise

    @property
    def gaps(self) -> int:
        return self._timeline.gaps - self._earlier_gaps

    def start(self, now: Callable[[], float]) -> None:
        """Discard what has come so far, and stamp all that follows on the clock `now`."""
        with self._news:
            self._unread.clear()
            # Being descheduled between the two readings can only make the difference larger.
            self._zero_s, self._end_s = min(-now() + self._link.clock() for _ in range(3)), now()
            self._earlier_gaps = self._timeline.gaps

    def read(self, until_s: float | None = None) -> EEGChunk:
        """Give the samples since the last call; those after a gap come with the next call.

        With `until_s`, wait up to 40 ms for a sample taken at that time or later.
        """
        with self._news:
            if until_s is not None:
                self._news.wait_for(lambda: self._fault or self._newest_s() >= until_s - 1e-4, _WAIT_S)
            if self._fault:
                raise DeviceError(self._fault)
            if (silent_s := time.monotonic() - self.last_arrival_s) > self._stale_s:
                raise DeviceError(f"{self._link.title} has sent no EEG for {silent_s:.2f} s. {self._why()}")
            stretch = self._oldest_stretch()
        if not stretch:
            return EEGChunk(np.empty((len(self.channels), 0)), self._end_s)
        samples, start_s = np.hstack([chunk.samples for chunk in stretch]), stretch[0].start_s - self._zero_s
        if abs(start_s - self._end_s) < 0.01 / self.sfreq:
            start_s = self._end_s
        self._end_s = start_s + samples.shape[1] / self.sfreq
        return EEGChunk(samples, start_s)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5.0)

    def _why(self) -> str:
        """Tell a link that holds samples back from one that is dead: its last burst outran real time."""
        burst_s, took_s = self._burst_samples / self.sfreq, self.last_arrival_s - self._burst_began_s
        if burst_s - took_s > self._stale_s / 2 and burst_s > 2 * took_s:
            return f"It delivers in bursts of {burst_s:.1f} s.\n{self._link.burst_advice}"
        return self._link.silence_advice

    def _after_s(self, chunk: EEGChunk) -> float:
        return float(chunk.start_s + chunk.samples.shape[1] / self.sfreq)

    def _newest_s(self) -> float:
        end_s = self._after_s(self._unread[-1]) - self._zero_s if self._unread else self._end_s
        return end_s - 1 / self.sfreq

    def _oldest_stretch(self) -> list[EEGChunk]:
        """Take one unbroken stretch. Where gaps outnumber reads, skip some rather than fall behind."""
        stretches: list[list[EEGChunk]] = []
        for chunk in self._unread:
            if not stretches or chunk.start_s - self._after_s(stretches[-1][-1]) > 0.5 / self.sfreq:
                stretches.append([])
            stretches[-1].append(chunk)
        oldest, *later = stretches[-_UNREAD_STRETCHES:] or [[]]
        self._unread.clear()
        self._unread.extend(chunk for stretch in later for chunk in stretch)
        return oldest

    def _receive(self) -> None:
        fault = f"{self._link.title} is closed."
        try:
            while not self._closing.is_set():
                if pulled := self._link.pull():
                    self._accept(*pulled)
        except DeviceError as error:
            fault = str(error)
        finally:
            with self._news:
                self._fault = fault
                self._news.notify_all()
            self._link.close()

    def _accept(self, samples: Floats, stamps_s: Floats, lost: Floats | None) -> None:
        arrival_s, latency_s = time.monotonic(), self._link.clock() - float(stamps_s[-1])
        with self._news:
            self._unread.extend(self._timeline.place(samples, stamps_s, lost))
            if arrival_s - self.last_arrival_s > _PAUSE_S or not self._burst_samples:
                self._burst_began_s, self._burst_samples = arrival_s, 0
            self._burst_samples += len(stamps_s)
            self.last_arrival_s, self.latency_s = arrival_s, latency_s
            self.arrivals.note(len(stamps_s))
            self._news.notify_all()
