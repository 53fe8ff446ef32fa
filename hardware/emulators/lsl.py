"""An EEG amplifier's LSL app."""

from collections.abc import Callable, Sequence

import numpy as np

from hardware._common.errors import look_up
from hardware.contracts.eeg import EEGChunk
from hardware.drivers.lsl.config import ClockTie, confine_to_loopback, library

_RAIL_UV = 187_500.0  # an ADS1299 at a gain of 24


class LslAmplifier:
    """Streams labelled EEG in microvolts."""

    FAULTS = ("silence", "nan", "railed", "unplug")

    def __init__(self, name: str, channels: Sequence[str], sfreq: float) -> None:
        confine_to_loopback()
        lsl = library()
        info = lsl.StreamInfo(name, "EEG", len(channels), sfreq, "float32", f"bci-twin {name}")
        described = info.desc().append_child("channels")
        for label in channels:
            channel = described.append_child("channel")
            for key, value in {"label": label, "unit": "microvolts", "type": "EEG"}.items():
                channel.append_child_value(key, value)
        self.name = name
        self._outlet = lsl.StreamOutlet(info, max_buffered=10)
        self._sfreq = sfreq
        self._tie = ClockTie()
        self._fault: str | None = None

    def push(self, chunk: EEGChunk, now: Callable[[], float]) -> None:
        """Send `chunk`, whose `start_s` is on the clock `now`."""
        outlet, count = self._outlet, chunk.samples.shape[1]
        if outlet is None or self._fault == "silence" or not count:
            return
        microvolts = chunk.samples.T * (np.nan if self._fault == "nan" else 1e6)
        if self._fault == "railed":
            microvolts[:] = _RAIL_UV
        last_s = self._tie.zero_s(now) + chunk.start_s + (count - 1) / self._sfreq
        outlet.push_chunk(np.ascontiguousarray(microvolts, np.float32), float(last_s))

    def inject(self, fault: str) -> None:
        """From now on send nothing, send NaN or the amplifier's limit, or be gone."""
        self._fault = look_up("fault", fault, {known: known for known in self.FAULTS})
        if fault == "unplug":
            self.close()

    def close(self) -> None:
        self._outlet = None
