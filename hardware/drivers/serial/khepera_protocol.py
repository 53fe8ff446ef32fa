"""The Khepera's text protocol: a capital letter and numbers out, that letter in lower case back."""

import re
from dataclasses import dataclass

from hardware.drivers.serial.link import ProtocolError

PULSE_M = 0.08e-3
SPEED_UNIT_M_S = PULSE_M / 0.01
TOP_SPEED = 127
TRACK_M = 0.052

_REPLY = re.compile(rb"[dl]|h(,-?\d{1,10}){2}|n(,\d{1,4}){8}")
_NOT_TEXT = re.compile(rb"[^\r\n -~]")
_LONGEST_REPLY = 64


@dataclass(frozen=True, slots=True)
class Reply:
    """The answer to D, L, H or N."""

    letter: str
    values: tuple[int, ...] = ()


def line(letter: str, *values: int, end: str = "\n") -> bytes:
    """Write a request, or with `end` CRLF a reply."""
    return (",".join([letter, *map(str, values)]) + end).encode()


def signed_32(pulses: int) -> int:
    """Wrap as the wheel counters do."""
    return (pulses + 2**31) % 2**32 - 2**31


def split_replies(data: bytes) -> tuple[list[Reply], bytes]:
    """Give the whole replies in `data`, and the start of the next one.

    There is no checksum, so each reply's shape and range are all that can be checked.
    """
    *lines, rest = data.split(b"\r\n")
    if _NOT_TEXT.search(data) or len(rest) > _LONGEST_REPLY:
        raise ProtocolError("bytes that are not a Khepera's text")
    return [_reply(text) for text in lines], rest


def _reply(text: bytes) -> Reply:
    if not _REPLY.fullmatch(text):
        raise ProtocolError(f"the reply {text[:_LONGEST_REPLY]!r}")
    letter, *fields = text.decode().split(",")
    values = tuple(map(int, fields))
    if letter == "n" and max(values) > 1023:
        raise ProtocolError(f"a proximity of {max(values)}, where 1023 is the most")
    return Reply(letter, values)
