"""The table of file formats."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from eegsynth.io.bids import with_sidecars
from eegsynth.io.binary import arrays, fif
from eegsynth.io.binary.brainvision import read_brainvision
from eegsynth.io.binary.edf import read_edf
from eegsynth.io.binary.eeglab import read_eeglab
from eegsynth.io.binary.epochs import from_epochs
from eegsynth.io.binary.raw import from_raw
from eegsynth.io.contents import MAX_BYTES, Contents, Hints
from eegsynth.io.repair.gaps import mended
from eegsynth.io.signals import known_unit
from eegsynth.io.text import recording as text_recording
from eegsynth.io.xdf import read_xdf
from hardware._common.errors import InputError
from hardware._common.text import check_file

Reader: TypeAlias = Callable[[Path, Hints], Contents]

_FIF, _ARRAYS = (".fif", ".fif.gz"), (".mat", ".npz")
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_EVENT_FILE = re.compile(r".*[-_]eve\.fif(\.gz)?", re.IGNORECASE)


READERS: dict[str, Reader] = {
    **{f".{kind.lower()}": partial(read_edf, kind) for kind in ("EDF", "BDF", "GDF")},
    **dict.fromkeys(_FIF, fif.read_fif),
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    **dict.fromkeys(_ARRAYS, arrays.read_arrays),
    ".xdf": read_xdf,
    **dict.fromkeys(text_recording.SUFFIXES, text_recording.read_table),
}


def reader_of(path: Path) -> Reader | None:
    """Give the reader for a file's suffix, in any letter case."""
    return next((reader for suffix, reader in READERS.items() if path.name.lower().endswith(suffix)), None)


def holds_eeg(path: Path) -> bool:
    """Tell whether a file met in a folder is a recording. Tables, arrays and results lie there too."""
    if path.suffix.lower() in text_recording.SUFFIXES:
        return text_recording.is_recording(path)
    if path.suffix.lower() in _ARRAYS:
        others = (one for one in path.parent.iterdir() if one.suffix.lower() not in _ARRAYS)
        return arrays.holds_trials(path, described=any(map(holds_eeg, filter(Path.is_file, others))))
    if path.name.lower().endswith(_FIF):
        return not _EVENT_FILE.fullmatch(path.name) and fif.holds_trials(path)
    return reader_of(path) is not None


def is_mne_object(source: object) -> bool:
    return hasattr(source, "first_time") or hasattr(source, "drop_log")


def contents_of(source: Any, name: str, hints: Hints) -> Contents:
    """Take the EEG of an MNE `Raw` or `Epochs`. `name` serves if it was not read from a file."""
    if not is_mne_object(source):
        raise InputError(f"a recording must be a path, an MNE Raw or Epochs, not a {type(source).__name__}.")
    if hasattr(source, "drop_log"):
        return mended(from_epochs(source, str(source.filename or name), hints))
    return mended(from_raw(source, str(source.filenames[0] or name), hints))


def read_contents(path: Path, hints: Hints) -> Contents:
    """Read the EEG of one file with its own event labels and its gaps marked; nothing else is derived."""
    hints = replace(hints, unit=hints.unit and known_unit(hints.unit))
    reader = reader_of(path)
    if (suffix := _HEADERS.get(path.suffix.lower())) and (header := path.with_suffix(suffix)).is_file():
        raise InputError(f"{path} is a part of a recording. Give its header, {header}.")
    if reader is None:
        raise InputError(f"{path} is not in a format that can be read. Give one of: {', '.join(READERS)}.")
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is not a file.")
    if _EVENT_FILE.fullmatch(path.name):
        raise InputError(f"{path} holds events and no EEG. Give the recording beside it, which brings them.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty (0 bytes). Copy or export it again.")
    check_file(path, max_bytes=MAX_BYTES)
    return mended(with_sidecars(reader(path, hints), path))
