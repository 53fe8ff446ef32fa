"""`session.json`: what kind of session a folder holds, whose it is, and when it began."""

from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from hardware._common.atomic import write_text
from hardware._common.errors import InputError

NAME = "session.json"

Kind = Literal["calibration", "feedback", "drive"]


class SessionInfo(BaseModel, frozen=True):
    format: Literal[1] = 1
    kind: Kind
    participant: str | None
    started: AwareDatetime


def begin_session(folder: Path, kind: Kind, participant: str | None) -> SessionInfo:
    session = SessionInfo(kind=kind, participant=participant, started=datetime.now().astimezone())
    write_text(folder / NAME, session.model_dump_json(indent=1) + "\n")
    return session


def read_session(folder: Path) -> SessionInfo | None:
    """Give None for a folder without the file, as those of versions before 0.2 are."""
    try:
        return SessionInfo.model_validate_json((folder / NAME).read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValidationError) as error:
        raise InputError(f"{folder / NAME} is damaged, or comes from a later version.") from error
