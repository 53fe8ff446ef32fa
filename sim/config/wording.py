"""Messages are written with flags. Python's callers get them with keywords: `--max-time` as `max_time=`."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from itertools import takewhile
from typing import Any, ParamSpec, TypeVar

from hardware.support.errors import DeviceError, InputError, TwinWarning, did_you_mean
from sim.config.digests import PACKAGES

P = ParamSpec("P")
T = TypeVar("T")

_ONLY_FLAGS = re.compile(r"|fault|frame|help|json|lsltime|move|paving|paving_at|rig_out|ros|text")
_SWITCHES = (
    "keypress",
    "errp",
    "adapt",
    "sham",
    "guard",
    "view",
    "yes",
    "video",
    "statistical",
    "overwrite",
    "resume",
)
# After these flags a plain word is a value, unless it is one with which a sentence goes on.
_TAKE_WORDS = ("backend", "controller", "decoder", "eeg", "null", "nulls", "robot", "tasks", "unit", "world")
_PROSE = re.compile(r"a|an|and|as|for|from|goes|has|in|is|leaves|names|needs|of|or|takes|that|the|to|with")
_COMMAND_OR_FLAG = re.compile(
    r"""`[^`\n]*`|bci-twin \w+ --.*|(?<![^\s(])--(?P<flag>[a-z][a-z-]*[a-z])\b"""
    r"""(?: (?P<value>"[^"\n]*"|'[^'\n]*'|[^\s`(-]\S*?(?=[.,;:)]*(?:\s|$))))?"""
)

_command_line = ContextVar("command_line", default=False)


class UnknownKeyword(InputError, TypeError):
    """Python raises a `TypeError` for this, and release 1 raised an `InputError`."""


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Leave the flags in all messages."""
    token = _command_line.set(True)
    try:
        yield
    finally:
        _command_line.reset(token)


def worded(message: str) -> str:
    """Give a message in the caller's terms. A whole command that it quotes stays as it is."""
    return message if _command_line.get() else _COMMAND_OR_FLAG.sub(_as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    keyword, value = (found["flag"] or "").replace("-", "_"), found["value"] or ""
    if _ONLY_FLAGS.fullmatch(keyword):
        return found[0]
    rest = value and f" {value}"
    if keyword in _SWITCHES:
        return f"{keyword}=True{rest}"
    is_word = re.fullmatch("[a-z]*", value)
    if is_word and (not value or keyword not in _TAKE_WORDS or _PROSE.fullmatch(value)):
        return f"{keyword}={rest}"
    if re.fullmatch(r'[\d.]+|[A-Z]{3,}|".*"', value):
        return f"{keyword}={value}"
    unquoted = value.strip("'")
    return f'{keyword}="{unquoted}"'


@contextmanager
def naming_keywords() -> Iterator[None]:
    """Reword the errors and warnings that leave this block, and let warnings point at the user's line."""
    filters, show = list(warnings.filters), warnings.showwarning

    def pass_on(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, TwinWarning):
            show(message, category, *place, **more)
            return
        with warnings.catch_warnings():
            warnings.filters, warnings.showwarning = filters, show
            warnings.warn(worded(str(message)), TwinWarning, stacklevel=_users_level())

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", TwinWarning)
            warnings.showwarning = pass_on
            yield
    except (InputError, DeviceError) as error:
        error.args = (worded(str(error)),)
        raise


def _users_level() -> int:
    names, frame = [], inspect.currentframe()
    while frame and (frame := frame.f_back):
        names.append(frame.f_globals.get("__name__", "").partition(".")[0])
    ours = (*PACKAGES, "warnings", "_py_warnings", "contextlib", "functools")
    return len(list(takewhile(ours.__contains__, names))) + 1


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function speak of keywords, and answer a misspelt one with the nearest."""
    known = inspect.signature(function).parameters
    takes_any = any(one.kind is one.VAR_KEYWORD for one in known.values())

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        for written in [] if takes_any else [key for key in kwargs if key not in known]:
            value, key = kwargs.pop(written), written.strip().lower().replace("-", "_")
            if key in known and key not in kwargs:
                kwargs[key] = value
            elif value is not None:
                hint = did_you_mean(key, known) or f" The keywords are: {', '.join(known)}."
                raise UnknownKeyword(f'{function.__name__}() got an unknown keyword "{written}".{hint}')
        with naming_keywords():
            return function(*args, **kwargs)

    return checked
