"""Plain arrays in a `.npz`, `.npy` or `.mat` file, and the other layouts that a `.mat` may have.

| Array | Also named | Meaning | If absent |
|---|---|---|---|
| `X` | `data`, `eeg`, `epochs` | Trials, channels and samples, or samples and channels, in any order | |
| `y` | `labels` | A number, a text or a one-hot row for each trial | |
| `stim` | `trigger`, `marker` | Continuous: a code for each sample | `events`, `onsets`, or a column of `X` |
| `events` | | Continuous: rows of an onset and a code, or MNE's three columns | |
| `onsets` | `pos` | Continuous: the sample or second of each `y` | |
| `sfreq` | `fs`, `srate` | The rate in Hz | From `times`, or `--sfreq` |
| `ch_names` | `channels` | A name for each channel | `--channels` |
| `tmin` | | Seconds from the cue to the first sample | From `times`, or 0 |
| `classes` | `class_names` | Names for the numbers in `y`, in rising order | `--events` |
| `unit` | | Of `X` | Volts or microvolts, by the amplitude |

These may be fields of MATLAB structs. Nothing is unpickled. In a folder with other recordings, arrays are
read only if they have `sfreq` and `ch_names`. Epochs that start over 0.5 s after their event are taken to
start 0.5 s after the cue.
"""

import math
import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from struct import error as StructError
from typing import IO, Any

import numpy as np

from eegsynth.io.eeg_channels import eeg_rows
from eegsynth.io.formats.binary import eeglab, graz, matlab
from eegsynth.io.formats.binary.array_parts import clock_of, cues_of, to_volts
from eegsynth.io.formats.binary.continuous import from_continuous, is_continuous
from eegsynth.io.formats.binary.epochs import end_to_end, spellings_of
from eegsynth.io.formats.binary.matlab import Variable
from eegsynth.io.formats.binary.opening import opening, truncated
from eegsynth.io.loaded_file import MAX_BYTES, Hints, LoadedFile, check_size
from hardware._common.errors import InputError

_NAMES = {
    "X": ("x", "data", "epochs", "trials", "eeg", "signals", "x_train", "signal", "eeg_data", "cnt"),
    "y": ("y", "labels", "label", "y_train"),
    "stim": ("stim", "trig", "trigger", "triggers", "marker", "markers", "stimuluscode"),
    "onsets": ("onsets", "onset", "pos"),
    "times": ("times", "timestamps"),
    "sfreq": ("sfreq", "fs", "srate", "sampling_rate", "sample_rate", "rate", "sampfreq"),
    "ch_names": ("ch_names", "channels", "channel_names", "chans", "clab", "chnames"),
    "classes": ("classes", "class_names", "classname"),
    **{name: (name,) for name in ("tmin", "events", "unit")},
}
_KINDS = {".npz": "NumPy", ".npy": "NumPy array", ".mat": "MATLAB"}
SUFFIXES = tuple(_KINDS)


def read_arrays(path: Path, hints: Hints) -> LoadedFile:
    """Read whichever known layout the file has, or say what it holds and what is needed."""
    with opening(path, _KINDS[path.suffix.lower()]):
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
        if _is_readable(variables):
            arrays = _arrays(path, variables)
            keys = _keys(arrays)
            parts = {role: arrays[key] for role, key in keys.items()}
            if "X" in parts and is_continuous(np.shape(parts["X"])):
                return from_continuous(parts, keys, str(path), hints)
            if parts.keys() >= {"X", "y"} and np.ndim(parts["X"]) == 3:
                return _from_trials(parts, str(path), hints)
        held = ", ".join(f"{name} ({' x '.join(map(str, v.shape)) or 1})" for name, v in variables.items())
        raise InputError(
            f"{path} holds no EEG that can be read. It has: {held or 'nothing'}.\nSave sfreq and ch_names "
            "in a .npz or .mat, with data (samples x channels) and stim (a code for each sample), or with X "
            "(trials x channels x samples) and y (a label for each trial)."
        )


def holds_trials(path: Path, *, described: bool) -> bool:
    """Tell a file met in a folder from other arrays. If `described`, they need their rate and channels."""
    with suppress(ValueError, OSError, StructError, zlib.error, zipfile.BadZipFile):
        variables = _variables(path)
        roles = _keys(_with_fields(variables)).keys()
        has_cues = not roles.isdisjoint(("y", "stim", "events"))
        is_enough = roles >= {"sfreq", "ch_names"} or (not described and has_cues)
        return _is_bnci(variables) or _is_eeglab(path, variables) or (_is_readable(variables) and is_enough)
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


def _is_readable(variables: Mapping[str, Variable]) -> bool:
    """Tell by the headers alone. Those of a struct do not give the shapes of its fields."""
    keys = _keys(_with_fields(variables))
    if "X" not in keys or (own := variables.get(keys["X"])) is None or own.fields:
        return "X" in keys and len(keys) > 1
    return is_continuous(own.shape) or (len(own.shape) == 3 and "y" in keys)


def _with_fields(variables: Mapping[str, Variable]) -> list[str]:
    return [name for own, one in variables.items() for name in (own, *sorted(one.fields))]


def _arrays(path: Path, variables: Mapping[str, Variable]) -> dict[str, Any]:
    """Load the arrays that have a role. A struct gives its fields."""
    if path.suffix.lower() == ".npy":
        return {"data": np.load(path, allow_pickle=False)}
    roles = _keys(_with_fields(variables))
    are_trials = roles["X"] in variables and len(variables[roles["X"]].shape) == 3
    keys = {key for role, key in roles.items() if not (are_trials and role in ("stim", "events", "onsets"))}
    if len(holders := [name for name, one in variables.items() if roles["X"] in one.fields]) > 1:
        raise InputError(f"{path} has EEG in {' and in '.join(holders)}. Save each to a file of its own.")
    names = [name for name, one in variables.items() if name in keys or one.fields & keys]
    loaded = _from_npz(path, names) if _is_npz(path) else matlab.load(path, names)
    fields = {key: part for one in loaded.values() if isinstance(one, dict) for key, part in one.items()}
    return fields | {name: one for name, one in loaded.items() if not isinstance(one, dict)}


def _keys(variables: Collection[str]) -> dict[str, str]:
    """Give the file's name for each part that it has."""
    spelt = {name.lower(): name for name in variables}
    found = {role: [spelt[name] for name in names if name in spelt] for role, names in _NAMES.items()}
    if not found["X"] and found["stim"] and "y" in variables:  # as g.tec's programs save it
        found["X"], found["y"] = ["y"], []
    return {role: names[0] for role, names in found.items() if names}


def _variables(path: Path) -> dict[str, Variable]:
    if path.suffix.lower() == ".mat":
        return matlab.variables_of(path)
    with path.open("rb") as file:
        if not _is_npz(path):
            variables = {"data": _header(file)}
        elif file.read(2) == b"PK" and not zipfile.is_zipfile(file):
            raise truncated(path, "the list of its arrays, which comes last, is missing")
        else:
            with zipfile.ZipFile(file) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                variables = {name.removesuffix(".npy"): _header(archive.open(name)) for name in names}
    matlab.check_values(path, sum(math.prod(variable.shape) for variable in variables.values()))
    return variables


def _header(file: IO[bytes]) -> Variable:
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    if math.prod(shape) * dtype.itemsize > MAX_BYTES >= math.prod(shape) * 8:
        raise ValueError(f"an array of it unpacks to over {MAX_BYTES / 1e6:.0f} MB")
    return Variable(shape)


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
    cues, names = cues_of(parts, name)
    stored = stored.transpose(_axes(name, stored.shape, len(cues), len(labels)))
    check_size(name, len(stored), stored[0].size)
    sfreq, start_s = clock_of(parts, name, hints, stored.shape[2])
    labels = labels or [f"ch{row + 1}" for row in range(len(stored))]
    rows = eeg_rows(name, labels, [True] * len(labels), hints.channels)
    samples = np.empty((len(rows), *stored.shape[1:]))
    for channel, row in zip(samples, rows.values(), strict=True):
        channel[:] = stored[row]
    unit = to_volts(samples, parts, sfreq, hints)
    contents = end_to_end(name, samples, sfreq, tuple(rows), cues, start_s)
    others = tuple(label for row, label in enumerate(labels) if row not in rows.values())
    return replace(contents, form="arrays", unit=unit, others=others, spellings=spellings_of(names))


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
