"""Fitting a subject's ongoing EEG to a person's cross-spectra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.tasks import IMAGERY
from eegsynth.synthetic.mixer import MUSE_REFERENCE, is_muse, on_a_muse
from eegsynth.synthetic.ongoing.artefacts import blink_density, blink_pattern, firing_density, muscle_patterns
from eegsynth.synthetic.ongoing.background import AMPLIFIER_V2_HZ, aperiodic, cortex_mixing
from eegsynth.synthetic.responses.rhythms import SOURCES, source_densities, source_patterns
from eegsynth.synthetic.subjects.parameters import Electrode, Subject
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats, Recording

BAND_HZ = (2.0, 40.0)
_SEGMENT_S = 2.0
_FEWEST_SEGMENTS = 20
_ARTEFACT_MEDIANS = 10.0
_NEIGHBOURS = 3
_OTHER_PAIRS = 100
_LEVEL_WEIGHT = 0.3  # An electrode's level counts for little, as its gain takes up what is left.
_PRIOR_WEIGHT = 0.01  # It decides only what the montage cannot see.
_RANGES = {
    "background_uv": (0.5, 200.0),
    "background_exponent": (0.1, 3.0),
    "background_spread_deg": (2.0, 180.0),
    "background_local": (0.02, 2.0),
    "alpha_hz": (7.0, 13.5),
    "alpha_uv": (0.1, 100.0),
    "mu_hz": (8.0, 14.0),
    "mu_uv": (0.1, 100.0),
    "beta_hz": (15.0, 30.0),
    "beta_uv": (0.1, 100.0),
    "blink_uv": (1.0, 1000.0),
    "muscle_uv": (0.1, 200.0),
}


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """The real part of the cross-spectral density in V^2/Hz, shape (n_hz, n_channels, n_channels)."""

    channels: tuple[str, ...]
    hz: Floats
    density: Floats

    @property
    def powers(self) -> Floats:
        """Each channel's own density, shape (n_hz, n_channels)."""
        return np.asarray(self.density.diagonal(axis1=1, axis2=2))

    def between(self, low_hz: float, high_hz: float) -> "CrossSpectra":
        kept = (low_hz <= self.hz) & (self.hz <= high_hz)
        return CrossSpectra(self.channels, self.hz[kept], self.density[kept])


def fourier(windows: Floats, sfreq: float) -> tuple[Floats, NDArray[np.complex128]]:
    """Give frequencies, and tapered coefficients along the last axis whose square is a power density."""
    taper = np.hanning(windows.shape[-1])
    centred = windows - windows.mean(axis=-1, keepdims=True)
    coefficients = np.fft.rfft(centred * taper * np.sqrt(2 / sfreq / (taper @ taper)))
    return np.arange(coefficients.shape[-1], dtype=float) * sfreq / len(taper), coefficients


def resting_spectra(recordings: Sequence[Recording]) -> CrossSpectra:
    """Average 2 s segments outside imagery, or all where those are few, less gaps and gross artefacts."""
    sfreq, segments, resting = recordings[0].sfreq, [], []
    length = round(_SEGMENT_S * sfreq)
    for recording in recordings:
        busy = np.zeros(recording.samples.shape[1], dtype=bool)
        for event in recording.events:
            busy[round(event.onset_s * sfreq) : round(event.end_s * sfreq)] |= event.label in IMAGERY
        for first in range(0, len(busy) - length + 1, length // 2):
            segment = recording.samples[:, first : first + length]
            if np.isfinite(segment).all() and np.ptp(segment, axis=1).all():
                segments.append(segment)
                resting.append(not busy[first : first + length].any())
    if len(segments) < _FEWEST_SEGMENTS:
        raise InputError(
            f"found {len(segments)} unbroken stretches of {_SEGMENT_S:g} s; a spectrum needs "
            f"{_FEWEST_SEGMENTS}.\n"
            f"Give longer recordings, or leave out dead electrodes with {setting('channels')}."
        )
    if sum(resting) >= _FEWEST_SEGMENTS:
        segments = [segment for segment, rests in zip(segments, resting, strict=True) if rests]
    hz = fourier(segments[0], sfreq)[0]
    shown = hz <= 2 * BAND_HZ[1]
    coefficients = np.array([fourier(segment, sfreq)[1][:, shown] for segment in segments])
    powers = (np.abs(coefficients[..., hz[shown] >= BAND_HZ[0]]) ** 2).sum(axis=(1, 2))
    clean = np.ascontiguousarray(coefficients[powers <= _ARTEFACT_MEDIANS * np.median(powers)].T)
    density = (clean @ clean.conj().swapaxes(1, 2)).real / clean.shape[2]
    return CrossSpectra(recordings[0].channels, hz[shown], density)


def expected_spectra(subject: Subject, channels: tuple[str, ...], hz: Floats) -> CrossSpectra:
    """Give the cross-spectra of a resting `SyntheticBrain`, without hum and before its electrodes' gains."""
    names, montage = channels, np.eye(len(channels))
    if is_muse(channels):
        subject, names = on_a_muse(subject), (*channels, MUSE_REFERENCE)
        montage = np.column_stack([montage, -np.ones(len(channels))])
    sites = positions(names)
    background = (subject.background_uv * 1e-6) ** 2 * aperiodic(hz, subject.background_exponent)
    rhythms = source_patterns(subject, sites, SOURCES).T[:, :, None]
    parts = [
        (cortex_mixing(subject, sites), background),
        (np.eye(len(names)), subject.background_local**2 * background + AMPLIFIER_V2_HZ),
        (muscle_patterns(subject, names), firing_density(hz)),
        (blink_pattern(subject, names)[:, None], blink_density(subject, hz)),
        *zip(rhythms, source_densities(subject, hz, SOURCES), strict=True),
    ]
    covariances = [montage @ patterns @ (montage @ patterns).T for patterns, _ in parts]
    return CrossSpectra(channels, hz, np.tensordot([density for _, density in parts], covariances, (0, 0)))


def fit_ongoing(spectra: CrossSpectra) -> Subject:
    """Fit background, rhythms and artefacts by least squares on log power and Fisher's z of correlation.

    Both are taken frequency by frequency. Neither the shape of a spectrum nor a correlation depends on an
    electrode's gain, so the gains are read off afterwards.
    """
    from scipy.optimize import least_squares

    person = spectra.between(BAND_HZ[0], min(BAND_HZ[1], 0.8 * spectra.hz[-1]))
    rows, columns = _pairs(person.channels)
    usual = Subject()
    prior = np.log([getattr(usual, key) for key in _RANGES])

    def subject_at(logs: Floats) -> Subject:
        return usual.model_copy(update=dict(zip(_RANGES, np.exp(logs).tolist(), strict=True)))

    def fisher_z(of: CrossSpectra) -> Floats:
        correlations = of.density[:, rows, columns] / np.sqrt(of.powers[:, rows] * of.powers[:, columns])
        return np.asarray(np.arctanh(correlations.clip(-0.999, 0.999)))

    def residuals(logs: Floats) -> Floats:
        twin = expected_spectra(subject_at(logs), person.channels, person.hz)
        misfit = np.log(person.powers / twin.powers)
        misfit -= (1 - _LEVEL_WEIGHT) * (misfit.mean(axis=0) - misfit.mean())
        parts = (misfit, fisher_z(person) - fisher_z(twin), _PRIOR_WEIGHT * (logs - prior))
        return np.concatenate([part.ravel() / np.sqrt(part.size) for part in parts])

    start = usual.model_copy(update=dict.fromkeys(("alpha_hz", "mu_hz"), _peak_hz(person)))
    logs = np.log([getattr(start, key) for key in _RANGES])
    bounds = np.log(list(_RANGES.values())).T
    fitted = subject_at(least_squares(residuals, logs, bounds=bounds, ftol=1e-3, max_nfev=40).x)
    twin = expected_spectra(fitted, person.channels, person.hz)
    gains = np.exp(np.log(person.powers / twin.powers).mean(axis=0) / 2).clip(0.01, 100)
    electrodes = (Electrode(name=name, gain=gain) for name, gain in zip(person.channels, gains, strict=True))
    return fitted.model_copy(update={"electrodes": tuple(electrodes)} | _hum(spectra))


def _pairs(channels: Sequence[str]) -> NDArray[np.intp]:
    """Pair each electrode with its nearest, which a spatial filter subtracts, and add pairs of any span."""
    sites = positions(channels)
    nearest = np.argsort(-sites @ sites.T, axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1]
    others = np.array(np.triu_indices(len(sites), 1))
    neighbours = [np.arange(len(sites)).repeat(nearest.shape[1]), nearest.ravel()]
    return np.hstack([neighbours, others[:, :: others.shape[1] // _OTHER_PAIRS + 1]])


def _peak_hz(spectra: CrossSpectra) -> float:
    """Find where the mean spectrum rises highest above a power law, between 8.5 and 13 Hz."""
    log_hz, log_power = np.log(spectra.hz), np.log(spectra.powers).mean(axis=1)
    excess = log_power - np.polyval(np.polyfit(log_hz, log_power, 1), log_hz)
    return float(spectra.hz[np.where((spectra.hz >= 8.5) & (spectra.hz <= 13), excess, -np.inf).argmax()])


def _hum(spectra: CrossSpectra) -> dict[str, float]:
    """Give the stronger of the lines at 50 and 60 Hz, as the median electrode has it."""
    rms_uv = {50.0: 0.0}
    for mains_hz in (50.0, 60.0):
        if mains_hz + 3 < spectra.hz[-1]:
            floor = np.median(spectra.between(mains_hz - 5, mains_hz + 5).powers, axis=0)
            line = (spectra.between(mains_hz - 1, mains_hz + 1).powers - floor).sum(axis=0) * spectra.hz[1]
            rms_uv[mains_hz] = 1e6 * float(np.sqrt(max(np.median(line), 0)))
    mains_hz = max(rms_uv, key=rms_uv.__getitem__)
    # Against its forehead electrode a Muse keeps only the half of the hum by which contacts differ.
    felt = on_a_muse(Subject(mains_uv=1)).mains_uv / 2 if is_muse(spectra.channels) else 1
    return {"mains_hz": mains_hz, "mains_uv": min(rms_uv[mains_hz] / felt, 1000)}
