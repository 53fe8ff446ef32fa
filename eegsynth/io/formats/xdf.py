"""XDF, as LabRecorder writes it: one stream of EEG, and the markers of all others on its clock."""

import logging
import re
import warnings
from dataclasses import dataclass, replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eegsynth.io import timing
from eegsynth.io.eeg_channels import UNITS, electrode_of, unit_named
from eegsynth.io.events.levels import holds_labels, tracks_of
from eegsynth.io.formats import clock_steps
from eegsynth.io.formats.columns import MARKER_KINDS, sort_columns
from eegsynth.io.loaded_file import Hints, LoadedFile, Track, check_size, in_order
from hardware._common.errors import InputError, warn
from hardware._common.terminal import one_line
from hardware._common.wording import setting
from hardware.contracts.eeg import Event, Floats, Recording

_UNIX_S = 1e9  # LSL's clock counts from the computer's start, and never gets this far.
_NEVER_S = 1e20
_SLACK_S = 1.0
_CUE_SPACING_S = 0.5  # No level is sampled as seldom as this.
_STEP_REMEDY = (
    "Record again, with the amplifier's own triggers or a steady clock. If you know which timestamps hold, "
    "place the events with pyxdf, and save a .fif."
)


@dataclass(frozen=True, eq=False)
class _Stream:
    """`values` has a row for each of `times_s`. `channels` holds each one's label, type and unit."""

    name: str
    kind: str
    host: str
    sfreq: float
    channels: list[tuple[str, str, str]]
    times_s: Floats
    values: Any
    has_offsets: bool
    is_closed: bool

    @property
    def is_sampled(self) -> bool:
        return self.sfreq > 0 and isinstance(self.values, np.ndarray)

    @property
    def sites(self) -> set[str]:
        return {site for label, _, _ in self.channels if (site := electrode_of(label))}


def read_xdf(path: Path, hints: Hints) -> LoadedFile:
    """Read the EEG stream. Its numbers are microvolts unless the stream or the user differs."""
    name = str(path)
    streams, problems = _load(path)
    streams = _with_restarts_joined(streams)
    chosen = _eeg_stream(path, streams, hints)
    sfreq, conflict = timing.checked_rate(name, chosen.sfreq, chosen.times_s, (), hints.sfreq)
    check_size(name, len(chosen.channels), len(chosen.times_s))
    sound = clock_steps.sound_rows(name, chosen.times_s, chosen.values, sfreq)
    times_s, steps = clock_steps.without_steps(name, chosen.times_s[sound], sfreq)
    eeg = replace(chosen, sfreq=sfreq, times_s=times_s, values=chosen.values[... if sound.all() else sound])
    rows, others, tracks = sort_columns(name, eeg.values, [one[:2] for one in eeg.channels], sfreq, hints)
    units = [hints.unit or unit_named(eeg.channels[at][2]) or "uV" for at in rows.values()]
    samples = np.empty((len(rows), len(eeg.times_s)))
    for row, at, unit in zip(samples, rows.values(), units, strict=True):
        np.multiply(eeg.values[:, at], UNITS[unit], out=row, dtype=float)

    if not eeg.is_closed and not problems:
        warn(f"{name} has no footer: the recorder did not stop in order, or the copy is cut short.")
    gaps = timing.leaps(eeg.times_s, eeg.sfreq)
    events = timing.boundaries(name, [row for row in gaps if times_s[row] > times_s[row - 1]], eeg.sfreq)
    strays, step = [], clock_steps.small_step(times_s, sfreq)
    for stream in (stream for stream in streams if stream is not chosen):
        stamped = _stamped(stream)
        if stamped:
            _check_stamps(path, stream)
        if stamped and steps:
            stamps_s = clock_steps.realigned(stream.times_s, steps)
            if len(stamps_s) < len(stream.times_s):
                warn(
                    f'in {name}, the last {len(stream.times_s) - len(stamps_s)} samples of "{stream.name}" '
                    "are left out: their spacing does not tell whether their clock stepped back too."
                )
            stamped = _stamped(replace(stream, times_s=stamps_s, values=stream.values[: len(stamps_s)]))
        marked_s = [event.onset_s for track in stamped if track.is_marker for event in track.events]
        if stamped and _is_unsynchronised(eeg, stream):
            stray = (
                f'in {name}, "{stream.name}" comes from another computer than the EEG, without clock offsets.'
            )
            strays.append((stray, "Record with LabRecorder, which stores them, or on one computer."))
            continue
        if stamped and step:
            stray = (
                f"in {name}, the EEG's clock steps back by {step[1]:.2f} s at {step[0]:.0f} s, so events of "
                f'"{stream.name}" may be that far off, before the step or after it.'
            )
            strays.append((stray, _STEP_REMEDY))
            continue
        if marked_s and (cause := _other_clock(name, eeg, stream, np.array(marked_s))):
            strays.append((cause, "Record both on LSL's clock; muselsl needs --lsltime."))
        for track in stamped:
            _add(tracks, _placed(track, eeg, gaps))
    onsets_s = (event.onset_s for track in tracks if track.is_marker for event in track.events)
    if any(0 <= onset_s * eeg.sfreq < samples.shape[1] for onset_s in onsets_s):
        for stray, _ in strays:
            warn(f"{stray} Its markers are not used.")
    else:
        problems += [f"{stray}\n{remedy}" for stray, remedy in strays]
    recording = Recording(name, samples, eeg.sfreq, tuple(rows), in_order(events))
    unit, lost = max(units, key=units.count), timing.losses(eeg.times_s, (), eeg.sfreq)
    return LoadedFile(
        recording, "XDF", unit, others, tuple(problems), tuple(tracks), lost=lost, rate_conflict=conflict
    )


def _load(path: Path) -> tuple[list[_Stream], list[str]]:
    """Apply the clock offsets, but leave the jitter: pyxdf's straight line would hide short dropouts."""
    import pyxdf

    log, remarks = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    remarks.setLevel(logging.ERROR)
    log.addHandler(remarks)
    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")
            streams = [_stream(one) for one in pyxdf.load_xdf(file, dejitter_timestamps=False)[0]]
    except Exception as error:  # pyxdf fails with every kind of error on damaged bytes.
        raise InputError(
            f"{path} cannot be read: it is truncated, damaged or not an XDF recording "
            f"({type(error).__name__}).\nCopy it again."
        ) from error
    finally:
        log.removeHandler(remarks)
    damage = f"{path} is truncated or damaged: some of its chunks cannot be read.\nCopy it again."
    return streams, [damage] if remarks.buffer else []


def _child(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _stream(loaded: dict[str, Any]) -> _Stream:
    def text(node: Any, key: str) -> str:
        return one_line(str(_child(node, key) or "")).strip()

    info = loaded["info"]
    count = int(text(info, "channel_count"))
    listed = _child(_child(info, "desc"), "channels")
    described = listed.get("channel", []) if isinstance(listed, dict) else []
    if len(described) != count:
        described = [None] * count
    return _Stream(
        name=text(info, "name"),
        kind=text(info, "type"),
        host=text(info, "hostname"),
        sfreq=float(text(info, "nominal_srate")),
        channels=[(text(one, "label"), text(one, "type"), text(one, "unit")) for one in described],
        times_s=loaded["time_stamps"],
        values=loaded["time_series"],
        has_offsets=len(loaded["clock_values"]) > 0,
        is_closed="footer" in loaded,
    )


def _with_restarts_joined(streams: list[_Stream]) -> list[_Stream]:
    """An amplifier that was restarted continues in a new stream, which is described as the old one was."""
    joined: list[_Stream] = []
    for new in sorted(
        streams, key=lambda one: one.times_s[0] if one.is_sampled and len(one.times_s) else np.inf
    ):
        for at, old in enumerate(joined):
            is_alike = all(
                getattr(old, key) == getattr(new, key)
                for key in ("name", "kind", "host", "sfreq", "channels")
            )
            if is_alike and new.is_sampled and len(new.times_s) and old.times_s[-1] < new.times_s[0]:
                times_s, values = np.r_[old.times_s, new.times_s], np.r_[old.values, new.values]
                joined[at] = replace(new, times_s=times_s, values=values)
                break
        else:
            joined.append(new)
    return joined


def _eeg_stream(path: Path, streams: list[_Stream], hints: Hints) -> _Stream:
    sampled = [one for one in streams if one.is_sampled and len(one.times_s)]
    found = [one for one in sampled if one.kind.lower() in ("eeg", "exg")] or [s for s in sampled if s.sites]
    if not found:
        listed = "; ".join(f'"{one.name}" (type {one.kind}, {len(one.times_s)} samples)' for one in streams)
        raise InputError(
            f"{path} has no EEG stream: none with samples at a fixed rate is of type EEG or names "
            f"electrodes.\nIts streams: {listed or 'none'}."
        )
    wanted = {electrode_of(channel) for channel in hints.channels or ()}
    ranks = [(len(one.sites & wanted), len(one.sites), len(one.channels)) for one in found]
    best = [one for one, rank in zip(found, ranks, strict=True) if rank == max(ranks)]
    numbered = {
        str(n): one for n, one in enumerate(sorted(best, key=lambda one: (one.name, one.host)), start=1)
    }
    eeg = best[0] if len(best) == 1 else numbered.get("".join(re.findall(r"\.stream(\d+)$", path.stem)))
    if eeg is None:
        listed = ", ".join(
            f'{n} is "{one.name}" from {one.host or "an unnamed computer"}' for n, one in numbered.items()
        )
        raise InputError(
            f"{path} has {len(best)} EEG streams alike, perhaps of several people: {listed}.\n"
            f"Choose one by its number in the file's name, as in {path.stem}.stream1{path.suffix}."
        )
    if others := ", ".join(f'"{one.name}"' for one in found if one not in best):
        warn(
            f'{path} has several EEG streams; "{eeg.name}" is read, not {others}. {setting("channels")} '
            "chooses."
        )
    _check_stamps(path, eeg)
    return eeg


def _check_stamps(path: Path, stream: _Stream) -> None:
    if not (np.abs(stream.times_s) < _NEVER_S).all():
        raise InputError(
            f'{path} is damaged: some timestamps of "{stream.name}" are no times. Copy it again.'
        )


def _stamped(stream: _Stream) -> list[Track]:
    """Give each sample of text or of irregular codes, or each change of a level, at its timestamp."""
    if not len(stream.times_s):
        return []
    is_text = not isinstance(stream.values, np.ndarray)
    is_codes = bool(MARKER_KINDS.search(f"{stream.kind} {stream.name}")) and stream.kind.lower() != "eeg"
    parts = [label or f"ch{at + 1}" for at, (label, _, _) in enumerate(stream.channels)]
    names = [f"{stream.name}.{part}" for part in parts] if len(parts) > 1 else [stream.name]
    if stream.is_sampled and not _is_sparse(stream, is_codes):
        return [
            replace(
                track,
                events=tuple(
                    Event(stream.times_s[round(event.onset_s * stream.sfreq)], 0.0, event.label)
                    for event in track.events
                ),
            )
            for name, part, column in zip(names, parts, stream.values.T, strict=True)
            if is_codes or holds_labels(part, column)
            for track in tracks_of(name, column, stream.sfreq, is_marker=is_codes)
        ]
    if not (is_text or is_codes) and (stream.values % 1).any():
        return []
    rows = [list(map(timing.code_label, row)) for row in stream.values]
    columns = [(stream.name, [",".join(filter(None, row)) for row in rows], is_text or is_codes)]
    columns += [(name, [row[at] for row in rows], False) for at, name in enumerate(names) if len(names) > 1]
    return [
        Track(name, events, is_marker)
        for name, labels, is_marker in columns
        if (events := tuple(Event(s, 0.0, one) for s, one in zip(stream.times_s, labels, strict=True) if one))
    ]


def _is_sparse(stream: _Stream, is_codes: bool) -> bool:
    """Many programs declare a rate for markers that they send one by one. Like ones are then no level."""
    if len(stream.times_s) < 2:
        return True
    spacing_s = np.ptp(stream.times_s) / (len(stream.times_s) - 1)
    changes = (stream.values[1:] != stream.values[:-1]).any(axis=1).mean()
    return bool(
        spacing_s * stream.sfreq > 1.5 and (spacing_s >= _CUE_SPACING_S or (is_codes and changes > 0.1))
    )


def _placed(track: Track, eeg: _Stream, gaps: list[int]) -> Track:
    stamps_s = np.array([event.onset_s for event in track.events])
    pairs = zip(track.events, timing.onsets_at(stamps_s, eeg.times_s, eeg.sfreq, gaps), strict=True)
    return replace(track, events=tuple(replace(event, onset_s=onset_s) for event, onset_s in pairs))


def _add(tracks: list[Track], new: Track) -> None:
    """A program that was restarted continues its stream. Two that run at once under one name are numbered."""
    namesakes = [at for at, track in enumerate(tracks) if track.name.partition("#")[0] == new.name]
    for at in namesakes:
        old = tracks[at]
        if old.events[-1].onset_s < new.events[0].onset_s or new.events[-1].onset_s < old.events[0].onset_s:
            tracks[at] = replace(old, events=in_order([*old.events, *new.events]))
            return
    tracks.append(replace(new, name=f"{new.name}#{len(namesakes) + 1}") if namesakes else new)


def _is_unsynchronised(eeg: _Stream, stream: _Stream) -> bool:
    """LSL's clock differs between computers by any amount. Unix time is taken to be the same on all."""
    is_remote = bool(eeg.host and stream.host) and eeg.host != stream.host
    is_unix = max(eeg.times_s[0], stream.times_s[0]) > _UNIX_S
    return is_remote and not is_unix and not (stream.has_offsets and eeg.has_offsets)


def _other_clock(name: str, eeg: _Stream, stream: _Stream, stamps_s: Floats) -> str | None:
    """Say why no marker falls within the EEG. XDF holds no offset between Unix time and LSL's to fix it."""
    outside = (stamps_s < eeg.times_s.min() - _SLACK_S) | (stamps_s > eeg.times_s.max() + _SLACK_S)
    if outside.all():
        clocks = [
            "Unix time" if stamp_s > _UNIX_S else "LSL time" for stamp_s in (eeg.times_s[0], stamps_s[0])
        ]
        if clocks[0] == clocks[1]:
            return f'in {name}, no marker of "{stream.name}" falls within the time of the EEG.'
        return f'in {name}, the EEG is stamped in {clocks[0]} and "{stream.name}" in {clocks[1]}.'
    if outside.any():
        warn(f'in {name}, {outside.sum()} markers of "{stream.name}" lie outside the EEG and are not used.')
    return None
