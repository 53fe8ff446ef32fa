"""The errors and the warning that reach users as a message instead of a traceback."""

import errno
import inspect
import os
import signal
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack
from typing import NamedTuple, TypeVar

from hardware._common.terminal import one_line, printable

T = TypeVar("T")

PACKAGES = ("agents", "eegsynth", "hardware", "sim", "worlds")

ENDING_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
)


class InputError(ValueError):
    """A file, name or setting cannot be used. The message gives the cause and the remedy.

    Attributes:
        setting: The keyword of the setting that is at fault, where one is known to be.
    """

    def __init__(self, message: str = "", *, setting: str | None = None) -> None:
        super().__init__(printable(message))
        self.setting = setting


class DeviceError(RuntimeError):
    """A device is absent, silent or sends nonsense."""


class Terminated(KeyboardInterrupt):
    """One of `ENDING_SIGNALS` arrived. It ends a job as Ctrl-C does."""


class TwinWarning(UserWarning):
    """The job goes on, but its result needs a second look."""


class _Notes(NamedTuple):
    texts: list[str]
    prefix: str
    shown: bool


_open_notes = ContextVar[tuple[_Notes, ...]]("notes", default=())


@contextmanager
def noting_warnings(
    *, into: list[str] | None = None, prefix: str = "", shown: bool = True
) -> Iterator[list[str]]:
    """Give a list that gets the text of each new warning. Unless `shown`, the warning goes no further."""
    notes = _Notes([] if into is None else into, prefix, shown)
    token = _open_notes.set((notes, *_open_notes.get()))
    try:
        yield notes.texts
    finally:
        _open_notes.reset(token)


def warn(message: str, *, standing: bool = False) -> None:
    """Warn at the user's own line. One that is `standing` holds for every fold alike, and gets no prefix."""
    message = one_line(message)
    for texts, prefix, shown in _open_notes.get():
        if (message := message if standing else prefix + message) in texts:
            return
        texts.append(message)
        if not shown:
            return
    callers = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(inspect.currentframe()))
    ours = takewhile(
        lambda module: module.partition(".")[0] in (*PACKAGES, "contextlib", "functools"), callers
    )
    warnings.warn(printable(message), TwinWarning, stacklevel=len(list(ours)) + 1)


@contextmanager
def quiet_stderr() -> Iterator[None]:
    """Hide what a library's C code prints on standard error, if that is open."""
    with ExitStack() as undo:
        with suppress(OSError):
            undo.callback(os.close, saved := os.dup(2))
            undo.callback(os.dup2, saved, 2)
            if sys.stderr:
                sys.stderr.flush()
            os.dup2(undo.enter_context(Path(os.devnull).open("wb")).fileno(), 2)
        yield


def is_disk_full(error: BaseException | None) -> bool:
    """Tell whether a full disk or quota is behind an error."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    return error is not None and is_disk_full(error.__cause__)


def require_one_line(kind: str, text: str) -> None:
    """Refuse a name that would add a line or a column to any message that quotes it."""
    if text != one_line(text):
        raise InputError(f"{kind} {text!r:.300} has a line break or a tab. Name it without one.")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Give ` Did you mean "x"?` for the nearest known name, or nothing if none is near."""
    spelt = {option.lower(): option for option in known}
    nearest = get_close_matches(name.lower(), spelt, n=1)
    return f' Did you mean "{one_line(spelt[nearest[0]])}"?' if nearest else ""


def look_up(kind: str, name: str, table: Mapping[str, T], *, also: str = "") -> T:
    """Find `name` in `table`, or refuse it with the names that exist and whatever `also` is allowed."""
    if name in table:
        return table[name]
    choices = ", ".join([*table, also] if also else table)
    raise InputError(f'there is no {kind} "{name}".{did_you_mean(name, table)}\nChoose from: {choices}.')
