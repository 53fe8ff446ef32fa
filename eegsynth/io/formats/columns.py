"""Which columns of a matrix of samples are EEG, and the events in the others."""

import re
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from eegsynth.io.eeg_channels import TRIGGER, eeg_rows, is_code, is_counter
from eegsynth.io.events.levels import holds_labels, tracks_of
from eegsynth.io.loaded_file import Hints, Track

MARKER_KINDS = re.compile(r"marker|trig|event|stim", re.IGNORECASE)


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
    return rows, tuple(label for at, label in enumerate(labels) if at not in rows.values()), tracks
