"""Electrodes that go flat or rail, for a whole recording or for a part of it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.loaded_file import in_order
from eegsynth.io.repair.gaps import stretches
from eegsynth.io.tasks import RESPONSE_S, REST, list_names
from hardware._common.errors import warn
from hardware.contracts.eeg import Event, Floats, Recording
from hardware.safety.quality import DEAD_S, FLAT_UV

DROPPED_SHARE = 0.1
"""A channel that is dead in more of the trials is left out. Otherwise those trials are."""

_AT_RAILS = 0.9


def dead_channels(
    recordings: Sequence[Recording], channels: Sequence[str], labels: Collection[str]
) -> list[str]:
    """Name those of `channels` that are dead in too many trials while another is alive, and warn of them."""
    tables = [_dead_in(one, channels, _trials(one, labels)) for one in recordings]
    alone = [table & ~table.all(axis=0) for table in tables]
    total, causes = sum(table.shape[1] for table in tables), {}
    for row, channel in enumerate(channels):
        if (count := sum(int(table[row].sum()) for table in alone)) > DROPPED_SHARE * total:
            one, table = next(pair for pair in zip(recordings, alone, strict=True) if pair[1][row].any())
            first_s = _trials(one, labels)[int(table[row].argmax())].onset_s
            causes[channel] = f"{channel} (in {count} of {total} trials, from {first_s:.0f} s of {one.name})"
    if not causes or len(causes) == len(channels):
        return []
    warn(f"flat or railed channels are left out: {', '.join(causes.values())}.")
    return list(causes)


def without_dead_trials(recordings: Sequence[Recording], labels: Collection[str]) -> list[Recording]:
    """Leave out the trials, rest included, in which any channel is dead: no decoder could read them.

    If that were all of them, they stay, for calibration to name the cause.
    """
    kept, hit, n_lost, n_trials = [], [], 0, 0
    for recording in recordings:
        trials = _trials(recording, (*labels, REST))
        table = _dead_in(recording, recording.channels, trials)
        lost = {trials[at] for at in np.flatnonzero(table.any(axis=0))}
        n_lost += sum(trial.label in labels for trial in lost)
        n_trials += sum(trial.label in labels for trial in trials)
        if lost:
            hit.append(recording)
            events = [replace(e, label="BAD dead channel") if e in lost else e for e in recording.events]
            recording = replace(recording, events=in_order(events))
        kept.append(recording)
    if n_lost == n_trials:
        return list(recordings)
    if n_lost:
        warn(f"left out {n_lost} of {n_trials} trials with a flat or railed channel: {list_names(hit)}.")
    return kept


def _trials(recording: Recording, labels: Collection[str]) -> list[Event]:
    return [event for event in recording.events if event.label in labels]


def _dead_in(recording: Recording, channels: Sequence[str], trials: Sequence[Event]) -> NDArray[np.bool_]:
    """Tell in which trials each channel is dead for `DEAD_S` or longer, shape (n_channels, n_trials)."""
    width = max(round(DEAD_S / 2 * recording.sfreq), 8)
    spans_s = np.array([(e.onset_s, e.onset_s + (e.duration_s or RESPONSE_S)) for e in trials]).reshape(-1, 2)
    firsts, stops = np.rint(spans_s * recording.sfreq / width).astype(int).T
    table = np.zeros((len(channels), len(trials)), dtype=bool)
    if recording.samples.shape[1] < width or not trials:
        return table
    for flags, channel in zip(table, channels, strict=True):
        row = recording.samples[recording.channels.index(channel)]
        dead = _dead_blocks(row[: len(row) // width * width].reshape(-1, width))
        for first, stop in zip(*stretches(dead), strict=True):
            dead[first:stop] = stop - first > 1
        counts = np.cumsum(np.r_[0, dead])
        flags[:] = counts[stops.clip(0, len(dead))] > counts[firsts.clip(0, len(dead))]
    return table


def _dead_blocks(blocks: Floats) -> NDArray[np.bool_]:
    """A block is dead at its rails, or if it is far stiller than EEG and than the channel at its best."""
    spreads = blocks.std(axis=1)
    at_rails = (blocks == blocks.min(axis=1, keepdims=True)) | (blocks == blocks.max(axis=1, keepdims=True))
    flat_v = min(FLAT_UV * 1e-6, max(float(np.quantile(spreads, 0.95)) / 10, 1e-9))
    return np.asarray((spreads < flat_v) | (at_rails.mean(axis=1) >= _AT_RAILS))
