"""Settings that were given as objects, as a result records them: by a title, or described in full."""

import inspect
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from agents.decoding.decoder import Decoder
from agents.plugins import OBJECT
from sim.settings.declaration import Arguments
from sim.settings.kinds import flattened

_DEEPEST, _MOST_ITEMS = 12, 200


def as_written(given: Arguments) -> dict[str, Any]:
    """Give every setting of a group as JSON."""
    return {name: name_of(getattr(given, name)) for name in given.declarations}


def is_object(value: object) -> bool:
    """Tell whether a value is, or holds, anything that a file could not."""
    return not all(isinstance(one, str | Real | np.generic | None) for one in flattened(value))


def name_of(value: object) -> Any:
    """Give a setting's value as JSON. An object becomes `object:TITLE`."""
    if isinstance(value, Mapping):
        return {key: name_of(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(name_of, value))
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int | float | None) else object_name(value)


def object_name(value: object) -> str:
    return OBJECT + _title(value)


def _title(value: Any) -> str:
    if isinstance(value, Decoder):
        return "calibration"
    if isinstance(value, partial):
        return _title(value.func)
    if type(value).__name__ == "FrozenEstimator":
        return _title(value.estimator)
    if type(value).__name__ == "Pipeline":
        return "+".join(_title(step) for _, step in value.steps if not isinstance(step, str | None))
    own = getattr(value, "__name__", None) or getattr(value, "name", None)
    return own.strip("<>") if isinstance(own, str) else type(value).__name__


def title_in(name: str) -> str:
    """Give a name as tables show it."""
    return name.removeprefix(OBJECT)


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
