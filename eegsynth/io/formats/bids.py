"""The tables that BIDS keeps beside a recording: its events, and the type and state of its channels."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from eegsynth.io.eeg_channels import SOCKET
from eegsynth.io.formats.stand_ins import require_content
from eegsynth.io.formats.text.rows import number, read_rows
from eegsynth.io.loaded_file import LoadedFile, Track, in_order
from eegsynth.io.tasks import STIMULI, TASKS, is_output, label_key, spoils
from eegsynth.io.timing import code_label
from hardware._common.errors import InputError, warn
from hardware.contracts.channels import is_electrode, normalise
from hardware.contracts.eeg import Event, Recording

_ABSENT = ("", "n/a", "na", "nan")
_TIMES = {"", "onset", "duration", "sample", "response_time"}
_OTHER_UNIT = 20  # Onsets in samples or milliseconds reach at least 50 times too far.


def with_sidecars(contents: LoadedFile, path: Path) -> LoadedFile:
    """Apply the tables of events and of channels that hold for a recording, whatever its format.

    The table's events take the place of the file's own, but for gaps and bad stretches.
    """
    recording, others, tracks = contents.recording, contents.others, contents.tracks
    if (table := sidecar(path, "events")) and (listed := read_events(table)):
        events = [event for track in listed for event in track.events]
        inside = sum(0 <= event.onset_s < recording.duration_s for event in events)
        last_s = max(event.onset_s for event in events)
        if not inside or (2 * inside < len(events) and last_s > _OTHER_UNIT * recording.duration_s):
            raise InputError(
                f"{'hardly any' if inside else 'no'} onset in {table} falls within the "
                f"{recording.duration_s:.0f} s of {path.name}.\n"
                "Give onsets in seconds from the first sample."
            )
        own = [*recording.events, *(event for track in tracks if track.is_marker for event in track.events)]
        recording, tracks = replace(recording, events=in_order(list(filter(spoils, own)))), tuple(listed)
    if table := sidecar(path, "channels"):
        rows = [row for _, row in read_rows(table, "name", ragged=True)]
        recording = _with_sites(recording, rows, table)
        unusable = {
            normalise(row["name"])
            for row in rows
            if row.get("type", "").lower() not in ("eeg", *_ABSENT) or row.get("status", "").lower() == "bad"
        }
        kept = [
            at
            for at, channel in enumerate(recording.channels)
            if channel.removeprefix(SOCKET) not in unusable
        ]
        if not kept:
            raise InputError(f"{table} leaves no good EEG channel in {path.name}.")
        if len(kept) < len(recording.channels):
            others += tuple(channel for at, channel in enumerate(recording.channels) if at not in kept)
            channels = tuple(recording.channels[at] for at in kept)
            recording = replace(recording, samples=recording.samples[kept], channels=channels)
    return replace(contents, recording=recording, others=others, tracks=tracks)


def _with_sites(recording: Recording, rows: Sequence[Mapping[str, str]], table: Path) -> Recording:
    """BIDS lists channels in the file's order, so its names serve where the file has numbers or sockets."""
    for listed in (rows, [row for row in rows if row.get("type", "").lower() == "eeg"]):
        names = tuple(normalise(row["name"]) for row in listed)
        fits = len(set(names)) == len(names) == len(recording.channels)
        is_new = not set(recording.channels) & set(names)
        if (
            fits
            and is_new
            and any(map(is_electrode, names))
            and not any(map(is_electrode, recording.channels))
        ):
            warn(f"{recording.name} names no electrodes; they are taken from {table.name}, in its order.")
            return replace(recording, channels=names)
    return recording


def marked_bad(path: Path) -> list[str]:
    """Give the channels of a recording that its table calls bad."""
    rows = read_rows(table, "name", ragged=True) if (table := sidecar(path, "channels")) else []
    return [normalise(row["name"]) for _, row in rows if row.get("status", "").lower() == "bad"]


def sidecar(path: Path, kind: str) -> Path | None:
    """Find `X_events.tsv` for `X_eeg.edf` or `X.edf`, or else the table that the recording inherits.

    That is the nearest one, up to the data set's root, whose name has no entity that the recording's lacks.
    """
    stem = re.sub(r"(_eeg|_raw)?\.\w+(\.gz)?$", "", path.name.lower())
    entities = set(stem.split("_"))
    for folder in _levels(path) if stem.startswith("sub-") else [path.parent]:
        tables = {table.name.lower(): table for table in folder.glob("*.[tT][sS][vV]")}
        if own := tables.get(f"{stem}_{kind}.tsv"):
            return require_content(own)
        inherited = sorted(
            (-len(parts), table)
            for name, table in tables.items()
            if (parts := name.split("_"))[-1] == f"{kind}.tsv" and set(parts[:-1]) <= entities
        )
        if inherited and stem.startswith("sub-"):
            if len(inherited) > 1 and inherited[0][0] == inherited[1][0]:
                raise InputError(
                    f"{inherited[0][1]} and {inherited[1][1].name} both hold for {path.name}.\n"
                    f"Keep one, or put its own table beside it as {stem}_{kind}.tsv."
                )
            return require_content(inherited[0][1])
    return None


def _levels(path: Path) -> Iterator[Path]:
    """Give the folders from the recording's own up to the one that holds the subjects."""
    for folder in Path(os.path.abspath(path)).parents:  # noqa: PTH100  (DataLad's files are links)
        yield folder
        if not re.fullmatch(r"eeg|ses-\w+|sub-\w+", folder.name, re.IGNORECASE):
            return


def read_events(path: Path) -> list[Track]:
    """Label by `trial_type`, by `value` where there is none, and as `type/value` where one has several.

    Each column is also a track of its own, for labels that are asked for. A decoder's outputs are in none of
    those, where their codes would pass for cues.
    """
    found, values, columns = [], defaultdict(set), defaultdict(list)
    is_bids = path.name.startswith(("sub-", "task-"))
    for at, row in read_rows(path, "onset"):
        cells = {key: code_label(cell) for key, cell in row.items() if cell.lower() not in _ABSENT}
        # BIDS needs no column but the times, and allows an onset that is not known.
        if is_bids and (not row.keys() - _TIMES or row["onset"] == "n/a"):
            continue
        if not row.keys() - _TIMES:
            raise InputError(f"{path} has no column trial_type or value. It has: {', '.join(row)}.")
        if not cells.keys() - _TIMES:
            continue
        kind, value = cells.get("trial_type", ""), cells.get("value", "")
        if not (kind or value or "onset" in cells):
            continue
        onset_s = _seconds(path, at, row, "onset")
        duration_s = _seconds(path, at, row, "duration") if "duration" in cells else 0.0
        for key in (key for key in cells if key not in _TIMES and not is_output(kind)):
            columns[key].append(Event(onset_s, duration_s, cells[key]))
        if kind or value:
            found.append((onset_s, duration_s, kind, value))
            values[kind].add(value)

    def label(kind: str, value: str) -> str:
        is_enough = len(values[kind]) == 1 or label_key(kind) in (*TASKS, *STIMULI)
        return kind if kind and is_enough else "/".join(filter(None, (kind, value)))

    events = in_order(
        [Event(onset_s, length_s, label(kind, value)) for onset_s, length_s, kind, value in found]
    )
    tracks = [Track(key, in_order(own), is_marker=False) for key, own in columns.items()]
    return [Track("events", events), *(one for one in tracks if one.events != events)] if events else tracks


def _seconds(path: Path, at: int, row: dict[str, str], key: str) -> float:
    value = number(row[key])
    if value is None or not math.isfinite(value) or (key == "duration" and value < 0):
        raise InputError(f"{path}, line {at}, has {row[key][:30]!r} for {key}, where seconds are needed.")
    return value
