"""Trials `X` and labels `y` in a `.npz` or `.mat` file, and the other layouts that a `.mat` may have.

| Array | Also named | Meaning | If absent |
|---|---|---|---|
| `X` | `data`, `epochs`, `trials` | Trials, channels and samples; the order is told by their lengths | |
| `y` | `labels` | A number, a text or a one-hot row for each trial | |
| `sfreq` | `fs`, `srate` | The rate in Hz | From `times`, or `--sfreq` |
| `ch_names` | `channels` | A name for each channel | `--channels` |
| `tmin` | | Seconds from the cue to the first sample | From `times`, or 0 |
| `classes` | `class_names` | Names for the numbers in `y`, in rising order | `--events` |
| `unit` | | Of `X` | Volts or microvolts, by the amplitude |

Nothing is unpickled. In a folder with other recordings, arrays are read only if they have `sfreq` and
`ch_names`. Epochs that start over 0.5 s after their event are taken to start 0.5 s after the cue.
"""

import math
import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from struct import error as StructError
from typing import Any

import numpy as np

from eegsynth.io.eeg_channels import PLAUSIBLE_V, UNITS, eeg_rows, known_unit, typical_amplitude
from eegsynth.io.formats.binary import eeglab, graz, matlab
from eegsynth.io.formats.binary.epochs import end_to_end, spellings_of
from eegsynth.io.formats.binary.matlab import Variable
from eegsynth.io.formats.binary.opening import opening, truncated
from eegsynth.io.loaded_file import Hints, LoadedFile, check_size
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting

_NAMES = {
    "X": ("x", "data", "epochs", "trials", "eeg", "signals", "x_train"),
    "y": ("y", "labels", "label", "y_train"),
    "sfreq": ("sfreq", "fs", "srate", "sampling_rate", "sample_rate", "rate"),
    "ch_names": ("ch_names", "channels", "channel_names", "chans", "clab"),
    "classes": ("classes", "class_names"),
    **{name: (name,) for name in ("tmin", "times", "unit")},
}


def read_arrays(path: Path, hints: Hints) -> LoadedFile:
    """Read whichever known layout the file has, or say what it holds and what is needed."""
    with opening(path, "NumPy" if _is_npz(path) else "MATLAB"):
        variables = _variables(path)
        if _is_bnci(variables):
            return graz.from_runs(matlab.load(path, ["data"])["data"], path, hints)
        if _is_eeglab(path, variables):
            return eeglab.from_data_set(matlab.load(path), path, hints)
        keys = _keys(variables)
        if "classlabel" in variables and "X" not in keys:
            raise InputError(
                f"{path} holds labels and no EEG. Give {path.stem}.gdf, with this file beside it."
            )
        if not _has_trials(variables):
            held = ", ".join(
                f"{name} ({' x '.join(map(str, v.shape)) or 1})" for name, v in variables.items()
            )
            raise InputError(
                f"{path} holds no trials that can be read. It has: {held or 'nothing'}.\nSave X (trials x "
                "channels x samples), y (a label for each trial), sfreq and ch_names."
            )
        loaded = _from_npz(path, keys.values()) if _is_npz(path) else matlab.load(path, list(keys.values()))
        return _from_trials({role: loaded[key] for role, key in keys.items()}, str(path), hints)


def holds_trials(path: Path, *, described: bool) -> bool:
    """Tell a file met in a folder from other arrays. If `described`, trials need their rate and channels."""
    with suppress(ValueError, OSError, StructError, zlib.error, zipfile.BadZipFile):
        variables = _variables(path)
        is_enough = not described or _keys(variables).keys() >= {"sfreq", "ch_names"}
        return _is_bnci(variables) or _is_eeglab(path, variables) or (_has_trials(variables) and is_enough)
    return not described


def _is_npz(path: Path) -> bool:
    return path.suffix.lower() == ".npz"


def _is_bnci(variables: Mapping[str, Variable]) -> bool:
    return "data" in variables and variables["data"].fields >= graz.RUN_FIELDS


def _is_eeglab(path: Path, variables: Mapping[str, Variable]) -> bool:
    return (
        not _is_npz(path)
        and (variables["EEG"].fields if "EEG" in variables else {*variables}) >= eeglab.FIELDS
    )


def _has_trials(variables: Mapping[str, Variable]) -> bool:
    keys = _keys(variables)
    return "y" in keys and "X" in keys and len(variables[keys["X"]].shape) == 3


def _keys(variables: Collection[str]) -> dict[str, str]:
    """Give the file's name for each part that it has."""
    spelt = {name.lower(): name for name in variables}
    found = {role: [spelt[name] for name in names if name in spelt] for role, names in _NAMES.items()}
    return {role: names[0] for role, names in found.items() if names}


def _variables(path: Path) -> dict[str, Variable]:
    if not _is_npz(path):
        return matlab.variables_of(path)
    with path.open("rb") as file:
        if file.read(2) == b"PK" and not zipfile.is_zipfile(file):
            raise truncated(path, "the list of its arrays, which comes last, is missing")
    variables, npy = {}, np.lib.format
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(name) as member:
                read = (
                    npy.read_array_header_1_0 if npy.read_magic(member)[0] == 1 else npy.read_array_header_2_0
                )
                variables[name.removesuffix(".npy")] = Variable(read(member)[0])
    matlab.check_values(path, sum(math.prod(variable.shape) for variable in variables.values()))
    return variables


def _from_npz(path: Path, keys: Collection[str]) -> dict[str, Any]:
    loaded = {}
    with np.load(path, allow_pickle=False) as archive:
        for key in keys:
            try:
                loaded[key] = archive[key]
            except (zipfile.BadZipFile, zlib.error) as error:
                raise truncated(path, f"{key} fails its checksum") from error
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                raise InputError(
                    f"{key} in {path} is of Python objects, and loading those could run code.\n"
                    f"Save it as numbers or text, as in {key}=np.array(list({key}))."
                ) from error
    return loaded


def _from_trials(parts: dict[str, Any], name: str, hints: Hints) -> LoadedFile:
    stored, labels = np.asarray(parts.pop("X")), matlab.texts(parts.get("ch_names"))
    if stored.dtype.kind not in "fiu" or stored.ndim != 3 or not stored.size:
        raise InputError(f"X in {name} needs real numbers: several trials, channels and samples.")
    cues, names = _cues(parts, name)
    stored = stored.transpose(_axes(name, stored.shape, len(cues), len(labels)))
    check_size(name, len(stored), stored[0].size)
    sfreq, start_s = _clock(parts, name, hints, stored.shape[2])
    labels = labels or [f"ch{row + 1}" for row in range(len(stored))]
    rows = eeg_rows(name, labels, [True] * len(labels), hints.channels)
    samples = np.empty((len(rows), *stored.shape[1:]))
    for channel, row in zip(samples, rows.values(), strict=True):
        channel[:] = stored[row]
    if not (unit := hints.unit or "".join(matlab.texts(parts.get("unit")))):
        # EEG in volts and in microvolts differs too much in size for one to be taken for the other.
        is_small = typical_amplitude(samples.reshape(len(rows), -1), sfreq) <= PLAUSIBLE_V[1]
        unit = "V" if is_small else "uV"
    samples *= UNITS[unit := known_unit(unit)]
    contents = end_to_end(name, samples, sfreq, tuple(rows), cues, start_s)
    others = tuple(label for row, label in enumerate(labels) if row not in rows.values())
    return replace(contents, form="arrays", unit=unit, others=others, spellings=spellings_of(names))


def _cues(parts: Mapping[str, Any], name: str) -> tuple[list[str], dict[int, str]]:
    """Give each trial's label, and each class number's name. `classes` are in the order of the numbers."""
    y = parts["y"]
    if isinstance(y, np.ndarray) and y.ndim == 2 and min(y.shape) > 1:
        if not (np.isin(y, (0, 1)).all() and (y.sum(axis=1) == 1).all()):
            raise InputError(f"y in {name} is {y.shape[0]} x {y.shape[1]}. Save one label for each trial.")
        y = y.argmax(axis=1)
    cues, classes = matlab.texts(y), matlab.texts(parts.get("classes"))
    if not classes or not all(cue.lstrip("-").isdigit() for cue in cues):
        return cues, {}
    numbers = sorted({int(cue) for cue in cues})
    if len(numbers) != len(classes):
        warn(f"{name} names {len(classes)} classes, but y has {len(numbers)}; the names are not used.")
        return cues, {}
    names = dict(zip(numbers, classes, strict=True))
    return [names[int(cue)] for cue in cues], names


def _axes(name: str, shape: tuple[int, ...], n_trials: int, n_channels: int) -> tuple[int, int, int]:
    """Tell the axes of channels, trials and samples by their lengths. In a tie, the usual order decides."""
    orders = ((1, 0, 2), (0, 2, 1), (2, 0, 1), (1, 2, 0), (0, 1, 2), (2, 1, 0))
    for channels, trials, samples in orders:
        fits = shape[channels] == n_channels if n_channels else shape[channels] <= shape[samples]
        if shape[trials] == n_trials and fits:
            return channels, trials, samples
    named = f" and {n_channels} channel names" if n_channels else ""
    raise InputError(
        f"X in {name} is {' x '.join(map(str, shape))}, which does not fit its {n_trials} labels{named}.\n"
        "Save X as trials x channels x samples, with a label for each trial and a name for each channel."
    )


def _clock(parts: Mapping[str, Any], name: str, hints: Hints, n_times: int) -> tuple[float, float]:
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
