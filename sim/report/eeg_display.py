"""EEG as it is shown to a reader. No decoder sees this, and the saved recording stays as it came."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hardware.contracts.channels import nearest_vertex
from hardware.contracts.eeg import Floats, Recording

WINDOW_S = 5.0
RATE_HZ = 128
_BAND_HZ = (1.0, 30.0)
_ORDERS = (2, 8)
"""Of the two edges. The upper is steep, since mains hum on dry electrodes can be 100 times the EEG."""
_FAMILIAR = ("C3", "Cz", "C4", "Pz", "Oz", "Fz", "O1", "O2")
"""Where imagery, the P300 and flicker show, most telling first."""
_SPACINGS_UV = np.outer(10.0 ** np.arange(7), (1, 1.5, 2, 3, 5, 7.5)).ravel()
_SPREADS_APART = 6


@dataclass(frozen=True, eq=False)
class Traces:
    """A few channels at `RATE_HZ`, NaN where samples are missing. At `spacing_uv` they seldom cross."""

    channels: tuple[str, ...]
    samples_uv: Floats
    spacing_uv: float
    band: str


def for_display(eeg: Recording, most: int) -> Traces:
    """Take out offset, drift and hum from at most `most` channels, and shift nothing in time."""
    from scipy.signal import butter, sosfiltfilt

    rows = _telling(eeg.channels, most)
    times_s = np.arange(eeg.samples.shape[1]) / eeg.sfreq
    in_gap = np.zeros(len(times_s), bool)
    for gap in (event for event in eeg.events if event.label == "BAD_gap"):
        in_gap[round(gap.onset_s * eeg.sfreq) : round((gap.onset_s + gap.duration_s) * eeg.sfreq)] = True
    low_hz, high_hz = _BAND_HZ[0], min(_BAND_HZ[1], 0.45 * eeg.sfreq)
    rising = butter(_ORDERS[0], low_hz, "highpass", fs=eeg.sfreq, output="sos")
    falling = butter(_ORDERS[1], high_hz, fs=eeg.sfreq, output="sos")
    shown_s = np.arange(np.ceil(eeg.duration_s * RATE_HZ)) / RATE_HZ
    shown_uv = np.full((len(rows), len(shown_s)), np.nan)
    for shown, row in zip(shown_uv, rows, strict=True):  # one at a time, since an hour of them is large
        signal = eeg.samples[row]
        absent = in_gap | ~np.isfinite(signal)
        if absent.all():
            continue
        bridged = np.interp(times_s, times_s[~absent], signal[~absent])
        # Mirrored ends keep the signal's level. Odd ones would turn the last sample's hum into a step.
        padding = min(round(2 * eeg.sfreq), len(bridged) - 1)
        clean = sosfiltfilt(np.vstack([rising, falling]), bridged, padtype="even", padlen=padding)
        shown[:] = np.interp(shown_s, times_s, np.where(absent, np.nan, clean * 1e6))
    channels = tuple(eeg.channels[row] for row in rows)
    return Traces(channels, shown_uv, _spacing_uv(shown_uv), f"{low_hz:g} to {high_hz:.0f} Hz")


def _telling(channels: Sequence[str], most: int) -> list[int]:
    """Give the rows of the familiar channels, and then of those nearest the vertex, in their own order."""
    familiar = [channels.index(name) for name in _FAMILIAR if name in channels]
    return sorted(list(dict.fromkeys([*familiar, *nearest_vertex(channels, most)]))[:most])


def _spacing_uv(samples_uv: Floats) -> float:
    """Go by medians, so that neither blinks nor one loose electrode flatten the rest."""
    known = (np.abs(row[np.isfinite(row)]) for row in samples_uv)
    spreads_uv = [spread for row in known if row.size and (spread := np.median(row) / 0.6745) > 0.01]
    wanted_uv = _SPREADS_APART * np.median(spreads_uv) if spreads_uv else 50
    return float(_SPACINGS_UV[_SPACINGS_UV[:-1].searchsorted(wanted_uv)])
