"""Endless noise with a chosen spectrum, made in blocks whose length depends on the sampling rate alone."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.eeg import Floats

_SHORTEST_FRAME_S = 8.0
WHITE_POWER = (256**2 - 1) / 6
"""Of a coefficient of `Grid.white`, whose parts each take 256 evenly spaced values."""
_NEGLIGIBLE = 1e-4  # of a spectrum's highest amplitude


def substream(seed: np.random.SeedSequence, name: str) -> np.random.SeedSequence:
    """Give the child of `seed` with this name. Unlike `spawn`, it leaves `seed` as it was."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, zlib.crc32(name.encode())))


def generator(seed: np.random.SeedSequence, name: str) -> np.random.Generator:
    """Give the random numbers of one named part, which no other part's draws can disturb."""
    return np.random.default_rng(substream(seed, name))


@dataclass(frozen=True)
class Grid:
    """The Fourier frames in which noise is made. Each fades into the next over an eighth of its length."""

    sfreq: float

    @cached_property
    def frame(self) -> int:
        return 1 << math.ceil(math.log2(_SHORTEST_FRAME_S * self.sfreq))

    @cached_property
    def block(self) -> int:
        """The samples that one frame adds."""
        return self.frame - self.frame // 8

    @cached_property
    def hz(self) -> Floats:
        return np.arange(self.frame // 2 + 1, dtype=float) * self.sfreq / self.frame

    def amplitudes(self, density: Floats) -> Floats:
        """Give the factors that turn unit coefficients into noise of this one-sided power density."""
        return np.sqrt(density * self.sfreq * self.frame / 2)

    def white(self, rngs: Sequence[np.random.Generator], rows: int) -> NDArray[np.float32]:
        """Draw `rows` of Fourier coefficients from each generator, real and imaginary parts in turn.

        Random bytes cost a tenth of Gaussian draws, and a broad-band signal sums so many of them that it
        is Gaussian all the same.
        """
        count = rows * 2 * len(self.hz)
        words = [rng.bit_generator.random_raw(count // 8 + 1) for rng in rngs]
        draws = np.concatenate([one.view(np.int8)[:count] for one in words], dtype=np.float32)
        draws += 0.5
        return draws.reshape(-1, 2 * len(self.hz))


class Splicer:
    """Joins independent frames with a sine and cosine cross-fade, which keeps the power constant."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        overlap = grid.frame - grid.block
        self._fade_in = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap)
        self._tail: Floats | None = None

    def next_block(self, coefficients: NDArray[np.complexfloating]) -> Floats:
        """Turn one frame's coefficients into the next samples, shape (rows, grid.block)."""
        frame = np.fft.irfft(coefficients, self._grid.frame)
        if self._tail is not None:
            head = frame[:, : len(self._fade_in)]
            head *= self._fade_in
            head += self._tail * self._fade_in[::-1]
        self._tail = frame[:, self._grid.block :]
        return frame[:, : self._grid.block]


class Noise:
    """Independent Gaussian signals, one for each row of `densities` (power a hertz at `grid.hz`)."""

    def __init__(self, grid: Grid, densities: Floats, rng: np.random.Generator) -> None:
        self._rng = rng
        amplitudes = grid.amplitudes(densities)
        self._shape = amplitudes.shape
        self._audible = np.flatnonzero(amplitudes > _NEGLIGIBLE * amplitudes.max(axis=1, keepdims=True))
        self._scales = amplitudes.take(self._audible) * math.sqrt(0.5)
        self._splicer = Splicer(grid)

    def next_block(self) -> Floats:
        """Give the next samples, shape (rows, grid.block)."""
        draws = self._rng.standard_normal(2 * len(self._scales)).view(np.complex128)
        coefficients = np.zeros(self._shape, dtype=np.complex128)
        coefficients.put(self._audible, self._scales * draws)
        return self._splicer.next_block(coefficients)


def peak(hz: Floats, centre_hz: float, width_hz: float) -> Floats:
    """Give a Gaussian spectral peak of unit power, whose standard deviation is `width_hz`."""
    return np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2) / (width_hz * math.sqrt(2 * math.pi))


def slow(hz: Floats, width_hz: float) -> Floats:
    """Give the spectrum of a slow wander of unit power."""
    return 2 * peak(hz, 0.0, width_hz)
