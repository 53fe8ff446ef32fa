"""Bipolar channels at the eyes and forearms, for checking that a decoder reads neither."""

from collections.abc import Sequence

import numpy as np

from eegsynth.synthetic.noise import Grid, Noise, generator, slow
from eegsynth.synthetic.ongoing.artefacts import Blinks, firing_density, tensed
from eegsynth.synthetic.ongoing.background import aperiodic
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.channels import PERIPHERAL_TYPES
from hardware.contracts.eeg import Floats

_BLINK_PER_FP1 = np.array([0.05, 2.0, 0.0, 0.0])
_GAZE_V = np.array([40e-6, 25e-6])  # a few degrees about the point of fixation, across and up
_FIXATION_S = 1.5
_SACCADE_S = 0.04
_SKIN_V = 4e-6
_TONE_V = 5e-6
_TONE_HZ = 0.1


class Periphery:
    """Saccades, the blinks that the scalp sees too, and resting muscle tone. It is never told the task."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        self._rows = [list(PERIPHERAL_TYPES).index(name) for name in channels]
        self._grid = grid
        self._rng = generator(seed, "saccades")
        self._blinks = Blinks(subject, ["Fp1"], grid, seed)
        skin, firing = _SKIN_V**2 * aperiodic(grid.hz, 1.5), _TONE_V**2 * firing_density(grid.hz)
        densities = np.repeat([skin, firing, slow(grid.hz, _TONE_HZ)], [len(PERIPHERAL_TYPES), 2, 2], axis=0)
        self._noise = Noise(grid, densities, generator(seed, "periphery"))
        self._gaze: Floats = np.zeros(2)

    def next_block(self) -> Floats:
        """Give the next samples, shape (n_channels, grid.block)."""
        skin, firing, tension = np.split(
            self._noise.next_block(), [len(PERIPHERAL_TYPES), len(PERIPHERAL_TYPES) + 2]
        )
        own = np.vstack([self._next_gaze(), tensed(firing, tension)])
        return np.asarray(skin + own + _BLINK_PER_FP1[:, None] * self._blinks.next_block())[self._rows]

    def _next_gaze(self) -> Floats:
        block = self._grid.block
        length = round(_SACCADE_S * self._grid.sfreq)
        gaze = np.repeat(self._gaze[:, None], block, axis=1)
        count = self._rng.poisson(block / self._grid.sfreq / _FIXATION_S)
        for onset in np.sort(self._rng.integers(block - length, size=count)):
            aim = _GAZE_V * self._rng.standard_normal(2)
            gaze[:, onset:] += np.outer(aim - self._gaze, np.minimum(np.arange(block - onset) / length, 1))
            self._gaze = aim
        return gaze
