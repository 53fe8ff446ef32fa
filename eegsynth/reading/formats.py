"""The table of file formats, and the reader of those that MNE opens."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from eegsynth.reading import muselsl
from eegsynth.reading.signals import UNITS, eeg_rows, in_volts, volts_per
from hardware.eeg import Event, Recording
from hardware.errors import InputError

Raw: TypeAlias = Any
"""An `mne.io.BaseRaw`."""

Reader: TypeAlias = Callable[[Path, str | None], Recording]
"""Takes a file and the unit that the user gave. Gives its EEG in volts, with the file's own labels."""

_EDF_RECORD_COUNT = slice(236, 244)
_TRIGGER_BITS = 0xFFFF  # BioSemi keeps amplifier status in the bits above.


@dataclass(frozen=True)
class _MneFormat:
    """`unit` is the one MNE assumes where it reports none. `cut_signs` are its warnings of a cut file."""

    function: str
    unit: str
    cut_signs: tuple[str, ...] = ()


def from_raw(raw: Raw, name: str, unit: str | None, *, declared: str = "V") -> Recording:
    """Take the EEG channels and events of an MNE object, whose numbers were read as `declared`."""
    kinds = raw.get_channel_types()
    usable = [
        kind == "eeg" and label not in raw.info["bads"]
        for label, kind in zip(raw.ch_names, kinds, strict=True)
    ]
    rows = eeg_rows(name, raw.ch_names, usable)
    sfreq = float(raw.info["sfreq"])
    samples = np.asarray(raw.get_data(picks=list(rows.values()), verbose="error"), dtype=np.float64)
    samples = in_volts(name, samples, tuple(rows), sfreq, unit=unit, declared=declared)
    events = sorted([*_annotations(raw), *_triggers(raw)], key=lambda event: event.onset_s)
    return Recording(name, samples, sfreq, tuple(rows), tuple(events))


def _annotations(raw: Raw) -> list[Event]:
    notes = raw.annotations
    return [
        Event(float(onset_s - raw.first_time), float(duration_s), str(label).strip())
        for onset_s, duration_s, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def _triggers(raw: Raw) -> list[Event]:
    """Give an event for each non-zero code on a trigger channel, lasting as long as the code is held."""
    rows = [row for row, kind in enumerate(raw.get_channel_types()) if kind == "stim"]
    # Neuromag files repeat the bits of their summed channel on channels of their own.
    rows = [row for row in rows if raw.ch_names[row] in ("STI 014", "STI101")] or rows
    sfreq, events = float(raw.info["sfreq"]), []
    for row in rows:
        levels = np.nan_to_num(raw.get_data(picks=[row], verbose="error")[0])
        codes = np.rint(levels).astype(np.int64) & _TRIGGER_BITS
        edges = np.flatnonzero(np.diff(codes, prepend=-1, append=-1)).tolist()
        if codes[0] not in codes[edges[1:-1]]:
            del edges[0]  # A first level that never comes again is the port's state at power-on.
        events += [
            Event(first / sfreq, (last - first) / sfreq, str(codes[first]))
            for first, last in pairwise(edges)
            if codes[first]
        ]
    return events


def _is_cut(path: Path, form: _MneFormat, remarks: list[warnings.WarningMessage]) -> bool:
    if not any(sign in str(remark.message) for sign in form.cut_signs for remark in remarks):
        return False
    with path.open("rb") as file:
        # EDF allows a count of -1, which a recorder leaves when it does not rewrite the header.
        return file.read(_EDF_RECORD_COUNT.stop)[_EDF_RECORD_COUNT].strip() != b"-1"


def _declared_unit(raw: Raw, default: str) -> str:
    """Give the unit by which MNE scaled the stored numbers. It has no public name for this."""
    stated = getattr(raw, "_orig_units", None) or {}
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    units = [stated[label] for label, kind in kinds if kind == "eeg" and label in stated]
    if not units:
        return default
    commonest = max(units, key=units.count).replace("\N{MICRO SIGN}", "u")
    return str(commonest) if commonest in UNITS else "V"


def _read_with_mne(form: _MneFormat, path: Path, unit: str | None) -> Recording:
    import mne

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            raw = getattr(mne.io, form.function)(path, verbose="warning")
            if _is_cut(path, form, remarks):
                raise InputError(
                    f"{path} is truncated or damaged: its length is not what its header or markers say.\n"
                    "Copy or export it again."
                )
            return from_raw(raw, str(path), unit, declared=_declared_unit(raw, form.unit))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # MNE's parsers fail with every kind of error on damaged bytes.
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(
                f"{path} cannot be read: it is truncated, damaged or not a {path.suffix} recording "
                f"({cause}).\nCopy or export it again, with any files that belong to it."
            ) from error


def _mne(function: str, unit: str, *cut_signs: str) -> Reader:
    return partial(_read_with_mne, _MneFormat(function, unit, cut_signs))


READERS: dict[str, Reader] = {
    ".edf": _mne("read_raw_edf", "V", "does not match the file size"),
    ".bdf": _mne("read_raw_bdf", "V", "does not match the file size"),
    ".gdf": _mne("read_raw_gdf", "uV", "does not match the file size"),
    ".fif": _mne("read_raw_fif", "V", "Invalid tag", "FIF tag directory missing"),
    ".fif.gz": _mne("read_raw_fif", "V", "Invalid tag", "FIF tag directory missing"),
    ".vhdr": _mne("read_raw_brainvision", "uV", "outside data range"),
    ".set": _mne("read_raw_eeglab", "uV"),
    muselsl.SUFFIX: muselsl.read_muselsl,
}


def reader_of(path: Path) -> Reader | None:
    """Give the reader for a file's suffix, in any letter case."""
    return next((reader for suffix, reader in READERS.items() if path.name.lower().endswith(suffix)), None)


def holds_eeg(path: Path) -> bool:
    """Tell whether a file met in a folder is a recording. Other tables often lie beside recordings."""
    if path.suffix.lower() == muselsl.SUFFIX:
        return muselsl.has_header(path)
    return reader_of(path) is not None


def read_file(path: Path, *, unit: str | None = None) -> Recording:
    """Read the EEG of one file as it stands: its own event labels, nothing derived or trimmed."""
    if unit is not None:
        volts_per(unit)
    reader = reader_of(path)
    if reader is None:
        raise InputError(f"{path} is not in a format that can be read. Give one of: {', '.join(READERS)}.")
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is not a file.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty (0 bytes). Copy or export it again.")
    return reader(path, unit)
