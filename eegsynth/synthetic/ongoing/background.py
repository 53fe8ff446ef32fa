"""The 1/f activity of the whole cortex, and the noise that each electrode has to itself."""

from collections.abc import Sequence

import numpy as np

from eegsynth.synthetic.head import even_directions, lead_field, unit
from eegsynth.synthetic.noise import WHITE_POWER, Grid, Splicer, generator
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

_PATCHES = 96
_CORTEX_RADIUS = 0.75
_FOLDING = 0.3  # how far a patch's net dipole strays from the radius
_KNEE_HZ = 0.5
_HIGH_PASS_HZ = 0.16  # the amplifier of Mano 2013, table 4-1
AMPLIFIER_V2_HZ = 0.1e-6**2


def aperiodic(hz: Floats, exponent: float) -> Floats:
    """Give the density 1 / f^exponent, level under a knee and high-passed, with unit power in 1-40 Hz."""

    def shape(f: Floats) -> Floats:
        return np.asarray((f**2 + _KNEE_HZ**2) ** (-exponent / 2) * f**2 / (f**2 + _HIGH_PASS_HZ**2))

    band = np.linspace(1.0, 40.0, 400)
    return shape(hz) / float(np.trapezoid(shape(band), band))


def cortex_mixing(subject: Subject, sites: Floats) -> Floats:
    """Map independent unit sources to `sites`, scaled to unit power at C3; shape (n_sites, n_sources).

    Each source drives its own patch, and those around it with the weight exp(-angle / spread).
    """
    directions = even_directions(_PATCHES, lowest_z=0.0)
    folds = generator(np.random.SeedSequence(subject.anatomy), "folds").standard_normal(directions.shape)
    moments = unit(directions + _FOLDING * folds)
    field = lead_field(np.vstack([sites, positions(["C3"])]), _CORTEX_RADIUS * directions, moments)
    angles = np.arccos(np.clip(directions @ directions.T, -1, 1))
    mixing = field @ np.exp(-angles / np.radians(subject.background_spread_deg))
    return np.asarray(mixing[:-1] / np.linalg.norm(mixing[-1]))


class Background:
    """Aperiodic EEG. An electrode's own noise is drawn by its name, so the other channels do not alter it."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        density = (subject.background_uv * 1e-6) ** 2 * aperiodic(grid.hz, subject.background_exponent)
        self._grid = grid
        self._mixing = cortex_mixing(subject, positions(channels)).astype(np.float32)
        own_density = subject.background_local**2 * density + AMPLIFIER_V2_HZ
        self._shared, self._own = (
            grid.amplitudes(one / WHITE_POWER).repeat(2).astype(np.float32) for one in (density, own_density)
        )
        self._cortex = generator(seed, "cortex")
        self._electrodes = [generator(seed, f"electrode {name}") for name in channels]
        self._splicer = Splicer(grid)

    def next_block(self) -> Floats:
        """Give the next samples, shape (n_channels, grid.block)."""
        shared = self._mixing @ self._grid.white([self._cortex], _PATCHES)
        own = self._grid.white(self._electrodes, 1)
        coefficients = (self._shared * shared + self._own * own).view(np.complex64)
        return self._splicer.next_block(coefficients).astype(float)
