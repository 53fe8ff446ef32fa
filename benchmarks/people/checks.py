"""Hold the statistical person to real people's online results: python benchmarks/people/checks.py PEOPLE

PEOPLE is the folder that holds `kumar2024` and `dreyer2023`. Each racer is predicted from a population of
the other eleven. What all people share (`DRIFT_S`, `VARIABILITY`, the race's decoder) was chosen on all
twelve. The spread, the runs of errors and the drawn novices' daily means show a fit and are no predictions:
the first two include the races that were fitted, and the last pools all twelve populations.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from novices import fit_days, fit_population
from races import SIDES, log_of, logged_races, replayed_s, simulated_races

from eegsynth.statistical.novices import DAYS, Population, Traits, places_of, practice, score_model_of
from eegsynth.statistical.schema import ScoreModel
from hardware.contracts.eeg import Floats
from sim.calibration.logs.fit import fit_log, prior_of
from sim.studies.games.race_figures import commands_of
from sim.studies.papers.kumar2024 import feedback_accuracies

RACES, DRAWS = 24, 40  # for each fit; people drawn from each population
QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)


def model_of(traits: Traits) -> ScoreModel:
    places = places_of(traits._replace(separation=max(traits.separation, 0.0)), len(SIDES))
    return score_model_of(traits, places, places.mean(axis=0), SIDES, 0.5)


def runs_of_errors(races: pd.DataFrame) -> dict[str, float]:
    commands = pd.concat(map(commands_of, races.run))
    after = commands.groupby("last_right").right.mean()
    return {"right": commands.right.mean(), "after right": after[1], "after wrong": after[0]}


def halves(races: pd.DataFrame, others: dict[str, Population], rng: np.random.Generator) -> None:
    """Fit each day's odd races, and predict its even ones."""
    days, simulated = [], []
    for (person, _), own in races.groupby(["person", "day"]):
        odd, even = own[own.race % 2 == 1], own[own.race % 2 == 0]
        fitted = fit_log(log_of(odd), prior_of(others[person]))
        simulated.append(
            ours := simulated_races(fitted.score_model, rng.integers(2**32, size=RACES).tolist())
        )
        truth = even.time_s.mean()
        days.append(
            (ours.time_s.mean() - truth, odd.time_s.mean() - truth, ours.time_s.var(), own.time_s.var())
        )
    model, mean, ours, theirs = np.transpose(days)
    print(
        f"Error of the even races' mean: model {abs(model).mean():.1f} s (bias {model.mean():+.1f}), "
        f"the odd races' mean {abs(mean).mean():.1f} s"
    )
    print(f"Deviation between races: model {ours.mean() ** 0.5:.1f} s, people {theirs.mean() ** 0.5:.1f} s")
    print(
        pd.DataFrame({"model": runs_of_errors(pd.concat(simulated)), "people": runs_of_errors(races)}).round(
            2
        )
    )


def mean_time_s(traits: Traits, races: int, rng: np.random.Generator) -> float:
    return float(simulated_races(model_of(traits), rng.integers(2**32, size=races).tolist()).time_s.mean())


def last_day(people: Population, first: Floats, errors: Floats, rng: np.random.Generator) -> Floats:
    """Draw the last day's traits of people whose first day was fitted so."""
    (first_mean, first_covariance), (last_mean, last_covariance) = people.on(1), people.on(DAYS)
    shared = practice(DAYS) @ np.array(people.covariance) @ practice(1).T
    gain = shared @ np.linalg.inv(first_covariance + np.diag(errors**2))
    return rng.multivariate_normal(
        last_mean + gain @ (first - first_mean), last_covariance - gain @ shared.T, DRAWS
    )


def main() -> None:
    folder, rng = Path(sys.argv[1]), np.random.default_rng(int(sys.argv[2]) if sys.argv[2:] else 0)
    races = logged_races(folder / "kumar2024")
    error = races.run.map(replayed_s) - races.time_s
    print(f"Replayed commands: error {error.abs().mean():.1f} s, bias {error.mean():+.1f} s")

    times = races.pivot_table("time_s", "person", "day")
    traits, errors = fit_days(races)
    others = {
        person: fit_population(np.delete(traits, at, axis=0), np.delete(errors, at, axis=0))
        for at, person in enumerate(times.index)
    }
    halves(races, others, rng)

    drawn = [people.draw(number, rng) for number, people in enumerate([*others.values()] * (DRAWS // 2))]
    ours = pd.DataFrame([[mean_time_s(day, 1, rng) for day in days] for days in drawn], columns=times.columns)
    print(pd.DataFrame({"drawn": ours.mean(), "error": ours.sem(), "people": times.mean()}).T.round(1))

    forecasts = []
    for at, (person, people) in enumerate(others.items()):
        count = len(races[(races.person == person) & (races.day == DAYS)])
        days = last_day(people, traits[at, 0], errors[at, 0], rng)
        ranged = np.quantile([mean_time_s(Traits(*day), count, rng) for day in days], [0.1, 0.5, 0.9])
        changes = (times[DAYS] - times[1]).drop(person)
        forecasts.append(
            [*ranged, *(times[1][person] + changes.mean() + np.array([-1.43, 0, 1.43]) * changes.std())]
        )
    truth = times[DAYS].to_numpy()
    # 1.43 deviations hold 80 % of a further person: Student's t for eleven, times the root of 12 / 11.
    for name, (low, middle, high) in zip(
        ("model", "day 1 plus the mean change"), np.transpose(forecasts).reshape(2, 3, -1), strict=True
    ):
        print(
            f"Day {DAYS} by {name}: error {abs(middle - truth).mean():.1f} s; 80 % intervals of "
            f"{(high - low).mean():.0f} s cover {((low <= truth) & (truth <= high)).sum()} of {len(truth)}"
        )

    table = {"87 people": pd.read_csv(folder / "dreyer2023" / "runs.csv").groupby("person").accuracy.mean()}
    table |= {f"day {day}": pd.Series(feedback_accuracies(range(870), day)) for day in (1, DAYS)}
    rows = {
        name: {"mean": one.mean(), **one.quantile(QUANTILES), "reach 0.7": (one >= 0.7).mean()}
        for name, one in table.items()
    }
    print(pd.DataFrame(rows).T.round(2))


if __name__ == "__main__":
    main()
