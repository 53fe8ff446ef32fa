"""Single-trial detection of the error potential that follows a command not meant (Millán 2008, section 5)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from agents.decoding.estimator import Ints, class_blocks, softmax
from agents.decoding.preprocessing.backlog import Backlog
from agents.decoding.preprocessing.signal_path import CausalFilter, SignalPath, cut_window, samples_until
from agents.decoding.scores import SIGNIFICANCE, Scores, tally
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import RESPONSES
from hardware.contracts.eeg import EEGChunk, Floats, Recording

PATH = SignalPath(low_hz=1.0, high_hz=10.0, order=2, window_s=0.5)
END_S = 0.65
"""The window ends this long after the command appears."""
MIN_TRIALS = 15
N_BINS = 10
_FOLDS = 5


@dataclass(frozen=True, eq=False)
class ErrorDetector:
    """A linear discriminant on the decoder's channels. `weights` has shape (n_channels, n_bins)."""

    weights: Floats = field(repr=False)
    intercept: float
    scores: Scores

    def probability(self, window: Floats) -> float:
        """Give the probability of an error from a filtered window, at even prior odds."""
        return float(expit(np.sum(self.weights * bin_means(window)) + self.intercept))


class Watcher:
    """A detector on a running stream. It is given samples and the time at which a command appeared."""

    def __init__(self, detector: ErrorDetector, rows: Sequence[int], sfreq: float, own_sfreq: float) -> None:
        self._detector, self._backlog = detector, Backlog(PATH, rows, sfreq, own_sfreq)

    def push(self, chunk: EEGChunk) -> None:
        if chunk.samples.shape[1]:
            self._backlog.append(chunk)

    def objection(self, shown_s: float) -> bool | None:
        """Tell whether an error is the likelier; None until the response is over. Broken EEG objects."""
        if not self._backlog.has_reached(shown_s + END_S):
            return None
        window = self._backlog.window(shown_s + END_S)
        return window is None or self._detector.probability(window) > 0.5

    def likelihood(self, choice: int, n_classes: int, *, objected: bool) -> Floats:
        """Give the chance of this verdict on `choice` for each class meant, at the cross-validated rates."""
        counts = self._detector.scores.confusion + 1
        if_right, if_wrong = counts[:, int(objected)] / counts.sum(axis=1)
        return np.array([if_right if meant == choice else if_wrong for meant in range(n_classes)])


def bin_means(window: Floats) -> Floats:
    """Average each channel over bins of 50 ms, in microvolts."""
    return np.array([1e6 * part.mean(axis=1) for part in np.array_split(window, N_BINS, axis=1)]).T


def marked_windows(recordings: Sequence[Recording]) -> Iterator[tuple[int, Floats]]:
    """Give the kind and the filtered window of each marked command, as a stream would cut it."""
    for recording in recordings:
        raw, sfreq = recording.samples, recording.sfreq
        events = sorted((e for e in recording.events if e.label in RESPONSES), key=lambda e: e.onset_s)
        filtered = CausalFilter(PATH, sfreq).apply(raw) if events else raw
        for event in events:
            stop = samples_until(event.onset_s + END_S, sfreq)
            if (window := cut_window(raw, filtered, stop, PATH.n_times(sfreq))) is not None:
                yield RESPONSES.index(event.label), window


def fit_detector(recordings: Sequence[Recording], sources: Floats | None = None) -> ErrorDetector:
    """Cross-validate on contiguous blocks of each kind, then fit on all commands.

    With `sources`, shape (n_currents, n_channels), the features are those currents. All is linear, so the
    detector still comes out as weights on the channels.
    """
    marked = list(marked_windows(recordings))
    labels = np.array([label for label, _ in marked], dtype=np.int64)
    counts = np.bincount(labels, minlength=len(RESPONSES))
    if counts.min() < MIN_TRIALS:
        raise InputError(
            f"{setting('errp')} needs EEG in which the person saw commands, {MIN_TRIALS} or more each "
            f'marked "correct" and "error"; the calibration EEG has {counts[0]} and {counts[1]}.\nNo error '
            f"potential can be learnt without them. Give such recordings, or leave out {setting('errp')}."
        )
    channels = recordings[0].channels
    sources = np.eye(len(channels)) if sources is None else sources
    features = np.array([(sources @ bin_means(window)).ravel() for _, window in marked])
    folds, held = class_blocks(labels, _FOLDS), np.empty(len(labels))
    for fold in range(_FOLDS):
        weights, intercept = _discriminant(features[folds != fold], labels[folds != fold])
        held[folds == fold] = features[folds == fold] @ weights + intercept
    scores = Scores(RESPONSES, channels, len(labels), _FOLDS, *tally(labels, softmax(held), 0.0))
    if scores.p_value > SIGNIFICANCE:
        warn(
            f"the error detector scores {scores.accuracy:.2f} on {scores.trials} commands, which is not "
            "clearly above chance. Expect it to withhold right and wrong commands alike."
        )
    weights, intercept = _discriminant(features, labels)
    return ErrorDetector(sources.T @ weights.reshape(-1, N_BINS), intercept, scores)


def _discriminant(features: Floats, labels: Ints) -> tuple[Floats, float]:
    """Give w = S^-1 (m1 - m0) and the offset halfway between the means, with S shrunk by Ledoit and Wolf."""
    from sklearn.covariance import ledoit_wolf

    means = np.array([features[labels == label].mean(axis=0) for label in range(len(RESPONSES))])
    scatter, _ = ledoit_wolf(features - means[labels], assume_centered=True)
    weights = np.linalg.solve(scatter, means[1] - means[0])
    return weights, float(-weights @ means.mean(axis=0))
