"""Measuring what a person's tasks do to their rhythms, and when their P300 comes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegsynth.fitting.spectrum import fourier
from eegsynth.io.tasks import IMAGERY, RESPONSE_S, STIMULI
from eegsynth.synthetic.mixer import MUSE_REFERENCE, is_muse
from eegsynth.synthetic.responses.evoked import Evoked
from eegsynth.synthetic.responses.rhythms import SOURCES, source_densities, source_patterns
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError
from hardware.contracts.channels import positions
from hardware.contracts.dialogue import TRIAL_S
from hardware.contracts.eeg import Floats, Recording

_WINDOW_S = 2.5
_LOADING = 0.05  # of the mean variance; it keeps a beamformer from cancelling a slightly misplaced source
_LARGEST_RISE = 0.3  # A rise is unbounded in power, so noise in it must not be scaled up with the falls.
_VARIANCE_DOUBT = 0.1  # how far people's squared trial variation is taken to differ
_LATENCIES_S = np.arange(0.25, 0.6, 0.005)


@dataclass(frozen=True, eq=False)
class RhythmPowers:
    """Log power of each rhythm before and during imagery, shape (n_trials, n_rhythms).

    Both count from the mean before the cues of the same recording.
    """

    tasks: NDArray[np.str_]
    before: Floats
    during: Floats

    @property
    def resting_spread(self) -> float:
        return float(self.before.std(axis=0).mean())


def rhythm_powers(subject: Subject, recordings: Sequence[Recording]) -> RhythmPowers:
    """Read each of the subject's rhythms through a beamformer, w = C^-1 p, in that rhythm's band."""
    spans_s = (-_WINDOW_S, TRIAL_S)
    windows, tasks, files = _epochs(recordings, IMAGERY, *spans_s)
    sfreq, channels = recordings[0].sfreq, recordings[0].channels
    length, patterns = round(_WINDOW_S * sfreq), source_patterns(subject, positions(channels), SOURCES)
    if len(channels) > 2:
        windows, patterns = windows - windows.mean(axis=1, keepdims=True), patterns - patterns.mean(axis=0)
    hz, coefficients = fourier(np.array([windows[..., :length], windows[..., -length:]]), sfreq)
    powers = []
    for pattern, density in zip(patterns.T, source_densities(subject, hz, SOURCES), strict=True):
        band = coefficients[..., density >= 0.2 * density.max()]
        covariance = np.einsum("wtcf,wtdf->cd", band, band.conj()).real
        loading = _LOADING * covariance.diagonal().mean() * np.eye(len(channels))
        weights = np.linalg.solve(covariance + loading, pattern)
        powers.append(np.log((np.abs(weights @ band) ** 2).mean(axis=-1)))
    before, during = np.stack(powers, axis=-1)
    baselines = np.array([before[files == file].mean(axis=0) for file in files])
    return RhythmPowers(tasks, before - baselines, during - baselines)


def modulations(powers: RhythmPowers) -> dict[str, Floats]:
    """Give each task's mean change of log power by rhythm, scaled so that the largest in size is 1."""
    changes = {task: powers.during[powers.tasks == task].mean(axis=0) for task in np.unique(powers.tasks)}
    largest = np.abs(list(changes.values())).max()
    return {str(task): (change / largest).clip(max=_LARGEST_RISE) for task, change in changes.items()}


def trial_variation(powers: RhythmPowers) -> float:
    """Estimate the spread of log strength between trials.

    Projected on its task's mean change, a trial has mean 1. The variance of that, less the same before
    the cue, is exp(spread^2) - 1. It is drawn to that of `trained` as far as its standard error demands.
    """
    usual = np.expm1(Subject().trial_variation ** 2)
    estimates, precisions = [usual], [_VARIANCE_DOUBT**-2]
    for task in np.unique(powers.tasks):
        trials = powers.during[powers.tasks == task]
        axis = trials.mean(axis=0) / (trials.mean(axis=0) ** 2).sum()
        during, before = (trials @ axis).var(), (powers.before @ axis).var()
        estimates.append(during - before)
        precisions.append(
            1 / (2 * max(during, before) ** 2 / len(trials) + 2 * before**2 / len(powers.tasks))
        )
    return float(np.sqrt(np.log1p(np.average(estimates, weights=precisions).clip(0.01, 1))))


def p300_latency_s(subject: Subject, recordings: Sequence[Recording]) -> float:
    """Find the latency at which the subject's P300 best matches the person's, target less non-target."""
    from scipy.signal import detrend

    epochs, stimuli, _ = _epochs(recordings, STIMULI, 0.0, RESPONSE_S)
    epochs = detrend(epochs)
    peaks = np.abs(epochs).max(axis=(1, 2))
    target, other = (
        epochs[(stimuli == name) & (peaks <= 2 * np.median(peaks[stimuli == name]))].mean(axis=0)
        for name in STIMULI
    )
    channels, matches = recordings[0].channels, []
    sites = (*channels, MUSE_REFERENCE)
    for latency_s in _LATENCIES_S:
        steady = {"p300_latency_s": latency_s, "p300_jitter_s": 0.0, "visual_uv": 0.0}
        evoked = Evoked(
            subject.model_copy(update=steady), sites, recordings[0].sfreq, np.random.SeedSequence(0)
        )
        evoked.begin("target", 0.0)
        evoked.add_to(wave := np.zeros((len(sites), epochs.shape[-1])))
        template = detrend(wave[:-1] - is_muse(channels) * wave[-1])
        matches.append((template * (target - other)).sum() / np.linalg.norm(template))
    return float(_LATENCIES_S[np.argmax(matches)])


def _epochs(
    recordings: Sequence[Recording], labels: Sequence[str], start_s: float, stop_s: float
) -> tuple[Floats, NDArray[np.str_], NDArray[np.intp]]:
    """Cut the unbroken epochs around events, and give the label and the recording of each."""
    found = []
    for file, recording in enumerate(recordings):
        length = round((stop_s - start_s) * recording.sfreq)
        for event in recording.events:
            first = round((event.onset_s + start_s) * recording.sfreq)
            epoch = recording.samples[:, first : first + length]
            whole = event.label in labels and first >= 0 and epoch.shape[1] == length
            if whole and np.isfinite(epoch).all() and np.ptp(epoch[:, -length // 3 :], axis=1).all():
                found.append((epoch, event.label, file))
    if len(found) < 2 * len({file for *_, file in found}) or not found:
        raise InputError(
            f"only {len(found)} cues have unbroken EEG from {start_s:g} to {stop_s:g} s around them.\n"
            "Give continuous recordings with several trials each, not single epochs."
        )
    epochs, names, files = zip(*found, strict=True)
    return np.array(epochs), np.array(names), np.array(files)
