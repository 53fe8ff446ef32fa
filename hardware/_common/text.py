"""The one place where users' text files become strings."""

import codecs
from collections.abc import Generator
from pathlib import Path

from hardware._common.errors import InputError, warn

# The UTF-32 marks begin like those of UTF-16, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_GUESS = "cp1252"
_BLOCK_BYTES = 1 << 20
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
        return _GUESS
    return "utf-8"


def read_text(path: Path, *, max_bytes: int = 10_000_000) -> str:
    """Read a text file as an editor on any system may have saved it. Lines come back ending in LF."""
    text = "".join(read_lines(path, max_bytes=max_bytes, max_chars=max_bytes))
    if not text.strip():
        raise InputError(f"{path} is empty.")
    return text


def read_lines(
    path: Path, *, max_bytes: int, max_chars: int, glance: bool = False
) -> Generator[str, None, None]:
    """Give the lines of `read_text` one by one, and warn if a code page had to be guessed.

    A `glance` tells the encoding by the first megabyte, and passes over whatever does not fit it.
    """
    check_file(path, max_bytes=max_bytes)
    with path.open("rb") as file:
        encoding = encoding_of(head := file.read(_BLOCK_BYTES))
        if encoding == "utf-8" and not glance:
            decoder = codecs.getincrementaldecoder(encoding)()
            try:
                while head:
                    decoder.decode(head)
                    head = file.read(_BLOCK_BYTES)
                decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                encoding = _GUESS
    is_doubtful, number = encoding == _GUESS and not glance, 0
    with path.open(encoding=encoding, errors="replace" if glance else "strict") as text:
        try:
            while line := text.readline(max_chars + 1):
                number += 1
                if "\0" in line:
                    raise InputError(f"{path} is a binary file, where text is needed.")
                if len(line) > max_chars:
                    raise InputError(
                        f"{path}, line {number}, is longer than the limit of {max_chars:,} characters."
                    )
                if is_doubtful and not line.isascii():
                    is_doubtful = False
                    _warn_of_guess(path, number, line)
                yield line.lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeError:
            raise InputError(
                f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
            ) from None


def _warn_of_guess(path: Path, number: int, line: str) -> None:
    first = next(at for at, character in enumerate(line) if not character.isascii())
    warn(
        f"{path} is not UTF-8, and is read as Windows-1252: line {number} has "
        f"{line[max(first - 15, 0) : first + 15].strip()!r}. If that is wrong, save it as UTF-8."
    )


def no_formula(text: str) -> str:
    """Write a user's text for a CSV cell, such that a spreadsheet never takes it for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
