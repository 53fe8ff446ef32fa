"""Join epochs into one recording that can be filtered and replayed as a continuous one is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegsynth.io.loaded_file import LoadedFile, check_size, in_order
from eegsynth.io.tasks import MARKER_S, RESPONSE_S, list_names, spoils
from hardware._common.errors import warn
from hardware.contracts.dialogue import IMAGERY_ONSET_S, USUAL_TRIAL_S
from hardware.contracts.eeg import Event, Floats, Recording

JOIN = "boundary of an epoch"
TAIL_S, FADE_S, RUN_IN_S = 0.15, 0.25, 0.6
_KEY_LENGTH = 16  # So many changes from sample to sample do not recur by chance.


def is_epoched(recording: Recording) -> bool:
    return any(event.label == JOIN for event in recording.events)


def bridged(contents: LoadedFile) -> LoadedFile:
    """Give each epoch a run-in and a tail that mirror its own samples, and fade from one to the next.

    A filter thus meets no step, and has forgotten one trial when the next begins. Each epoch loses its
    mean, and ends in a boundary, so that no trial reaches beyond it and no bridge is taken for rest.
    """
    recording, epoching = contents.recording, contents.epoching
    if epoching is None:
        return contents
    sfreq, n_times = recording.sfreq, epoching.n_times
    epochs = recording.samples.reshape(len(recording.channels), -1, n_times)
    tail, fade, lead = (max(round(length_s * sfreq), 1) for length_s in (TAIL_S, FADE_S, RUN_IN_S))
    period, count = fade + lead + n_times + tail, epochs.shape[1]
    check_size(f"{recording.name}, with a run-in for each epoch,", len(epochs), count * period)
    rise = np.sin(np.pi / 2 * np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade) ** 2)
    samples = np.empty((len(epochs), count, period))
    for joined, own in zip(samples, epochs, strict=True):
        padded = np.pad(
            own - own.mean(axis=1, keepdims=True), ((0, 0), (fade + lead, tail + fade)), "reflect"
        )
        joined[:] = padded[:, :period]
        joined[1:, :fade] = rise * padded[1:, :fade] + rise[::-1] * padded[:-1, period:]

    cue = max(round(-epoching.start_s * sfreq), 0)
    # Epochs that begin after their cue are taken to begin no later than imagery does.
    early = round(min(max(epoching.start_s, 0.0), IMAGERY_ONSET_S) * sfreq)
    after_s = (n_times - cue + early) / sfreq
    repeats = _repeats(epochs[0], cue, round(USUAL_TRIAL_S * sfreq)) if after_s >= MARKER_S else set()
    _warn_of_losses(recording.name, after_s, len(repeats))
    placed = [(*divmod(round(event.onset_s * sfreq), n_times), event) for event in contents.markers()]
    locked = {event.label for _, at, event in placed if abs(at - cue) <= 1}
    events = [Event(((n + 1) * period - tail + 0.5) / sfreq, 0.0, JOIN) for n in range(count)]
    for number, at, event in placed:
        start = number * period + fade + lead
        if spoils(event):
            last, stop = divmod(max(round(event.end_s * sfreq) - 1, number * n_times + at), n_times)
            length = (last - number) * period + stop + 1 - at
            events.append(Event((start + at) / sfreq, length / sfreq, event.label))
        # Epochs that overlap also list their neighbours' cues, which have epochs of their own.
        elif number not in repeats and (abs(at - cue) <= 1 or event.label not in locked):
            at -= early if abs(at - cue) <= 1 else 0
            left_s = (n_times - at) / sfreq
            marked_s = event.duration_s if event.duration_s >= MARKER_S else USUAL_TRIAL_S
            is_bare = event.duration_s < MARKER_S and left_s > USUAL_TRIAL_S
            events.append(Event((start + at) / sfreq, 0.0 if is_bare else min(marked_s, left_s), event.label))
    recording = replace(recording, samples=samples.reshape(len(epochs), -1), events=in_order(events))
    return replace(contents, recording=recording, epoching=None, tracks=())


def _repeats(epochs: Floats, cue: int, length: int) -> set[int]:
    """Find the epochs whose trial shares samples with that of an earlier one, as sliding windows do."""
    changes = np.rint(np.diff(epochs[:, cue : cue + length]) * 1e8).astype(np.int64)
    if (width := changes.shape[1] - _KEY_LENGTH) < 1:
        return set()
    keys = np.zeros((len(epochs), width), dtype=np.int64)
    for lag in range(_KEY_LENGTH):
        keys = keys * 1_000_003 + changes[:, lag : lag + width]
    openers: dict[int, list[int]] = {}
    for number in np.flatnonzero(np.ptp(changes[:, :_KEY_LENGTH], axis=1) > 1).tolist():
        openers.setdefault(int(keys[number, 0]), []).append(number)
    earlier: dict[int, set[int]] = {}
    for number, at in np.argwhere(np.isin(keys, list(openers))).tolist():
        for other in openers[int(keys[number, at])]:
            if other != number:
                earlier.setdefault(max(number, other), set()).add(min(number, other))
    repeats: set[int] = set()
    for number in sorted(earlier):
        if earlier[number] - repeats:
            repeats.add(number)
    return repeats


def _warn_of_losses(name: str, after_s: float, n_repeats: int) -> None:
    if after_s < RESPONSE_S - 0.01:
        warn(
            f"the epochs of {name} end {after_s:.2g} s after their events, and cannot be used: a flash needs "
            f"{RESPONSE_S:g} s, and a task {MARKER_S:g} s. Cut longer ones."
        )
    if n_repeats:
        warn(f"{name}: left out {n_repeats} epochs that overlap others, since held-out trials must be new.")


def warn_of_epochs(recordings: Sequence[Recording]) -> None:
    """Say what is lost without continuous data."""
    if epoched := [one for one in recordings if is_epoched(one)]:
        is_unused = all(event.label == JOIN for one in epoched for event in one.events)
        short = f" None gave a trial: a task needs {MARKER_S:g} s after its cue." if is_unused else ""
        warn(
            f"the trials of {list_names(epoched)} are epochs. Without continuous data there is no rest "
            f"between trials, and the filter's run-in is a mirror image of each epoch's start.{short}"
        )
