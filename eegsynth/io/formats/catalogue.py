"""The table of file formats, and the search for recordings in a folder or a glob."""

import glob
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from eegsynth.io.eeg_channels import known_unit
from eegsynth.io.formats.bids import with_sidecars
from eegsynth.io.formats.bids_layout import raw_files
from eegsynth.io.formats.binary import arrays, fif
from eegsynth.io.formats.binary.bci2000 import is_bci2000, read_bci2000
from eegsynth.io.formats.binary.brainvision import read_brainvision
from eegsynth.io.formats.binary.edf import read_edf
from eegsynth.io.formats.binary.eeglab import read_eeglab
from eegsynth.io.formats.binary.epochs import from_epochs
from eegsynth.io.formats.binary.raw import from_raw
from eegsynth.io.formats.stand_ins import require_content
from eegsynth.io.formats.text import recording as text_recording
from eegsynth.io.formats.xdf import read_xdf
from eegsynth.io.loaded_file import Hints, LoadedFile
from eegsynth.io.repair.gaps import with_gaps_marked
from hardware._common.errors import InputError, did_you_mean, require_one_line
from hardware._common.terminal import one_line

Reader: TypeAlias = Callable[[Path, Hints], LoadedFile]

_FIF, _ARRAYS = (".fif", ".fif.gz"), arrays.SUFFIXES
_HEADERS = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_EVENT_FILE = re.compile(r".*[-_]eve\.fif(\.gz)?", re.IGNORECASE)


READERS: dict[str, Reader] = {
    **{f".{kind.lower()}": partial(read_edf, kind) for kind in ("EDF", "BDF", "GDF")},
    **dict.fromkeys(_FIF, fif.read_fif),
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    **dict.fromkeys(_ARRAYS, arrays.read_arrays),
    ".xdf": read_xdf,
    ".dat": read_bci2000,
    **dict.fromkeys(text_recording.SUFFIXES, text_recording.read_table),
}


def reader_of(path: Path) -> Reader | None:
    """Give the reader for a file's suffix, in any letter case."""
    return next((reader for suffix, reader in READERS.items() if path.name.lower().endswith(suffix)), None)


def holds_eeg(path: Path) -> bool:
    """Tell whether a file met in a folder is a recording. Tables, arrays and results lie there too."""
    if path.suffix.lower() in text_recording.SUFFIXES:
        return text_recording.is_recording(path)
    if path.suffix.lower() == ".dat":
        return os.access(path, os.R_OK) and path.is_file() and is_bci2000(path)
    if path.suffix.lower() == ".npy":  # Nothing in it says what it is.
        return False
    if path.suffix.lower() in _ARRAYS:
        others = (one for one in path.parent.iterdir() if one.suffix.lower() not in _ARRAYS)
        return arrays.holds_trials(path, described=any(map(holds_eeg, filter(Path.is_file, others))))
    if path.name.lower().endswith(_FIF):
        return not _EVENT_FILE.fullmatch(path.name) and fif.holds_trials(path)
    return reader_of(path) is not None


def is_mne_object(source: object) -> bool:
    return hasattr(source, "first_time") or hasattr(source, "drop_log")


def contents_of(source: Any, name: str, hints: Hints) -> LoadedFile:
    """Take the EEG of an MNE `Raw` or `Epochs`. `name` serves if it was not read from a file."""
    if not is_mne_object(source):
        raise InputError(f"a recording must be a path, an MNE Raw or Epochs, not a {type(source).__name__}.")
    if hasattr(source, "drop_log"):
        return _tidied(from_epochs(source, str(source.filename or name), hints))
    return _tidied(from_raw(source, str(source.filenames[0] or name), hints))


def read_contents(path: Path, hints: Hints) -> LoadedFile:
    """Read the EEG of one file with its own event labels and its gaps marked; nothing else is derived."""
    hints = replace(hints, unit=hints.unit and known_unit(hints.unit))
    reader = reader_of(path)
    suffix = _HEADERS.get(path.suffix.lower())
    if suffix and (header := path.with_suffix(suffix)).is_file() and not holds_eeg(path):
        raise InputError(f"{path} is a part of a recording. Give its header, {header}.")
    if reader is None:
        raise InputError(f"{path} is not in a format that can be read. Give one of: {', '.join(READERS)}.")
    if not require_content(path).is_file():
        raise InputError(f"{path} does not exist, or is not a file.")
    if _EVENT_FILE.fullmatch(path.name):
        raise InputError(f"{path} holds events and no EEG. Give the recording beside it, which brings them.")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty (0 bytes). Copy or export it again.")
    return _tidied(with_sidecars(reader(path, hints), path))


def _tidied(contents: LoadedFile) -> LoadedFile:
    """Mark the gaps, and put every label on one line."""
    contents = contents.with_each_event(lambda event: replace(event, label=one_line(event.label)))
    tracks = tuple(replace(one, name=one_line(one.name)) for one in contents.tracks)
    return with_gaps_marked(replace(contents, tracks=tracks, others=tuple(map(one_line, contents.others))))


def find_files(source: str | Path) -> list[Path]:
    """Give the file itself, or the EEG files in a folder or glob, in natural order (run2 before run10)."""
    if not str(source).strip():
        raise InputError("the path of a recording is empty. Give a file, a folder or a quoted glob.")
    path = Path(source).expanduser()
    if path.is_file() or (path.is_symlink() and not path.exists()):
        return [path]
    if path.is_dir():
        matches = [path]
    elif any(sign in str(path) for sign in "*?["):
        matches = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        if not matches:
            raise InputError(f'no file matches "{source}". Check the pattern and the current folder.')
    else:
        neighbours = [other.name for other in path.parent.glob("*")]
        raise InputError(f"{source} does not exist.{did_you_mean(path.name, neighbours)}")
    files = set(filter(holds_eeg, raw_files([file for match in matches for file in _visible_files(match)])))
    files = files or {match for match in matches if match.is_file() and reader_of(match)}
    if not files:
        raise InputError(
            f"{source} holds no EEG file. Looked for: {', '.join(READERS)}.\n"
            "A .npy, or a table that names no electrodes, is read only if a path or a glob gives it."
        )
    for file in files:
        require_one_line("the file", str(file))
    return sorted(files, key=natural_order)


def _visible_files(path: Path) -> list[Path]:
    """Leave out hidden files and folders, such as the `._run1.edf` that macOS puts beside a copy."""
    if not path.is_dir():
        return [path]
    return [
        file
        for file in path.rglob("*")
        if not file.is_dir() and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]


def natural_order(path: Path) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path)), str(path)
