"""`--subject cohort`: statistical people, drawn from a normal distribution over the range of measured ones.

A person is described along the axes of Helmert's contrasts. The first axis, "sides", tells left from right.
The second, "ahead", tells the third class from those two, and any further one is drawn like it.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegsynth.statistical.schema import Decisions, ScoreModel
from eegsynth.statistical.scores import score_parameters
from hardware._common.compiled import Record
from hardware.contracts.eeg import Floats

RANGE_FILE = Path(__file__).with_name("cohort.json")
DECODER, WINDOW_S = "filter-bank", 1.5
"""The decoder on whose output the range was measured, and its window."""

_HELD_OUT = 0.87  # of a decoder's strength shows in cross-validation, which fits on fewer trials
_FAINTEST = 0.3  # a few dozen trials cannot measure a shorter distance
_DAILY = 0.15  # the deviation of log strength and log scale between calibration and drive


class Descriptors(NamedTuple):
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


def describe(fitted: ScoreModel) -> list[Descriptors]:
    """Describe each session of a person who has three classes."""
    axes = contrasts(3)
    figures, shifts = [], []
    for session in fitted.sessions:
        covariance = axes.T @ np.array(session.covariance) @ axes
        scales = np.sqrt(covariance.diagonal())
        places = np.array([*session.means, session.idle]) @ axes / scales
        middle = places[:3].mean(axis=0)
        told = np.mean(session.told_means, axis=0) @ axes / scales
        left, right, third, idle = places - middle
        sides, ahead = left - right, third - (left + right) / 2
        distances = np.maximum([sides[0], ahead[1]], _FAINTEST)
        idling = np.clip(1.5 * idle[1] / distances[1], 0, 1)
        mirrored = (idle[0], ahead[0], sides[1], covariance[0, 1] / scales.prod())
        figures.append(((*np.log(distances), *np.log(scales), told[1], idling), mirrored))
        shifts.append(middle - told)
    shared = (np.log(np.mean(np.square(shifts))) / 2, fitted.drift, fitted.delay_s, fitted.persistence)
    return [Descriptors._make((*own, *shared, *mirrored)) for own, mirrored in figures]


def built_in(name: str) -> Decisions | None:
    """Give what was measured on a built-in subject, if it is one."""
    found = _stored()["subjects"].get(name)
    return Decisions.model_validate(found) if found else None


def draw_person(n_classes: int, threshold: float, rng: np.random.Generator) -> tuple[Record, Record]:
    """Give a new person's `PARAMETERS` in a drive, and in calibration, when they were a little different."""
    mean, root, lowest, highest = _range()
    while True:
        figures = mean + root @ rng.standard_normal(len(mean))
        if (lowest <= figures).all() and (figures <= highest).all():
            break
    earlier = figures.copy()
    earlier[:4] += rng.normal(0, _DAILY, 4) + np.log([_HELD_OUT, _HELD_OUT, 1, 1])
    days = Descriptors(*figures), Descriptors(*earlier)._replace(log_shift=-np.inf)
    return _parameters(days[0], n_classes, threshold), _parameters(days[1], n_classes, threshold)


def _parameters(person: Descriptors, n_classes: int, threshold: float) -> Record:
    axes = contrasts(n_classes)
    kinds = np.arange(n_classes - 1).clip(max=1)
    distances = np.exp([person.log_sides, person.log_ahead])[kinds]
    places = axes / np.ptp(axes, axis=0) * distances
    idle = np.zeros(n_classes - 1)
    correlations = np.eye(n_classes - 1)
    idle[0] = person.idle_side
    if n_classes > 2:
        idle[-1] = person.idle_ahead * places[-1, -1] + person.lean
        places[:, -1] += person.lean
        places[:3, 0] += person.ahead_side * np.array([-1, -1, 2]) / 3
        places[:2, 1] += person.left_ahead * np.array([1, -1]) / 2
        correlations[0, 1] = correlations[1, 0] = np.clip(person.correlation, -0.9, 0.9)
    scores = axes * np.exp([person.log_sides_scale, person.log_ahead_scale])[kinds]
    return score_parameters(
        places @ scores.T,
        scores @ idle,
        scores @ correlations @ scores.T,
        delay_s=abs(person.delay_s),
        window_s=WINDOW_S,
        persistence=float(np.clip(person.persistence, 0, 0.9)),
        drift=abs(person.drift),
        shift=np.exp(person.log_shift),
        threshold=threshold,
    )


@cache
def _range() -> tuple[Floats, Floats, Floats, Floats]:
    """Give the mean of the `Descriptors`, a square root of their covariance, their lowest and highest."""
    stored = _stored()
    mean, deviations, lowest, highest = np.array([stored["figures"][name] for name in Descriptors._fields]).T
    return mean, deviations[:, None] * np.linalg.cholesky(stored["correlations"]), lowest, highest


@cache
def _stored() -> Any:
    """benchmarks/driving/cohort_range.py writes this."""
    return json.loads(RANGE_FILE.read_text(encoding="utf-8"))
