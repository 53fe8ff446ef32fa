"""The one way from raw samples to an epoch, shared by calibration and online use."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hardware._common.compiled import kernel
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.eeg import Floats


@dataclass(frozen=True)
class SignalPath:
    """A causal Butterworth band-pass, and the length of the window that ends at each decision.

    The first `lead_s` of the window serve as a baseline or to settle further filters, and need no task.
    A negative lead is for a response that comes so much later after its cue than imagery does.
    A `low_hz` of 0 makes it a low-pass. With None for both edges, the samples pass unfiltered.
    """

    low_hz: float | None
    high_hz: float | None
    order: int
    window_s: float
    lead_s: float = 0.0

    def describe(self) -> str:
        band = "unfiltered" if self.high_hz is None else f"{self.low_hz:g} to {self.high_hz:g} Hz"
        return f"{band}, {self.window_s:g} s"

    def as_json(self) -> dict[str, object]:
        """Give the band and the window as the settings of those names take them."""
        band = "none" if self.high_hz is None else [self.low_hz, self.high_hz]
        return {"band": band, "window": self.window_s}

    def n_times(self, sfreq: float) -> int:
        return round(self.window_s * sfreq)

    def epoch_end_s(self, onset_s: float, sfreq: float) -> float:
        """Give a time at which the window ends that starts with the sample nearest to `onset_s`."""
        return onset_s + (self.n_times(sfreq) + 0.5) / sfreq


class CausalFilter:
    """A band-pass that keeps its state, so that the way samples are cut up changes nothing.

    It starts as if the first sample had always been there, so an offset does not ring.
    A non-finite sample comes out as NaN on every channel, and the filter starts afresh behind it.
    """

    def __init__(self, path: SignalPath, sfreq: float) -> None:
        self._state, self._running = np.empty((0, 2, 0)), False
        self._sections, self._steady = np.empty((0, 6)), np.empty((0, 2))
        if path.high_hz is None:
            return
        if not sfreq > 2 * path.high_hz:
            raise InputError(
                f"the EEG has {sfreq:g} samples a second, but the decoder reads up to {path.high_hz:g} Hz.\n"
                f"Use EEG with more than {2 * path.high_hz:g} samples a second, or a lower {setting('band')}."
            )
        self._sections, self._steady = _design(path, sfreq)

    def restart(self) -> None:
        self._running = False

    def apply(self, samples: Floats) -> Floats:
        """Filter the next samples, shape (n_channels, n_samples), of which there is at least one."""
        if not self._running:
            self._state = np.zeros((len(self._sections), 2, len(samples)))
        assert self._state.shape[2] == len(samples)
        filtered = np.array(samples, float, order="C")
        self._running = _filter(
            self._sections, self._steady, self._state, self._running, filtered, np.empty(len(samples))
        )
        return filtered


@lru_cache(maxsize=16)
def _design(path: SignalPath, sfreq: float) -> tuple[Floats, Floats]:
    """Give the second-order sections, and their state after an endless input of 1."""
    from scipy.signal import butter, sosfilt_zi

    edges = ((path.low_hz, path.high_hz), "bandpass") if path.low_hz else (path.high_hz, "lowpass")
    sections = butter(path.order, *edges, fs=sfreq, output="sos")
    return sections, sosfilt_zi(sections)


@kernel
def _filter(
    sections: Floats, steady: Floats, state: Floats, running: bool, samples: Floats, now: Floats
) -> bool:
    """Filter in place as SciPy's `sosfilt` does, all channels abreast. Tell whether `state` then holds."""
    for time in range(samples.shape[1]):
        finite = True
        for channel in range(len(now)):
            now[channel] = samples[channel, time]
            finite &= math.isfinite(now[channel])
        for section in range(len(sections) if finite and not running else 0):
            for channel in range(len(now)):
                state[section, 0, channel] = steady[section, 0] * now[channel]
                state[section, 1, channel] = steady[section, 1] * now[channel]
        for section in range(len(sections)):
            b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
            a1, a2 = sections[section, 4], sections[section, 5]
            for channel in range(len(now)):
                x = now[channel]
                y = now[channel] = b0 * x + state[section, 0, channel]
                state[section, 0, channel] = b1 * x - a1 * y + state[section, 1, channel]
                state[section, 1, channel] = b2 * x - a2 * y
        for channel in range(len(now)):
            samples[channel, time] = now[channel] if finite else np.nan
        running = finite
    return running


def samples_until(time_s: float, sfreq: float) -> int:
    """Count the whole sample periods in `time_s`, forgiving the rounding of a clock."""
    return math.floor(time_s * sfreq + 1e-3)


def cut_window(raw: Floats, filtered: Floats, stop: int, n_times: int) -> Floats | None:
    """Give the filtered window that ends before `stop`, unless it is short, broken or has a dead channel."""
    if not n_times <= stop <= raw.shape[1]:
        return None
    span = np.s_[:, stop - n_times : stop]
    window, unfiltered = filtered[span], raw[span]
    # Only a channel that ends where it began can be dead.
    alive = (unfiltered[:, 0] != unfiltered[:, -1]).all() or np.ptp(unfiltered, axis=1).all()
    # The filter spoils all channels at a bad sample, and an overflow lasts.
    return window if alive and np.isfinite(window[0]).all() and np.isfinite(window[:, -1]).all() else None


def resample(window: Floats, sfreq: float, new_sfreq: float, n_times: int) -> Floats:
    """Read a band-passed window at another rate, by Lagrange interpolation through six samples."""
    nodes = np.arange(6)
    places = np.minimum(np.arange(n_times) * sfreq / new_sfreq, window.shape[1] - 1)
    first = (places.astype(int) - 2).clip(0, window.shape[1] - len(nodes))
    basis = np.linalg.inv(np.vander(nodes))
    weights = np.vander(places - first, len(nodes)) @ basis
    return np.asarray(np.einsum("ctn,tn->ct", window[:, first[:, None] + nodes], weights))
