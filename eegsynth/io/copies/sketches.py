"""Sketches of trials, by which a trial is known again after filtering, re-referencing or resampling.

The spectrum of a few seconds of EEG is ragged, and where its peaks and dips fall is chance. A filter scales
neighbouring frequencies alike, so it moves none of them, whatever it does to the phase. A difference between
two channels has no reference. So a sketch notes, for a few such differences, which frequencies stand above
their two neighbours. A cue schedule, mains hum or a flickering light decides almost none of that.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.tasks import STIMULI, tasks_in
from hardware.contracts.eeg import Floats, Recording, Sketch

_WINDOW_S = 3.0
_BINS = np.arange(5, 98)  # 2 to 32 Hz, and a neighbour at each end
_PREFERRED = ("C3", "C4", "Cz", "Pz", "Oz")  # Those that a copy with fewer channels most often keeps.
_STOP_BAND = 0.02  # of the strongest frequency's amplitude; below it there is only leakage
_LEAST_AGREEMENT = 0.55
_LEAST_DEVIATIONS = 7.0  # of the agreement between as many independent signs
_FEWEST_MATCHES = 2
_ROWS_AT_ONCE = 128  # All pairs of 6,000 trials would take 600 MB.


def sketch_channels(channels: Iterable[str]) -> tuple[str, ...]:
    """Choose the channels to sketch, whatever their order."""
    return tuple(sorted(channels, key=lambda name: (name not in _PREFERRED, name))[: len(_PREFERRED)])


def sketch_of(recording: Recording, channels: Sequence[str]) -> Sketch:
    """Sketch the three seconds after the start of each trial or flash, whatever its label."""
    labels = {*tasks_in(recording), *STIMULI}
    onsets_s = np.unique([event.onset_s for event in recording.events if event.label in labels])
    rows = recording.samples[[recording.channels.index(channel) for channel in channels]]
    rows = np.diff(rows, axis=0) if len(rows) > 1 else rows
    times_s = np.arange(round(_WINDOW_S * recording.sfreq)) / recording.sfreq
    firsts = np.rint(onsets_s * recording.sfreq).astype(int)
    whole = firsts + len(times_s) <= rows.shape[1]
    peaks = np.zeros((len(onsets_s), len(rows), len(_BINS) - 2), np.int8)
    if whole.any():
        # Unlike an FFT's, these frequencies are the same at any sampling rate.
        waves = np.exp(-2j * np.pi * np.outer(times_s, _BINS) / _WINDOW_S) * np.hanning(len(times_s))[:, None]
        waves[:, recording.sfreq / 2 <= _BINS / _WINDOW_S] = 0
        for at, row in enumerate(rows):
            windows = np.lib.stride_tricks.sliding_window_view(row, len(times_s))[firsts[whole]]
            centred = np.nan_to_num(windows - windows.mean(axis=1, keepdims=True))
            peaks[whole, at] = _peaks(np.hypot(centred @ waves.real, centred @ waves.imag))
    return Sketch(tuple(channels), onsets_s, peaks.reshape(len(onsets_s), len(rows) * peaks.shape[2]))


def _peaks(amplitudes: Floats) -> NDArray[np.int8]:
    """Give 1 at a peak and -1 at a dip; 0 in a stop band, and where all trials agree, as at a steady line."""
    signs = np.sign(amplitudes[:, 1:-1] ** 2 - amplitudes[:, :-2] * amplitudes[:, 2:])
    usual = np.median(amplitudes[:, 1:-1], axis=0) * np.sqrt(_BINS[1:-1])
    telling = (usual > _STOP_BAND * usual.max()) & (np.abs(signs.sum(axis=0)) < 0.8 * len(signs) + 1)
    return np.asarray(signs * telling, np.int8)


def thinned(sketch: Sketch) -> Sketch:
    """Of flashes whose windows overlap, keep one. The first and the last stay, to tell the extent."""
    kept = np.diff(sketch.onsets_s // _WINDOW_S, prepend=-1) > 0
    kept[-1:] = True
    return replace(sketch, onsets_s=sketch.onsets_s[kept], peaks=sketch.peaks[kept])


def matches(
    probes: NDArray[np.int8], peaks: NDArray[np.int8], onsets_s: Floats | None = None
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Give the rows of `probes` that recur in `peaks`, and where. A lone match may be chance, and is none.

    Given the `onsets_s` of both, a row does not match those that it overlaps.
    """
    if not len(probes) or not len(peaks):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    best, agreed = np.empty(len(probes), np.intp), np.empty(len(probes))
    columns = peaks.astype(np.float32).T
    for first in range(0, len(probes), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        sums = probes[rows].astype(np.float32) @ columns
        if onsets_s is not None:
            sums[np.abs(np.subtract.outer(onsets_s[rows], onsets_s)) < _WINDOW_S] = 0
        best[rows], agreed[rows] = sums.argmax(axis=1), sums.max(axis=1)
    counts = np.count_nonzero(probes * peaks[best], axis=1)
    found = np.flatnonzero(
        agreed > np.maximum(_LEAST_AGREEMENT * counts, _LEAST_DEVIATIONS * np.sqrt(counts))
    )
    found = found if len(set(best[found])) >= _FEWEST_MATCHES else found[:0]
    return found, best[found]


def repeats_itself(sketch: Sketch) -> bool:
    """Tell whether trials recur within one recording, as when it was joined to its own filtered copy."""
    own = thinned(sketch)
    return bool(len(matches(own.peaks, own.peaks, own.onsets_s)[0]))


def span_in(sketch: Sketch, source: Sketch) -> tuple[float, float] | None:
    """Give the times in `sketch` of the first and the last trial of `source`, if it repeats any.

    The events carry the matches over to the trials around them, which an artefact or an edge may have hidden.
    """
    found, places = matches(source.peaks, sketch.peaks)
    if not len(found):
        return None
    shifts_s = sketch.onsets_s[places] - source.onsets_s[found]
    return float(source.onsets_s[0] + shifts_s.min()), float(source.onsets_s[-1] + shifts_s.max())
