"""The settings of a run, as flags, keyword arguments and files all give them."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WrapValidator

from eegsynth.io.tasks import label_key
from hardware._common.errors import InputError
from hardware._common.given import Given, title_in
from hardware._common.tables import Table, check_table
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS, P300_CLASSES, RESPONSES, REST
from sim.settings.nulls import Null
from sim.settings.objects import as_name, flattened, tasks_by_label

AUTO = ("auto",)
_NO_TASKS = (*P300_CLASSES, *RESPONSES, *AUTO, "unknown")


def _listed(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _pairs(value: object) -> object:
    if isinstance(value, Mapping):
        return {task: _labels(labels) for task, labels in value.items()}
    if not isinstance(value, str):
        return value
    # A label may hold commas, as in left_hand=switch,3,1.
    parts = re.split(r",(?=[^,=]*=)", value.strip(", "))
    pairs = [[side.strip() for side in part.split("=", 1)] for part in parts if part.strip()]
    if not pairs or any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise ValueError(f'"{value}" is not of the form left_hand=T1,right_hand=T2.')
    return {task: _labels([label for one, label in pairs if one == task]) for task, _ in pairs}


def _labels(value: object) -> object:
    """A task has one label, or a list of them."""
    if not isinstance(value, list | tuple):
        return str(value) if isinstance(value, Integral) else value
    if not value:
        raise ValueError("a task has an empty list of labels. Give it one, or leave it out.")
    return _labels(value[0]) if len(value) == 1 else tuple(map(_labels, value))


def _name(value: object, check: Callable[[object], object], info: ValidationInfo) -> object:
    """Checking would make plain text of a `Given`."""
    name = as_name(info.field_name or "", value)
    return name if isinstance(name, Given) else check(name)


def _spot(value: object) -> object:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def _roman(value: object) -> object:
    return {"1": "I", "2": "II"}.get(str(value), str(value).upper())


def _classes(names: tuple[str, ...]) -> tuple[str, ...]:
    """Rest comes last, except that any order of three stands as given."""
    tasks = tuple(map(label_key, names))
    if tasks == AUTO:
        return tasks
    if len(tasks) not in CLASS_COUNTS or len(set(tasks)) < len(tasks):
        raise ValueError(f"two to five different tasks are needed, or auto; found {', '.join(names)}.")
    if taken := [task for task in tasks if task in _NO_TASKS]:
        raise ValueError(
            f'"{taken[0]}" has another meaning here. Rename it, as in '
            f"{setting('events', f'mine={taken[0]}')}."
        )
    return tasks if len(tasks) == 3 else tuple(sorted(tasks, key=lambda task: task == REST))


def _band(value: object) -> tuple[float, float] | str:
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    edges = _listed(value)
    with suppress(TypeError, ValueError):
        low_hz, high_hz = map(float, edges if isinstance(edges, list | tuple) else ())
        if 0 <= low_hz < high_hz < math.inf:
            return low_hz, high_hz
    raise ValueError(f'"{value}" is no band. Give the lower and the upper edge in Hz, as in 8,30; or none.')


Names = Annotated[tuple[str, ...], BeforeValidator(_listed), Field(min_length=1)]
NameOrPath = Annotated[str, WrapValidator(_name)]
Spot = Annotated[str, BeforeValidator(_spot)]
Switch = Annotated[bool | None, AfterValidator(lambda on: on or None)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class Settings(Table):
    """The flags of `run`. None stands for the default that the world or the recording brings."""

    world: NameOrPath = "corridor"
    robot: NameOrPath | None = None
    controller: NameOrPath | None = None
    time_constant: Annotated[float, Field(gt=0, le=60)] | None = None
    eeg: Annotated[tuple[Any, ...], BeforeValidator(flattened), Field(min_length=1)] = ("synthetic",)
    subject: NameOrPath | None = None
    accuracy: Annotated[float, Field(gt=0, le=1)] | None = None
    decoder: NameOrPath | None = None
    model: NameOrPath | None = None
    mode: Annotated[Literal["I", "II"], BeforeValidator(_roman)] | None = None
    tasks: Annotated[Names, AfterValidator(_classes)] | None = None
    band: Annotated[tuple[float, float] | Literal["none"], BeforeValidator(_band)] | None = None
    window: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    interval: Annotated[float, Field(ge=0.125, le=5)] | None = None
    keypress: Switch = None
    errp: Switch = None
    adapt: Switch = None
    channels: Names | None = None
    events: Annotated[dict[str, str | tuple[str, ...]], BeforeValidator(_pairs)] | None = None
    sfreq: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    unit: str | None = None
    sham: Switch = None
    null: Annotated[Null | None, BeforeValidator(lambda name: None if name == "none" else name)] = None
    pilot: NameOrPath | None = None
    pauses: Annotated[Annotated[int, Field(ge=0, le=100)] | None, AfterValidator(lambda n: n or None)] = None
    start: Spot | None = None
    goal: Spot | None = None
    seed: Seed = 0
    calibration_seed: Seed = 0
    episodes: Annotated[int, Field(ge=1)] = 1
    max_time: Annotated[float, Field(gt=0)] | None = None
    guard: Switch = None
    backend: Literal["sim", "real"] = "sim"
    rig: NameOrPath | None = None
    view: bool = False
    yes: bool = False

    @property
    def is_real(self) -> bool:
        """Whether the robot is a real one."""
        return self.backend == "real"

    @property
    def chooses_tasks(self) -> bool:
        return self.tasks == AUTO

    @property
    def named_tasks(self) -> tuple[str, ...] | None:
        """The classes that the user listed, if any."""
        return None if self.chooses_tasks else self.tasks

    @property
    def is_guarded(self) -> bool:
        return self.is_real or bool(self.guard)


def check_settings(given: Mapping[str, object]) -> Settings:
    """Check each setting's type and range. Those that are None count as left out."""
    given = {key: value for key, value in given.items() if value is not None}
    given = {"eeg": "lsl"} | given if given.get("backend") == "real" else given
    try:
        settings = check_table("", given, Settings)
    except InputError as error:
        raise InputError("\n".join(map(_as_flag, str(error).splitlines()))) from None
    if settings.sham and settings.null not in (None, "sham"):
        raise InputError(
            f"{setting('sham')} is itself a null, so it does not go with {setting('null', settings.null)}. "
            "Give one."
        )
    if settings.sham or settings.null == "sham":
        settings = settings.model_copy(update={"sham": True, "null": "sham"})
    if isinstance(decoder := settings.decoder, Given):
        labels = tasks_by_label(settings.eeg, settings.events or {})
        return settings.model_copy(update={"decoder": Given.of(title_in(decoder), decoder.value, labels)})
    return settings


def _as_flag(problem: str) -> str:
    place, _, message = problem.partition(": ")
    if not problem.startswith((",", ":")):
        return problem
    return f"--{place.removeprefix(', ').replace('_', '-')}: {message}" if place else message
