"""Columns and channels that hold labels: how they are told from signals, and the events in them."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.eeg_channels import TRIGGER, electrode_of, is_code
from eegsynth.io.loaded_file import Track
from eegsynth.io.tasks import SHORTEST_TRIAL_S, label_key
from eegsynth.io.timing import code_label
from hardware.contracts.eeg import Event, Floats

_PROBED_SAMPLES = 2000
_TRIGGER_BITS = 0xFFFF  # BioSemi keeps amplifier status in the bits above.
_MOST_LEVELS, _MOST_FRACTIONS = 64, 12
_FRACTION = re.compile(r"-?\d*\.\d+(e-\d+)?")
_BLANK = ("", "nan", "n/a", "na", "none", "null", "#n/a")
_HOUSEKEEPING = re.compile(
    r"(^|[._ ])(cq|eq|pow|pm|mot|hsi)([._ ]|$)|quality|interpolated|batt|counter|index|accel|gyro|headband"
    r"|^(delta|theta|alpha|beta|gamma)_",
    re.IGNORECASE,
)


def may_hold_labels(name: str, start: Sequence[Any] | NDArray[Any]) -> bool:
    """Tell by a column's name and first values whether the rest of it may hold labels."""
    return not electrode_of(name) and _is_steady(np.asarray(start))


def _changes(values: NDArray[Any]) -> NDArray[np.intp]:
    """Give the rows that differ from the one before. NaN does not differ from NaN."""
    before, after = values[:-1], values[1:]
    return np.flatnonzero((before != after) & ((before == before) | (after == after))) + 1


def _is_steady(values: NDArray[Any]) -> bool:
    """Labels seldom change. Those of fast flashes change more often, but among few values."""
    changes = _changes(values)
    if len(changes) < 0.1 * len(values):
        return True
    return len(changes) < 0.4 * len(values) and len(set(values[changes].tolist())) <= min(
        16, len(changes) / 4
    )


def is_housekeeping(name: str) -> bool:
    """Tell a counter, a sensor or a measure of contact, whose small numbers could pass for labels."""
    return bool(_HOUSEKEEPING.search(name))


def holds_labels(name: str, values: NDArray[Any]) -> bool:
    """Tell labels, which seldom change, from a signal. A numbered channel that is dead remains a signal."""
    if not may_hold_labels(name, values):
        return False
    if not name[-1:].isdigit():
        return True
    # A channel that rails or dies takes many values while it lives, each for a single sample.
    levels = [str(level) for level in values[_changes(values)]]
    return len(levels) > 2 and len(set(levels)) <= min(_MOST_LEVELS, len(levels) - 1)


def tracks_of(
    name: str, values: NDArray[Any], sfreq: float, *, is_marker: bool, cuts: Sequence[int] = ()
) -> list[Track]:
    """Give an event for each run of one label. `cuts` are rows that begin a trial, whatever the label."""
    if not is_marker and is_housekeeping(name):
        return []
    runs = _without_status(_runs(values, frozenset(cuts)))
    if (
        not is_marker
        and sum(bool(_FRACTION.fullmatch(one)) for one in {run[2] for run in runs}) > _MOST_FRACTIONS
    ):
        return []  # A slow sensor.
    tracks = [_track(name, runs, sfreq, is_marker)]
    if low := _without_idle_bits(runs):
        tracks.append(_track(f"{name}.low", low, sfreq, False))
    return [track for track in tracks if track.events]


_Runs = list[tuple[int, int, str]]


def _runs(values: NDArray[Any], cuts: frozenset[int]) -> _Runs:
    spelt = cache(lambda cell: "" if (label := code_label(cell)).lower() in _BLANK else label)
    edges = sorted({0, *_changes(values).tolist(), *cuts, len(values)})
    return _joined([(first, last, spelt(values[first])) for first, last in pairwise(edges)], cuts)


def _joined(runs: _Runs, cuts: frozenset[int] = frozenset()) -> _Runs:
    joined: _Runs = []
    for first, last, label in runs:
        if joined and first not in cuts and label_key(joined[-1][2]) == label_key(label):
            joined[-1] = joined[-1][0], last, joined[-1][2]
        else:
            joined.append((first, last, label))
    return joined


def _idle_code(runs: _Runs) -> int:
    """Give the code that is held for longest, or 0 unless all labels are whole numbers."""
    if not runs or not all(re.fullmatch(r"-?\d+", label) for _, _, label in runs):
        return 0
    held: dict[str, int] = {}
    for first, last, label in runs:
        held[label] = held.get(label, 0) + last - first
    return int(max(held, key=held.__getitem__))


def _without_status(runs: _Runs) -> _Runs:
    """Bits above the 16th are the amplifier's if they are set while nothing happens."""
    if abs(_idle_code(runs)) <= _TRIGGER_BITS:
        return runs
    return _joined([(first, last, str(int(label) & _TRIGGER_BITS)) for first, last, label in runs])


def _without_idle_bits(runs: _Runs) -> _Runs:
    """Unconnected trigger lines are always high, so that code 1 reads as 65281. Give the others, if so."""
    idle = _idle_code(runs)
    if idle <= 0xFF or any(int(label) & idle != idle for _, _, label in runs if label != "0"):
        return []
    return _joined([(first, last, str(int(label) & ~idle)) for first, last, label in runs])


def _track(name: str, runs: _Runs, sfreq: float, is_marker: bool) -> Track:
    """Between pulses 0 is no event. Where blanks or a negative code mark the pauses, it is a class.

    They do so only if they come about as often as 0 at least: g.tec's classes are 1 and -1, with 0 between.
    """
    zeros = [last - first for first, last, label in runs if label == "0"]
    others = [last - first for first, last, label in runs if label not in ("", "0")]
    is_idle = bool(zeros) and (
        not others or np.median(others) < min(SHORTEST_TRIAL_S * sfreq, max(zeros) / 4)
    )
    is_idle = is_idle and 2 * sum(zeros) > runs[-1][1]
    pauses = [last - first for first, last, label in runs if label[:1] in ("", "-")]
    is_class = 2 * sum(pauses) > sum(zeros) and len(pauses) >= len(zeros) - 1
    events = tuple(
        Event(first / sfreq, (last - first) / sfreq if last - first > 1 else 0.0, label)
        for first, last, label in runs
        if label and not (is_idle and label == "0")
    )
    return Track(name, events, is_marker, idle="" if is_class else "0")


def raw_tracks(raw: Any) -> tuple[list[Track], set[int]]:
    """Give the tracks in the channels of an MNE `Raw`, and the rows of the channels that are no signals."""
    names, kinds, sfreq = raw.ch_names, raw.get_channel_types(), float(raw.info["sfreq"])
    marked = [row for row, kind in enumerate(kinds) if kind == "stim" or TRIGGER.fullmatch(names[row])]
    # Neuromag files repeat the bits of their summed channel on channels of their own.
    triggers = [row for row in marked if names[row] in ("STI 014", "STI101")] or marked
    others = [row for row, name in enumerate(names) if row not in marked and not electrode_of(name)]
    if not raw.n_times:
        return [], set()
    if others:
        starts = raw.get_data(picks=others, stop=min(_PROBED_SAMPLES, raw.n_times), verbose="error")
        others = [
            row for row, start in zip(others, starts, strict=True) if may_hold_labels(names[row], start)
        ]
    rows = [*triggers, *others]
    tracks, taken = [], set()
    for row, levels in zip(rows, raw.get_data(picks=rows, verbose="error") if rows else (), strict=True):
        levels = np.nan_to_num(levels)
        is_trigger = row in triggers and (kinds[row] == "stim" or is_code(levels.round(2)))
        if is_trigger:
            tracks += tracks_of(names[row], _port_codes(levels), sfreq, is_marker=True)
        elif holds_labels(names[row], levels):
            tracks += tracks_of(names[row], _stored_codes(levels), sfreq, is_marker=row in triggers)
            taken.add(row)
    return tracks, taken


def _port_codes(levels: Floats) -> Floats:
    """A first level that never comes again is the port's state at power-on."""
    codes = np.rint(levels).astype(np.int64)
    codes = np.where((codes < 0) & (codes >= -0xFF), codes, codes & _TRIGGER_BITS)
    change = int((codes != codes[0]).argmax()) or len(codes)
    values = codes.astype(float)
    if codes[0] and codes[0] not in codes[change:]:
        values[:change] = 0 if 0 in codes or change == len(codes) else np.nan
    return values


def _stored_codes(levels: Floats) -> Floats:
    """Undo what a format does to a channel that it takes for a voltage: scaling to volts, and rounding."""
    peak = np.abs(levels).max()
    scaled = levels * 1e6 if peak < _TRIGGER_BITS * 1e-6 else levels
    distinct = np.unique(scaled)
    is_whole = np.abs(distinct - np.rint(distinct)).max() < 0.3 and np.diff(np.rint(distinct)).all()
    return np.asarray(np.rint(scaled) if is_whole else scaled.round(2))
