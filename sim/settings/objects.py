"""Settings that are given as objects: which ones may be, and what each is then called."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from eegsynth.io.tasks import label_key
from hardware._common.given import Given

OBJECT_KEYS = ("decoder", "controller", "model", "subject", "robot", "pilot")


def as_name(key: str, value: object) -> Any:
    """Give a path as text, and an object as a `Given`. What `calibrate` or `fit` returned gives its part."""
    if isinstance(value, Mapping):
        value = getattr(value, key, value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if key not in OBJECT_KEYS or isinstance(value, str | None):
        return value
    return Given.of(_title(value), value)


def _title(value: Any) -> str:
    if isinstance(value, partial):
        return _title(value.func)
    if type(value).__name__ == "FrozenEstimator":
        return _title(value.estimator)
    if type(value).__name__ == "Pipeline":
        return "+".join(_title(step) for _, step in value.steps if not isinstance(step, str | None))
    own = getattr(value, "__name__", None) or getattr(value, "name", None)
    return own.strip("<>") if isinstance(own, str) else type(value).__name__


def flattened(eeg: object) -> list[object]:
    """Flatten lists, and the dictionaries of sessions and runs in which MOABB keeps its `Raw` objects."""
    if not isinstance(eeg, Mapping | list | tuple):
        return [as_name("eeg", eeg)]
    return [one for part in (eeg.values() if isinstance(eeg, Mapping) else eeg) for one in flattened(part)]


def packed(eeg: object) -> Any:
    """Give recordings as a sweep keeps them: paths as they are, and any objects in one `Given`."""
    sources = flattened(eeg)
    if all(isinstance(one, str) for one in sources):
        return sources if isinstance(eeg, Mapping | list | tuple) else sources[0]
    return Given.of(type(sources[0]).__name__, sources)


def unpacked(eeg: Sequence[object]) -> list[Any]:
    """Give the recordings themselves. A `Given` holds them, or a function that loads them."""
    held = (one.value if isinstance(one, Given) else one for one in eeg)
    return flattened([one() if callable(one) else one for one in held])


def tasks_by_label(eeg: Sequence[object], events: Mapping[str, str | tuple[str, ...]]) -> dict[str, str]:
    """Give the task for each label in `events`, and for each code of `Epochs`, as a fitted model has them."""
    tasks = {
        label_key(label): label_key(task)
        for task, labels in events.items()
        for label in ([labels] if isinstance(labels, str) else labels)
    }
    codes = {
        str(code): tasks.get(label_key(name), label_key(name))
        for source in flattened([one.value if isinstance(one, Given) else one for one in eeg])
        for name, code in getattr(source, "event_id", {}).items()
    }
    return codes | tasks
