"""Movement-related potentials: a slow negativity over the motor cortex of the imagined limb."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from eegsynth.synthetic.noise import generator
from eegsynth.synthetic.responses.imagery import Effort
from eegsynth.synthetic.responses.rhythms import Source, source_patterns
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

_BUILD_UP_S = 0.3

AREAS: Mapping[str, Source] = {
    "left motor": Source("slow", "C3", 0.72),
    "right motor": Source("slow", "C4", 0.72),
    "middle motor": Source("slow", "Cz", 0.65),
    "supplementary motor": Source("slow", "FCz", 0.6),
}


class Movement:
    """A trial's potential starts with its ERD, but has a strength of its own (Dornhege 2002)."""

    def __init__(self, subject: Subject, channels: Sequence[str], seed: np.random.SeedSequence) -> None:
        self._patterns = -1e-6 * subject.mrp_uv * source_patterns(subject, positions(channels), AREAS)
        self._spread = subject.mrp_variation
        self._rng = generator(seed, "movement")

    def draw_strength(self) -> float:
        """Draw one trial's strength, which is log-normal with mean 1."""
        return self._rng.lognormal(-(self._spread**2) / 2, self._spread)

    def add_to(self, samples: Floats, times_s: Floats, efforts: Sequence[Effort]) -> None:
        """Add the potentials at `times_s` to `samples`, shape (n_channels, n_times), in place."""
        if moving := [effort for effort in efforts if effort.task.negativity]:
            weights = [[effort.task.negativity.get(area, 0.0) for effort in moving] for area in AREAS]
            # Squaring rounds the onset, which keeps the potential out of the mu and beta bands.
            courses = [
                effort.mrp_strength
                * replace(effort, strength=1.0, build_up_s=_BUILD_UP_S).engagement(times_s) ** 2
                for effort in moving
            ]
            samples += self._patterns @ weights @ np.array(courses)
