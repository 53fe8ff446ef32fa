"""A user's decoder or controller as JSON, for the record of a study."""

import inspect
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

_DEEPEST, _MOST_ITEMS = 12, 200


def described(thing: Any, depth: int = 0) -> Any:
    """Write an object as JSON: an estimator with all its parameters, and code with its source."""
    inner = partial(described, depth=depth + 1)
    if isinstance(thing, np.generic | np.ndarray):
        return inner(thing.tolist()) if thing.size <= _MOST_ITEMS else f"an array of shape {thing.shape}"
    if isinstance(thing, str | int | None) or (isinstance(thing, float) and np.isfinite(thing)):
        return thing
    if depth < _DEEPEST:
        if isinstance(thing, list | tuple | Mapping) and len(thing) <= _MOST_ITEMS:
            is_mapping = isinstance(thing, Mapping)
            return {str(key): inner(thing[key]) for key in thing} if is_mapping else list(map(inner, thing))
        if isinstance(thing, partial):
            return {
                "call": inner(thing.func),
                "arguments": inner(thing.args),
                "keywords": inner(thing.keywords),
            }
        if isinstance(thing, type) or inspect.isfunction(thing):
            return _code(thing)
        with suppress(AttributeError, TypeError):  # no estimator, or one that breaks the convention
            return _code(type(thing)) | {"parameters": inner(thing.get_params(deep=False))}
        if "version" not in (code := _code(type(thing))) and hasattr(thing, "__dict__"):
            public = {key: one for key, one in vars(thing).items() if not key.startswith("_")}
            return code | {"parameters": inner(public)}
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(thing))[:2000]


def _code(thing: Any) -> dict[str, str]:
    """An installed library's code is known by its version, and the user's own by its source."""
    found = {"name": f"{thing.__module__}.{thing.__qualname__}"}
    if version := getattr(sys.modules.get(str(thing.__module__).partition(".")[0]), "__version__", None):
        return found | {"version": str(version)}
    with suppress(OSError, TypeError):  # typed at a prompt, or built in
        found["source"] = inspect.getsource(thing)
    return found
