"""Theta, alpha, mu and beta: narrow-band dipoles whose power waxes, wanes and follows the mental task."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegsynth.synthetic.head import lead_field, unit
from eegsynth.synthetic.noise import Grid, Noise, generator, peak, slow
from eegsynth.synthetic.responses.imagery import Effort
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.channels import positions
from hardware.contracts.eeg import Floats

_PLACE_SCATTER = 0.05  # between people, in head radii: about 5 mm
_TILT_SCATTER = 0.15
_PEAK_SCATTER = 0.02
_WAXING_HZ = 0.2
_FOCUS_HZ = 0.15
_THETA_PER_ALPHA = 0.6  # in frequency


@dataclass(frozen=True)
class Source:
    """A nearly radial dipole under the electrode `under`, `radius` head radii from the centre.

    `share` scales the subject's amplitude for that band.
    """

    band: str
    under: str
    radius: float
    share: float = 1.0


# The hand areas lie on the crown of the central sulcus; the foot area lies deeper, between the hemispheres.
SOURCES: Mapping[str, Source] = {
    "alpha left": Source("alpha", "PO3", 0.65),
    "alpha right": Source("alpha", "PO4", 0.65),
    "alpha middle": Source("alpha", "Pz", 0.55, 0.8),
    "mu left": Source("mu", "C3", 0.72),
    "mu right": Source("mu", "C4", 0.72),
    "mu middle": Source("mu", "Cz", 0.65, 0.8),
    "beta left": Source("beta", "C3", 0.72),
    "beta right": Source("beta", "C4", 0.72),
    "beta middle": Source("beta", "Cz", 0.65),
}
_ROWS = {name: row for row, name in enumerate(SOURCES)}

# At rest these are part of the background, so only the power that a task adds to them is made.
RECRUITS: Mapping[str, Source] = {
    "frontal theta": Source("theta", "Fz", 0.65),
    "left temporal theta": Source("theta", "T7", 0.72),
    "left frontal beta": Source("beta", "FC5", 0.72),
    "left parietal beta": Source("beta", "P3", 0.72, 0.8),
    "right parietal beta": Source("beta", "P4", 0.72, 0.8),
}


def source_patterns(subject: Subject, sites: Floats, sources: Mapping[str, Source]) -> Floats:
    """Give the scalp pattern of each source, 1 straight above it; shape (n_sites, n_sources)."""
    patterns = []
    for name, source in sources.items():
        shift, tilt = generator(np.random.SeedSequence(subject.anatomy), name).standard_normal((2, 3))
        above = unit(positions([source.under]) + _PLACE_SCATTER * shift)
        field = lead_field(
            np.vstack([sites, above]), source.radius * above, unit(above + _TILT_SCATTER * tilt)
        )
        patterns.append(field[:-1] / field[-1])
    return np.hstack(patterns)


def source_densities(subject: Subject, hz: Floats, sources: Mapping[str, Source]) -> Floats:
    """Give the resting spectrum of each source in V^2/Hz, shape (n_sources, n_frequencies)."""
    bands = {
        "theta": (subject.alpha_uv, _THETA_PER_ALPHA * subject.alpha_hz, 1.0),
        "alpha": (subject.alpha_uv, subject.alpha_hz, 0.9),
        "mu": (subject.mu_uv, subject.mu_hz, 1.1),
        "beta": (subject.beta_uv, subject.beta_hz, 3.0),
    }
    densities = []
    for name, source in sources.items():
        rms_uv, centre_hz, width_hz = bands[source.band]
        detuning = generator(np.random.SeedSequence(subject.anatomy), f"{name} peak").normal(1, _PEAK_SCATTER)
        densities.append((source.share * rms_uv * 1e-6) ** 2 * peak(hz, detuning * centre_hz, width_hz))
    return np.array(densities)


class Rhythms:
    """The oscillations of one block are drawn once; `render` applies whatever the person then does."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        self._subject = subject
        self._patterns = source_patterns(subject, positions(channels), SOURCES)
        self._carriers = Noise(grid, source_densities(subject, grid.hz, SOURCES), generator(seed, "rhythms"))
        wanders = [slow(grid.hz, _WAXING_HZ)] * len(SOURCES) + [slow(grid.hz, _FOCUS_HZ)]
        self._wanders = Noise(grid, np.array(wanders), generator(seed, "waxing"))
        self._resting: Floats = np.empty((len(SOURCES), 0))
        self._focus: Floats = np.empty(0)
        self._recruits = _Recruits(subject, channels, grid, seed)

    def advance(self, baselines: Floats | float = 1.0) -> None:
        """Draw the next block, scaled by `baselines`. Waxing keeps the mean power, and focus has mean 1."""
        wander = self._wanders.next_block()
        waxing, focus = self._subject.waxing, self._subject.focus_variation
        self._resting = baselines * self._carriers.next_block() * np.exp(waxing * wander[:-1] - waxing**2)
        self._focus = np.exp(focus * wander[-1] - focus**2 / 2)
        self._recruits.advance()

    def render(self, times_s: Floats, efforts: Sequence[Effort]) -> Floats:
        """Give the block's last samples, those at `times_s`, shape (n_channels, n_times)."""
        rest = slice(-len(times_s), None)
        change = np.zeros((len(SOURCES), len(times_s)))
        recruited: dict[str, Floats] = {}
        for effort in efforts:
            engagement = effort.engagement(times_s) * self._focus[rest]
            for name, weight in effort.task.during.items():
                change[_ROWS[name]] += weight * engagement
            for name, weight in effort.task.recruits.items():
                recruited[name] = recruited.get(name, 0) + weight * engagement
            if effort.stop_s < times_s[-1]:
                rebound = self._subject.rebound * effort.rebound(times_s)
                for name, weight in effort.task.after.items():
                    change[_ROWS[name]] += weight * rebound
        depth = -math.log1p(-self._subject.erd)
        samples: Floats = self._patterns @ (self._resting[:, rest] * np.exp(depth / 2 * change))
        for name, rise in recruited.items():
            samples += self._recruits.render(name, np.expm1(depth * rise.clip(0)))
        return samples


class _Recruits:
    """Rhythms that are drawn only in the blocks in which a task calls them up."""

    def __init__(
        self, subject: Subject, channels: Sequence[str], grid: Grid, seed: np.random.SeedSequence
    ) -> None:
        self._patterns = source_patterns(subject, positions(channels), RECRUITS)
        self._carriers = Noise(
            grid, source_densities(subject, grid.hz, RECRUITS), generator(seed, "recruits")
        )
        self._block: Floats | None = None

    def advance(self) -> None:
        self._block = None

    def render(self, name: str, power: Floats) -> Floats:
        """Give the block's last samples of one rhythm, whose `power` is in units of its resting power."""
        if self._block is None:
            self._block = self._carriers.next_block()
        row = list(RECRUITS).index(name)
        return np.outer(self._patterns[:, row], self._block[row, -len(power) :] * np.sqrt(power))
