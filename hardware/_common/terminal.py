"""Keeping control characters from the terminal. Names come from files, and a terminal would obey them.

Messages have line breaks of their own, which cannot be told from those in a name. So labels in a recording
lose theirs when it is read, and arguments, paths and the texts of a TOML file are refused if they have any.
"""

import re
from typing import Any, TextIO

# C0 but for tab and newline, DEL, C1, and what reorders or breaks a line in Unicode
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out each control character, as Python would."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def one_line(text: str) -> str:
    """Put a space for each newline and tab."""
    return text.replace("\n", " ").replace("\t", " ")


class Filtered:
    """A text stream that writes only what is `printable`, whichever library writes to it."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        start = int(text.startswith("\r"))  # a user's own progress bar begins its line anew
        self.stream.write(text[:start] + printable(text[start:]))
        return len(text)

    def isatty(self) -> bool:
        """Libraries then leave out their colours, which would be spelt out."""
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


def unfiltered(stream: TextIO | Filtered) -> TextIO:
    """Give the stream for a table or a bar, which draws with control characters around `printable` text."""
    return stream.stream if isinstance(stream, Filtered) else stream
