"""Rows that a recording program wrote more than once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.timing import code_label
from hardware._common.errors import warn
from hardware.contracts.eeg import Floats

_NEARLY_ALL = 0.9
_FEWEST_RUNS = 20


def without_doubles(
    name: str, samples: Floats, columns: Mapping[int, NDArray[Any]], timers: Sequence[int]
) -> tuple[Floats, dict[int, NDArray[Any]]]:
    """Leave out the repeated rows of the EEG and the other `columns`. A marker on any copy is kept.

    `timers` are the columns that count the samples or time them, the most reliable first.
    """
    doubles = _doubles(samples, [columns[at] for at in timers])
    if not doubles.any():
        return samples, dict(columns)
    kept = np.flatnonzero(~doubles)
    is_twice = abs(doubles.mean() - 0.5) < 0.01
    found = "each row" if is_twice else f"{doubles.sum():,} of its {len(doubles):,} rows"
    witness = ", with the same counter or time" * bool(timers)
    warn(f"{name} has {found} twice{witness}; the copies are left out.")
    single = {at: cells[kept] for at, cells in columns.items()}
    for at in columns.keys() - set(timers):
        cells = columns[at]
        rows = np.flatnonzero(doubles[1:] & (cells[1:] != cells[:-1])) + 1
        for row, first in zip(rows, np.searchsorted(kept, rows) - 1, strict=True):
            if code_label(single[at][first]) in ("", "0", "nan"):
                single[at][first] = cells[row]
    return samples.take(kept, axis=1), single


def _doubles(samples: Floats, timers: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
    """Mark the rows whose EEG and timer are those of the row before.

    A timer counts only if it moves on with every new sample. Without one, a repeat may be a flat or coarse
    signal, so nearly all rows must come equally often.
    """
    same = np.arange(samples.shape[1]) > 0
    for row in samples:
        same[1:] &= (row[1:] == row[:-1]) | (np.isnan(row[1:]) & np.isnan(row[:-1]))
        if not same.any():
            return same
    firsts = np.flatnonzero(~same)
    if len(firsts) < _FEWEST_RUNS:
        return np.zeros_like(same)
    for timer in timers:
        stands = np.append(False, timer[1:] == timer[:-1])
        if np.mean(~stands[firsts]) > _NEARLY_ALL:
            return np.asarray(same & stands)
    lengths = np.diff(firsts, append=len(same))
    copies = int(np.median(lengths))
    if np.mean(lengths == copies) < _NEARLY_ALL:
        return np.zeros_like(same)
    return np.asarray((np.arange(len(same)) - np.repeat(firsts, lengths)) % copies > 0)
