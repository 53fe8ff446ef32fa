"""Steady-state visual responses: occipital dipoles that follow the light looked at, with harmonics."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from eegsynth.synthetic.noise import generator
from eegsynth.synthetic.responses.imagery import Effort
from eegsynth.synthetic.responses.rhythms import Source, source_patterns
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

# The primary visual cortex, and the areas beside it that answer later and less.
AREAS: Mapping[str, Source] = {
    "striate": Source("steady", "Oz", 0.72),
    "left extrastriate": Source("steady", "PO7", 0.7, 0.4),
    "right extrastriate": Source("steady", "PO8", 0.7, 0.4),
}
_DELAYS_S = np.array([0.09, 0.12, 0.12])
_DELAY_SCATTER_S = 0.008
_HARMONICS = np.array([1.0, 0.45, 0.2])  # in amplitude
_BEST_HZ, _OCTAVES = 15.0, 1.0


def gain_at(rate_hz: float) -> float:
    """Give the size of the response to a light, which is greatest at 15 Hz and 0.6 of that an octave away."""
    return float(np.exp(-0.5 * (np.log2(rate_hz / _BEST_HZ) / _OCTAVES) ** 2))


class Flicker:
    """The lights run on whatever the person does, so the phase counts from the first sample, not the cue."""

    def __init__(self, subject: Subject, channels: Sequence[str], sfreq: float) -> None:
        self._subject = subject
        self._channels = channels
        self._sfreq = sfreq

    @cached_property
    def _anatomy(self) -> tuple[Floats, Floats]:
        """Give each area's pattern in peak volts and its delay. A brain that sees no light needs neither."""
        subject = self._subject
        shares = [area.share for area in AREAS.values()]
        patterns = source_patterns(subject, positions(self._channels), AREAS) * shares
        delays_s = generator(np.random.SeedSequence(subject.anatomy), "visual delays").normal(
            _DELAYS_S, _DELAY_SCATTER_S
        )
        return np.sqrt(2) * 1e-6 * subject.ssvep_uv * patterns, delays_s

    def add_to(self, samples: Floats, times_s: Floats, efforts: Sequence[Effort]) -> None:
        """Add the responses at `times_s` to `samples`, shape (n_channels, n_times), in place."""
        for effort in efforts:
            if rate_hz := effort.task.flicker_hz:
                patterns, delays_s = self._anatomy
                phases = 2 * np.pi * rate_hz * (times_s - delays_s[:, None])
                waves = np.zeros_like(phases)
                for order, size in enumerate(_HARMONICS, start=1):
                    if order * rate_hz < self._sfreq / 2:  # an amplifier filters out the others
                        waves += size * np.sin(order * phases)
                samples += patterns @ (gain_at(rate_hz) * effort.engagement(times_s) * waves)
