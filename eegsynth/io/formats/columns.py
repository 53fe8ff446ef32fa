"""Which columns of a matrix of samples are EEG, and the events in the others.

Without names, the columns that are no clock, counter or label are taken for EEG only if they are alike.
They must adjoin, none may move 30 times less than the upper quartile or only on a few of its samples, and at
most two, or a third, may be flat. Otherwise `--channels` must say which are EEG.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.eeg_channels import TRIGGER, eeg_rows, is_code, is_counter
from eegsynth.io.events.levels import holds_labels, tracks_of
from eegsynth.io.loaded_file import Hints, Track
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.channels import normalise

MARKER_KINDS = re.compile(r"marker|trig|event|stim", re.IGNORECASE)
_WEAKEST = 1 / 30  # Accelerations in g are hundreds of times smaller than EEG in microvolts.
_WINDOW, _WINDOWS = 100, 200


def sort_columns(
    name: str, values: NDArray[Any], channels: Sequence[tuple[str, str]], sfreq: float, hints: Hints
) -> tuple[dict[str, int], tuple[str, ...], list[Track]]:
    """Give the column of each EEG channel, the names of the others, and the tracks in those.

    `values` has a row for each sample. `channels` are each column's label and type, or empty texts.
    """
    labels = [label or f"ch{at + 1}" for at, (label, _) in enumerate(channels)]
    usable, tracks = [], []
    for shown, (label, kind), column in zip(labels, channels, values.T, strict=True):
        is_marker = bool(
            TRIGGER.fullmatch(label) or MARKER_KINDS.search(kind) or (not label and is_code(column))
        )
        if is_held := is_marker or holds_labels(shown, column):
            tracks += tracks_of(shown, column, sfreq, is_marker=is_marker)
        usable.append(
            kind.lower() in ("", "eeg", "exg") and not is_held and bool(label or not is_counter(column))
        )
    rows = eeg_rows(name, labels, usable, hints.channels)
    if not any(map(any, channels)):
        rows = without_sensors(name, rows, [values[:, at] for at in rows.values()], hints.channels)
    return rows, tuple(label for at, label in enumerate(labels) if at not in rows.values()), tracks


def without_sensors(
    name: str, rows: Mapping[str, int], signals: Sequence[NDArray[Any]], names: Sequence[str] | None
) -> dict[str, int]:
    """Keep all unnamed channels if they are alike, and else those that the user `names`."""
    steps = np.array([_usual_step(signal) for signal in signals])
    is_flat = np.isnan(steps)
    usual = 0.0 if is_flat.all() else np.nanquantile(steps, 0.75, method="lower")
    is_weak = steps < _WEAKEST * usual
    parted = [channel for channel, gap in zip(rows, np.diff([*rows.values()]), strict=False) if gap > 1]
    if is_weak.any() or is_flat.sum() > max(2, len(rows) / 3):
        odd = [channel for channel, is_odd in zip(rows, is_weak | is_flat, strict=True) if is_odd]
        lively = ", ".join(channel for channel in rows if channel not in odd) or "none"
        cause = f"some are flat or move little ({', '.join(odd)}), and others far more ({lively})"
    elif parted:
        cause = f"a counter, a clock or labels part them after {parted[0]}"
    else:
        return dict(rows)
    if chosen := {channel: at for channel, at in rows.items() if channel in map(normalise, names or ())}:
        return chosen
    raise InputError(
        f"{name} names no channels, and its columns cannot all be EEG: {cause}. Some may be loose "
        "electrodes, or motion sensors on which a decoder could win.\n"
        "Look up the EEG's columns in the amplifier's manual, and list them in "
        f"{setting('channels')}, from among: {', '.join(rows)}."
    )


def _usual_step(signal: NDArray[Any]) -> float:
    """Give the upper quartile of the steps between samples, where the signal moves at all; else NaN."""
    starts = np.linspace(0, max(len(signal) - _WINDOW, 0), _WINDOWS, dtype=int)
    windows = (signal[start : start + _WINDOW].astype(float) for start in starts)
    steps = [np.abs(np.diff(window[np.isfinite(window)])) for window in windows]
    moving = [one for one in steps if one.any()]
    return float(np.quantile(np.concatenate(moving), 0.75)) if moving else np.nan
