"""What a session's folder holds for an export."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from agents.control.catalogue import CONTROLLERS
from agents.decoding.recipes import LIGHT_RECIPES, P300_RECIPES, RECIPES
from eegsynth.io.formats.catalogue import natural_order
from hardware._common.errors import InputError, did_you_mean, warn
from hardware._common.text import read_text
from hardware._common.wording import setting
from sim.records.session import NAME, Kind, read_session
from sim.settings import kinds
from sim.studies.feedback.folder import eeg_name
from worlds.plans.catalogue import WORLDS

_ORIGINS = {name: name for name in ("live", "emulated", "synthetic", "statistical", "ideal", "keyboard")}
_ORIGINS |= {"lsl": "live", "recorded": "replayed"}
# Any other name is a user's file or class, and stays in the lab.
_BUILT_IN = {
    "world": WORLDS,
    "controller": CONTROLLERS,
    "decoder": (*RECIPES, *LIGHT_RECIPES, *P300_RECIPES),
    "backend": ("sim", "real"),
}


@dataclass(frozen=True, eq=False)
class SessionRun:
    """One recording or episode. `number` is its place in the folder, and `config` is fit to publish."""

    folder: Path
    number: int
    kind: Kind
    participant: str
    started: datetime | None
    origin: str
    config: dict[str, str]
    eeg: Path | None
    behaviour: pd.DataFrame | None

    @property
    def source(self) -> str:
        return str(self.eeg or f"{self.folder}, run {self.number}")


def runs_in(folder: Path, participant: str | None) -> list[SessionRun]:
    """Read a calibration, feedback or run folder. Without `session.json`, its files tell the kind."""
    if not folder.is_dir():
        near = did_you_mean(folder.name, (one.name for one in folder.parent.glob("*") if one.is_dir()))
        raise InputError(f"{folder} is no folder. Give that of a calibration, feedback or run.{near}")
    session = read_session(folder)
    parts: list[tuple[Path | None, pd.DataFrame | None]]
    if episodes := _found(folder, r"episode-\d+_(trace\.csv|eeg_raw\.fif)"):
        stems = dict.fromkeys(path.name.partition("_")[0] for path in episodes)
        pairs = ((folder / f"{stem}_eeg_raw.fif", folder / f"{stem}_trace.csv") for stem in stems)
        parts = [(eeg if eeg.exists() else None, _table(trace)) for eeg, trace in pairs]
    else:
        recordings = _found(folder, r"[^.].*_raw\.fif" if session else r"run-\d+_raw\.fif")
        # A run that was paused in its first trial has EEG, and no commands.
        commands = _commands(folder / "commands.csv")
        parts = [(path, commands.pop(path.name, None)) for path in recordings]
        parts += [(None, rows) for rows in commands.values()]
    if not parts:
        inner = sorted(found.parent for name in (NAME, "run.json") for found in folder.glob(f"*/{name}"))
        such = f", such as {inner[0]}" if inner else ""
        raise InputError(
            f"{folder} holds no recording or trace. Give the folder of a calibration, feedback or run{such}."
        )
    kind: Kind = session.kind if session else "drive" if episodes else "calibration"
    code = _code(folder, session.participant if session else None, participant)
    config = _config(folder)
    source = (session and session.source) or ("live" if kind == "calibration" else config.get("eeg"))
    origin = "replayed" if isinstance(source, list) else _ORIGINS.get(str(source), "unknown")
    if origin == "unknown":
        warn(f"{folder} has no result that tells whether its EEG is a person's. It is marked as unknown.")
    public = {
        key: name if isinstance(name, str) and name in names else "custom"
        for key, names in _BUILT_IN.items()
        if (name := config.get(key))
    }
    started = session.started if session else None
    return [
        SessionRun(folder, number, kind, code, started, origin, public, eeg, behaviour)
        for number, (eeg, behaviour) in enumerate(parts, start=1)
    ]


def _found(folder: Path, pattern: str) -> list[Path]:
    return sorted((path for path in folder.glob("*") if re.fullmatch(pattern, path.name)), key=natural_order)


def _code(folder: Path, stored: str | None, given: str | None) -> str:
    if stored and given and stored != given:
        raise InputError(
            f"{folder} is a session of {stored}, and not of {setting('participant', given)}.\n"
            f"Export it without {setting('participant')}, which is for folders that hold no code."
        )
    if not (code := stored or given):
        raise InputError(
            f"{folder} holds no participant's code. Give one, as {setting('participant', 'P07')}."
        )
    try:
        return kinds.participant(code)
    except ValueError as error:
        raise InputError(f"{folder / NAME}: {error}") from None


def _config(folder: Path) -> dict[str, Any]:
    """Give the settings in the folder's result. A session that was killed has none."""
    for name in ("run.json", "feedback.json"):
        with suppress(ValueError, LookupError, TypeError):
            return dict(json.loads(read_text(folder / name, max_bytes=1_000_000_000))["config"])
    return {}


def _table(path: Path) -> pd.DataFrame | None:
    """Keep each cell as it was written."""
    if not path.exists():
        return None
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is damaged ({str(error).strip()}). Restore it, or move it away.") from error


def _commands(path: Path) -> dict[str, pd.DataFrame]:
    """Give the commands of each run, by the name of its recording."""
    if (table := _table(path)) is None:
        return {}
    if "run" not in table:
        raise InputError(f'{path} has no column "run". Restore it, or move it away.')
    return {eeg_name(str(run)): rows.drop(columns="run") for run, rows in table.groupby("run", sort=False)}
