"""People who are in a cohort twice, found without holding more than one person's EEG at a time."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.copies.sketches import matches, sketch_channels, sketch_of
from eegsynth.io.copies.trials import marks_of
from hardware.contracts.eeg import Recording

_PROBES = 48  # trials of a person that are looked for in each other one; a shared file holds several

_Peaks = dict[tuple[str, ...], NDArray[np.int8]]
"""The sketches of all of a person's trials, for each choice of channels."""


def repeated_people(readers: Mapping[str, Callable[[], Sequence[Recording]]]) -> dict[str, str]:
    """Give each person who shares trials with an earlier one, and that one's name."""
    digests: dict[str, set[str]] = {}
    peaks: dict[str, _Peaks] = {}
    caps: dict[str, set[str]] = {}
    for name, read in readers.items():
        if recordings := read():
            digests[name] = {mark.label for one in recordings for mark in marks_of(one)}
            caps[name] = set.intersection(*(set(one.channels) for one in recordings))
            peaks[name] = _sketched(recordings, {sketch_channels(caps[name])} - {()})
    # A copy with fewer channels is sketched on others, so whoever has those too is read again.
    layouts = {channels for own in peaks.values() for channels in own}
    for name, own in peaks.items():
        if further := {channels for channels in layouts if set(channels) <= caps[name]} - own.keys():
            own |= _sketched(readers[name](), further)
    kept: list[str] = []
    repeated = {}
    for name in peaks:
        same = (one for one in kept if digests[one] & digests[name] or _share(peaks[one], peaks[name]))
        if (first := next(same, None)) is None:
            kept.append(name)
        else:
            repeated[name] = first
    return repeated


def _sketched(recordings: Sequence[Recording], layouts: set[tuple[str, ...]]) -> _Peaks:
    return {
        channels: np.vstack([sketch_of(one, channels).peaks for one in recordings]) for channels in layouts
    }


def _share(one: _Peaks, other: _Peaks) -> bool:
    shared = sorted(one.keys() & other.keys(), key=len)
    if not shared:
        return False
    fewer, more = sorted((one[shared[-1]], other[shared[-1]]), key=len)
    return len(matches(fewer[:: len(fewer) // _PROBES + 1], more)[0]) > 0
