"""Timestamps of EEG that step back, and the markers of other streams that must be placed among them.

- Samples that were sent twice are dropped, and so are those between two large steps that cancel.
- A step of 0.05 to 0.5 s is a fault or corrects one, so the markers of other streams are refused.
- A larger step is taken out. The markers' clock may have made it too: either they run backwards there, or
  just one of the two cases gives intervals like all their others. Otherwise the later markers are left out.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io import timing
from hardware._common.errors import warn
from hardware.contracts.eeg import Floats

_SMALL_S, _LARGE_S = 0.05, 0.5
_FIRST_S, _BEFORE_S, _AFTER_S = 5, 30, 3
_SAME_S = 0.1
_MARGIN = 0.1
_FEWEST_INTERVALS = 5


def _steps(times_s: Floats, sfreq: float) -> list[tuple[int, float]]:
    """Give the row after each leap, and its size. The earliest stamps have waited least in transit."""
    lateness_s, width = times_s - np.arange(len(times_s)) / sfreq, max(round(sfreq / 2), 1)
    steps = []
    for row in timing.leaps(times_s, sfreq):
        size_s = lateness_s[row : row + width].min() - lateness_s[max(row - width, 0) : row].min()
        # A sender that catches up after a stall makes several small leaps, which are not one large one.
        steps.append((row, float(max(size_s, lateness_s[row] - lateness_s[row - 1] - _SAME_S))))
    return steps


def sound_rows(name: str, times_s: Floats, values: NDArray[Any], sfreq: float) -> NDArray[np.bool_]:
    """Tell the samples that are neither sent again nor stamped by a clock that strays and returns."""
    sound = np.ones(len(times_s), dtype=bool)
    steps = _steps(times_s, sfreq)
    for row, size_s in steps:
        count = round(-size_s * sfreq)
        if 0 < count <= row and np.array_equal(values[row : row + count], values[row - count : row]):
            sound[row : row + count] = False
    for (first, out_s), (last, back_s) in pairwise(
        step for step in steps if sound[step[0]] and abs(step[1]) >= _LARGE_S
    ):
        if abs(out_s + back_s) < _SAME_S and sound[first - 1]:
            sound[first:last] = False
    if not sound.all():
        warn(
            f"the clock of {name} steps back: left out {(~sound).sum() / sfreq:.1f} s of samples that come "
            f"twice or out of time, first at {sound.argmin() / sfreq:.1f} s."
        )
    return sound


def without_steps(name: str, times_s: Floats, sfreq: float) -> tuple[Floats, list[tuple[float, float]]]:
    """Give timestamps that go on as they began, and the time and size of each step that was taken out."""
    large = [(row, -size_s) for row, size_s in _steps(times_s, sfreq) if size_s <= -_LARGE_S]
    if large:
        warn(
            f"the clock of {name} steps back in {len(large)} place(s), first by {large[0][1]:.2g} s at "
            f"{large[0][0] / sfreq:.1f} s; later markers are realigned where that is certain."
        )
    shifts_s = np.zeros(len(times_s))
    shifts_s[[row for row, _ in large]] = [size_s for _, size_s in large]
    times_s = times_s + np.cumsum(shifts_s)
    return times_s, [(float(times_s[row]), size_s) for row, size_s in large]


def small_step(times_s: Floats, sfreq: float) -> tuple[float, float] | None:
    """Give the time and size of the first lasting step back. A delay that passes within 30 s makes none.

    Either the stamps after it are wrong, or those before it had drifted, and nothing in a file tells which.
    """
    lateness_s, width = times_s - np.arange(len(times_s)) / sfreq, max(round(sfreq), 1)
    floors_s = lateness_s[: len(times_s) // width * width].reshape(-1, width).min(axis=1)
    if len(floors_s) < _FIRST_S + _AFTER_S:
        return None
    floors_s -= min(np.median(np.diff(floors_s)), 0) * np.arange(len(floors_s))  # A fast amplifier.
    floors_s = np.pad(floors_s, (_BEFORE_S - _FIRST_S, 0), mode="edge")
    spans_s = np.lib.stride_tricks.sliding_window_view(floors_s, _BEFORE_S + _AFTER_S)
    sizes_s = spans_s[:, :_BEFORE_S].min(axis=1) - spans_s[:, _BEFORE_S:].max(axis=1)
    first = int((sizes_s > _SMALL_S).argmax())
    return (first + _FIRST_S, float(sizes_s[first])) if sizes_s[first] > _SMALL_S else None


def realigned(stamps_s: Floats, steps: Sequence[tuple[float, float]]) -> Floats:
    """Put another stream's stamps on the clock without `steps`. They end where that becomes uncertain."""
    stamps_s = stamps_s.copy()
    for at_s, size_s in steps:
        if not len(stamps_s) or stamps_s.max() < at_s - size_s:
            break
        intervals_s = np.diff(stamps_s)
        may_span = (stamps_s[:-1] <= at_s + _SAME_S) & (stamps_s[1:] >= at_s - size_s - _SAME_S)
        near, others_s = np.flatnonzero(may_span), intervals_s[~may_span & (intervals_s >= 0)]
        turns = near[(intervals_s[near] < -_SAME_S) & (intervals_s[near] > -size_s - _SAME_S)]
        if turns.size == 1:
            stamps_s[turns[0] + 1 :] += size_s
            continue
        if near.size and others_s.size >= _FEWEST_INTERVALS:
            low_s, high_s = others_s.min() * (1 - _MARGIN), others_s.max() * (1 + _MARGIN)
            fits, fits_stepped = (
                (low_s - _SAME_S <= own_s) & (own_s <= high_s + _SAME_S)
                for own_s in (intervals_s[near], intervals_s[near] + size_s)
            )
            if fits.all() and not fits_stepped.any():
                continue
            if (~fits).sum() == 1 and fits_stepped[~fits].all():
                stamps_s[near[~fits][0] + 1 :] += size_s
                continue
        return stamps_s[: int((stamps_s >= at_s - size_s).argmax())]
    return stamps_s
