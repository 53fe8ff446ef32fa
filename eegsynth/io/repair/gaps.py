"""Samples that are missing: lost rows, NaN, and stretches in which the whole amplifier stood still.

- Rows lost for up to 0.1 s are put back as NaN, if a counter or even timestamps show where. Events keep their
  true times.
- Rows lost among uneven timestamps cannot be placed. If the rate comes out odd and up to 20 % under
  `--sfreq`, the file is refused.
- A longer leap, a pause in EDF+D or BDF+D, and 0.2 s in which all channels are constant each make a boundary.
  A large step in level across one is taken out, so that no filter rings.
- A channel that lacks over 10 % more samples than the best one is left out.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.loaded_file import LoadedFile, check_size, in_order
from eegsynth.io.timing import BOUNDARY
from hardware._common.errors import warn
from hardware.contracts.eeg import Event, Floats, Recording

LONGEST_FILL_S = 0.03  # about a period at the top of the beta band; a longer gap parts the recording
STILL_S = 0.2  # Graz's files part their runs by 0.4 s of the lowest value that they can store.
ABSENT_SHARE = 0.1
_STEP_RATIO = 20  # A step of so many times the usual change between samples would make a filter ring.


def with_gaps_marked(contents: LoadedFile) -> LoadedFile:
    """Give finite samples on an even clock. Short gaps are interpolated, and longer ones are boundaries.

    The samples are changed in place. A file that has none to go by is left for `problems_of`.
    """
    contents = _without_absent_channels(_with_lost_rows(contents))
    recording = contents.recording
    name, samples, sfreq = recording.name, recording.samples, recording.sfreq
    missing = _still(samples, sfreq)
    if missing.all():
        return contents
    broken = missing.copy()
    for row in samples:
        broken |= ~np.isfinite(row)
    if broken.all():
        return contents
    if broken.any():
        for row in samples:
            _interpolate(row, missing | ~np.isfinite(row))
    firsts, stops = stretches(broken)
    is_long = stops - firsts > max(LONGEST_FILL_S * sfreq, 1)
    if short := int((stops - firsts)[~is_long].sum()):
        warn(
            f"{name} is missing {short:,} samples ({100 * short / len(broken):.2g} %) at {sfreq:g} Hz, in "
            f"{(~is_long).sum():,} short gap(s); they are interpolated."
        )
    spans = zip(firsts[is_long].tolist(), stops[is_long].tolist(), strict=True)
    if gaps := [Event(first / sfreq, (stop - first) / sfreq, BOUNDARY) for first, stop in spans]:
        warn(
            f"{name} has no signal (NaN, lost rows or one constant value) for "
            f"{sum(gap.duration_s for gap in gaps):.1f} s, in {len(gaps)} place(s), first at "
            f"{gaps[0].onset_s:.1f} s; trials that span a gap are left out."
        )
    return replace(contents, recording=replace(recording, events=in_order([*recording.events, *gaps])))


def levelled(recording: Recording) -> Recording:
    """Take out the step in level at each boundary, in place, so that it cannot ring into the next trial."""
    samples, sfreq = recording.samples, recording.sfreq
    spans = {
        (int(e.onset_s * sfreq + 0.25), int(e.end_s * sfreq + 0.75))
        for e in recording.events
        if e.label == BOUNDARY
    }
    if not (
        seams := sorted((first - 1, last) for first, last in spans if 0 < first <= last < samples.shape[1])
    ):
        return recording
    for row in samples:
        changes = np.diff(row, prepend=row[0])
        limit, steps = _STEP_RATIO * np.median(np.abs(changes[:100_000])), np.zeros(len(row))
        for before, after in seams:
            if abs(row[after] - row[before]) > limit:
                steps[before + 1 : after + 1] = changes[before + 1 : after + 1]
        row -= np.cumsum(steps)
    return recording


def stretches(flags: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Give where each run of True starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _with_lost_rows(contents: LoadedFile) -> LoadedFile:
    """Put NaN where rows were lost, and move the events with their samples."""
    recording, lost = contents.recording, contents.lost
    if lost is None or not lost.any():
        return contents
    sfreq, shifts = recording.sfreq, np.cumsum(lost).astype(int)
    check_size(recording.name, len(recording.channels), length := len(lost) + int(shifts[-1]))
    samples = np.full((len(recording.channels), length), np.nan)
    samples[:, np.arange(len(lost)) + shifts] = recording.samples

    def moved(event: Event) -> Event:
        rows = (min(max(round(time_s * sfreq), 0), len(lost) - 1) for time_s in (event.onset_s, event.end_s))
        before_s, by_end_s = (int(shifts[row]) / sfreq for row in rows)
        return Event(event.onset_s + before_s, event.duration_s + by_end_s - before_s, event.label)

    contents = replace(contents, recording=replace(recording, samples=samples), lost=None)
    return replace(contents.with_each_event(moved), n_inserted=int(shifts[-1]))


def _without_absent_channels(contents: LoadedFile) -> LoadedFile:
    """Leave out a channel that is often NaN while others are not, since it would cost too many trials."""
    recording = contents.recording
    counts = np.array([np.isfinite(row).sum() for row in recording.samples])
    kept = counts >= (1 - ABSENT_SHARE) * counts.max()
    if kept.all():
        return contents
    names = np.array(recording.channels)
    absent = tuple(names[~kept].tolist())
    warn(
        f"{recording.name}: left out {', '.join(absent)}, with NaN or nothing in over "
        f"{ABSENT_SHARE * 100:.0f} % of the samples."
    )
    recording = replace(recording, samples=recording.samples[kept], channels=tuple(names[kept].tolist()))
    return replace(contents, recording=recording, others=(*contents.others, *absent))


def _still(samples: Floats, sfreq: float) -> NDArray[np.bool_]:
    """Mark long stretches in which no channel moves. One at the very end is padding, which is trimmed."""
    same, still = np.ones(samples.shape[1] - 1, dtype=bool), np.zeros(samples.shape[1], dtype=bool)
    for row in samples:
        if not (same := same & (row[1:] == row[:-1])).any():
            return still
    for first, stop in zip(*stretches(same), strict=True):
        if stop - first >= max(STILL_S * sfreq, 8) and stop < len(same):
            still[first : stop + 1] = True
    return still


def _interpolate(row: Floats, missing: NDArray[np.bool_]) -> None:
    if missing.any():
        known = np.flatnonzero(~missing)
        row[missing] = np.interp(np.flatnonzero(missing), known, row[known])
