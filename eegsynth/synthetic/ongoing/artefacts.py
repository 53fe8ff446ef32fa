"""What an amplifier records besides the brain. None of it depends on the mental task."""

from collections.abc import Sequence

import numpy as np

from eegsynth.synthetic.head import lead_field, unit
from eegsynth.synthetic.noise import Grid, Noise, generator, slow
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

_EYES = np.array([[-0.3, 0.78, 0.05], [0.3, 0.78, 0.05]])
_LID_MOMENT = np.array([0.0, 0.8, 0.6])  # the closing lid carries the cornea's positive charge upwards
_BLINK_S = (0.25, 0.45)
_BLINK_SPREAD = 0.25

_MUSCLES = ("FT7", "FT8", "Fpz", "Iz")  # both temporal muscles, forehead and neck
_MUSCLE_REACH_RAD = 0.35
_MUSCLE_PEAK_HZ = 60.0
_TENSION_HZ = 0.3
_TENSION_SPREAD = 0.7


def blink_pattern(subject: Subject, channels: Sequence[str]) -> Floats:
    """Give the peak of a median blink at each channel, in volts."""
    field = lead_field(positions([*channels, "Fp1"]), _EYES, unit(_LID_MOMENT)).sum(axis=1)
    return np.asarray(field[:-1] / field[-1] * subject.blink_uv * 1e-6)


def blink_density(subject: Subject, hz: Floats) -> Floats:
    """Give the spectrum of blinks of median height 1: twice their rate times a pulse's energy density."""
    lengths_s = np.linspace(*_BLINK_S, 9)[:, None]
    cycles = lengths_s * hz
    pulses = lengths_s * (np.sinc(cycles) / 2 + (np.sinc(cycles - 1) + np.sinc(cycles + 1)) / 4)
    return np.asarray(subject.blinks_per_min / 30 * np.exp(2 * _BLINK_SPREAD**2) * (pulses**2).mean(axis=0))


class Blinks:
    """Bell-shaped pulses from a dipole in each eye, at random intervals."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        self._pattern = blink_pattern(subject, channels)
        self._grid = grid
        self._rng = generator(seed, "blinks")
        self._per_block = subject.blinks_per_min / 60 * grid.block / grid.sfreq
        self._spill = np.zeros(round(_BLINK_S[1] * grid.sfreq))

    def next_block(self) -> Floats:
        """Give the next samples, shape (n_channels, grid.block)."""
        block = self._grid.block
        rng = self._rng
        lids = np.concatenate([self._spill, np.zeros(block)])
        for onset in rng.integers(block, size=rng.poisson(self._per_block)):
            length = round(rng.uniform(*_BLINK_S) * self._grid.sfreq)
            lids[onset : onset + length] += rng.lognormal(0, _BLINK_SPREAD) * np.hanning(length)
        self._spill = lids[block:]
        return np.outer(self._pattern, lids[:block])


def muscle_patterns(subject: Subject, channels: Sequence[str]) -> Floats:
    """Give the RMS of each muscle at each channel in volts, shape (n_channels, n_muscles)."""
    angles = np.arccos(np.clip(positions(channels) @ positions(_MUSCLES).T, -1, 1))
    return np.asarray(subject.muscle_uv * 1e-6 * np.exp(-0.5 * (angles / _MUSCLE_REACH_RAD) ** 2))


def firing_density(hz: Floats) -> Floats:
    """Give the spectrum of a muscle, with unit power over all frequencies."""
    ratio = hz / _MUSCLE_PEAK_HZ
    return 4 * ratio**2 * np.exp(-2 * ratio) / _MUSCLE_PEAK_HZ


def tensed(firing: Floats, tension: Floats) -> Floats:
    """Turn steady firing into bursts of the same mean power; `tension` is a wander of unit power."""
    return firing * np.exp(_TENSION_SPREAD * tension - _TENSION_SPREAD**2)


class Muscles:
    """Broad-band bursts. Muscles lie outside the skull, so each reaches only the electrodes near it."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        self._patterns = muscle_patterns(subject, channels)
        densities = np.repeat([firing_density(grid.hz), slow(grid.hz, _TENSION_HZ)], len(_MUSCLES), axis=0)
        self._noise = Noise(grid, densities, generator(seed, "muscles"))

    def next_block(self) -> Floats:
        """Give the next samples, shape (n_channels, grid.block)."""
        noise = self._noise.next_block()
        return self._patterns @ tensed(noise[: len(_MUSCLES)], noise[len(_MUSCLES) :])


class Mains:
    """Hum whose size and phase differ by electrode. At half the sampling rate or more it is filtered out."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        peak_v = np.sqrt(2) * subject.mains_uv * 1e-6 if subject.mains_hz < grid.sfreq / 2 else 0.0
        contacts = np.array([generator(seed, f"contact {name}").standard_normal(2) for name in channels])
        self._pickup = peak_v * (np.array([1.0, 0.0]) + 0.25 * contacts)
        radians = 2 * np.pi * subject.mains_hz / grid.sfreq
        phases = radians * np.arange(grid.block)
        self._waves = np.array([np.sin(phases), np.cos(phases)])
        cos, sin = np.cos(radians * grid.block), np.sin(radians * grid.block)
        self._turn = np.array([[cos, sin], [-sin, cos]])  # the phase moves on so far in a block

    def next_block(self) -> Floats:
        """Give the next samples, shape (n_channels, grid.block)."""
        samples: Floats = self._pickup @ self._waves
        self._pickup = self._pickup @ self._turn
        return samples
