"""Fit the population of novices: python -m benchmarks.people.novices PEOPLE

PEOPLE is the folder that holds `kumar2024`. Each person's day is fitted under a wide prior, and a mixed model
to those fits. It writes eegsynth/statistical/novices.json.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks.people.races import log_of, logged_races
from eegsynth.statistical.novices import DAYS, POPULATION_FILE, Population, Traits, practice
from hardware._common.atomic import write_text
from hardware.contracts.eeg import Floats
from sim.calibration.logs.fit import fit_log

WIDE = np.array(Traits(1.0, 0.0, 0.0, -0.7, -1.2)), np.array(Traits(3.0, 1.0, 1.0, 1.0, 1.0))
DESIGN = np.vstack([practice(day) for day in range(1, DAYS + 1)])

# Twelve people cannot fill a covariance. So only the separation's gain differs between people, one factor
# makes all correlations, and the population favours neither side.
IS_SIDED = np.array(Traits(0, 1, 0, 0, 0) * 2, dtype=bool)
VARIES = np.array(Traits(1, 1, 1, 1, 1) + Traits(1, 0, 0, 0, 0), dtype=bool)
LEAST_DEVIATION = 0.01


def fit_days(races: pd.DataFrame) -> tuple[Floats, Floats]:
    """Give the traits and their standard errors, each of shape (n_people, DAYS, n_traits)."""
    fits = [fit_log(log_of(own), WIDE) for _, own in races.groupby(["person", "day"])]
    shape = (-1, DAYS, len(Traits._fields))
    return np.reshape([one.traits for one in fits], shape), np.reshape([one.errors for one in fits], shape)


def fit_population(traits: Floats, errors: Floats) -> Population:
    """Maximise the likelihood of the fits, whose own errors are no part of the people's spread."""
    count, size = len(traits), DESIGN.shape[1]
    # A faint drift or shift has a log that is far too low, and uncertain. The other fits count alike.
    weights = np.where(Traits(0, 0, 0, 1, 1), 1 / (errors**2 + traits.var(axis=0)), 1.0)
    means = np.average(traits, axis=0, weights=weights) * ~IS_SIDED[: size // 2]
    residuals = (traits - means).reshape(count, -1, 1)

    def parts(figures: Floats) -> tuple[Floats, Floats]:
        own, factor, daily = np.split(figures, [size, 2 * size])
        factor = factor * (VARIES & ~IS_SIDED)
        return np.diag((own * VARIES) ** 2 + LEAST_DEVIATION**2) + np.outer(factor, factor), abs(daily)

    def misfit(figures: Floats) -> float:
        covariance, daily = parts(figures)
        noise = (errors**2 + daily**2).reshape(count, -1)
        total = DESIGN @ covariance @ DESIGN.T + noise[:, None] * np.eye(len(DESIGN))
        return float(
            (residuals * np.linalg.solve(total, residuals)).sum() + np.linalg.slogdet(total)[1].sum()
        )

    covariance, daily = parts(minimize(misfit, np.full(2 * size + size // 2, 0.15), method="L-BFGS-B").x)
    figures = {"means": means, "covariance": covariance * count / (count - 1), "daily": daily}
    return Population.model_validate({key: (value.round(5) + 0).tolist() for key, value in figures.items()})


def main() -> None:
    people = fit_population(*fit_days(logged_races(Path(sys.argv[1]) / "kumar2024")))
    write_text(POPULATION_FILE, people.model_dump_json() + "\n")


if __name__ == "__main__":
    main()
