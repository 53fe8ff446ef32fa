"""What the runs in one worker of a sweep have in common, such as a person's EEG and floors, made only once.

Outside `sharing` nothing is kept, since a user may edit a file between two runs.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar, cast

import cloudpickle

from hardware._common.errors import noting_warnings, warn

T = TypeVar("T")

Store: TypeAlias = dict[str, dict[bytes, tuple[Any, list[str]]]]
"""For each kind of thing, and each digest of inputs, the thing and its warnings. The oldest come first."""

_store = ContextVar[Store | None]("store", default=None)


@contextmanager
def sharing(store: Store) -> Iterator[None]:
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def shared(kind: str, inputs: object, make: Callable[[], T], *, kept: int = 1) -> T:
    """Give what `make` gives for these `inputs`, with its warnings. Nobody may change it.

    The last `kept` things of a kind are kept. Room is made first, so no more are ever held at once.
    """
    if (store := _store.get()) is None:
        return make()
    state = hashlib.sha256()
    cloudpickle.dump(inputs, SimpleNamespace(write=state.update))  # hours of EEG are not copied
    known, key = store.setdefault(kind, {}), state.digest()
    if key not in known:
        while len(known) >= kept:
            del known[next(iter(known))]
        with noting_warnings(shown=False) as noted:
            known[key] = make(), noted
    made, noted = known[key]
    for message in noted:
        warn(message)
    return cast(T, made)
