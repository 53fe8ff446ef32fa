"""The labels, rate and unit that come with plain arrays, whether of trials or continuous."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from eegsynth.io.eeg_channels import PLAUSIBLE_V, UNITS, known_unit, typical_amplitude
from eegsynth.io.formats.binary import matlab
from eegsynth.io.loaded_file import Hints
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.eeg import Floats


def cues_of(parts: Mapping[str, Any], name: str) -> tuple[list[str], dict[int, str]]:
    """Give each trial's label, and each class number's name. `classes` are in the order of the numbers."""
    y = parts["y"]
    if isinstance(y, np.ndarray) and y.ndim == 2 and min(y.shape) > 1:
        if not (np.isin(y, (0, 1)).all() and (y.sum(axis=1) == 1).all()):
            raise InputError(f"y in {name} is {y.shape[0]} x {y.shape[1]}. Save one label for each trial.")
        y = y.argmax(axis=1)
    cues, classes = matlab.texts(y), matlab.texts(parts.get("classes"))
    known = set(cues) - {"nan"}  # as competitions mark their test trials
    if not classes or not all(cue.lstrip("-").isdigit() for cue in known):
        return cues, {}
    numbers = sorted(map(int, known))
    if len(numbers) != len(classes):
        warn(f"{name} names {len(classes)} classes, but y has {len(numbers)}; the names are not used.")
        return cues, {}
    names = dict(zip(numbers, classes, strict=True))
    return [names[int(cue)] if cue in known else cue for cue in cues], names


def clock_of(parts: Mapping[str, Any], name: str, hints: Hints, n_times: int) -> tuple[float, float]:
    """Give the rate, and the time from a cue to the first sample. `times` are seconds or milliseconds."""
    times = np.ravel(parts.get("times", ())).astype(float)
    sfreq, start_s = hints.sfreq, 0.0
    if len(times) == n_times > 1 and (step := (times[-1] - times[0]) / (n_times - 1)) > 0:
        scale = 1e-3 if step > 0.05 else 1.0
        sfreq, start_s = round(1 / (step * scale), 3), float(times[0] * scale)
    if "sfreq" not in parts and sfreq is None:
        raise InputError(f"{name} has no sampling rate (sfreq or fs). Give the rate with {setting('sfreq')}.")
    sfreq, start_s = (
        float(np.ravel(one)[0]) for one in (parts.get("sfreq", sfreq), parts.get("tmin", start_s))
    )
    if not (0 < sfreq < math.inf and math.isfinite(start_s)):
        raise InputError(f"{name} has sfreq {sfreq:g} and tmin {start_s:g}. Save them in Hz and in seconds.")
    return sfreq, start_s


def to_volts(samples: Floats, parts: Mapping[str, Any], sfreq: float, hints: Hints) -> str:
    """Scale in place, and give the unit. Volts and microvolts differ too much in size to be confused."""
    if not (unit := hints.unit or "".join(matlab.texts(parts.get("unit")))):
        unit = "V" if typical_amplitude(samples.reshape(len(samples), -1), sfreq) <= PLAUSIBLE_V[1] else "uV"
    samples *= UNITS[unit := known_unit(unit)]
    return unit
