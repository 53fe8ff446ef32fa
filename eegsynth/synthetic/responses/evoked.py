"""Evoked potentials: dipoles that each make one wave after a stimulus, on top of the ongoing EEG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegsynth.synthetic.noise import generator
from eegsynth.synthetic.responses.rhythms import Source, source_patterns
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import look_up
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

_REACH = 4.0  # A bell is drawn out to this many of its widths.


@dataclass(frozen=True)
class Wave:
    """A Gaussian bell `after_s` from its response's latency. `height` is signed, relative to its size."""

    source: str
    after_s: float
    width_s: float
    height: float


@dataclass(frozen=True)
class Response:
    """Waves that vary together from trial to trial. A response that came t ago leaves the next one

        1 - exp(-t / recovery_s)

    of its size. `jitter_s` is the deviation of the latency, and `variation` that of the log size.
    """

    waves: tuple[Wave, ...]
    size_uv: float
    latency_s: float
    jitter_s: float
    variation: float
    recovery_s: float = 0.0


# Deep dipoles stand for the wide sheets of cortex that make the late waves.
GENERATORS: Mapping[str, Source] = {
    "left visual": Source("evoked", "PO7", 0.65),
    "right visual": Source("evoked", "PO8", 0.65),
    "occipital": Source("evoked", "Oz", 0.55),
    "frontal": Source("evoked", "AFz", 0.4),
    "parietal": Source("evoked", "CPz", 0.55),
    "cingulate": Source("evoked", "FCz", 0.65),
}
_VISUAL = (
    Wave("occipital", 0.0, 0.018, 0.6),  # P1
    Wave("left visual", 0.06, 0.02, -1.0),  # N1
    Wave("right visual", 0.06, 0.02, -1.0),
    Wave("occipital", 0.14, 0.03, 1.0),  # P2
)
_P300 = (
    Wave("left visual", -0.12, 0.025, -0.15),  # N2
    Wave("right visual", -0.12, 0.025, -0.15),
    Wave("frontal", -0.11, 0.025, -0.1),
    Wave("frontal", -0.01, 0.035, 0.34),  # P3a
    Wave("parietal", 0.02, 0.065, 1.0),  # P3b
)
# What a wrong command adds to the response to a right one.
_ERROR = (
    Wave("cingulate", -0.06, 0.02, 0.3),
    Wave("cingulate", 0.0, 0.028, -0.9),
    Wave("cingulate", 0.08, 0.035, 1.0),
    Wave("cingulate", 0.2, 0.05, -0.6),
)

_CALLED_UP: Mapping[str, tuple[str, ...]] = {
    "nontarget": ("visual",),
    "target": ("visual", "p300"),
    "correct": ("visual",),
    "error": ("visual", "error"),
}
"""The responses that each stimulus calls up: a flash, or a displayed command that was meant or not."""


def responses(subject: Subject) -> dict[str, Response]:
    """Give each response as this person makes it."""
    p300 = subject.p300_uv, subject.p300_latency_s, subject.p300_jitter_s, subject.p300_variation
    return {
        "visual": Response(_VISUAL, subject.visual_uv, latency_s=0.1, jitter_s=0.006, variation=0.2),
        "p300": Response(_P300, *p300, subject.p300_recovery_s),
        "error": Response(_ERROR, subject.errp_uv, latency_s=0.26, jitter_s=0.02, variation=0.3),
    }


class Evoked:
    """Sums the responses that are under way.

    Each response has random numbers of its own, so a target changes nothing but by its P300.
    """

    def __init__(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> None:
        self._sfreq = sfreq
        self._responses = responses(subject)
        patterns = source_patterns(subject, positions(channels), GENERATORS)
        self._patterns = dict(zip(GENERATORS, patterns.T, strict=True))
        self._rngs = {name: generator(seed, f"{name} response") for name in self._responses}
        self._last_s = dict.fromkeys(self._responses, -math.inf)
        self._coming: Floats = np.empty((len(channels), 0))

    def begin(self, stimulus: str, now_s: float) -> None:
        """Start the responses to a stimulus whose onset is the next sample, that of `now_s`."""
        for name in look_up("stimulus", stimulus, _CALLED_UP):
            shorter, longer = sorted([self._coming, self._draw(name, now_s)], key=np.size)
            longer[:, : shorter.shape[1]] += shorter
            self._coming = longer
            self._last_s[name] = now_s

    def add_to(self, samples: Floats) -> None:
        """Add the responses to the next samples, shape (n_channels, n_samples), in place."""
        if self._coming.size:
            count = min(samples.shape[1], self._coming.shape[1])
            samples[:, :count] += self._coming[:, :count]
            self._coming = self._coming[:, count:]

    def _draw(self, name: str, now_s: float) -> Floats:
        response = self._responses[name]
        late, large = self._rngs[name].standard_normal(2).clip(-3, 3)
        latency_s = response.latency_s + response.jitter_s * late
        size_v = response.size_uv * 1e-6 * math.exp(response.variation * large - response.variation**2 / 2)
        if response.recovery_s:
            size_v *= -math.expm1((self._last_s[name] - now_s) / response.recovery_s)
        after_s, width_s, height = np.array([(w.after_s, w.width_s, w.height) for w in response.waves]).T
        times_s = np.arange(0, latency_s + (after_s + _REACH * width_s).max(), 1 / self._sfreq)
        bells = np.exp(-0.5 * ((times_s[:, None] - latency_s - after_s) / width_s) ** 2)
        patterns = np.column_stack([self._patterns[wave.source] for wave in response.waves])
        return np.asarray((size_v * height * patterns) @ bells.T)
