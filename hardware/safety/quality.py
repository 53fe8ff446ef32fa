"""How good each channel of a stretch of EEG looks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hardware.contracts.eeg import Floats

FLAT_UV, NOISY_UV, HUM_UV = 0.5, 100.0, 50.0
RAILED_SHARE = 0.05
DEAD_S = 0.6
"""Longer than a blink, which can drive a headband's amplifier to its limit."""

_DEAD_SHARE = 0.9
_RUNNING_S, _TURNS = 2.0, 5


class Quality(NamedTuple):
    """RMS from 1 to 40 Hz, RMS at 50 or 60 Hz, and one of: good, missing, flat, railed, noisy, hum."""

    rms_uv: float | None
    mains_uv: float | None
    verdict: str

    @property
    def is_dead(self) -> bool:
        return self.verdict in ("missing", "flat", "railed")

    def describe(self) -> str:
        level_uv = self.mains_uv if self.verdict == "hum" else self.rms_uv
        return self.verdict if self.is_dead else f"{self.verdict}, {level_uv:.0f} uV"


def signal_quality(samples: Floats, sfreq: float) -> list[Quality]:
    """Judge each row of `samples`, which are in volts."""
    return [_judge(row * 1e6, sfreq) for row in samples]


class RunningQuality:
    """Judges the last two seconds as samples come. Channels take turns, so that no call takes long.

    Attributes:
        latest: Each channel's quality; empty until there are samples enough.
    """

    def __init__(self, channels: Sequence[str], sfreq: float) -> None:
        self._channels = channels
        self._sfreq = sfreq
        self._length = round(_RUNNING_S * sfreq)
        self._recent: Floats = np.empty((len(channels), 0))
        self._turn = 0
        self.latest: dict[str, Quality] = {}

    def add(self, samples: Floats) -> None:
        self._recent = np.hstack([self._recent, samples])[:, -self._length :]
        if self._recent.shape[1] == self._length:
            self._turn = (self._turn + 1) % _TURNS
            rows = slice(self._turn, None, _TURNS) if self.latest else slice(None)
            judged = signal_quality(self._recent[rows], self._sfreq)
            self.latest = self.latest | dict(zip(self._channels[rows], judged, strict=True))


class DeadChannels:
    """Finds, as samples come, those of the `watched` channels that have been flat or railed for `DEAD_S`."""

    def __init__(self, channels: Sequence[str], sfreq: float, watched: Sequence[str]) -> None:
        self._names = [name for name in channels if name in watched]
        self._rows = [channels.index(name) for name in self._names]
        self._length = max(round(DEAD_S * sfreq), 8)
        self._recent: Floats = np.empty((len(self._rows), 0))

    def after(self, samples: Floats) -> list[str]:
        """Take the next samples of all channels, in volts."""
        self._recent = recent = np.hstack([self._recent, samples[self._rows]])[:, -self._length :]
        if recent.shape[1] < self._length:
            return []
        at_rails = (recent == recent.min(axis=1, keepdims=True)) | (
            recent == recent.max(axis=1, keepdims=True)
        )
        dead = (recent.std(axis=1) < FLAT_UV * 1e-6) | (at_rails.mean(axis=1) >= _DEAD_SHARE)
        return [name for name, is_dead in zip(self._names, dead, strict=True) if is_dead]


def _judge(microvolts: Floats, sfreq: float) -> Quality:
    from scipy.signal import welch

    if len(microvolts) < 2 or not np.isfinite(microvolts).all():
        return Quality(None, None, "missing")
    hertz, density = welch(
        microvolts, sfreq, nperseg=min(len(microvolts), max(round(2 * sfreq), 2)), noverlap=0
    )

    def rms_uv(low: float, high: float) -> float:
        return float(np.sqrt(density[(hertz >= low) & (hertz <= high)].sum() * hertz[1]))

    rms, mains = rms_uv(1, 40), max(rms_uv(48, 52), rms_uv(58, 62))
    at_rails = np.mean((microvolts == microvolts.min()) | (microvolts == microvolts.max()))
    faults = {
        "flat": microvolts.std() < FLAT_UV,
        "railed": at_rails > max(RAILED_SHARE, 4 / len(microvolts)),
        "noisy": rms > NOISY_UV,
        "hum": mains > HUM_UV,
    }
    return Quality(rms, mains, next((fault for fault, found in faults.items() if found), "good"))
