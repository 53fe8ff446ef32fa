"""The EEG and the events of an MNE `Raw`."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from eegsynth.io.eeg_channels import MNE_TYPES, UNITS, eeg_rows, known_unit, scale_by_type
from eegsynth.io.events.levels import raw_tracks
from eegsynth.io.loaded_file import MAX_BYTES, Hints, LoadedFile, check_size, in_order
from hardware._common.errors import InputError
from hardware._common.text import check_file
from hardware.contracts.eeg import Event, Recording

Raw: TypeAlias = Any
"""An `mne.io.BaseRaw`."""


_FIF_CUT_SIGNS = ("Invalid tag", "FIF tag directory missing")


def from_raw(raw: Raw, name: str, hints: Hints, *, declared: str = "V", form: str = "Raw") -> LoadedFile:
    """Take the EEG channels and events of an MNE object, whose numbers were read as `declared`."""
    kinds = raw.get_channel_types()
    check_size(name, sum(kind in MNE_TYPES for kind in kinds), int(raw.n_times))
    tracks, labelled = raw_tracks(raw)
    usable = [
        kind in MNE_TYPES and label not in raw.info["bads"] and row not in labelled
        for row, (label, kind) in enumerate(zip(raw.ch_names, kinds, strict=True))
    ]
    rows = eeg_rows(name, raw.ch_names, usable, hints.channels)
    if raw.n_times == 0:
        raise InputError(f"{name} holds no samples. Copy or export it again.")
    samples = np.asarray(raw.get_data(picks=list(rows.values()), verbose="error"), dtype=np.float64)
    scale_by_type(name, samples, [kinds[row] for row in rows.values()])
    unit = known_unit(hints.unit or declared)
    if unit != declared:
        samples *= UNITS[unit] / UNITS[declared]
    events = in_order(_annotations(raw))
    others = tuple(label for row, label in enumerate(raw.ch_names) if row not in rows.values())
    recording = Recording(name, samples, float(raw.info["sfreq"]), tuple(rows), events)
    return LoadedFile(recording, form, unit, others, tracks=tuple(tracks))


def _annotations(raw: Raw) -> list[Event]:
    notes = raw.annotations
    return [
        Event(float(onset_s - raw.first_time), float(duration_s), str(label).strip())
        for onset_s, duration_s, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def event_file(path: Path) -> Path | None:
    """Find the events that MNE keeps beside `NAME_raw.fif`: `NAME_raw-eve.fif` or `NAME-eve.fif`."""
    stem = re.sub(r"\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    names = (stem, re.sub(r"[-_](raw|eeg)$", "", stem))
    files = (
        path.with_name(f"{name}{sign}eve.fif{gz}") for name in names for sign in "-_" for gz in ("", ".gz")
    )
    return next((file for file in files if file.is_file()), None)


def with_event_file(contents: LoadedFile, raw: Raw, path: Path) -> LoadedFile:
    """Add its events as bare markers, but for those that the recording holds itself."""
    import mne

    check_file(path, max_bytes=MAX_BYTES)
    remedy = "Copy or export it again, or move it away."
    try:
        with warnings.catch_warnings(action="ignore"):
            for sign in _FIF_CUT_SIGNS:
                warnings.filterwarnings("error", f".*{sign}")
            rows = mne.read_events(path, verbose="warning")
    except Exception as error:  # as for the recording itself
        raise InputError(f"{path} cannot be read: it is damaged, or holds no events.\n{remedy}") from error
    recording = contents.recording
    marks = [(int(sample - raw.first_samp), str(code)) for sample, _, code in rows if code]
    # Code 0 is a class unless it is the step down from another.
    zeros = [int(sample - raw.first_samp) for sample, *codes in rows if not any(codes)]
    if len(zeros) > 1:
        marks += [(at, "0") for at in zeros]
    inside = [mark for mark in marks if 0 <= mark[0] < raw.n_times]
    marked = [event for track in contents.tracks if track.is_marker for event in track.events]
    own = {(round(event.onset_s * recording.sfreq), event.label) for event in (*recording.events, *marked)}
    added = [Event(at / recording.sfreq, 0.0, label) for at, label in inside if (at, label) not in own]
    # Unless the recording's own markers confirm the rest, a crop cannot be told from another clock.
    if len(inside) < len(marks) and (added or not inside):
        problem = (
            f"{path}: {len(marks) - len(inside)} of its {len(marks)} events lie outside {recording.name}, so "
            "they may be of another recording, or from before it was resampled.\nSave its own events, at "
            f"{recording.sfreq:g} Hz. If it was only cropped, keep those from sample {raw.first_samp} to "
            f"{raw.last_samp}."
        )
        return replace(contents, problems=(*contents.problems, problem))
    return replace(contents, recording=replace(recording, events=in_order([*recording.events, *added])))


def in_volts(
    raw: Raw, name: str, hints: Hints, form: str, stated: Sequence[str], gains: Sequence[float]
) -> LoadedFile:
    """Bring what MNE read to volts. It knows few spellings of a unit, and leaves the others unscaled.

    `stated` are the units of each channel's stored numbers, and `gains` what MNE multiplied them by.
    """
    contents = from_raw(raw, name, replace(hints, unit=None), form=form)
    rows = [row for row, label in enumerate(raw.ch_names) if label not in contents.others]
    units = [hints.unit or stated[row] for row in rows]
    for samples, row, unit in zip(contents.recording.samples, rows, units, strict=True):
        if not np.isclose(factor := UNITS[unit] / gains[row], 1):
            samples *= factor
    return replace(contents, unit=max(units, key=units.count))
