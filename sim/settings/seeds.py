"""One seed, many independent streams: changing the controller changes neither the route nor the subject."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The numbers are part of every published result: add to them, never change them."""

    MISSION = 0
    SCENE = 1
    BRAIN = 2
    CONTROLLER = 3
    CALIBRATION = 4
    RECORDING = 5
    FLASHES = 6
    SHAM = 7
    PILOT = 8
    PAUSES = 15
    SHUFFLE = 16

    def of(self, seed: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(seed, spawn_key=(int(self),))

    def rng(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(self.of(seed))
