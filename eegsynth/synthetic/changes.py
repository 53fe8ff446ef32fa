"""How a person changes: electrodes and rhythms drift, effort tires, and practice teaches."""

import math
from collections.abc import Mapping

import numpy as np

from eegsynth.synthetic.noise import Grid, generator
from eegsynth.synthetic.subjects.parameters import Changes
from hardware.contracts.eeg import Floats


class Drift:
    """Slowly changing factors, one for each name in `spreads`.

    The log of each is an offset for this brain plus an Ornstein-Uhlenbeck process that starts at 0.
    `spreads` gives the deviations of the two.
    """

    def __init__(
        self,
        spreads: Mapping[str, tuple[float, float]],
        time_s: float,
        grid: Grid,
        seed: np.random.SeedSequence,
        day: int,
    ) -> None:
        between, self._within = np.array(list(spreads.values())).T
        self._rngs = [generator(seed, f"drift of {name} on day {day}") for name in spreads]
        self._offsets = between * self._draw()
        self._wander = np.zeros(len(spreads))
        self._kept = math.exp(-grid.block / grid.sfreq / time_s)
        self._block = grid.block

    def next_block(self) -> Floats:
        """Give the factors of the next samples, shape (n_names, grid.block)."""
        before = self._wander
        self._wander = self._kept * before + math.sqrt(1 - self._kept**2) * self._within * self._draw()
        path = np.linspace(before, self._wander, self._block, endpoint=False, axis=1)
        return np.asarray(np.exp(self._offsets[:, None] + path))

    def _draw(self) -> Floats:
        return np.array([rng.standard_normal() for rng in self._rngs])


class Form:
    """How well the person can do a task just now, relative to their rested self of day 0:

        (1 - fatigue * tiredness) * (1 + learning * (1 - exp(-practice / learning_s))).

    Tiredness nears 1 during any task and 0 at rest. Practice is all time on task, earlier days included.
    """

    def __init__(self, changes: Changes, day: int) -> None:
        self._changes = changes
        self._tiredness = 0.0
        self._practice_s = day * changes.daily_practice_s

    def work(self, duration_s: float) -> None:
        self._tiredness = 1 - (1 - self._tiredness) * math.exp(-duration_s / self._changes.tiring_s)
        self._practice_s += duration_s

    def rest(self, duration_s: float) -> None:
        self._tiredness *= math.exp(-duration_s / self._changes.recovery_s)

    @property
    def factor(self) -> float:
        learnt = -math.expm1(-self._practice_s / self._changes.learning_s)
        return (1 - self._changes.fatigue * self._tiredness) * (1 + self._changes.learning * learnt)
