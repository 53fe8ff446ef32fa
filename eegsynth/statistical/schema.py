"""The `[statistical]` table of a subject file: how a person is decoded, for runs without samples."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hardware._common.tables import Number, Table
from hardware.contracts.dialogue import CLASS_COUNTS
from hardware.contracts.eeg import Floats

DECODER = "filter-bank"
"""The decoder that a statistical person imitates, unless another is named."""
DRIFT_S = 60.0
"""The time constant of the drift in a replay."""

_ROUNDING = 0.02  # that a sum of shares, or a covariance's least variance over its largest, may be off by

Row = tuple[Annotated[Number, Field(ge=-1e4, le=1e4)], ...]
Matrix = tuple[Row, ...]


class Session(Table):
    """One decoder on EEG that it never saw. Scores are log probabilities, less their mean.

    The keys that begin with `told_` are from its calibration. A controller gets only those. Without them,
    each episode simulates a short calibration.
    """

    means: Matrix = Field(description="Scores, a row a task")
    idle: Row = Field(description="Scores without a task")
    covariance: Matrix
    told_means: Matrix | None = None
    told_covariance: Matrix | None = None
    told_outcomes: Matrix | None = Field(default=None, description="Unknown last")
    told_memory: float | None = Field(default=None, ge=1, le=100, description="Decisions that count as one")
    told_lag_s: float | None = Field(default=None, ge=0, le=20)
    told_trials: float | None = Field(default=None, ge=1, description="Of each task")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        told = {key: value for key, value in self if key.startswith("told_")}
        if 0 < len(missing := [key for key, value in told.items() if value is None]) < len(told):
            raise ValueError(f"{missing[0]} is missing. Give all the told_ keys, or none.")
        count = len(self.idle)
        for key in ("means", "covariance", "told_means", "told_covariance", "told_outcomes"):
            if (rows := getattr(self, key)) is None:
                continue
            width = count + (key == "told_outcomes")
            if count < 2 or [len(row) for row in rows] != [width] * count:
                raise ValueError(f"idle has {count} numbers, so {key} needs {count} rows of {width}.")
            matrix = np.array(rows)
            if key.endswith("covariance") and not _is_covariance(matrix):
                raise ValueError(f"{key} must be symmetric, with no negative variance. Fit the person again.")
            if key == "told_outcomes" and (matrix.min() < 0 or abs(matrix.sum(axis=1) - 1).max() > _ROUNDING):
                raise ValueError("each row of told_outcomes must hold shares that sum to 1.")
        return self


def _is_covariance(matrix: Floats) -> bool:
    variances = np.linalg.eigvalsh(matrix)
    return bool(np.allclose(matrix, matrix.T) and variances[0] >= -_ROUNDING * variances[-1])


class ScoreModel(Table):
    """A person's self-paced decisions. Episodes take turns among the sessions in `sittings`."""

    tasks: tuple[str, ...] = Field(min_length=min(CLASS_COUNTS), max_length=max(CLASS_COUNTS))
    decoder: str = Field(default=DECODER, description="Whose output was fitted")
    threshold: float = Field(default=0.45, ge=0, lt=1, description="A choice needs a higher probability")
    delay_s: float = Field(default=0.4, ge=0, le=5, description="Until a change of task begins to show")
    window_s: float = Field(default=1.5, ge=0.1, le=6, description="From then until it shows in full")
    persistence: float = Field(default=0.2, ge=0, lt=1, description="Of the noise, beyond the window")
    drift: float = Field(default=0.0, ge=0, le=3, description="Of the bias, in deviations of the noise")
    drift_s: float = Field(default=DRIFT_S, ge=1, le=3600, description="The time constant of that drift")
    shift: float = Field(default=0.0, ge=0, le=3, description="Of the bias between episodes, likewise")
    variability: float = Field(default=0.0, ge=0, le=1, description="Of log strength and scale, by episode")
    sessions: tuple[Session, ...] = Field(alias="sittings", min_length=1)

    @model_validator(mode="after")
    def _one_score_a_task(self) -> Self:
        if len(set(self.tasks)) < len(self.tasks):
            raise ValueError(f"the tasks must differ; found {', '.join(self.tasks)}.")
        for number, session in enumerate(self.sessions, 1):
            if len(session.idle) != len(self.tasks):
                raise ValueError(
                    f"there are {len(self.tasks)} tasks, but session {number} has {len(session.idle)} scores."
                )
        return self


class Decisions(Table):
    """How well the person is decoded, for `--eeg statistical`."""

    classes: int = Field(default=3, ge=2, le=20, description="Among how many tasks the next two were taken")
    cued_accuracy: float | None = Field(default=None, ge=0, le=1, description="Of whole trials")
    self_paced_accuracy: float | None = Field(default=None, ge=0, le=1, description="Of running decisions")
    persistence: float | None = Field(default=None, ge=0, lt=1, description="Correlation of their noise")
    p300_accuracy: float | None = Field(default=None, ge=0, le=1, description="Of choices among five cells")
    score_model: ScoreModel | None = Field(default=None, alias="habits")
