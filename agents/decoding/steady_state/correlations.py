"""What a window has in common with the sines of each light: the front end of `ssvep`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agents.decoding.estimator import TINY
from agents.decoding.preprocessing.covariance import shrink
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import REST
from hardware.contracts.eeg import Floats
from hardware.contracts.lights import flicker_hz

HARMONICS = (1, 2, 3)
NEAR_HZ = 8.0
"""A harmonic is weighed against the EEG within this of it."""
LOWEST_HZ = 4.0
_MARGIN_HZ = 2.0
_USABLE = 0.45  # of the sampling rate; amplifiers cut off what lies nearer to half of it
_SHRINKAGE = 1e-6


class Parts(NamedTuple):
    """A window's figures for each light and harmonic; shapes begin (n_windows, n_lights, n_harmonics).

    Attributes:
        near: X X' of the EEG near the harmonic, (..., n_channels, n_channels).
        locked: X projected on the harmonic's sine and cosine, each of length 1, (..., n_channels, 2).
        canonical: The largest canonical correlation of the light with the sub-band of that number.
    """

    near: Floats
    locked: Floats
    canonical: Floats

    @classmethod
    def of(cls, epochs: Floats) -> "Parts":
        """Take apart what `correlations` gives."""
        return cls(epochs[..., :-3], epochs[..., -3:-1], epochs[..., 0, -1])


def light_rates(classes: Sequence[str], sfreq: float) -> tuple[float, ...]:
    """Give the rate of each class but rest, and refuse classes that are no lights or cannot be seen."""
    named = {name: flicker_hz(name) for name in classes if name != REST}
    if others := [name for name, rate_hz in named.items() if rate_hz is None]:
        raise InputError(
            f'decoder "ssvep" reads flickering lights, and {", ".join(others)} names none.\n'
            f"Name each light by its rate, as in {setting('tasks', '13hz,17hz,21hz,rest')} or "
            f"{setting('events', '13hz=2,17hz=3,rest=1')}."
        )
    rates_hz = tuple(rate_hz or 0.0 for rate_hz in named.values())
    for name, rate_hz in zip(named, rates_hz, strict=True):
        if not LOWEST_HZ <= rate_hz < _USABLE * sfreq:
            raise InputError(
                f"the light {name} cannot be read from EEG with {sfreq:g} samples a second.\n"
                f"Use lights from {LOWEST_HZ:g} Hz to below {_USABLE * sfreq:g} Hz."
            )
        if rates_hz.count(rate_hz) > 1:
            raise InputError(f"two of {', '.join(named)} flicker at {rate_hz:g} Hz. Give each its own rate.")
    return rates_hz


def correlations(windows: Floats, rates_hz: tuple[float, ...], sfreq: float) -> Floats:
    """Give `Parts` side by side in one array, shape (..., n_channels, n_channels + 3).

    The canonical correlations are those of filter-bank CCA. Sub-band m starts just below m times the
    lowest rate, so the higher harmonics are not drowned by the first. With C the sub-band's X X', and
    P its projection on all sines and cosines of a light, the squared correlation is the largest
    eigenvalue of P' C^-1 P.
    """
    n_windows, n_channels, n_times = windows.shape
    hz, sines, banded = _references(rates_hz, sfreq, n_times)
    spectra = np.ascontiguousarray(np.fft.rfft(windows)).view(float) * np.sqrt(2 / n_times)

    def scatter(low_hz: float, high_hz: float) -> Floats:
        first, stop = 2 * np.searchsorted(hz, (max(low_hz, hz[1]), high_hz))
        return np.asarray(spectra[..., first:stop] @ spectra[..., first:stop].swapaxes(1, 2))

    parts = np.empty((n_windows, len(rates_hz), len(HARMONICS), n_channels, n_channels + 3))
    parts[..., -3:-1] = windows[:, None, None] @ sines
    for at, harmonic in enumerate(HARMONICS):
        wide = shrink(scatter(_start_hz(harmonic, rates_hz), np.inf), _SHRINKAGE)
        inverse = np.linalg.inv(wide + np.sqrt(TINY) * np.eye(n_channels))
        projected = windows[:, None] @ banded[at]
        squares = np.linalg.eigvalsh(projected.swapaxes(2, 3) @ inverse[:, None] @ projected)[..., -1]
        parts[:, :, at, :, -1] = np.sqrt(squares.clip(0))[..., None]
        for light, rate_hz in enumerate(rates_hz):
            parts[:, light, at, :, :-3] = scatter(harmonic * rate_hz - NEAR_HZ, harmonic * rate_hz + NEAR_HZ)
    return parts


def _start_hz(harmonic: int, rates_hz: tuple[float, ...]) -> float:
    return harmonic * min(rates_hz) - _MARGIN_HZ


@lru_cache(maxsize=8)
def _references(rates_hz: tuple[float, ...], sfreq: float, n_times: int) -> tuple[Floats, Floats, Floats]:
    """Give a window's frequencies, the sines and cosines, and those of each light within each sub-band.

    The shapes are (n_lights, n_harmonics, n_times, 2) and (n_harmonics, n_lights, n_times, 2 n_harmonics).
    A harmonic that the sampling rate cannot hold is zero.
    """
    hz, lines_hz = np.fft.rfftfreq(n_times, 1 / sfreq), np.outer(rates_hz, HARMONICS)[..., None]
    phases = 2 * np.pi * lines_hz * np.arange(n_times) / sfreq
    sines = np.linalg.qr(np.stack([np.sin(phases), np.cos(phases)], axis=-1))[0]
    sines *= lines_hz[..., None] < _USABLE * sfreq
    spectra = np.fft.rfft(sines.swapaxes(1, 2).reshape(len(rates_hz), n_times, -1), axis=1)
    passed = (spectra * (hz >= _start_hz(harmonic, rates_hz))[:, None] for harmonic in HARMONICS)
    return np.asarray(hz, float), sines, np.array([np.fft.irfft(one, n_times, axis=1) for one in passed])
