"""Labelled epochs out of recordings, and folds that never split a trial."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from agents.decoding.estimator import FrontEnd, Ints, class_blocks, unchanged
from agents.decoding.preprocessing.signal_path import CausalFilter, SignalPath, cut_window, samples_until
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import IMAGERY_ONSET_S, SELF_PACED_S, TRIAL_S, Pacing
from hardware.contracts.eeg import MIN_TRIALS, Event, Floats, Recording
from hardware.contracts.trial_order import first_pieces, held_out_with

MIN_TRAINING_TRIALS = 3
MAX_FILE_FOLDS = 10
BLOCK_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Trials:
    """Epochs in order of time, with the class and the file of each trial.

    A cued trial has one epoch and a self-paced one has several: `trial_of` gives each epoch's trial.
    `powers` holds the variance of each epoch's window, shape (n_epochs, n_channels).
    Trials that were cut from one longer trial share their number in `wholes`, and those that
    no fold may part share theirs in `groups`.
    """

    epochs: Floats
    powers: Floats
    trial_of: Ints
    labels: Ints
    files: Ints
    wholes: Ints
    groups: Ints

    @property
    def epoch_labels(self) -> Ints:
        return self.labels[self.trial_of]

    @property
    def effective_counts(self) -> Floats:
        """The independent trials of each class: (sum n)^2 / sum n^2 over wholes of n pieces (Kish 1965)."""
        sizes = np.bincount(self.wholes)[self.wholes]
        return np.asarray(np.bincount(self.labels) ** 2 / np.bincount(self.labels, sizes))

    @property
    def n_effective(self) -> int:
        """The number of independent trials, in these shares, whose balanced accuracy varies as much."""
        ratio = np.sum(1 / np.bincount(self.labels)) / np.sum(1 / self.effective_counts)
        return int(len(self.labels) * ratio + 1e-6)


def cut_trials(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    path: SignalPath,
    pacing: Pacing,
    front_end: FrontEnd = unchanged,
) -> Trials:
    """Filter each recording as a stream would, and cut the windows that a stream would decode.

    Windows pass the front end trial by trial, so a whole session of them is never held at once.
    """
    epochs, powers, trial_of, files, broken = [], [], [], [], 0
    labels: list[int] = []
    wholes: list[int] = []
    groups: list[int] = []
    short_s: dict[str, list[float]] = {name: [] for name in classes}
    for file, recording in enumerate(recordings):
        raw, sfreq = recording.samples, recording.sfreq
        filtered = CausalFilter(path, sfreq).apply(raw)
        cues = [event for event in recording.events if event.label in classes]
        whole_of, group_of = (
            _numbers(join(cues), max(wholes, default=0) + 1) for join in (first_pieces, held_out_with)
        )
        for task, ends_s in decision_times(recording, classes, path, pacing):
            cuts = (cut_window(raw, filtered, samples_until(t, sfreq), path.n_times(sfreq)) for t in ends_s)
            windows = [window for window in cuts if window is not None]
            if windows:
                stacked = np.array(windows)
                epochs.append(front_end(stacked))
                powers.append(_powers(stacked))
                trial_of += [len(labels)] * len(windows)
                wholes.append(whole_of[task.onset_s, task.label])
                groups.append(group_of[task.onset_s, task.label])
                labels.append(classes.index(task.label))
                files.append(file)
            elif ends_s:
                broken += 1
            else:
                short_s[task.label].append(task.duration_s)
    if broken:
        warn(f"{broken} trials hold missing samples or a dead channel, and are left out.")
    counts = np.bincount(np.array(labels, dtype=int), minlength=len(classes))
    if counts.min() < MIN_TRIALS:
        found = ", ".join(f"{count} of {name}" for name, count in zip(classes, counts, strict=True))
        raise InputError(
            f"too few trials to calibrate: {found}.\nEach class needs {MIN_TRIALS}. "
            f"{_remedy(list(short_s.values()), counts, path)}"
        )
    return Trials(
        np.concatenate(epochs),
        np.concatenate(powers),
        *map(np.array, (trial_of, labels, files, wholes, groups)),
    )


def _numbers(firsts: Mapping[Event, Event], start: int) -> dict[tuple[float, str], int]:
    """Give each trial, by its onset and label, the rank in time of its first."""
    ranks = {trial: rank for rank, trial in enumerate(firsts, start)}
    return {(trial.onset_s, trial.label): ranks[first] for trial, first in firsts.items()}


def _remedy(short_s: Sequence[Sequence[float]], counts: Ints, path: SignalPath) -> str:
    """Offer a shorter window only if it brings each class enough of the trials that were too short."""
    fitting_s = []
    for lengths_s, count in zip(short_s, counts, strict=True):
        if count + len(lengths_s) < MIN_TRIALS:
            return "Give more files."
        if count < MIN_TRIALS:
            fitting_s.append(sorted(lengths_s)[count - MIN_TRIALS])
    lost_s = np.concatenate(short_s)
    usual_s = float(np.median(lost_s))
    window_s = np.floor(10 * (min(usual_s, *fitting_s) - first_end_s(path) + path.window_s) - 1e-6) / 10
    fits = 0.5 + max(path.lead_s, 0) <= window_s < path.window_s
    return (
        f"{len(lost_s)} trials end about {usual_s:.1f} s after their cue, too early for a decision. "
        f"Give {setting('window', window_s) if fits else 'longer trials'}."
    )


def _powers(windows: Floats) -> Floats:
    """Give each channel's variance after an average reference, as what all share hides a local change."""
    if windows.shape[1] > 2:
        windows = windows - windows.mean(axis=1, keepdims=True)
    return np.asarray(windows.var(axis=-1))


def first_end_s(path: SignalPath) -> float:
    """Give the time after a cue at which the first window ends that reads nothing but the task."""
    return IMAGERY_ONSET_S + path.window_s - path.lead_s


def decision_times(
    recording: Recording, classes: Sequence[str], path: SignalPath, pacing: Pacing
) -> Iterator[tuple[Event, list[float]]]:
    """Give each task and the times at which its windows end.

    Many files mark only the cue, so a task lasts at least one trial, unless the next cuts it short.
    A boundary does that too, as at the end of an epoch. A cued window then ends with the task, if it fits.
    """
    tasks = sorted({(e.onset_s, e.label, e.duration_s) for e in recording.events if e.label in classes})
    next_onsets_s = [*(task[0] for task in tasks[1:]), recording.duration_s]
    seams_s = [*sorted(e.onset_s for e in recording.events if e.label.startswith("boundary")), np.inf]
    for (onset_s, label, duration_s), next_s in zip(tasks, next_onsets_s, strict=False):
        length_s = min(max(duration_s, TRIAL_S), next_s - onset_s) + 0.5 / recording.sfreq
        length_s = min(length_s, seams_s[bisect_right(seams_s, onset_s + 0.5 / recording.sfreq)] - onset_s)
        cued_s = min(TRIAL_S, max(min(length_s, next_s - onset_s), first_end_s(path)))
        ends_s = [cued_s] if pacing.trial_s else np.arange(first_end_s(path), length_s, SELF_PACED_S)
        yield (
            Event(onset_s, length_s, label),
            [onset_s + float(end_s) for end_s in ends_s if end_s <= length_s],
        )


def assign_folds(trials: Trials, classes: Sequence[str], fewest: int = MIN_TRAINING_TRIALS) -> Ints:
    """Give each trial's fold: whole files where every training set keeps `fewest` a class, else blocks."""
    files = np.unique(trials.files, return_inverse=True)[1]
    for folds in (files % MAX_FILE_FOLDS, files):
        if _scarce_class(trials.labels, folds, fewest) is None:
            return folds
    _, firsts, groups = np.unique(trials.groups, return_index=True, return_inverse=True)
    counts = np.bincount(files[firsts])
    blocks = np.concatenate([np.arange(count) * BLOCK_FOLDS // count for count in counts])[groups]
    scarce = _scarce_class(trials.labels, blocks, fewest)
    if scarce is None:
        return blocks
    blocks = class_blocks(trials.labels[firsts], BLOCK_FOLDS)[groups]
    if _scarce_class(trials.labels, blocks, fewest) is not None:
        raise InputError(
            f"the trials of {classes[scarce]} lie so close together that none can be held out.\n"
            "Give more trials, with the classes mixed in time."
        )
    return blocks


def _scarce_class(labels: Ints, folds: Ints, fewest: int) -> int | None:
    """Find a class that some fold leaves with too few trials to fit on."""
    for fold in np.unique(folds):
        counts = np.bincount(labels[folds != fold], minlength=labels.max() + 1)
        if counts.min() < fewest:
            return int(counts.argmin())
    return None
