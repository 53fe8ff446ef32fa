"""How a message names a setting: as a keyword in Python, a flag on the command line, or a key in a file."""

import json
import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

TRY = "Try: "


class Keywords:
    """`max_time=60`"""

    def setting(self, name: str, value: object) -> str:
        return f"`{name}`" if value is None else f"{name}={True if value is True else _literal(value)}"

    def retry(self, name: str, value: str) -> str:
        return self.setting(name, value)

    def pasted(self, name: str, values: Sequence[str]) -> str:
        return self.setting(name, values if values[1:] else values[0])


class FileKeys(Keywords):
    """`max_time = 60`"""

    def setting(self, name: str, value: object) -> str:
        return f"`{name}`" if value is None else f"{name} = {_literal(value)}"


@dataclass(frozen=True)
class Flags(Keywords):
    """`--max-time 60`. Given the `arguments` that were typed, a retry is the whole command."""

    arguments: Sequence[str] = ()

    def setting(self, name: str, value: object) -> str:
        flag = f"--{name.replace('_', '-')}"
        if value is None or value is True:
            return flag
        return f"{flag} {value:g}" if isinstance(value, float) else f"{flag} {value}"

    def retry(self, name: str, value: str) -> str:
        flag = self.setting(name, None)
        if not self.arguments:
            return f"{flag} {shlex.quote(value)}"
        replaced = (flag, "--tasks") if name == "events" else (flag,)
        kept = [
            word
            for previous, word in zip(["", *self.arguments], self.arguments, strict=False)
            if word.partition("=")[0] not in replaced and previous not in replaced
        ]
        return _command(["bci-twin", *kept, flag, value])

    def pasted(self, name: str, values: Sequence[str]) -> str:
        return _command([word for value in values for word in (self.setting(name, None), value)])


def _command(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _literal(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str, ensure_ascii=False)


WORDING = ContextVar("wording", default=Keywords())  # noqa: B039


@contextmanager
def worded_as(wording: Keywords) -> Iterator[None]:
    token = WORDING.set(wording)
    try:
        yield
    finally:
        WORDING.reset(token)


def setting(name: str, value: object = None) -> str:
    """Name a setting, with a value or without, as the user would write it."""
    return WORDING.get().setting(name, value)


def retry(name: str, value: str) -> str:
    """Give a last line for a message, which the user can paste."""
    return TRY + WORDING.get().retry(name, value)


def pasted(name: str, *values: str) -> str:
    """Name a setting with values that came from a file, quoted so that they are safe to paste."""
    return WORDING.get().pasted(name, values)
