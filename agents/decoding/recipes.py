"""The table of decoders: a new one is an estimator in its own file and a line here.

| Decoder | Band (Hz) | Window (s), cued / self-paced | Threshold | Channels of a large cap |
|---|---|---|---|---|
| `spec-csp`, `csp`, `riemann` | 8-30 | 2.5 / 1.5 | 0.45 | The usual eight |
| `filter-bank` | 8-30 | 2.5 / 1.5 | 0.45 | Those, and FC3, FC4, CP3, CP4 |
| `sources` | 8-30 | 2.5 / 1.5 | 0.45 | All |
| `gaussian` | 4-38 | 2.5 / 1.4375 | 0.85 | The usual eight, even of a small cap |
| `cva-gaussian` | 4-38 | 2.5 / 1.4375 | 0.85 | All |
| `fusion-*` | 0.05-38 | 3 / 2 | 0.45 | The usual eight |
| `ssvep` | 5-60 | 1.5 | 0.6 | Oz, O1, O2, PO3, POz, PO4, PO7, PO8 |
| `p300-xdawn` | 0.5-20 | 0.8 after a flash | | Fz, Cz, P3, Pz, P4, PO7, Oz, PO8 |
| `p300-svm` | 0.5-35 | 1 after a flash | | The mean of TP9 and TP10, or of Cz and Pz |

The threshold of 0.45 is for three classes: it is 0.5875 for two, and 0.45 x 3 / n for more. `gaussian` and
the fusion decoders need three channels with 10-05 names, and `sources` four.

A user's window may last up to 3 s cued, and 10 s otherwise; it must fit into a trial. A user's band replaces
only this outer filter, and `0,HIGH` is a low-pass. Replay takes out each trial's mean, so a decoder of
unfiltered samples must not rely on an electrode's offset.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from agents.decoding.custom import Custom, Method
from agents.decoding.estimator import Estimator, FrontEnd, unchanged
from agents.decoding.evoked.svm import AveragingSVM, mean_channel
from agents.decoding.evoked.xdawn import Xdawn
from agents.decoding.fusion.combiners import Fusion
from agents.decoding.fusion.feature_bank import LEAD_S, FeatureBank
from agents.decoding.preprocessing.inverse import cingulate_sources, placed_channels
from agents.decoding.preprocessing.montage import (
    erp_channels,
    hand_channels,
    millan_channels,
    motor_channels,
    visual_channels,
)
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.preprocessing.spatial import average_reference, surface_laplacian
from agents.decoding.rhythms.bands import band_covariances
from agents.decoding.rhythms.csp import CSP, SpecCSP
from agents.decoding.rhythms.cva import CVAGaussian
from agents.decoding.rhythms.filter_bank import FilterBank
from agents.decoding.rhythms.gaussian import Gaussian
from agents.decoding.rhythms.riemann import Riemann
from agents.decoding.rhythms.sources import Sources
from agents.decoding.rhythms.spectra import Spectra, span_s
from agents.decoding.steady_state.cca import FilterBankCCA
from agents.decoding.steady_state.correlations import correlations, light_rates
from agents.plugins import load_callable
from hardware._common.errors import InputError, look_up
from hardware.contracts.dialogue import IMAGERY_ONSET_S, REST, TRIAL_S, Pacing
from hardware.contracts.eeg import Floats
from hardware.contracts.lights import RESPONDS_S


@dataclass(frozen=True)
class Recipe:
    """All that makes one decoder. The defaults are those of Mano 2013, chapter 4.

    `estimator` and `front_end` are given the sampling rate and the channels. With None for `band_hz`, they
    get unfiltered samples. A user may ask for any window from `shortest_window_s` on. If `centres`, a window
    that a user's band leaves with an offset loses its mean. `threshold` holds for up to `threshold_classes`
    classes. The epoch after a flash lasts `epoch_s`, and is an artefact if, behind the
    front end, it peaks above `limit_v` or above `limit_medians` times the median peak of calibration.
    `error_sources` gives the matrix through which a detector of error potentials reads the channels.
    """

    estimator: Callable[[float, Sequence[str]], Estimator]
    band_hz: tuple[float, float] | None = (8.0, 30.0)
    filter_order: int = 4
    cued_window_s: float = TRIAL_S - IMAGERY_ONSET_S
    self_paced_window_s: float = 1.5
    lead_s: float = 0.0
    threshold: float = 0.45
    threshold_classes: float = 3
    channels: Callable[[Sequence[str]], tuple[str, ...]] = motor_channels
    front_end: Callable[[float, Sequence[str]], FrontEnd] = lambda *_: unchanged
    epoch_s: float = 0.8
    limit_v: float = 150e-6
    limit_medians: float = 4.0
    shortest_window_s: float = 0.25
    centres: bool = True
    error_sources: Callable[[Sequence[str]], Floats | None] = lambda _: None

    def signal_path(self, pacing: Pacing) -> SignalPath:
        imagery_s = self.cued_window_s if pacing.trial_s else self.self_paced_window_s
        window_s = self.epoch_s if pacing.flashes else imagery_s
        low_hz, high_hz = self.band_hz or (None, None)
        return SignalPath(low_hz, high_hz, self.filter_order, window_s, self.lead_s)

    def estimator_on(self, path: SignalPath, sfreq: float, channels: Sequence[str]) -> Estimator:
        """Give a new estimator. One with `low_hz` and `high_hz` of its own follows a user's band."""
        estimator, band = self.estimator(sfreq, channels), {"low_hz": path.low_hz, "high_hz": path.high_hz}
        is_asked = path.high_hz is not None and (path.low_hz, path.high_hz) != self.band_hz
        return (
            estimator.set_params(**band)
            if is_asked and set(band) <= set(estimator.get_params())
            else estimator
        )

    def front_end_on(self, path: SignalPath, sfreq: float, channels: Sequence[str]) -> FrontEnd:
        front_end = self.front_end(sfreq, channels)
        if path.low_hz or not (self.centres and self.band_hz):
            return front_end
        return lambda windows: front_end(windows - windows.mean(axis=-1, keepdims=True))

    def threshold_for(self, n_classes: int) -> float:
        """Lower the threshold in step with chance: a vote among five classes cannot pass 0.4.

        One that two classes would always pass goes as far from their chance towards 1 as it does for three.
        """
        if n_classes == 2 and 1 / 3 < self.threshold <= 1 / 2:
            return 1 - 0.75 * (1 - self.threshold)
        return self.threshold * min(1, self.threshold_classes / n_classes)


# The papers name no band-pass. This one removes drift and hum, and is nearly flat over their bands.
_millan = partial(
    Recipe,
    band_hz=(4.0, 38.0),
    filter_order=2,
    self_paced_window_s=span_s(8),
    shortest_window_s=span_s(1),
    threshold=0.85,
    threshold_classes=math.inf,
)

# A gentle high-pass lets a shift of some seconds through. The feature bank has the filters of the paper.
_dornhege = partial(
    Recipe,
    band_hz=(0.05, 38.0),
    filter_order=1,
    cued_window_s=TRIAL_S,
    self_paced_window_s=LEAD_S + 1.5,
    lead_s=LEAD_S,
    shortest_window_s=LEAD_S + 0.5,
    centres=False,
    front_end=lambda sfreq, channels: FeatureBank(sfreq, surface_laplacian(channels)),
)

_banded = partial(Recipe, front_end=lambda sfreq, _: partial(band_covariances, sfreq=sfreq))

RECIPES = {
    "spec-csp": Recipe(lambda sfreq, _: SpecCSP(sfreq)),
    "csp": Recipe(lambda *_: CSP()),
    "riemann": Recipe(lambda *_: Riemann()),
    "filter-bank": _banded(lambda *_: FilterBank(), channels=hand_channels),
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
    "sources": _banded(
        lambda _, channels: Sources(channels), channels=placed_channels, error_sources=cingulate_sources
    ),
    "fusion-concat": _dornhege(lambda *_: Fusion("concat")),
    "fusion-prob": _dornhege(lambda *_: Fusion("prob")),
    "fusion-meta": _dornhege(lambda *_: Fusion("meta")),
}

_p300 = partial(Recipe, band_hz=(0.5, 20.0), channels=erp_channels)

P300_RECIPES = {
    "p300-xdawn": _p300(lambda sfreq, _: Xdawn(sfreq)),
    "p300-svm": _p300(
        lambda *_: AveragingSVM(),
        band_hz=(0.5, 35.0),
        front_end=lambda _, channels: mean_channel(channels),
        epoch_s=1.0,
        limit_v=80e-6,
        limit_medians=math.inf,
    ),
}


def _ssvep(classes: Sequence[str]) -> Recipe:
    """The gentle upper edge lets third harmonics through, and still suits 125 samples a second."""
    return Recipe(
        lambda *_: FilterBankCCA(classes.index(REST) if REST in classes else None),
        band_hz=(5.0, 60.0),
        filter_order=2,
        lead_s=IMAGERY_ONSET_S - RESPONDS_S,
        threshold=0.6,
        threshold_classes=math.inf,
        channels=visual_channels,
        front_end=lambda sfreq, _: partial(correlations, rates_hz=light_rates(classes, sfreq), sfreq=sfreq),
        shortest_window_s=0.5,
    )


LIGHT_RECIPES = {"ssvep": _ssvep}
"""These depend on the classes, whose names give the rates of the lights."""


def is_p300(name: str) -> bool:
    """Tell whether `name` is a built-in P300 decoder. A `module:callable` may be of either kind."""
    return name in P300_RECIPES


def load_method(name: str) -> Method:
    """Give a built-in method by its name, or import a user's `module:callable`."""
    if ":" in name:
        return Method(name, load_callable("decoder", name))
    look_up("decoder", name, RECIPES | LIGHT_RECIPES | P300_RECIPES, also="module:callable")
    return Method(name)


def find_recipe(method: Method, pacing: Pacing | None = None, classes: Sequence[str] = ()) -> Recipe:
    """Given a pacing, a built-in method of the other kind is refused. Whoever fits gives `classes`."""
    name, p300 = method.name, pacing is not None and pacing.flashes
    if method.is_own:
        make = partial(Custom, method, even=not p300, tasks=tuple(classes))
        own = replace(_p300(make) if p300 else Recipe(make), centres=False, shortest_window_s=0.1)
        return replace(own, channels=tuple) if method.comes_fitted else own
    recipe = LIGHT_RECIPES[name](classes) if name in LIGHT_RECIPES else (RECIPES | P300_RECIPES)[name]
    if pacing is not None and is_p300(name) != p300:
        reads, needed = ("imagery", "P300 flashes") if p300 else ("P300 flashes", "imagery")
        raise InputError(
            f'decoder "{name}" reads {reads}, but this task needs one that reads {needed}.\n'
            f"Choose from: {', '.join(P300_RECIPES if p300 else RECIPES)}, module:callable."
        )
    return recipe
