"""SCIP 2.0, the text protocol of Hokuyo's scanners (their specification C-42-03320B).

A reply is the request's echo, a status line, data lines and an empty line.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hardware.drivers.serial.link import ProtocolError

CLOCK_MS = 2**24

_LONGEST_REPLY = 4096
_LINE = 64
_NOT_TEXT = re.compile(rb"[^\n -~]")


def checksum(text: bytes) -> bytes:
    """Give the low six bits of the bytes' sum, plus 0x30."""
    return bytes([(sum(text) & 0x3F) + 0x30])


def encode(values: ArrayLike, width: int) -> bytes:
    """Write each number as `width` characters of six bits, high bits first."""
    digits = np.asarray(values, dtype=np.int64).reshape(-1, 1) >> 6 * np.arange(width)[::-1]
    return ((digits & 0x3F) + 0x30).astype(np.uint8).tobytes()


def decode(text: bytes, width: int) -> NDArray[np.int64]:
    """Invert `encode`."""
    digits = np.frombuffer(text, np.uint8).astype(np.int64) - 0x30
    if len(digits) % width or ((digits < 0) | (digits > 0x3F)).any():
        raise ProtocolError(f"{text[:24]!r} does not start a run of {width}-character numbers")
    return np.asarray(digits.reshape(-1, width) @ 64 ** np.arange(width)[::-1], dtype=np.int64)


@dataclass(frozen=True, slots=True)
class Reply:
    """One reply. Its data lines still carry their sums, whose rule depends on the kind of line."""

    echo: bytes
    status: bytes
    lines: tuple[bytes, ...] = ()

    def __bytes__(self) -> bytes:
        return b"\n".join([self.echo, self.status + checksum(self.status), *self.lines]) + b"\n\n"

    def fields(self) -> dict[str, str]:
        """Read the `KEY:value;S` lines of VV, PP or II, where the semicolon is not summed."""
        texts = (_verified(line[:-2] + line[-1:]).decode().partition(":") for line in self.lines)
        return {key: value for key, _, value in texts}

    def millimetres(self) -> NDArray[np.int64]:
        """Read the scan of GD, GS, MD or MS. Values straddle lines, so the lines are joined first."""
        texts = [_verified(line) for line in self.lines]
        if len(texts) < 2 or len(decode(texts[0], 4)) != 1:
            raise ProtocolError("a scan lacks its time or its ranges")
        return decode(b"".join(texts[1:]), 2 if self.echo[1:2] == b"S" else 3)

    def time_ms(self) -> int:
        """Read when a scan began, on the laser's own clock, which wraps at `CLOCK_MS`."""
        return int(decode(_verified(self.lines[0]), 4)[0])


def field_lines(fields: dict[str, str]) -> tuple[bytes, ...]:
    """Invert `Reply.fields`."""
    texts = (f"{key}:{value}".encode() for key, value in fields.items())
    return tuple(text + b";" + checksum(text) for text in texts)


def scan_lines(time_ms: int, millimetres: ArrayLike, width: int) -> tuple[bytes, ...]:
    """Invert `Reply.millimetres`. A range too long for `width` characters saturates."""
    data = encode(np.clip(millimetres, 0, 64**width - 1), width)
    texts = [encode(time_ms, 4), *(data[at : at + _LINE] for at in range(0, len(data), _LINE))]
    return tuple(text + checksum(text) for text in texts)


def split_replies(data: bytes) -> tuple[list[Reply], bytes]:
    """Give the whole replies in `data`, and the start of the next one."""
    *blocks, rest = data.split(b"\n\n")
    if _NOT_TEXT.search(data) or len(rest) > _LONGEST_REPLY:
        raise ProtocolError("bytes that are not SCIP text")
    return [_reply(block) for block in blocks], rest


def _reply(block: bytes) -> Reply:
    echo, *lines = block.split(b"\n")
    if not lines or len(lines[0]) != 3:
        raise ProtocolError(f"no status in {block[:24]!r}")
    return Reply(echo, _verified(lines[0]), tuple(lines[1:]))


def _verified(line: bytes) -> bytes:
    if checksum(line[:-1]) != line[-1:]:
        raise ProtocolError(f"bad checksum on the line that starts {line[:24]!r}")
    return line[:-1]
