"""The statistical person beside real people's online results.

Each racer is predicted from a population of the other eleven. What all people share (`DRIFT_S`,
`VARIABILITY`, the race's decoder) was chosen on all twelve. The spread, the runs of errors and the drawn
novices' daily means show a fit and are no predictions: the first two include the races that were fitted, and
the last pools all twelve populations.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import Bench, Table, Tables
from benchmarks.people.novices import fit_days, fit_population
from benchmarks.people.races import SIDES, log_of, logged_races, replayed_s, simulated_races
from eegsynth.statistical.novices import DAYS, Population, Traits, places_of, practice, score_model_of
from eegsynth.statistical.schema import ScoreModel
from hardware.contracts.eeg import Floats
from sim.calibration.logs.fit import fit_log, prior_of
from sim.studies.games.race_figures import commands_of
from sim.studies.papers.kumar2024 import feedback_accuracies

RACES, DRAWS = 24, 40  # for each fit; people drawn from each population
QUANTILES = {"10th percentile": 0.1, "Median": 0.5, "90th": 0.9}
HALF_WIDTH = (
    1.43  # deviations that hold 80 % of a further person: Student's t for eleven, by (12 / 11) ** 0.5
)

Check = tuple[str, str, str]
"""What is checked, our figure, and what it stands beside."""


def model_of(traits: Traits) -> ScoreModel:
    places = places_of(traits._replace(separation=max(traits.separation, 0.0)), len(SIDES))
    return score_model_of(traits, places, places.mean(axis=0), SIDES, 0.5)


def runs_of_errors(races: pd.DataFrame) -> str:
    after = pd.concat(map(commands_of, races.run)).groupby("last_right").right.mean()
    return f"{after[1]:.2f}, {after[0]:.2f}"


def halves(races: pd.DataFrame, others: dict[str, Population], rng: np.random.Generator) -> list[Check]:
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
    return [
        (
            "Error of a day's even races, from its odd ones (s)",
            f"{abs(model).mean():.1f}",
            f"The odd races' mean: {abs(mean).mean():.1f}",
        ),
        ("Deviation between races (s)", f"{ours.mean() ** 0.5:.1f}", f"People: {theirs.mean() ** 0.5:.1f}"),
        (
            "Right after a right command, and after a wrong one",
            runs_of_errors(pd.concat(simulated)),
            f"People: {runs_of_errors(races)}",
        ),
    ]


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


def daily_means(times: pd.DataFrame, others: dict[str, Population], rng: np.random.Generator) -> Check:
    drawn = [people.draw(number, rng) for number, people in enumerate([*others.values()] * (DRAWS // 2))]
    ours = np.mean([[mean_time_s(day, 1, rng) for day in days] for days in drawn], axis=0)
    model, people = (", ".join(f"{one:.0f}" for one in means) for means in (ours, times.mean()))
    return f"Mean race time on days 1 to {DAYS} (s)", model, f"People: {people}"


def forecast_checks(by_model: list[Floats], times: pd.DataFrame) -> list[Check]:
    """Set forecasts of the last day, each as its 10th, 50th and 90th percentile, beside a simple rule's."""
    changes = [(times[DAYS] - times[1]).drop(person) for person in times.index]
    by_rule = [
        first + own.mean() + np.array([-1, 0, 1]) * HALF_WIDTH * own.std()
        for first, own in zip(times[1], changes, strict=True)
    ]
    truth, errors, covers = times[DAYS].to_numpy(), [], []
    for low, middle, high in map(np.transpose, (by_model, by_rule)):
        errors.append(f"{abs(middle - truth).mean():.1f}")
        covers.append(
            f"{((low <= truth) & (truth <= high)).sum()} of {len(truth)}; {(high - low).mean():.0f} s wide"
        )
    return [
        (f"Error of day {DAYS}, from day 1 (s)", errors[0], f"Day 1 plus the mean change: {errors[1]}"),
        ("Its 80 % intervals cover", *covers),
    ]


def first_sessions(folder: Path) -> Table:
    groups = {
        "87 people": pd.read_csv(folder / "runs.csv").groupby("person").accuracy.mean(),
        "Novices, day 1": pd.Series(feedback_accuracies(range(870), 1)),
    }
    return [
        {"Share of trials right": name, "Mean": f"{one.mean():.2f}"}
        | {title: f"{one.quantile(share):.2f}" for title, share in QUANTILES.items()}
        | {"Reach 0.70": f"{(one >= 0.7).mean():.0%}".replace("%", " %")}
        for name, one in groups.items()
    ]


def measure(bench: Bench) -> Tables:
    folder, rng = bench.data / "people", np.random.default_rng(1)
    races = logged_races(folder / "kumar2024")
    races = races[races.person.isin(bench.some(races.person.unique().tolist(), 3))]
    times = races.pivot_table("time_s", "person", "day")
    traits, errors = fit_days(races)
    others, forecasts = {}, []
    for at, person in enumerate(times.index):
        others[person] = fit_population(np.delete(traits, at, axis=0), np.delete(errors, at, axis=0))
        count = len(races[(races.person == person) & (races.day == DAYS)])
        days = last_day(others[person], traits[at, 0], errors[at, 0], rng)
        forecasts.append(
            np.quantile([mean_time_s(Traits(*day), count, rng) for day in days], [0.1, 0.5, 0.9])
        )
    replay_error_s = (races.run.map(replayed_s) - races.time_s).abs().mean()
    checks = [
        ("Error of the logged commands, replayed in our game (s)", f"{replay_error_s:.1f}", ""),
        *halves(races, others, rng),
        daily_means(times, others, rng),
        *forecast_checks(forecasts, times),
    ]
    return {
        "checks": [dict(zip(("Check", "Model", "Beside"), one, strict=True)) for one in checks],
        "first-sessions": first_sessions(folder / "dreyer2023"),
    }
