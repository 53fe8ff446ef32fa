"""What the keywords take. The libraries' own classes have no types, so these say what is needed of them."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

from agents.control.contract import Command, Senses, Setup
from eegsynth.synthetic.subjects import Subject
from hardware.contracts.motion import Twist
from hardware.contracts.robots import RobotSpec
from sim.settings.pilots import PilotTraits
from sim.studies.calibrate.result import CalibrationResult, FitResult


class _Predicts(Protocol):
    def predict(self, epochs: Any, /) -> Any: ...


class _Weighs(Protocol):
    def predict_proba(self, epochs: Any, /) -> Any: ...


class _Scores(Protocol):
    def decision_function(self, epochs: Any, /) -> Any: ...


class _Steps(Protocol):
    def step(self, senses: Senses, /) -> Command | Twist: ...


class _HoldsData(Protocol):
    """An MNE `Raw` or `Epochs`, or a MOABB data set."""

    @property
    def get_data(self) -> Callable[..., Any]: ...


PathLike: TypeAlias = str | os.PathLike[str]
Out: TypeAlias = PathLike | Literal[True]
Estimator: TypeAlias = _Predicts | _Weighs | _Scores
DecoderLike: TypeAlias = str | Estimator | Callable[..., Estimator]
ControllerLike: TypeAlias = PathLike | Callable[[Setup], _Steps]
EegLike: TypeAlias = "PathLike | _HoldsData | Sequence[EegLike] | Mapping[Any, EegLike]"
SubjectLike: TypeAlias = PathLike | Subject | FitResult
ModelLike: TypeAlias = PathLike | CalibrationResult
RobotLike: TypeAlias = PathLike | RobotSpec
PilotLike: TypeAlias = PathLike | PilotTraits
Names: TypeAlias = str | Sequence[str]
Band: TypeAlias = str | Sequence[float]
Events: TypeAlias = str | Mapping[str, str | int | Sequence[str | int]]
Spot: TypeAlias = str | Sequence[float]
Mode: TypeAlias = str | int
People: TypeAlias = "EegLike | Sequence[EegLike | SubjectLike] | Mapping[Any, EegLike | SubjectLike]"
