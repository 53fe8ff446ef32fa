"""EEGLAB's data sets, continuous or epoched, with the samples inside or in a `.fdt` file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegsynth.io.eeg_channels import UNITS, eeg_rows
from eegsynth.io.formats.binary import matlab
from eegsynth.io.formats.binary.brainvision import companion
from eegsynth.io.formats.binary.epochs import end_to_end
from eegsynth.io.formats.binary.opening import opening, truncated
from eegsynth.io.formats.binary.raw import from_raw
from eegsynth.io.loaded_file import Hints, LoadedFile, check_size, in_order
from hardware._common.errors import InputError
from hardware.contracts.eeg import Event, Floats

FIELDS = frozenset({"data", "srate", "nbchan", "pnts"})
_NOT_EEG = ("eog", "ecg", "ekg", "emg", "misc", "stim", "trig", "resp", "gsr")


def read_eeglab(path: Path, hints: Hints) -> LoadedFile:
    """Read a `.set` file. Its numbers are microvolts unless the user differs."""
    with opening(path, "MATLAB"):
        matlab.variables_of(path)
        return from_data_set(matlab.load(path), path, hints)


def from_data_set(loaded: dict[str, Any], path: Path, hints: Hints) -> LoadedFile:
    """Take the struct `EEG`, or its fields where they are variables of their own."""
    import mne

    eeg, name = loaded.get("EEG", loaded), str(path)
    eeg = eeg.get("EEG", eeg)
    if not eeg.keys() >= FIELDS:
        found = ", ".join(key for key in eeg if not key.startswith("__")) or "nothing"
        raise InputError(
            f"{path} is a MATLAB file without a single EEGLAB data set. It holds: {found}.\n"
            "Save each data set on its own, with pop_saveset."
        )
    shape = int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg.get("trials", 1))
    check_size(name, shape[0], shape[1] * shape[2])
    stored, sfreq = _stored(path, eeg.pop("data"), shape), float(eeg["srate"])
    places = eeg.get("chanlocs")
    labels = _column(places, "labels", shape[0]) or [f"EEG {row:03}" for row in range(shape[0])]
    kinds = [kind.lower() for kind in _column(places, "type", shape[0])] or [""] * shape[0]
    events, unit = _events(eeg.get("event"), sfreq), hints.unit or "uV"
    if shape[2] == 1:
        types = ["stim" if kind == "stim" else "misc" if kind in _NOT_EEG else "eeg" for kind in kinds]
        gains = np.array([[1.0 if kind == "stim" else UNITS["uV"]] for kind in types])
        info = mne.create_info(labels, sfreq, types, verbose="error")
        raw = mne.io.RawArray(stored[:, :, 0] * gains, info, verbose="error")
        del stored
        notes = mne.Annotations(
            *([getattr(e, key) for e in events] for key in ("onset_s", "duration_s", "label"))
        )
        raw.set_annotations(notes, verbose="error")
        return from_raw(raw, name, hints, declared="uV", form="EEGLAB")
    rows = eeg_rows(name, labels, [kind not in _NOT_EEG for kind in kinds], hints.channels)
    samples = np.empty((len(rows), shape[2], shape[1]))
    for channel, row in zip(samples, rows.values(), strict=True):
        np.multiply(stored[row].T, UNITS[unit], out=channel, dtype=float)
    contents = end_to_end(name, samples, sfreq, tuple(rows), (), float(eeg.get("xmin", 0.0)))
    others = tuple(label for row, label in enumerate(labels) if row not in rows.values())
    recording = replace(contents.recording, events=in_order(events))
    return replace(contents, recording=recording, form="EEGLAB epochs", unit=unit, others=others)


def _stored(path: Path, data: Any, shape: tuple[int, int, int]) -> Floats:
    """Give the stored numbers, shape (n_channels, n_times, n_epochs)."""
    if not isinstance(data, str):
        if np.size(data) != np.prod(shape):
            raise truncated(path, f"it has {np.size(data):,} samples, and announces {np.prod(shape):,}")
        return np.reshape(data, shape, order="F")
    if (file := companion(path, data, (".fdt",))) is None:
        raise InputError(
            f"{path} is only a header: its samples are in {data}, which is not beside it.\n"
            "Put that file into the same folder."
        )
    if file.suffix.lower() == ".dat":
        raise InputError(f"{path} keeps its samples in the old .dat format. Save it again with EEGLAB.")
    if (size := file.stat().st_size) < (needed := 4 * int(np.prod(shape))):
        raise truncated(file, f"it has {size:,} bytes, and {path.name} announces {needed:,}")
    return np.fromfile(file, "<f4", needed // 4).reshape(shape, order="F")


def _column(struct: Any, field: str, count: int | None = None) -> list[str]:
    """Give a field of every element of a struct array as text, or nothing if it has not `count` of them."""
    if isinstance(struct, list):
        struct = {field: [one.get(field) for one in struct if isinstance(one, dict)]}
    cells = matlab.texts(struct.get(field)) if isinstance(struct, dict) else []
    return cells if count in (None, len(cells)) else []


def _events(struct: Any, sfreq: float) -> list[Event]:
    """Latencies count samples from 1, through all epochs. A boundary's duration is what was cut out."""
    labels = _column(struct, "type")
    latencies = _column(struct, "latency", len(labels))
    durations = _column(struct, "duration", len(labels)) or [""] * len(labels)
    events = []
    for label, latency, duration in zip(labels, latencies, durations, strict=False):
        if np.isfinite(onset := float(latency or "nan")):
            length = 0.0 if label == "boundary" else float(np.nan_to_num(float(duration or 0)))
            events.append(Event(max(onset - 1, 0) / sfreq, length / sfreq, label))
    return events
