"""From what a user typed, a file, a folder or a glob, to the recordings that it means."""

import glob
import re
from pathlib import Path

from eegsynth.io.formats import READERS, holds_eeg, reader_of
from hardware._common.errors import InputError, did_you_mean


def find_files(source: str | Path) -> list[Path]:
    """Give the file itself, or the EEG files in a folder or glob, in natural order (run2 before run10)."""
    if not str(source).strip():
        raise InputError("the path of a recording is empty. Give a file, a folder or a quoted glob.")
    path = Path(source).expanduser()
    if path.is_file():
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
    files = {file for match in matches for file in _visible_files(match) if holds_eeg(file)}
    files = files or {match for match in matches if match.is_file() and reader_of(match)}
    if not files:
        raise InputError(
            f"{source} holds no EEG file. Looked for: {', '.join(READERS)}.\n"
            "A table that names no electrodes is read only if a path or a glob gives it."
        )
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
