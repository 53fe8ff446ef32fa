"""Say why a binary file cannot be opened. It is called damaged only where damage was found."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hardware._common.errors import InputError, noting_warnings, warn

BCI2000_START = rb"BCI2000V=|HeaderLen="
# How each format begins, and the suffix under which it is read. EEGLAB's files are MATLAB's.
_FORMATS = {
    "EDF": (rb"0 {7}", ".edf"),
    "BDF": (rb"\xffBIOSEMI", ".bdf"),
    "GDF": (rb"GDF \d", ".gdf"),
    "FIF": (rb"\0\0\0d\0\0\0\x1f", ".fif"),
    "BrainVision": (rb"(\xef\xbb\xbf)?Brain ?Vision [ -~]*Header", ".vhdr"),
    "XDF": (rb"XDF:", ".xdf"),
    "BCI2000": (BCI2000_START, ".dat"),
    "NumPy array": (rb"\x93NUMPY", ".npy"),
    "MATLAB": (rb"MATLAB \d", ".mat"),
}
_ARCHIVES = {rb"PK\x03\x04": "NumPy", rb"\x1f\x8b": "compressed FIF"}


def truncated(path: Path, evidence: str) -> InputError:
    return InputError(f"{path} is truncated or damaged: {evidence}.\nCopy or export it again.")


@contextmanager
def opening(path: Path, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Guard a library that reads `path`. Its own warnings are collected, and only ours are passed on."""
    with path.open("rb") as file:
        head = file.read(256)
    is_own = _identify(path, head, kind)
    with noting_warnings(shown=False) as ours, warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            yield remarks
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Parsers fail with every kind of error on bytes they do not expect.
            if not is_own:
                raise InputError(
                    f"{path} is no {kind} file: it begins with {head[:12]!r}.\n"
                    "Give the file that the recorder wrote, under its own suffix."
                ) from error
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            raise InputError(f"{path} begins as {kind} files do, but cannot be read: {cause}") from error
    for message in ours:
        warn(message)


def _identify(path: Path, head: bytes, kind: str) -> bool:
    """Tell whether a file begins as its `kind` does, and refuse one that is plainly something else."""
    for start, packed in _ARCHIVES.items():
        if re.match(start, head):
            if kind == packed:
                return True
            raise InputError(f"{path} is a compressed archive, not a {kind} file.\nUnpack it first.")
    for other, (start, suffix) in _FORMATS.items():
        if re.match(start, head):
            if other == kind:
                return True
            stem = path.name[: path.name.lower().removesuffix(".gz").rindex(".")]
            raise InputError(f"{path} is in the format {other}, not {kind}.\nRename it to {stem}{suffix}.")
    return False
