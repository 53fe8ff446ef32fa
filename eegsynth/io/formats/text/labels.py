"""The columns of a table that hold labels or count, told by their names or else by their cells."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.eeg_channels import TRIGGER, electrode_of, is_counter, may_be_eeg
from eegsynth.io.events.levels import holds_labels, may_hold_labels, tracks_of
from eegsynth.io.formats.text.rows import number
from eegsynth.io.formats.text.table import TableLayout, read_columns
from eegsynth.io.loaded_file import Track
from eegsynth.io.tasks import SHORTEST_TRIAL_S, label_key
from eegsynth.io.timing import code_label
from hardware.contracts.eeg import Floats

_BOARDS_OWN = "other"  # OpenBCI's boards send the accelerometer's raw bytes under this name.
_WORD_OR_TIME = re.compile(r"[^\W\d_]|\d:\d")
_TRIAL_NUMBER = re.compile(r"(trial|epoch)[ _]?(id|no|nr|num|number|index)?", re.IGNORECASE)


def _first_cells(layout: TableLayout, column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in layout.first_rows]


def is_text(layout: TableLayout, column: int) -> bool:
    """Tell a column that begins with words, or with nothing, from one of numbers."""
    cells = _first_cells(layout, column)
    return 2 * sum(number(cell) is not None for cell in cells) < len(cells)


def steady_columns(layout: TableLayout, labels: Sequence[str]) -> list[int]:
    """Give the columns whose first cells hardly change, as labels do. Electrodes are not among them."""
    return [
        at
        for at, label in enumerate(labels)
        if label.lower() != _BOARDS_OWN
        and may_hold_labels(label, [label_key(code_label(cell)) for cell in _first_cells(layout, at)])
    ]


def begins_to_count(layout: TableLayout, column: int) -> bool:
    """Tell by its first cells whether a column may be a clock or a counter."""
    return is_counter(np.array([number(cell) for cell in _first_cells(layout, column)], float))


def rising_columns(layout: TableLayout, labels: Sequence[str], clock: int | None) -> dict[int, Floats]:
    """Give the clocks and counters, besides the known `clock`, that could pass for channels by their names.

    Each is read to its end first: an amplifier that settles may rise for a while.
    """
    unknown = (at for at, label in enumerate(labels) if may_be_eeg(label) and not electrode_of(label))
    rising = [at for at in unknown if at != clock and begins_to_count(layout, at)]
    columns = read_columns(layout, labels, rising, [])[0] if rising else ()
    return {at: values for at, values in zip(rising, columns, strict=True) if is_counter(values)}


def not_signals(layout: TableLayout, labels: Sequence[str]) -> set[int]:
    """Give the columns that are no EEG, whatever they are called.

    One that could pass for a channel by its name is read to its end first: an amplifier may start flat.
    """
    steady = {at for at in steady_columns(layout, labels) if not TRIGGER.fullmatch(labels[at])}
    has_sites = any(map(electrode_of, labels))
    ambiguous = [at for at in steady if labels[at][-1:].isdigit() or (labels[at] and not has_sites)]
    found = steady - set(ambiguous)
    if ambiguous:
        _, columns = read_columns(layout, labels, [], ambiguous)
        found |= {at for at, cells in zip(ambiguous, columns, strict=True) if holds_labels(labels[at], cells)}
    for at, label in enumerate(labels):
        cells = [cell for cell in _first_cells(layout, at) if cell]
        is_words = cells and all(number(cell) is None and _WORD_OR_TIME.search(cell) for cell in cells)
        is_few = len(cells) > 100 and len(set(cells)) <= 10 and not label[-1:].isdigit() and at not in steady
        if (is_words or is_few) and not electrode_of(label):
            found.add(at)
    return found


def column_tracks(
    labels: Sequence[str], columns: Mapping[int, NDArray[Any]], markers: Sequence[int], sfreq: float
) -> list[Track]:
    """Give the tracks of the `markers`, and of the other columns that hold labels.

    A column that numbers the trials parts two in a row that have the same label.
    """
    cuts: list[int] = []
    for at, cells in columns.items():
        if _TRIAL_NUMBER.fullmatch(labels[at]):
            rows = np.flatnonzero(cells[1:] != cells[:-1]) + 1
            if len(rows) > 1 and np.diff(rows).min() >= SHORTEST_TRIAL_S * sfreq:
                cuts = rows.tolist()
    tracks = []
    for at, cells in columns.items():
        name = labels[at] if labels[at] and labels.count(labels[at]) == 1 else f"column{at + 1}"
        if at in markers or holds_labels(labels[at], cells):
            tracks += tracks_of(name, cells, sfreq, is_marker=at in markers, cuts=cuts)
    return tracks
