"""What every reader must settle: which rows are EEG, and whether their numbers are volts."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from hardware.channels import is_electrode, normalise
from hardware.eeg import Floats
from hardware.errors import InputError, TwinWarning, look_up

UNITS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

# Scalp EEG of 5 to 100 uV falls outside this range when it is scaled by a thousand either way.
PLAUSIBLE_V = (1e-7, 5e-3)

_NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|exg\d|aux|ergo|trig|stim|status|marker|event|count|time|sample|packet|batt"
    r"|acc|gyr|resp|gsr|temp|ppg|pulse|photo|^sti\b|^(re)?ref(erence)?$|^gnd$",
    re.IGNORECASE,
)
_COPY_NUMBER = re.compile(r"-\d+$")  # MNE tells channels of one name apart as C3-0, C3-1.


def volts_per(unit: str) -> float:
    """Give the size of a unit, however its case and its micro sign are written."""
    plain = unit.lower().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    return look_up("unit", {known.lower(): known for known in UNITS}.get(plain, unit), UNITS)


def _electrode(label: str) -> str | None:
    names = normalise(label), normalise(_COPY_NUMBER.sub("", label))
    return next((name for name in names if is_electrode(name)), None)


def eeg_rows(name: str, labels: Sequence[str], usable: Sequence[bool]) -> dict[str, int]:
    """Map each EEG channel's normalised name to its row, among those that the file calls `usable`.

    Files often type every channel as EEG, so the label decides. Where most labels are electrodes, the
    others are dropped. A cap with a naming of its own keeps all but those named like other sensors.
    """
    candidates = [row for row, label in enumerate(labels) if usable[row] and not _NOT_EEG.search(label)]
    electrodes = {row: found for row in candidates if (found := _electrode(labels[row]))}
    if 2 * len(electrodes) <= len(candidates):
        electrodes = {row: electrodes.get(row) or normalise(labels[row]) for row in candidates}
    rows: dict[str, int] = {}
    for row, channel in electrodes.items():
        if rows.setdefault(channel, row) != row:
            message = (
                f'{name} has {channel} twice; "{labels[rows[channel]]}" is kept, "{labels[row]}" is not.'
            )
            warnings.warn(message, TwinWarning, stacklevel=2)
    if not rows:
        raise InputError(f"{name} has no usable EEG channel. It has: {', '.join(labels)}.")
    return rows


def typical_amplitude(samples: Floats, sfreq: float) -> float:
    """Give the median standard deviation of one-second windows, which offsets and drift hardly move."""
    width = min(max(round(sfreq), 2), samples.shape[1])
    spreads = np.array([row[: row.size // width * width].reshape(-1, width).std(axis=1) for row in samples])
    live = spreads[spreads > 1e-12 * np.abs(samples[:, :1])]
    return float(np.median(live)) if live.size else 0.0


def in_volts(
    name: str, samples: Floats, channels: Sequence[str], sfreq: float, *, unit: str | None, declared: str
) -> Floats:
    """Check samples that were scaled as `declared`, and rescale them if they were stored in `unit`."""
    if samples.shape[1] == 0:
        raise InputError(f"{name} holds no samples. Copy or export it again.")
    broken = ~np.isfinite(samples)
    if broken.any():
        where = ", ".join(channel for channel, row in zip(channels, broken, strict=True) if row.any())
        raise InputError(
            f"{name} has NaN or infinite samples in {where}, first at {broken.any(0).argmax() / sfreq:.1f} s."
            "\nCut that stretch out, or mark the channels as bad."
        )
    stored = typical_amplitude(samples, sfreq) / UNITS[declared]
    if stored == 0:
        raise InputError(f"{name} is flat on every EEG channel. Check the amplifier and the export.")
    scale = volts_per(unit or declared)
    low, high = PLAUSIBLE_V
    if not low <= stored * scale <= high:
        fitting = [other for other, size in UNITS.items() if low <= stored * size <= high]
        remedy = f"If its numbers are in {fitting[-1]}, give --unit {fitting[-1]}." if fitting else ""
        raise InputError(
            f"{name}, read as {unit or declared}, has an amplitude of {stored * scale * 1e6:.3g} uV; "
            f"scalp EEG has about 5 to 100 uV.\n{remedy or 'Export it again in volts or microvolts.'}"
        )
    return samples if scale == UNITS[declared] else samples * (scale / UNITS[declared])
