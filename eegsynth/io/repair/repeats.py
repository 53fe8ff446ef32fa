"""Know epochs again in the recording they were cut from, even if filtered, re-referenced or resampled."""

from collections.abc import Sequence

import numpy as np

from eegsynth.io.repair.joins import JOIN, is_epoched, warn_of_epochs
from eegsynth.io.tasks import REST, STIMULI, tasks_in
from hardware._common.errors import warn
from hardware.contracts.eeg import Event, Floats, Recording

_BAND_HZ = (7.0, 24.0)  # Most people's preprocessing keeps this.
_N_PROBES, _PROBE_S = 8, 3.0
_LEAST_CORRELATION = 0.8
_MARGIN = 0.35  # What the best place leaves unexplained, over the next best: a pure rhythm fits anywhere.


def without_cut_copies(recordings: Sequence[Recording]) -> list[Recording]:
    """Leave out epochs that another recording holds too. Continuous data are preferred, then more trials."""
    kept = [one for one in recordings if not is_epoched(one)]
    for epochs in sorted(filter(is_epoched, recordings), key=lambda one: -len(_trials(one))):
        if source := next((one for one in kept if _trials(one) and _holds(one, epochs)), None):
            warn(f"left out {epochs.name}: it repeats trials of {source.name}.")
        else:
            kept.append(epochs)
    warn_of_epochs(kept)
    return [one for one in recordings if one in kept]


def _trials(recording: Recording) -> list[Event]:
    labels = {*tasks_in(recording), *STIMULI} - {REST}
    return [event for event in recording.events if event.label in labels]


def _holds(source: Recording, epochs: Recording) -> bool:
    """Slide a few trials along `source`, and tell whether any fits one place far better than all others."""
    from scipy.signal import oaconvolve

    shared = [channel for channel in epochs.channels if channel in source.channels]
    if not shared or not (trials := _trials(epochs)):
        return False
    whole, cut = _derivations(source, shared), _derivations(epochs, shared)
    energies = np.cumsum(np.r_[0, (whole**2).sum(axis=0)])
    joins_s = np.array([event.onset_s for event in epochs.events if event.label == JOIN])
    for at in np.unique(np.linspace(0, len(trials) - 1, _N_PROBES).astype(int)):
        onset_s = trials[at].onset_s
        end_s = min(onset_s + _PROBE_S, joins_s[joins_s > onset_s].min(initial=epochs.duration_s))
        times = np.arange(onset_s + (end_s - onset_s) / 5, end_s - 0.05, 1 / source.sfreq) * epochs.sfreq
        if not 8 < len(times) < whole.shape[1]:
            continue
        first, stop = int(times[0]), min(int(times[-1]) + 2, cut.shape[1])
        probe = np.array([np.interp(times, np.arange(first, stop), row[first:stop]) for row in cut])
        products = oaconvolve(whole, probe[:, ::-1], "valid", axes=1).sum(axis=0)
        powers = energies[len(times) :] - energies[: -len(times)]
        fits = products / np.sqrt(np.maximum(powers, 1e-3 * powers.mean()) * (probe**2).sum() + 1e-60)
        best, fit = int(fits.argmax()), float(fits.max())
        fits[max(best - len(times), 0) : best + len(times)] = 0
        if fit > _LEAST_CORRELATION and 1 - fit < _MARGIN * (1 - fits.max()):
            return True
    return False


def _derivations(recording: Recording, channels: Sequence[str]) -> Floats:
    """Give up to two differences between channels, which no reference changes, within the band."""
    from scipy.signal import butter, sosfiltfilt

    chosen = dict.fromkeys(channels[at] for at in (len(channels) // 4, len(channels) // 2, -1, 0))
    rows = recording.samples[[recording.channels.index(channel) for channel in chosen][:3]]
    sections = butter(3, _BAND_HZ, "bandpass", fs=recording.sfreq, output="sos")
    return np.asarray(sosfiltfilt(sections, np.diff(rows, axis=0) if len(rows) > 1 else rows))
