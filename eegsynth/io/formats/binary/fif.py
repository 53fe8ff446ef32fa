"""FIF, in which MNE keeps recordings and epochs, and much that is neither."""

import gzip
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from eegsynth.io.formats.binary.epochs import from_epochs
from eegsynth.io.formats.binary.opening import opening, truncated
from eegsynth.io.formats.binary.raw import event_file, from_raw, with_event_file
from eegsynth.io.loaded_file import Hints, LoadedFile
from hardware._common.errors import InputError

_FILE_ID, _BLOCK_START, _BLOCK_END = 100, 104, 105
_RAW, _EPOCHS = "a recording", "epochs"
_BLOCKS = {
    **dict.fromkeys((102, 112, 119), _RAW),
    373: _EPOCHS,
    104: "averages (evoked responses)",
    364: "an ICA decomposition",
    355: "a covariance matrix",
    352: "a forward solution",
    353: "an inverse operator",
}
_CUT_SIGNS = ("Invalid tag", "FIF tag directory missing")


def read_fif(path: Path, hints: Hints) -> LoadedFile:
    """Read a recording or epochs, whichever the file holds under whatever name."""
    import mne

    with opening(path, "compressed FIF" if _is_packed(path) else "FIF") as remarks:
        held = _held(path)
        if held not in (_RAW, _EPOCHS):
            raise InputError(f"{path} holds {held}, and no trials.\nGive the recording, or its epochs.")
        try:
            read = mne.read_epochs if held == _EPOCHS else mne.io.read_raw_fif
            options = {"proj": False} if held == _EPOCHS else {"allow_maxshield": "yes"}
            opened = read(path, preload=False, verbose="warning", **options)
        except Exception as error:
            all(_blocks(path))
            if part := re.search(r"(?:next file|does not exist:) \"?(.+?\.fif(?:\.gz)?)", str(error)):
                raise InputError(
                    f"{path} goes on in {Path(part[1]).name}, which is not beside it.\n"
                    "Put that file into the same folder, under that name."
                ) from error
            raise
        if any(sign in str(remark.message) for sign in _CUT_SIGNS for remark in remarks):
            raise truncated(path, "it ends inside a block")
        if held == _EPOCHS:
            return from_epochs(opened, str(path), hints, form="FIF epochs")
        contents = from_raw(opened, str(path), hints, form="FIF")
        return with_event_file(contents, opened, beside) if (beside := event_file(path)) else contents


def holds_trials(path: Path) -> bool:
    """Tell a file met in a folder from MNE's other results. One that is damaged must be reported."""
    with suppress(ValueError, OSError):
        return _held(path) in (_RAW, _EPOCHS)
    return True


def _is_packed(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _held(path: Path) -> str:
    return next((_BLOCKS[block] for block in _blocks(path) if block in _BLOCKS), "no samples")


def _blocks(path: Path) -> Iterator[int]:
    """Give the kind of each block as it opens, and refuse a file that ends before they are all closed."""
    depth = n_tags = 0
    with gzip.open(path) if _is_packed(path) else path.open("rb") as file:
        try:
            while len(tag := file.read(16)) == 16:
                kind, _, size, _ = struct.unpack(">iiIi", tag)
                if not n_tags and kind != _FILE_ID:
                    raise ValueError("it does not begin with a file id")
                n_tags += 1
                depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
                if kind == _BLOCK_START:
                    yield int.from_bytes(file.read(size), "big")
                else:
                    file.seek(size, 1)
        except EOFError:
            depth = 1
    if depth or tag or n_tags < 4:
        raise truncated(path, "it ends inside a block")
