"""Messages are written with flags. Python's callers get them with keywords: `--max-time` as `max_time=`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from hardware._common.errors import InputError, did_you_mean

P = ParamSpec("P")
T = TypeVar("T")


class UnknownKeyword(InputError, TypeError):
    """Python raises a `TypeError` for this, and release 1 raised an `InputError`."""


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
        return function(*args, **kwargs)

    return checked
