"""The rules among a run's settings that hold before anything is loaded."""

from collections.abc import Mapping
from typing import Any

from eegsynth.io.tasks import label_key
from eegsynth.statistical.names import novices_named
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS, P300_CLASSES, RESPONSES, REST
from sim.settings.run import RunSettings

_NO_TASKS = (*P300_CLASSES, *RESPONSES, "auto", "unknown")


def check_settings(keywords: Mapping[str, Any]) -> RunSettings:
    """Check each setting, and fill in what follows from the others. What is off counts as left out."""
    given = RunSettings(**keywords)
    if given.sham and given.null not in (None, "sham"):
        raise InputError(
            f"{setting('sham')} is itself a null, so it does not go with {setting('null', given.null)}. "
            "Give one.",
            setting="sham",
        )
    known = RunSettings.declarations
    changes: dict[str, object] = {
        name: None
        for name, value in vars(given).items()
        if isinstance(value, int) and not value and known[name].default is None
    }
    if given.sham or given.null == "sham":
        changes |= {"sham": True, "null": "sham"}
    if given.is_real and "eeg" not in vars(given):
        changes["eeg"] = ("lsl",)
    elif novices_named(given.subject) and "eeg" not in vars(given):
        changes["eeg"] = ("statistical",)
    return given.replace(tasks=given.tasks and _classes(given.tasks), **changes)


def _classes(names: tuple[str, ...]) -> tuple[str, ...]:
    """Rest comes last, except that any order of three stands as given."""
    tasks = tuple(map(label_key, names))
    if tasks == ("auto",):
        return tasks
    if len(tasks) not in CLASS_COUNTS or len(set(tasks)) < len(tasks):
        problem = f"two to five different tasks are needed, or auto; found {', '.join(names)}."
    elif taken := next((task for task in tasks if task in _NO_TASKS), None):
        problem = (
            f'"{taken}" has another meaning here. Rename it, as in {setting("events", f"mine={taken}")}.'
        )
    else:
        return tasks if len(tasks) == 3 else tuple(sorted(tasks, key=lambda task: task == REST))
    raise InputError(f"{setting('tasks')}: {problem}", setting="tasks")
