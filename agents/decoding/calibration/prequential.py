"""Adaptation on cued recordings: the reference that it starts from, and what it gains on later EEG."""

from collections.abc import Iterator, Sequence

import numpy as np

from agents.decoding.adaptation.adapter import Reference, fit_reference
from agents.decoding.adaptation.error_potentials import END_S
from agents.decoding.calibration.trials import decision_times
from agents.decoding.decoder import Decoder
from agents.decoding.preprocessing.covariance import covariances
from agents.decoding.preprocessing.signal_path import CausalFilter, cut_window, samples_until
from hardware._common.errors import InputError
from hardware.contracts.eeg import MIN_TRIALS, Floats, Recording

_ENOUGH = 250  # windows a class; beyond that they mostly overlap


def reference_of(decoder: Decoder, recordings: Sequence[Recording]) -> Reference:
    """Sum up the decoder's calibration recordings."""
    pairs = [(covariances(window), label) for _, label, window in _windows(decoder, recordings)]
    matrices, labels = (np.array(part) for part in zip(*pairs, strict=True))
    idle = labels == len(decoder.classes)
    kept = ~idle | (idle.sum() >= MIN_TRIALS)
    rows = [np.flatnonzero(labels == label) for label in np.unique(labels[kept])]
    chosen = np.concatenate([own[:: len(own) // _ENOUGH + 1] for own in rows])
    return fit_reference(matrices[chosen], labels[chosen])


def prequential(decoder: Decoder, recordings: Sequence[Recording]) -> dict[str, float]:
    """Give the accuracy of the `fixed` decoder, and adapted: `unlabelled`, and `cued`.

    Each window is decoded before its cue is learnt from. An accuracy is a mean over classes.
    """
    n_classes, adapters = len(decoder.classes), {"unlabelled": decoder.adapter(), "cued": decoder.adapter()}
    hits = {name: np.zeros(n_classes) for name in ("fixed", *adapters)}
    counts = np.zeros(n_classes)
    for time_s, label, window in _windows(decoder, recordings):
        if label == n_classes:
            for adapter in adapters.values():
                adapter.idle(window, time_s)
            continue
        counts[label] += 1
        hits["fixed"][label] += decoder.probabilities(window[None]).argmax() == label
        for name, adapter in adapters.items():
            decoded = int(decoder.probabilities(adapter.correct(window, time_s)[None]).argmax())
            hits[name][label] += decoded == label
            guess = adapter.learn(decoded)
            if name == "cued":
                adapter.revise(guess, np.eye(n_classes)[label])
    if not counts.all():
        missing = decoder.classes[counts.argmin()]
        raise InputError(f"the later EEG has no whole trial of {missing} to adapt on. Give more recordings.")
    return {name: float(np.mean(right / counts)) for name, right in hits.items()}


def _windows(decoder: Decoder, recordings: Sequence[Recording]) -> Iterator[tuple[float, int, Floats]]:
    """Give the time, class and filtered samples of each window. Idling is the class after the last."""
    path, sfreq, start_s = decoder.signal_path, decoder.sfreq, 0.0
    for recording in recordings:
        if ends := list(_window_ends(decoder, recording)):
            raw = recording.samples[[recording.channels.index(name) for name in decoder.channels]]
            filtered = CausalFilter(path, sfreq).apply(raw)
            for end_s, label in ends:
                window = cut_window(raw, filtered, samples_until(end_s, sfreq), path.n_times(sfreq))
                if window is not None:
                    yield start_s + end_s, label, window
        start_s += recording.duration_s


def _window_ends(decoder: Decoder, recording: Recording) -> Iterator[tuple[float, int]]:
    """Give the times at which a stream would decode a task or, cued, read the rest before it."""
    path, classes, free_s = decoder.signal_path, decoder.classes, 0.0
    for task, ends_s in decision_times(recording, classes, path, decoder.pacing):
        if decoder.pacing.trial_s and task.onset_s - path.window_s >= free_s:
            yield task.onset_s, len(classes)
        yield from ((end_s, classes.index(task.label)) for end_s in ends_s)
        free_s = task.end_s + END_S
