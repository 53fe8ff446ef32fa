"""Fitting a decoder to recordings, and measuring it on trials held out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import has_fit_parameter

from agents.decoding.calibration.flashes import check_markers, cut_flashes
from agents.decoding.calibration.paths import signal_path_for
from agents.decoding.calibration.trials import Trials, assign_folds, cut_trials, first_end_s
from agents.decoding.custom import Custom, Method
from agents.decoding.decoder import Decoder
from agents.decoding.estimator import TINY, Estimator, Ints, softmax
from agents.decoding.evoked.model import Evoked, Scale, fit_scale, log_odds
from agents.decoding.evoked.svm import GATE, N_AVERAGED, AveragingSVM, averages
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.recipes import find_recipe
from agents.decoding.scores import SIGNIFICANCE, Scores, tally
from agents.likelihoods import Likelihoods, fit_likelihoods
from hardware._common.errors import InputError, did_you_mean, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Floats, Recording
from hardware.contracts.trial_order import describe_unmixed, unmixed_classes

FLAT_V = 1e-9
"""A range far below the noise of any amplifier."""


def default_channels(
    method: Method, available: Sequence[str], pacing: Pacing | None = None
) -> tuple[str, ...]:
    """Give the channels that a method reads when the user names none. A user's own needs the pacing."""
    return find_recipe(method, pacing).channels(available)


def calibrate(
    method: Method,
    recordings: Sequence[Recording],
    classes: Sequence[str],
    pacing: Pacing,
    path: SignalPath | None = None,
) -> Decoder:
    """Cross-validate a method, then fit it on all trials.

    The recordings share their channels and rate. Events whose label is not in `classes` are ignored.
    `path` takes the place of the decoder's own band and window.
    """
    recipe, classes = find_recipe(method, pacing, classes), tuple(classes)
    (check_markers if pacing.flashes else check_classes)(recordings, classes)
    cued = [one for one in recordings if any(event.label in classes for event in one.events)]
    _check_alike(cued)
    cued = without_flat_channels(cued)
    sfreq, channels = cued[0].sfreq, cued[0].channels
    path, threshold = path or signal_path_for(method, pacing), recipe.threshold_for(len(classes))
    make = partial(recipe.estimator_on, path, sfreq, channels)
    front_end = recipe.front_end_on(path, sfreq, channels)

    likelihoods, unmixed = None, unmixed_classes(cued, classes)
    if pacing.flashes:
        trials, means, limit_v = cut_flashes(cued, recipe, path)
        scores, scale = _score_flashes(make, trials, classes, channels)
        evoked, contrasts_db = Evoked(means, limit_v, scale), np.zeros((len(classes), len(channels)))
    else:
        trials = cut_trials(cued, classes, path, pacing, front_end)
        if unmixed and trials.n_effective < len(trials.labels):
            apart = np.arange(len(trials.labels))  # No score is given, and a class may be one long trial.
            trials = replace(trials, wholes=apart, groups=apart)
        folds = assign_folds(trials, classes)
        held_out = held_out_probabilities(make, trials, folds)
        tallies = tally(trials.epoch_labels, held_out, threshold)
        scores = Scores(classes, channels, trials.n_effective, len(np.unique(folds)), *tallies)
        evoked, contrasts_db = None, _power_contrasts_db(trials)
    estimator = fit_on(make(), trials, slice(None))
    if pacing.beat_s:
        likelihoods = _likelihoods(held_out, estimator.predict_proba(trials.epochs), trials, folds, path)
    is_frozen = isinstance(estimator, Custom) and estimator.is_frozen
    scores = replace(scores, cross_validated=not (unmixed or is_frozen))
    if unmixed:
        warn(f"in calibration, {describe_unmixed(unmixed)}. Only other EEG can tell how well it decodes.")
    else:
        _warn_if_weak(method.name, scores, gated=isinstance(estimator, AveragingSVM))
    return Decoder(
        method=method,
        classes=classes,
        channels=channels,
        sfreq=sfreq,
        pacing=pacing,
        threshold=threshold,
        scores=scores,
        sources=tuple(recording.name for recording in recordings),
        signal_path=path,
        front_end=front_end,
        estimator=estimator,
        contrasts_db=contrasts_db,
        evoked=evoked,
        likelihoods=likelihoods,
    )


def _likelihoods(
    held_out: Floats, final: Floats, trials: Trials, folds: Ints, path: SignalPath
) -> Likelihoods:
    window_s, own = path.window_s - max(path.lead_s, 0.0), trials.trial_of
    return fit_likelihoods(
        held_out,
        final,
        trials.epoch_labels,
        own,
        folds[own],
        onset_s=first_end_s(path) - window_s,
        window_s=window_s,
        n_effective=trials.n_effective,
    )


def _score_flashes(
    make: Callable[[], Estimator], trials: Trials, classes: tuple[str, ...], channels: tuple[str, ...]
) -> tuple[Scores, Scale]:
    """Cross-validate on single epochs, and learn from the held-out scores what a score is worth.

    The SVM's figures, but for `auc`, are of averages formed inside each held-out fold.
    A decoder that is not clearly above chance gets a scale on which no score counts.
    """
    from sklearn.metrics import roc_auc_score

    averaged = isinstance(make(), AveragingSVM)
    folds = assign_folds(trials, classes, fewest=2 * N_AVERAGED)
    held, labels = log_odds(held_out_probabilities(make, trials, folds)), trials.labels
    auc, scale = float(roc_auc_score(labels, held)), fit_scale(held, labels)
    if averaged:
        parts = [averages(held[folds == fold], labels[folds == fold]) for fold in np.unique(folds)]
        held, labels = (np.concatenate(part) for part in zip(*parts, strict=True))
        if len(np.unique(labels)) < len(classes):
            raise InputError(
                f"no held-out fold has {N_AVERAGED} epochs of each class to average.\nGive longer recordings."
            )
    else:
        held = scale.slope * held + scale.intercept
    confusion, outcomes, _ = tally(labels, softmax(held), 0.0)
    scores = Scores(classes, channels, len(labels), len(np.unique(folds)), confusion, outcomes, auc)
    return scores, scale if scores.p_value <= SIGNIFICANCE else Scale()


def _warn_if_weak(name: str, scores: Scores, *, gated: bool) -> None:
    remarks = []
    if scores.p_value > SIGNIFICANCE:
        remarks.append(
            f"on {scores.trials} trials, which is not clearly "
            f"above chance ({scores.chance:.2f}, p = {scores.p_value:.2f}). Expect little control."
        )
    elif gated and scores.accuracy <= GATE:
        remarks.append("on averages of four.")
    if gated and scores.accuracy <= GATE:
        remarks.append(f"Li 2023 would not go online: its gate is an accuracy above {GATE * 100:.0f} %.")
    if remarks:
        warn(f'decoder "{name}" scores {scores.accuracy:.2f} {" ".join(remarks)}')


def fit_on(estimator: Estimator, trials: Trials, kept: NDArray[np.bool_] | slice) -> Estimator:
    runs = {"runs": trials.files[trials.trial_of][kept]} if has_fit_parameter(estimator, "runs") else {}
    return estimator.fit(trials.epochs[kept], trials.epoch_labels[kept], **runs)


def held_out_probabilities(make: Callable[[], Estimator], trials: Trials, folds: Ints) -> Floats:
    probabilities = np.empty((len(trials.epochs), trials.labels.max() + 1))
    for fold in np.unique(folds):
        held = folds[trials.trial_of] == fold
        probabilities[held] = fit_on(make(), trials, ~held).predict_proba(trials.epochs[held])
    return probabilities


def _power_contrasts_db(trials: Trials) -> Floats:
    """Give each class's band power against the mean of all classes, shape (n_classes, n_channels)."""
    power_db, labels = 10 * np.log10(trials.powers + TINY), trials.epoch_labels
    means = np.array([power_db[labels == label].mean(axis=0) for label in np.unique(labels)])
    return np.asarray(means - means.mean(axis=0))


def check_classes(recordings: Sequence[Recording], classes: tuple[str, ...]) -> None:
    if len(classes) < 2 or len(set(classes)) < len(classes):
        raise InputError(f"a decoder needs two or more different classes; it got: {', '.join(classes)}.")
    found = sorted({event.label for recording in recordings for event in recording.events})
    for name in classes:
        if name not in found:
            advice = recordings[0].advice if recordings else ""
            usual = (
                f"Their events: {', '.join(found) or 'none'}. Say which is which with "
                f"{setting('events', f'{name}=LABEL')}."
            )
            raise InputError(
                f'the calibration recordings have no trial of "{name}".{did_you_mean(name, found)}\n'
                + (advice or usual)
            )


def _check_alike(recordings: Sequence[Recording]) -> None:
    first = recordings[0]
    for other in recordings:
        if (other.channels, other.sfreq) != (first.channels, first.sfreq):
            both = (f"{one.name} has {', '.join(one.channels)} at {one.sfreq:g} Hz" for one in (first, other))
            raise InputError(f"{', but '.join(both)}.\nCalibrate on recordings that agree in both.")


def without_flat_channels(recordings: Sequence[Recording]) -> list[Recording]:
    """Drop from all recordings each channel that is constant, or has no finite sample, in any."""
    channels = recordings[0].channels
    flat: dict[str, str] = {}
    for recording in recordings:
        for channel, samples in zip(channels, recording.samples, strict=True):
            finite = samples[np.isfinite(samples)]
            if not finite.size or np.ptp(finite) < FLAT_V:
                flat.setdefault(channel, recording.name)
    if not flat:
        return list(recordings)
    named = ", ".join(f"{channel} (in {name})" for channel, name in flat.items())
    live = [row for row, channel in enumerate(channels) if channel not in flat]
    if not live:
        raise InputError(
            f"every channel is flat: {named}.\nChoose others with {setting('channels')}, or other files."
        )
    warn(f"flat channels are left out: {named}.")
    kept = tuple(channels[row] for row in live)
    return [replace(recording, samples=recording.samples[live], channels=kept) for recording in recordings]
