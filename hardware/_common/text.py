"""The one place where users' text files become strings."""

import math
from collections.abc import Generator
from pathlib import Path
from typing import BinaryIO

from hardware._common.errors import InputError, warn

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NARROW = ["utf_8", "utf_16", "cp1252"]  # `utf_16` fits only after a byte-order mark
_GUESSES = {"cp1252": "Windows-1252", "utf_16_le": "UTF-16", "utf_16_be": "UTF-16"}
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
    """Choose among Unicode and Windows-1252. Where none fits, reading as UTF-8 will find the fault."""
    from charset_normalizer import from_bytes

    # Unconfined, the library reads "µV" as Big5, and a table in another code page as UTF-16. It also
    # rejects digits and signs as chaos, and may rank Windows-1252 above valid UTF-8 in a short file.
    allowed = _WIDE if b"\0" in data[:4] else _NARROW
    found = from_bytes(data, cp_isolation=allowed, threshold=math.inf, preemptive_behaviour=False)
    return min((fit.encoding for fit in found), key=lambda name: name != "utf_8", default="utf_8")


def _sample(file: BinaryIO, *, head_only: bool) -> bytes:
    """Give the first block that is not plain ASCII, if there is one, without cutting a character in two."""
    head = block = file.read(_BLOCK_BYTES)
    while block and block.isascii() and not head_only and b"\0" not in head:
        block = file.read(_BLOCK_BYTES)
    rest = file.read(4096)
    end = next((at for at in range(0, len(rest), 4) if rest[at] < 0x80), len(rest))
    return block + rest[:end] or head


def read_text(path: Path, *, max_bytes: int = 10_000_000) -> str:
    """Read a text file as an editor on any system may have saved it. Lines come back ending in LF."""
    text = "".join(read_lines(path, max_bytes=max_bytes, max_chars=max_bytes))
    if not text.strip():
        raise InputError(f"{path} is empty.")
    return text


def read_lines(
    path: Path, *, max_bytes: int, max_chars: int, head_only: bool = False
) -> Generator[str, None, None]:
    """Give the lines of `read_text` one by one, and warn if the encoding had to be guessed.

    With `head_only` the first megabyte decides the encoding, and whatever does not fit it is passed over.
    """
    check_file(path, max_bytes=max_bytes)
    with path.open("rb") as file:
        encoding = encoding_of(_sample(file, head_only=head_only))
    must_warn = encoding in _GUESSES and not head_only
    number = 0
    with path.open(encoding=encoding, errors="replace" if head_only else "strict") as text:
        try:
            while line := text.readline(max_chars + 1):
                number += 1
                if "\0" in line:
                    raise InputError(f"{path} is a binary file, where text is needed.")
                if len(line) > max_chars:
                    raise InputError(
                        f"{path}, line {number}, is longer than the limit of {max_chars:,} characters."
                    )
                if must_warn and not line.isascii():
                    must_warn = False
                    _warn_of_guess(path, _GUESSES[encoding], number, line)
                yield line.lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeError:
            raise InputError(
                f"{path} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
            ) from None


def _warn_of_guess(path: Path, guess: str, number: int, line: str) -> None:
    first = next(at for at, character in enumerate(line) if not character.isascii())
    warn(
        f"{path} is not UTF-8, and is read as {guess}: line {number} has "
        f"{line[max(first - 15, 0) : first + 15].strip()!r}. If that is wrong, save it as UTF-8."
    )


def no_formula(text: str) -> str:
    """Write a user's text for a CSV cell, such that a spreadsheet never takes it for a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
