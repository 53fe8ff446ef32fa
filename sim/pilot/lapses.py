"""Lapses of attention, in which the simulated person does no task and makes no choice."""

import numpy as np

from hardware.contracts.devices import PERIOD_S
from sim.settings.pilots import PilotTraits


def lapse_chances(traits: PilotTraits) -> tuple[float, float]:
    """Give the chances that a lapse begins, and that one ends, in a control period."""
    rate_hz = traits.lapses_per_min / 60
    # A lapse can begin only in the share of the time that is not one already.
    return PERIOD_S * rate_hz / (1 - rate_hz * traits.lapse_s), PERIOD_S / traits.lapse_s


class Lapses:
    """A chain of two states, whose lapses have the rate and the mean length of the traits.

    An episode begins with the person attending.
    """

    def __init__(self, traits: PilotTraits, rng: np.random.Generator) -> None:
        self._onset, self._recovery = lapse_chances(traits)
        self._rng, self._absent = rng, False

    def step(self) -> bool:
        """Let one control period pass, and tell whether it falls in a lapse."""
        if self._onset and self._rng.random() < (self._recovery if self._absent else self._onset):
            self._absent = not self._absent
        return self._absent
