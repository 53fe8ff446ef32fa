"""What a drive leaves in a recording, which must never pass for cues."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from eegsynth.io.loaded_file import LoadedFile
from eegsynth.io.tasks import is_output, spoils
from hardware._common.errors import InputError
from hardware.contracts.dialogue import CELLS

_DRIVE = re.compile(r"episode-\d+_eeg_raw\.fif|sub-.*_task-drive_.*")
_SIMULATED = re.compile(r"sub-.*_acq-(synthetic|emulated|replayed)_.*")
_REMEDY = "Give a calibration or feedback session, in which the person was cued."


def refuse_outputs(labels: Iterable[str]) -> None:
    if label := next(filter(is_output, labels), None):
        raise InputError(
            f'"{label}" marks what a decoder put out, and is never a cue: a decoder fitted to it would learn '
            f"the other's errors.\n{_REMEDY}"
        )


def missing_cues(contents: LoadedFile) -> str | None:
    """Say why a drive has no trials. One that was killed has no events, and is known by its name."""
    name = contents.recording.name
    events = [*contents.recording.events, *(event for track in contents.tracks for event in track.events)]
    labels = {event.label for event in events if not spoils(event)}
    others = {label for label in labels if not is_output(label)}
    if _DRIVE.fullmatch(Path(name).name):  # A simulated P300 drive marks the cell wanted, but no flash.
        is_uncued = all(event.label in CELLS for event in contents.markers() if event.label in others)
    else:
        is_uncued = bool(labels) and not others
    if not is_uncued:
        return None
    return (
        f"{name} is a drive without cues: it marks no trial or flash, and a decoder's decisions do not tell "
        f"what the person meant.\n{_REMEDY}"
    )


def is_simulated(contents: LoadedFile) -> bool:
    """Tell a rehearsal's EEG, by the name that `export` gave it or by the `session.json` beside it."""
    path = Path(contents.recording.name)
    with suppress(OSError, ValueError, TypeError, KeyError):
        return json.loads(path.with_name("session.json").read_bytes())["source"] in ("synthetic", "emulated")
    return bool(_SIMULATED.fullmatch(path.name))
