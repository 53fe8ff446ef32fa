"""The one place where users' text files become strings."""

import codecs
from pathlib import Path

from hardware.errors import InputError

# The UTF-32 marks begin like those of UTF-16, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_file(path: Path, *, max_bytes: int) -> None:
    """Refuse a path that is no readable file of 1 to `max_bytes` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file is needed.")
        size = path.stat().st_size
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    if size == 0:
        raise InputError(f"{path} is empty.")
    if size > max_bytes:
        raise InputError(
            f"{path} has {size / 1e6:.0f} MB; the limit for its kind is {max_bytes / 1e6:.0f} MB."
        )


def encoding_of(data: bytes) -> str:
    """Tell the encoding by its byte-order mark or zero bytes; else UTF-8 if that fits, else Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path, *, max_bytes: int = 10_000_000) -> str:
    """Read a text file as an editor on any system may have saved it. Lines come back ending in LF."""
    check_file(path, max_bytes=max_bytes)
    data = path.read_bytes()
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not text: byte {error.start} fits no encoding. Save it as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is a binary file, where text is needed.")
    if not text.strip():
        raise InputError(f"{path} is empty.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")
