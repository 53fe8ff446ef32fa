"""The table of decoders: a new one is an estimator in its own file and a line here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from agents.decoding.csp import CSP, SpecCSP
from agents.decoding.custom import Custom
from agents.decoding.cva import CVAGaussian
from agents.decoding.estimator import Estimator, FrontEnd, unchanged
from agents.decoding.gaussian import Gaussian
from agents.decoding.montage import millan_channels, motor_channels
from agents.decoding.riemann import Riemann
from agents.decoding.signal_path import SignalPath
from agents.decoding.spatial import average_reference, surface_laplacian
from agents.decoding.spectra import Spectra, span_s
from hardware.dialogue import TRIAL_S, Pacing
from hardware.errors import look_up

REACTION_S = 0.5
"""The start of a task, which no window covers (Mano 2013, section 4.3.1)."""


@dataclass(frozen=True)
class Recipe:
    """All that makes one decoder. The defaults are those of Mano 2013, chapter 4.

    `estimator` and `front_end` are given the sampling rate and the channels. `threshold` holds for up to
    `threshold_classes` classes.
    """

    estimator: Callable[[float, Sequence[str]], Estimator]
    band_hz: tuple[float, float] = (8.0, 30.0)
    filter_order: int = 4
    cued_window_s: float = TRIAL_S - REACTION_S
    self_paced_window_s: float = 1.5
    threshold: float = 0.45
    threshold_classes: float = 3
    channels: Callable[[Sequence[str]], tuple[str, ...]] = motor_channels
    front_end: Callable[[float, Sequence[str]], FrontEnd] = lambda *_: unchanged

    def signal_path(self, pacing: Pacing) -> SignalPath:
        window_s = self.cued_window_s if pacing == Pacing.CUED else self.self_paced_window_s
        return SignalPath(*self.band_hz, self.filter_order, window_s)

    def threshold_for(self, n_classes: int) -> float:
        """Lower the threshold in step with chance: a vote among five classes cannot pass 0.4."""
        return self.threshold * min(1, self.threshold_classes / n_classes)


# The papers name no band-pass. This one removes drift and hum, and is nearly flat over their bands.
_millan = partial(
    Recipe,
    band_hz=(4.0, 38.0),
    filter_order=2,
    self_paced_window_s=span_s(8),
    threshold=0.85,
    threshold_classes=math.inf,
)

RECIPES = {
    "spec-csp": Recipe(lambda sfreq, _: SpecCSP(sfreq)),
    "csp": Recipe(lambda *_: CSP()),
    "riemann": Recipe(lambda *_: Riemann()),
    "gaussian": _millan(
        lambda *_: Gaussian(),
        channels=millan_channels,
        front_end=lambda sfreq, channels: Spectra(sfreq, surface_laplacian(channels), relative=True),
    ),
    "cva-gaussian": _millan(
        lambda *_: CVAGaussian(),
        channels=tuple,
        front_end=lambda sfreq, channels: Spectra(sfreq, average_reference(channels), relative=False),
    ),
}


def is_plugin(name: str) -> bool:
    return ":" in name


def find_recipe(name: str) -> Recipe:
    """Give the recipe of a built-in name or of a `module:callable`, which is not imported yet."""
    if is_plugin(name):
        return Recipe(partial(Custom, name))
    return look_up("decoder", name, RECIPES, also="module:callable")
