"""Novices: statistical people with days of practice, drawn from a population of real ones.

The population is fitted to the commands of 12 people who raced by left and right hand imagery on five days
(Kumar, Alawieh, Racz, Fakhreddine and Millán 2024, doi:10.5281/zenodo.10694880, CC BY 4.0). On day d,

    traits = the people's mean on that day + start + gain log(d) / log(5) + the day's own noise,

where each person's start and gain come from one normal distribution. Some never gain control.

Commands do not show a decoder's lag, its output at rest, or any third class. These are assumed: a further
class lies about as far from the others as left does from right, and rest lies somewhere among them.
"""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from eegsynth.statistical.schema import Matrix, Row, ScoreModel, Session
from hardware._common.tables import Table
from hardware.contracts.eeg import Floats

POPULATION_FILE = Path(__file__).with_name("novices.json")
DAYS = 5
WINDOW_S, DRIFT_S, VARIABILITY = 1.0, 8.0, 0.15
"""The last two are about the likeliest for all those races together. With these, decisions correlate much as
a real decoder's votes do in six-minute holds (Sarkar et al., doi:10.18112/openneuro.ds007788)."""

_FURTHER_SPREAD = 0.5  # of the log of a further class's distance
_IDLE_CONCENTRATION = 2.0
_PRIMES = (2, 7, 11, 13, 19, 3, 5, 17, 23, 29)  # one for each part of a start and a gain


class Traits(NamedTuple):
    """A person on one day. Distances are in deviations of a decision's noise."""

    separation: float  # d', from left to right
    bias: float  # of their middle, to the left
    log_scale: float  # of the log odds that a deviation gives
    log_drift: float
    log_shift: float


class Population(Table):
    """`means` has the `Traits` of each day. `covariance` is of a person's start, and then of their gain."""

    means: Matrix
    covariance: Matrix
    daily: Row

    def on(self, day: int) -> tuple[Floats, Floats]:
        """Give the mean and the covariance of the people's `Traits` on a day."""
        rows = practice(day)
        return np.array(self.means[day - 1]), rows @ np.array(self.covariance) @ rows.T + np.diag(
            np.square(self.daily)
        )

    def draw(self, number: int, rng: np.random.Generator) -> list[Traits]:
        """Give one person's traits on each day. Consecutive numbers span the population evenly."""
        steps = (math.isqrt(prime << 128) for prime in _PRIMES)  # a Kronecker sequence, in exact integers
        shares = [((number + 1) * step % 2**64 + 0.5) / 2**64 for step in steps]
        own = np.linalg.cholesky(self.covariance) @ list(map(NormalDist().inv_cdf, shares))
        days = (
            Traits(*rng.normal(mean + practice(day) @ own, self.daily))
            for day, mean in enumerate(self.means, start=1)
        )
        return [traits._replace(separation=max(traits.separation, 0.0)) for traits in days]


def practice(day: int) -> Floats:
    """Give the matrix that takes a person's start and gain to what they add on a day."""
    return np.asarray(np.kron([1.0, math.log(day) / math.log(DAYS)], np.eye(len(Traits._fields))), float)


@cache
def population() -> Population:
    """`python -m benchmarks.people.novices` writes the file."""
    return Population.model_validate_json(POPULATION_FILE.read_bytes())


def contrasts(n_classes: int) -> Floats:
    """Give orthonormal axes in which scores can differ, shape (n_classes, n_classes - 1).

    These are Helmert's. The first tells left from right, and each further one a class from those before it.
    """
    axes = np.triu(-np.ones((n_classes, n_classes - 1))) + np.diag(np.arange(1.0, n_classes), -1)[:, :-1]
    axes[:, 0] *= -1
    return np.asarray(axes / np.linalg.norm(axes, axis=0))


def places_of(traits: Traits, n_classes: int) -> Floats:
    """Give the classes' places along the `contrasts`, if all are as far apart as left and right."""
    places = contrasts(n_classes) * traits.separation / math.sqrt(2)
    places[:, 0] += traits.bias
    return places


def score_model_of(
    traits: Traits, places: Floats, idle: Floats, tasks: Sequence[str], threshold: float
) -> ScoreModel:
    """Give the person whose tasks, and whose idling, lie at these places along the `contrasts`."""
    axes = contrasts(len(tasks)) * math.exp(traits.log_scale) / math.sqrt(2)
    figures = {"means": places @ axes.T, "idle": axes @ idle, "covariance": axes @ axes.T}
    return ScoreModel(
        tasks=tuple(tasks),
        threshold=round(threshold, 4),
        window_s=WINDOW_S,
        persistence=0.0,
        drift=round(min(math.exp(traits.log_drift), 3.0), 3),
        drift_s=DRIFT_S,
        variability=VARIABILITY,
        shift=round(min(math.exp(traits.log_shift), 3.0), 3),
        sittings=(Session.model_validate({key: value.round(4).tolist() for key, value in figures.items()}),),
    )


def draw_novice(number: int, day: int, tasks: Sequence[str], threshold: float) -> ScoreModel:
    """Give `novice:number` on a day. Their left and right are the same with any number of tasks."""
    rng = np.random.default_rng([number, DAYS])
    traits = population().draw(number, rng)[day - 1]
    places = places_of(traits, len(tasks))
    places[:, 1:] *= rng.lognormal(0.0, _FURTHER_SPREAD, len(tasks) - 2)
    idle = rng.dirichlet([_IDLE_CONCENTRATION] * len(tasks)) @ places
    return score_model_of(traits, places, idle, tasks, threshold)
