"""`session.json`: what kind of session a folder holds, whose it is, when it began, and its source."""

import re
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from hardware._common.atomic import write_text
from hardware._common.errors import InputError
from hardware.drivers.eeg.boards import is_artificial
from sim.loop.experiment import Experiment

NAME = "session.json"
_EMULATED_STREAM = re.compile("bci-twin-[0-9a-f]{8}")

Kind = Literal["calibration", "feedback", "drive"]


class SessionInfo(BaseModel, frozen=True):
    format: Literal[1] = 1
    kind: Kind
    participant: str | None
    started: AwareDatetime
    source: str | None = None


def source_of(experiment: Experiment) -> str:
    """Tell a person under an amplifier from each kind of rehearsal."""
    if experiment.source.device != "amplifier":
        return experiment.source.name
    eeg = experiment.rig.eeg
    boards = [str(board) for board in (eeg.board, eeg.options.get("master_board")) if board is not None]
    is_emulated = any(map(is_artificial, boards)) or _EMULATED_STREAM.fullmatch(eeg.name or "")
    return "emulated" if is_emulated else "live"


def begin_session(
    folder: Path, kind: Kind, participant: str | None, source: str | None = None
) -> SessionInfo:
    started = datetime.now().astimezone()
    session = SessionInfo(kind=kind, participant=participant, started=started, source=source)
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
