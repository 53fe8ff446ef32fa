"""One run as BIDS files."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegsynth.io.formats.binary.fif import read_fif
from eegsynth.io.formats.binary.raw import Raw
from eegsynth.io.loaded_file import Hints
from hardware._common.errors import InputError, warn
from sim.studies.export.folders import SessionRun

_TASKS = {
    "calibration": "Cued trials or flashes, without feedback.",
    "feedback": "Cued trials in which the decoder's evidence was shown.",
    "drive": "Driving a robot, without cues. Any task's name is a simulated pilot's intent.",
}
_COLUMNS = {
    "time_s": "Seconds from the start of the run, which is the first sample of its EEG.",
    "x_m": "Position in metres; odometry on a real robot.",
    "y_m": "Position in metres; odometry on a real robot.",
    "heading_rad": "Heading in radians, counter-clockwise.",
    "forward_m_s": "The commanded speed.",
    "turn_rad_s": "The commanded rate of turn.",
    "allowed_m_s": "The speed that the guard let through.",
    "allowed_rad_s": "The rate of turn that the guard let through.",
    "guard": "Why the guard slowed the robot.",
    "status": "Whether the robot was driving, avoiding or stuck.",
    "contacts": "Touches so far.",
    "intent": "The simulated pilot's task.",
    "decision": "The class that the decoder chose.",
    "wanted": "The class that was cued.",
    "command": "The class that was delivered.",
}
_PREFIXES = {"p": "The decoder's probability of this class.", "log": "A value that the controller logged."}


def read_eeg(path: Path) -> Raw | None:
    """Give the samples, channels and events alone: a FIF header also has a date and a machine's id."""
    import mne

    read_fif(path, Hints())  # says what is wrong with a damaged file
    stored = mne.io.read_raw_fif(path)
    if stored.n_times < 2:
        warn(f"left out {path}: it ended before any EEG had arrived.")
        return None
    info = mne.create_info(stored.ch_names, stored.info["sfreq"], stored.get_channel_types())
    info["bads"] = stored.info["bads"]
    notes = stored.annotations
    return mne.io.RawArray(stored.get_data(), info).set_annotations(
        mne.Annotations(notes.onset - stored.first_time, notes.duration, notes.description)
    )


def digest_of(raw: Raw | None, behaviour: pd.DataFrame | None) -> str:
    """Identify a run by what is exported of it, so that the digest tells nothing more."""
    digest = hashlib.sha256(b"" if behaviour is None else behaviour.to_csv(lineterminator="\n").encode())
    if raw is not None:
        notes = raw.annotations
        digest.update(raw.get_data().astype("<f4").tobytes())
        digest.update(json.dumps([[*notes.onset], [*notes.duration], [*notes.description]]).encode())
    return digest.hexdigest()


def write_run(run: SessionRun, raw: Raw | None, place: Any, provenance: dict[str, Any]) -> list[Path]:
    """Write the EEG and the behaviour at a `BIDSPath`, and give their main files."""
    described = {"TaskName": run.kind, "TaskDescription": _TASKS[run.kind], "BciTwin": provenance}
    written = []
    if raw is not None:
        written.append(_write_eeg(raw, place.copy().update(datatype="eeg"), run.source))
        sidecar = written[-1].with_suffix(".json")
        unknown = {"Manufacturer": "n/a"}  # MNE-BIDS names the maker of the file format.
        write_json(sidecar, json.loads(sidecar.read_text(encoding="utf-8")) | unknown | described)
    if run.behaviour is not None:
        table = place.copy().update(datatype="beh", suffix="beh", extension=".tsv").mkdir()
        written.append(table.directory / table.basename)
        write_table(written[-1], run.behaviour)
        columns = {
            name: {"Description": meaning}
            for name in run.behaviour.columns
            if (meaning := _COLUMNS.get(name) or _PREFIXES.get(name.partition("_")[0]))
        }
        write_json(written[-1].with_suffix(".json"), columns | described)
    return written


def _write_eeg(raw: Raw, place: Any, source: str) -> Path:
    """BrainVision holds 32-bit floats, as our FIF files do. EDF would round them to 16 bits, and pad them."""
    from mne_bids import write_raw_bids

    # MNE-BIDS rounds each onset to a sample, and its writer refuses an event that so falls after the last.
    onsets_s = raw.annotations.onset.copy()
    raw.annotations.onset[:] = np.minimum(onsets_s, raw.times[-1])
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No events found|Converting data|Encountered data in")
            written = write_raw_bids(raw, place, format="BrainVision", allow_preload=True)
    except ValueError as error:
        raise InputError(f"{source} cannot be written as BrainVision: {error}") from error
    if onsets_s.size:
        events = written.copy().update(suffix="events", extension=".tsv").fpath
        write_table(events, read_table(events).assign(onset=onsets_s))
    return Path(written.fpath)


def read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig")


def write_table(path: Path, table: pd.DataFrame) -> None:
    table.to_csv(path, sep="\t", na_rep="n/a", index=False, lineterminator="\n")


def write_json(path: Path, fields: dict[str, Any]) -> None:
    path.write_text(json.dumps(fields, indent=4) + "\n", encoding="utf-8")
