"""The statistical person who is likeliest to have given a log's commands, among people like the novices.

A log shows the scale of the probabilities only together with its threshold, and the likelihood takes that
for the race's. Cued trials have a threshold of their own, so there a scale below the novices' mean is raised
to it. So is one of any log that lies three deviations below, where no real racer's did.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, minimize

from agents.decoding.recipes import RECIPES
from eegsynth.io.command_log import CommandLog
from eegsynth.statistical.novices import DAYS, Population, Traits, places_of, population, score_model_of
from eegsynth.statistical.schema import DECODER, ScoreModel
from hardware.contracts.eeg import Floats
from sim.calibration.logs.likelihood import counted, predict, stretches_of
from sim.calibration.logs.rates import LOG_SCALES

_DOF = 4.0  # of the prior, whose heavy tails let a person be far better than any novice
_UNEVENNESS = 0.3  # the prior deviation of three or more classes' places from even ones
_LOWEST = Traits(-8.0, -4.0, LOG_SCALES[0], -4.0, -4.0)
_HIGHEST = Traits(8.0, 4.0, LOG_SCALES[-1], 1.0, 1.0)
_STEP = 0.02
_SLOWEST_RACER = 3.0  # deviations below the novices' mean scale


@dataclass(frozen=True, eq=False)
class LogFit:
    """`errors` are the standard errors of the `traits`. Accuracies are shares of the `commands` counted."""

    traits: Traits
    errors: Traits
    score_model: ScoreModel
    commands: int
    person_accuracy: float
    model_accuracy: float

    @property
    def is_reversed(self) -> bool:
        """Whether the commands are wrong more often than luck could make them."""
        return self.traits.separation < -3 * self.errors.separation


def prior_of(people: Population) -> tuple[Floats, Floats]:
    """Give the mean and the deviation of each of the `Traits`, on a day that is not known."""
    means, covariances = zip(*map(people.on, range(1, DAYS + 1)), strict=True)
    return np.mean(means, axis=0), np.sqrt(np.mean(covariances, axis=0).diagonal() + np.var(means, axis=0))


def fit_log(log: CommandLog, prior: tuple[Floats, Floats] | None = None) -> LogFit:
    """Find the mode of the posterior. The `prior` is by default that of the novices."""
    stretches, count, n_traits = stretches_of(log), len(log.classes), len(Traits._fields)
    mean, deviations = prior or prior_of(population())
    n_uneven = count * (count - 1) * (count > 2)
    mean, deviations = np.append(mean, [0.0] * n_uneven), np.append(deviations, [_UNEVENNESS] * n_uneven)

    def person(figures: Floats) -> tuple[Traits, Floats]:
        traits = Traits(*figures[:n_traits].tolist())
        return traits, places_of(traits, count) + (figures[n_traits:].reshape(count, -1) if n_uneven else 0)

    def misfit(figures: Floats) -> float:
        log_prior = -(_DOF + 1) / 2 * np.log1p(((figures - mean) / deviations) ** 2 / _DOF).sum()
        return float(-predict(stretches, *person(figures)).log_likelihood - log_prior)

    bounds = [*zip(_LOWEST, _HIGHEST, strict=True), *[(-4.0, 4.0)] * n_uneven]
    best = minimize(misfit, mean, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-4, "ftol": 1e-7}).x
    curvature = approx_fprime(best - _STEP, lambda at: approx_fprime(at, misfit, _STEP), _STEP)
    variances = np.linalg.pinv(curvature, hermitian=True).diagonal()[:n_traits]
    traits, places = person(best)
    # A calibration would take classes that lie the wrong way round by chance for control.
    usable = places + places_of(traits._replace(separation=max(-traits.separation, 0.0), bias=0.0), count)
    threshold = RECIPES[DECODER].threshold_for(count)
    commands = counted(stretches)
    usual, spread = (Traits(*one.tolist()).log_scale for one in prior_of(population()))
    is_slowed = traits.log_scale < usual - (0.0 if log.is_cued else _SLOWEST_RACER * spread)
    racing = traits._replace(log_scale=usual) if is_slowed else traits
    return LogFit(
        traits,
        Traits(*np.where(variances > 0, np.sqrt(abs(variances)), deviations[:n_traits]).tolist()),
        score_model_of(racing, usable, usable.mean(axis=0), log.classes, threshold),
        len(commands),
        float(np.mean(commands["wanted"] == commands["command"])),
        predict(stretches, traits, places).accuracy,
    )
