"""`--subject cohort`: statistical people, drawn from a normal distribution over the range of measured ones.

A person is described along the axes of Helmert's contrasts. The first axis, "sides", tells left from right.
The second, "ahead", tells the third class from those two, and any further one is drawn like it.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegsynth.synthetic.subjects import Decisions, Habits
from hardware._common.compiled import Record
from hardware.contracts.eeg import Floats
from sim.pilot.habits import habits_of
from sim.pilot.profiles import Profile, calibrated

RANGE_FILE = Path(__file__).with_name("cohort.json")
DECODER, WINDOW_S = "filter-bank", 1.5
"""The decoder on whose output the range was measured, and its window."""

_TRIALS = (14, 33)  # a class in calibration: from PhysioNet's sessions to a synthetic subject's
_HELD_OUT = 0.87  # of a decoder's strength shows in cross-validation, which fits on fewer trials
_FAINTEST = 0.3  # a few dozen trials cannot measure a shorter distance
_DAILY = 0.15  # the deviation of log strength and log scale between calibration and drive


class Sketch(NamedTuple):
    """A person in a few figures. Distances are in deviations of the noise along their axis."""

    log_sides: float  # from left to right
    log_ahead: float  # from their middle to the third class
    log_sides_scale: float  # the deviation of the scores' noise
    log_ahead_scale: float
    lean: float  # of the classes' middle towards the third, in calibration
    idle_ahead: float  # where idling lies: 0 in the classes' middle, 1 at the third class
    log_shift: float
    drift: float
    delay_s: float
    persistence: float
    idle_side: float  # these four change their sign in a mirror
    ahead_side: float  # how far the third class lies to the left
    left_ahead: float  # how much nearer to the third class left lies than right
    correlation: float  # of the noise along the two axes


def contrasts(n_classes: int) -> Floats:
    """Give orthonormal axes in which scores can differ, shape (n_classes, n_classes - 1)."""
    axes = np.triu(-np.ones((n_classes, n_classes - 1))) + np.diag(np.arange(1.0, n_classes), -1)[:, :-1]
    axes[:, 0] *= -1
    return np.asarray(axes / np.linalg.norm(axes, axis=0))


def sketches(fitted: Habits) -> list[Sketch]:
    """Describe each sitting of a person who has three classes."""
    axes, figures, shifts = contrasts(3), [], []
    for sitting in fitted.sittings:
        covariance = axes.T @ np.array(sitting.covariance) @ axes
        scales = np.sqrt(covariance.diagonal())
        places = np.array([*sitting.means, sitting.idle]) @ axes / scales
        middle, told = places[:3].mean(axis=0), np.mean(sitting.told_means, axis=0) @ axes / scales
        left, right, third, idle = places - middle
        sides, ahead = left - right, third - (left + right) / 2
        distances = np.maximum([sides[0], ahead[1]], _FAINTEST)
        idling = np.clip(1.5 * idle[1] / distances[1], 0, 1)
        mirrored = (idle[0], ahead[0], sides[1], covariance[0, 1] / scales.prod())
        figures.append(((*np.log(distances), *np.log(scales), told[1], idling), mirrored))
        shifts.append(middle - told)
    shared = (np.log(np.mean(np.square(shifts))) / 2, fitted.drift, fitted.delay_s, fitted.persistence)
    return [Sketch._make((*own, *shared, *mirrored)) for own, mirrored in figures]


def built_in(name: str) -> Decisions | None:
    """Give what was measured on a built-in subject, if it is one."""
    found = _stored()["subjects"].get(name)
    return Decisions.model_validate(found) if found else None


def draw_profile(n_classes: int, threshold: float, seed: np.random.SeedSequence) -> Profile:
    """Draw a person, and a short calibration of theirs on a day when they were a little different."""
    rng, (mean, root, lowest, highest) = np.random.default_rng(seed), _range()
    while True:
        figures = mean + root @ rng.standard_normal(len(mean))
        if (lowest <= figures).all() and (figures <= highest).all():
            break
    sketch = Sketch(*figures)
    earlier = np.array(sketch)
    earlier[:4] += rng.normal(0, _DAILY, 4) + np.log([_HELD_OUT, _HELD_OUT, 1, 1])
    rehearsed = _habits(Sketch(*earlier)._replace(log_shift=-np.inf), n_classes, threshold)
    told = calibrated(rehearsed, int(rng.integers(*_TRIALS)), np.random.SeedSequence(rng.integers(2**63)))
    return Profile(_habits(sketch, n_classes, threshold), *told)


def _habits(sketch: Sketch, n_classes: int, threshold: float) -> Record:
    axes, kinds = contrasts(n_classes), np.arange(n_classes - 1).clip(max=1)
    distances = np.exp([sketch.log_sides, sketch.log_ahead])[kinds]
    places = axes / np.ptp(axes, axis=0) * distances
    idle, correlations = np.zeros(n_classes - 1), np.eye(n_classes - 1)
    idle[0] = sketch.idle_side
    if n_classes > 2:
        idle[-1] = sketch.idle_ahead * places[-1, -1] + sketch.lean
        places[:, -1] += sketch.lean
        places[:3, 0] += sketch.ahead_side * np.array([-1, -1, 2]) / 3
        places[:2, 1] += sketch.left_ahead * np.array([1, -1]) / 2
        correlations[0, 1] = correlations[1, 0] = np.clip(sketch.correlation, -0.9, 0.9)
    scores = axes * np.exp([sketch.log_sides_scale, sketch.log_ahead_scale])[kinds]
    return habits_of(
        places @ scores.T,
        scores @ idle,
        scores @ correlations @ scores.T,
        delay_s=abs(sketch.delay_s),
        window_s=WINDOW_S,
        persistence=float(np.clip(sketch.persistence, 0, 0.9)),
        drift=abs(sketch.drift),
        shift=np.exp(sketch.log_shift),
        threshold=threshold,
    )


@cache
def _range() -> tuple[Floats, Floats, Floats, Floats]:
    """Give the mean `Sketch`, a square root of the covariance, and the lowest and the highest figures."""
    stored = _stored()
    mean, deviations, lowest, highest = np.array([stored["figures"][name] for name in Sketch._fields]).T
    return mean, deviations[:, None] * np.linalg.cholesky(stored["correlations"]), lowest, highest


@cache
def _stored() -> Any:
    """benchmarks/driving/cohort_range.py writes this."""
    return json.loads(RANGE_FILE.read_text(encoding="utf-8"))
