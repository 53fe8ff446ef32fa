"""A participant's earlier feedback sessions, from the folders beside a new one."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from hardware._common.errors import InputError
from sim.records.session import read_session

NAME = "feedback.json"

_Share = Annotated[float, Field(ge=0, le=1)]
_Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class _Intervals(BaseModel):
    hit_rate: tuple[_Share, _Share]
    command_s: tuple[_Seconds, _Seconds] | None


class _Summary(BaseModel):
    """What progress needs of a result. A session without a trial has none."""

    format: Literal[1] = Field(exclude=True)
    source: str = Field(exclude=True)
    signal: str = Field(exclude=True)
    started: AwareDatetime
    complete: bool
    classes: dict[str, Any]
    trials: int
    hit_rate: _Share
    chance: _Share
    command_s: _Seconds | None
    intervals: _Intervals

    def as_row(self, folder: Path | None) -> dict[str, Any]:
        own = self.model_dump(mode="json")
        return {"folder": folder and folder.name, **own, "classes": list(self.classes)}


def earlier_sessions(folder: Path, participant: str | None, source: str, signal: str) -> list[dict[str, Any]]:
    """Give a row for each, oldest first. Damaged and foreign folders are skipped."""
    found: list[tuple[Path, _Summary]] = []
    own = Path(os.path.abspath(folder))  # noqa: PTH100
    for file in sorted(own.parent.glob(f"*/{NAME}")) if participant else ():
        with suppress(OSError, InputError, ValidationError):
            session = read_session(file.parent) if file.is_file() else None
            if session and (session.kind, session.participant) == ("feedback", participant):
                summary = _Summary.model_validate_json(file.read_bytes())
                if (summary.source, summary.signal) == (source, signal):
                    found.append((file.parent, summary))
    distinct = {summary.started: summary.as_row(path) for path, summary in reversed(found)}  # not copies
    return [distinct[started] for started in sorted(distinct)]


def own_row(figures: Mapping[str, Any], folder: Path | None) -> list[dict[str, Any]]:
    return [_Summary.model_validate(figures).as_row(folder)] if figures["trials"] else []
