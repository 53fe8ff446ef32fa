"""What the keywords take, and how their text is read. Where a library has no types, a protocol stands in."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, Union

if TYPE_CHECKING:
    from agents.contract import Command, Senses, Setup
    from agents.decoding.decoder import Decoder
    from eegsynth.synthetic.subjects.parameters import Subject
    from hardware.contracts.motion import Twist
    from hardware.contracts.robots import RobotSpec
    from sim.settings.pilots import PilotTraits


class _Predicts(Protocol):
    def predict(self, epochs: Any, /) -> Any: ...


class _Weighs(Protocol):
    def predict_proba(self, epochs: Any, /) -> Any: ...


class _Scores(Protocol):
    def decision_function(self, epochs: Any, /) -> Any: ...


class _Steps(Protocol):
    def step(self, senses: "Senses", /) -> "Command | Twist": ...


class _HoldsData(Protocol):
    """An MNE `Raw` or `Epochs`, or a MOABB data set."""

    @property
    def get_data(self) -> Callable[..., Any]: ...


class _CalibrationResult(Protocol):
    model: "Decoder | None"


class _FitResult(Protocol):
    subject: "Subject"


PathLike: TypeAlias = str | os.PathLike[str]
Estimator: TypeAlias = _Predicts | _Weighs | _Scores
DecoderLike: TypeAlias = str | Estimator | Callable[..., Estimator]
ControllerLike: TypeAlias = PathLike | Callable[["Setup"], _Steps]
EegLike: TypeAlias = PathLike | _HoldsData | Sequence["EegLike"] | Mapping[Any, "EegLike"]
SubjectLike: TypeAlias = Union[PathLike, "Subject", _FitResult]
ModelLike: TypeAlias = PathLike | _CalibrationResult
RobotLike: TypeAlias = Union[PathLike, "RobotSpec"]
PilotLike: TypeAlias = Union[PathLike, "PilotTraits"]
Names: TypeAlias = str | Sequence[str]
Numbers: TypeAlias = str | Sequence[float]
Events: TypeAlias = str | Mapping[str, str | int | Sequence[str | int]]
People: TypeAlias = EegLike | Sequence[EegLike | SubjectLike] | Mapping[Any, EegLike | SubjectLike]


def reference(value: object) -> Any:
    """Give a name or a path as text, and an object as it is. A result gives what was fitted."""
    if isinstance(value, Mapping):
        return getattr(value, "model", None) or getattr(value, "subject", value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def part(value: object) -> Any:
    """As `reference`, for a setting where 0 or `[]` would otherwise pass for one that was left out."""
    if isinstance(value, Real | list | tuple | dict) and not value:
        raise ValueError(f"a name, a file or an object is needed; found {value!r}.")
    return reference(value)


def flattened(eeg: object) -> list[Any]:
    """Flatten lists, and the dictionaries of sessions and runs in which MOABB keeps its `Raw` objects."""
    if not isinstance(eeg, Mapping | list | tuple):
        return [reference(eeg)]
    return [one for part in (eeg.values() if isinstance(eeg, Mapping) else eeg) for one in flattened(part)]


def listed(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def pairs(value: object) -> object:
    if isinstance(value, Mapping):
        return {task: _labels(labels) for task, labels in value.items()}
    if not isinstance(value, str):
        return value
    # A label may hold commas, as in left_hand=switch,3,1.
    parts = re.split(r",(?=[^,=]*=)", value.strip(", "))
    found = [[side.strip() for side in part.split("=", 1)] for part in parts if part.strip()]
    if not found or any(len(pair) != 2 or not all(pair) for pair in found):
        raise ValueError(f'"{value}" is not of the form left_hand=T1,right_hand=T2.')
    return {task: _labels([label for one, label in found if one == task]) for task, _ in found}


def _labels(value: object) -> object:
    """A task has one label, or a list of them."""
    if not isinstance(value, list | tuple):
        return str(value) if isinstance(value, Integral) else value
    if not value:
        raise ValueError("a task has an empty list of labels. Give it one, or leave it out.")
    return _labels(value[0]) if len(value) == 1 else tuple(map(_labels, value))


def spot(value: object) -> object:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def participant(value: object) -> str:
    """BIDS allows only letters and digits in a code."""
    code = str(value).strip().removeprefix("sub-")
    if not re.fullmatch("[A-Za-z0-9]{1,32}", code):
        raise ValueError(f'"{value}" is no code. Give up to 32 letters and digits, as in P07.')
    return code


def roman(value: object) -> object:
    return {"1": "I", "2": "II"}.get(str(value), str(value).upper())


def band(value: object) -> tuple[float, float] | str:
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    edges = listed(value)
    with suppress(TypeError, ValueError):
        low_hz, high_hz = map(float, edges if isinstance(edges, list | tuple) else ())
        if 0 <= low_hz < high_hz < math.inf:
            return low_hz, high_hz
    raise ValueError(f'"{value}" is no band. Give the lower and the upper edge in Hz, as in 8,30; or none.')
