"""Labelled epochs out of oddball recordings, without their artefacts."""

from collections.abc import Sequence

import numpy as np

from agents.decoding.calibration.trials import Trials
from agents.decoding.preprocessing.signal_path import CausalFilter, SignalPath, cut_window, samples_until
from agents.decoding.recipes import Recipe
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import P300_CLASSES
from hardware.contracts.eeg import Floats, Recording

MIN_EPOCHS = 20


def check_markers(recordings: Sequence[Recording], classes: Sequence[str]) -> None:
    if tuple(classes) != P300_CLASSES:
        raise InputError(
            f"a P300 decoder's classes are {', '.join(P300_CLASSES)}; it got: {', '.join(classes)}."
        )
    found = sorted({event.label for recording in recordings for event in recording.events})
    if missing := [name for name in classes if name not in found]:
        raise InputError(
            f"the calibration recordings have no markers of {' or '.join(missing)} flashes.\n"
            f"Their events: {', '.join(found) or 'none'}. Record with the stimulator's markers, "
            f"or say which is which with {setting('events', 'target=LABEL,nontarget=LABEL')}."
        )


def cut_flashes(
    recordings: Sequence[Recording], recipe: Recipe, path: SignalPath
) -> tuple[Trials, Floats, float]:
    """Cut the epochs that a selector would score. Also give each class's mean, and the artefact limit."""
    sfreq = recordings[0].sfreq
    n_times, n_marked, windows, tags = path.n_times(sfreq), 0, [], []
    for file, recording in enumerate(recordings):
        filtered = CausalFilter(path, sfreq).apply(recording.samples)
        for onset_s, label in sorted({(e.onset_s, e.label) for e in recording.events}):
            if label in P300_CLASSES:
                n_marked += 1
                stop = samples_until(path.epoch_end_s(onset_s, sfreq), sfreq)
                if (window := cut_window(recording.samples, filtered, stop, n_times)) is not None:
                    windows.append(window)
                    tags.append((P300_CLASSES.index(label), file))
    if not windows:
        raise InputError(
            f"every epoch was rejected: all {n_marked} are cut short, or hold missing samples or a dead "
            f"channel.\nEach flash needs {path.window_s:g} s of unbroken EEG. Try other "
            f"{setting('channels')} or files."
        )
    stacked = np.array(windows)
    epochs = recipe.front_end_on(path, sfreq, recordings[0].channels)(stacked)
    peaks_v = np.abs(epochs).max(axis=(1, 2))
    limit_v = min(recipe.limit_v, recipe.limit_medians * float(np.median(peaks_v)))
    kept = peaks_v <= limit_v
    labels, files = np.array(tags)[kept].T
    _check_enough(np.bincount(labels, minlength=2).tolist(), n_marked, peaks_v, limit_v)
    stacked = stacked[kept]
    means = np.array([stacked[labels == label].mean(axis=0) for label in (0, 1)])
    numbers = np.arange(len(labels))
    return (
        Trials(epochs[kept], stacked.var(axis=-1), numbers, labels, files, numbers, numbers),
        means,
        limit_v,
    )


def _check_enough(counts: list[int], n_marked: int, peaks_v: Floats, limit_v: float) -> None:
    median_uv = np.median(peaks_v) * 1e6
    cause = f"the limit is {limit_v * 1e6:.3g} uV, and the median epoch peaks at {median_uv:.0f} uV"
    remedy = f"Check the electrodes' contact, and the file's unit ({setting('unit')})."
    if not any(counts):
        raise InputError(f"every epoch was rejected as an artefact: {cause}.\n{remedy}")
    rejected = f"{n_marked - sum(counts)} of {n_marked} epochs were rejected"
    if min(counts) < MIN_EPOCHS:
        raise InputError(
            f"too few epochs to calibrate: {counts[1]} of target and {counts[0]} of nontarget ({rejected}).\n"
            f"Each class needs {MIN_EPOCHS}. Give more files."
        )
    if sum(counts) < n_marked / 2:
        warn(f"{rejected}: {cause}. {remedy}")
