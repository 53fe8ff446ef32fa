"""What the fits of imagery and of the P300 share: their result, and the search for a twin's parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from agents.decoding.calibration.fit import calibrate
from agents.decoding.custom import Method
from agents.decoding.scores import Scores
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import noting_warnings
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Floats, Recording
from sim.calibration.twins.self_paced import Confusions

SEED = np.random.SeedSequence(0, spawn_key=(2**31,))
"""No run or calibration draws from this."""

_SFREQ = (100.0, 256.0)
_FULL_STEPS = 3


@dataclass(frozen=True)
class Twin:
    """`person` and `twin` are the `figure` of `decoders`, the twin's on sessions that the search never saw.

    An imagery twin has `self_paced` confusions too: the person's, then its own. Its `sampling_error` is
    the standard deviation of the `figure` over its sessions, each as short as the person's one.
    """

    subject: Subject
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    decoders: tuple[str, ...]
    figure: str
    person: float
    twin: float
    self_paced: tuple[Confusions, Confusions] | None = None
    sampling_error: float = 0.0


def search(
    shortfall: Callable[[Floats, int], Sequence[float]],
    start: Sequence[float],
    low: Sequence[float],
    high: Sequence[float],
    steps: int = 10,
) -> Floats:
    """Find where a noisy shortfall, in log units, is zero, by ever smaller steps (Robbins-Monro)."""
    values = np.array(start, dtype=float)
    for step in range(steps):
        change = np.clip(shortfall(values, step), -1, 1) / max(step - _FULL_STEPS + 1, 1)
        values = (values * np.exp(change)).clip(low, high)
    return values


def twin_sfreq(recording: Recording) -> float:
    """Give the person's rate, within what the model allows and the search can afford."""
    return float(np.clip(recording.sfreq, *_SFREQ))


def candidate_scores(name: str, runs: Sequence[Recording], classes: Sequence[str], pacing: Pacing) -> Scores:
    """Score a candidate twin, whose weakness is no news to the user."""
    with noting_warnings(shown=False):
        return calibrate(Method(name), runs, classes, pacing).scores
