"""Copies of recordings: a lossless one is known by digests of its trials, and any other by a sketch."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from eegsynth.io.copies.sketches import repeats_itself, sketch_channels, sketch_of, span_in, thinned
from eegsynth.io.tasks import REST, STIMULI, tasks_in
from hardware._common.errors import InputError, warn
from hardware.contracts.eeg import Event, Recording, Sketch, UsedTrials

_MOTOR = ("C3", "C4", "Cz")
_FEWEST_SAMPLES = 32  # The ranks of fewer, after a file's last flash, could recur in another by chance.
_NOISE_V2_HZ = 1e-15  # The spectral density of a good amplifier's own noise.
_SLACK_S = 0.1  # Resampling, or a format with coarse times, moves an event by less.


def marks_of(recording: Recording) -> tuple[Event, ...]:
    """Give each trial, labelled by a digest of the rank order of one channel's first second.

    Ranks survive a change of unit or offset. The channel is the first of C3, C4, Cz and the others by
    name that both rises and falls, so a copy with fewer or reordered channels mostly has the same digests.
    """
    if recording.marks:
        return recording.marks
    channels = recording.channels
    rows = sorted(range(len(channels)), key=lambda row: (channels[row] not in _MOTOR, channels[row]))
    marks, labels = [], (*tasks_in(recording), *STIMULI)
    for event in recording.events:
        if event.label not in labels:
            continue
        first = round(event.onset_s * recording.sfreq)
        window = recording.samples[:, first : first + round(recording.sfreq)]
        if event.label in STIMULI and window.shape[1] < _FEWEST_SAMPLES:
            continue
        for row in rows:
            rises = np.diff(window[row]) > 0
            if rises.size and 0.1 < rises.mean() < 0.9:
                ranks = np.argsort(window[row], kind="stable").astype("<u4")
                marks.append(replace(event, label=hashlib.sha256(ranks.tobytes()).hexdigest()[:16]))
                break
    return tuple(marks)


def without_copies(recordings: Sequence[Recording]) -> list[Recording]:
    """Of recordings that share trials, keep the fullest, or else the first."""
    digests = [{mark.label for mark in marks_of(recording)} for recording in recordings]

    @cache
    def sketch(index: int, channels: tuple[str, ...]) -> Sketch:
        return sketch_of(recordings[index], channels)

    def share_trials(one: int, other: int) -> bool:
        if digests[one] & digests[other]:
            return True
        channels = sketch_channels({*recordings[one].channels} & {*recordings[other].channels})
        return bool(channels and span_in(sketch(one, channels), thinned(sketch(other, channels))))

    for index, recording in enumerate(recordings):
        if repeats_itself(sketch(index, sketch_channels(recording.channels))):
            raise InputError(
                f"{recording.name} holds the same trials twice, so a decoder would be tested on trials that "
                "it has seen.\nGive the recordings that it was joined from, without their copies."
            )
    pairs = {frozenset(pair) for pair in combinations(range(len(recordings)), 2) if share_trials(*pair)}
    involved = sorted({index for pair in pairs for index in pair})
    kept: list[int] = []
    for index in sorted(involved, key=lambda index: _fullness(recordings[index]), reverse=True):
        original = next((other for other in kept if {index, other} in pairs), None)
        if original is None:
            kept.append(index)
        else:
            warn(f"left out {recordings[index].name}: it repeats trials of {recordings[original].name}.")
    return [one for index, one in enumerate(recordings) if index in kept or index not in involved]


def _fullness(recording: Recording) -> tuple[int, int, float]:
    """Give the trials, the channels and Shannon's capacity of the signal, which any filter lowers."""
    from scipy.signal import welch

    labels = {*tasks_in(recording), *STIMULI} - {REST}
    rows = [recording.channels.index(channel) for channel in sketch_channels(recording.channels)]
    length = min(round(recording.sfreq), recording.samples.shape[1])
    _, density = welch(np.nan_to_num(recording.samples[rows]), recording.sfreq, nperseg=length)
    capacity = float(np.log2(1 + density / _NOISE_V2_HZ).mean() * recording.sfreq / 2)
    return sum(event.label in labels for event in recording.events), len(recording.channels), capacity


def used_trials(recordings: Sequence[Recording], channels: Sequence[str]) -> UsedTrials:
    """Give what a decoder of `channels` needs to know these trials again. Whatever it is fed has those."""
    digests = {mark.label for recording in recordings for mark in marks_of(recording)}
    sketches = (thinned(sketch_of(recording, sketch_channels(channels))) for recording in recordings)
    return UsedTrials(tuple(sorted(digests)), tuple(one for one in sketches if one.peaks.any()))


def seen_in(recording: Recording, used: UsedTrials) -> list[Event]:
    """Give the trials of a recording that are among the `used`, as they were or processed."""
    digests = set(used.digests)
    layouts = {source.channels for source in used.sketches if set(source.channels) <= set(recording.channels)}
    own = {channels: sketch_of(recording, channels) for channels in layouts}
    spans = [span_in(own[one.channels], one) for one in used.sketches if one.channels in own]
    labels = {*tasks_in(recording), *STIMULI}
    return [mark for mark in marks_of(recording) if mark.label in digests] + [
        event
        for first_s, last_s in filter(None, spans)
        for event in recording.events
        if event.label in labels and first_s - _SLACK_S <= event.onset_s <= last_s + _SLACK_S
    ]
