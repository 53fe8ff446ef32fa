"""Kumar et al. 2024: novices race by left and right hand imagery for five days.

The people's figures are computed from the logs of 12 of them (doi:10.5281/zenodo.10694880, CC BY 4.0). Our
novices were fitted to their commands, so figures that follow from those are marked as inputs. The last rows
are of 87 other people's first session (Dreyer et al. 2023, doi:10.5281/zenodo.8089820, CC BY 4.0), to which
nothing was fitted.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from eegsynth.statistical.novices import DAYS, draw_novice
from eegsynth.statistical.scores import BEAT, IDLE, fitted_parameters, sample_episode
from hardware.contracts.eeg import Floats
from sim.settings.defaults import LIMBS
from sim.settings.seeds import Stream
from sim.statistics.intervals import AMOUNT, Bounds, share_of
from sim.studies.games.playing import race_experiment, races
from sim.studies.games.race_figures import RACE_TIMES_S, commands_of, log_of, mean_within
from sim.studies.papers.study import Role, Row, Study

_PERCENT, _POINTS = (0.0, 100.0), (-100.0, 100.0)
_RACES = 3  # of each novice on each day
_TIMES_S = (198.0, 178.0, 183.0, 163.0, 163.0)
_PERCENT_RIGHT = (59.0, 68.0, 66.0, 73.0, 72.0)

# Dreyer's runs, in periods: a trial is scored on the bar's 3.75 s, which end 5 s after the cue.
_RUNS, _TRIALS = 4, 40
_PAUSE, _TASK, _SCORED = 55, 50, 8 * BEAT


def reproduce(study: Study) -> Iterator[Row]:
    """Each seed is a novice."""
    days = []
    for day in range(1, DAYS + 1):
        study.announce(f"Day {day} of {DAYS}")
        days.append(pd.DataFrame([_day_of(number, day) for number in study.seeds]))
    for day, (own, time_s, right) in enumerate(zip(days, _TIMES_S, _PERCENT_RIGHT, strict=True), start=1):
        yield _row(f"Day {day}: race time (s)", time_s, own.time_s, RACE_TIMES_S, "input")
        yield _row(f"Day {day}: commands right (%)", right, 100 * own.right, _PERCENT, "input")
    people = pd.concat(days).groupby(level=0).mean()
    yield _row("Median gap between commands (s)", 2.97, people.gap_s, AMOUNT, "input")
    yield _row(
        "Right after a right command, over the day's share (points)",
        11,
        100 * people.after_right,
        _POINTS,
        "input",
    )
    yield _row("Right after a wrong command, likewise", -23, 100 * people.after_wrong, _POINTS, "input")
    yield _row("Deviation between a person's races (s)", 20.1, people.deviation_s, AMOUNT, "input")
    yield _row("Right in the first second after a change of side (%)", 67, 100 * people.switching, _PERCENT)
    yield _row("The first curve (s)", 20.3, people.first_s, AMOUNT)
    yield _row("Any later curve (s)", 13.5, people.later_s, AMOUNT, "input")
    accuracies = feedback_accuracies(study.seeds, 1)
    yield _row("Dreyer 2023: trials right (%)", 63, pd.Series(100 * accuracies), _PERCENT)
    able = share_of(sum(accuracies >= 0.7), len(accuracies))
    yield Row("Dreyer 2023: people who reach 70 % (%)", 30, able.times(100))


def _row(
    figure: str, paper: float, people: "pd.Series[float]", bounds: Bounds, role: Role = "prediction"
) -> Row:
    return Row(figure, paper, mean_within(people.dropna().tolist(), bounds), role)


def _day_of(number: int, day: int) -> dict[str, float]:
    first = (number * DAYS + day) * _RACES
    driven = races(race_experiment({"subject": f"novice:{number}", "day": day}), range(first, first + _RACES))
    commands = pd.concat(commands_of(log_of(race)) for race in driven)
    curves_s = np.array([np.diff([time_s for time_s, _ in race.wishes]) for race in driven])
    times_s, right = [race.time_s for race in driven], commands.right.mean()
    return {
        "time_s": float(np.mean(times_s)),
        "deviation_s": float(np.std(times_s, ddof=1)),
        "right": right,
        "after_right": commands.right[commands.last_right == 1].mean() - right,
        "after_wrong": commands.right[commands.last_right == 0].mean() - right,
        "switching": commands.right[commands.turned & (commands.into_curve_s < 1)].mean(),
        "gap_s": commands.gap_s.median(),
        "first_s": curves_s[:, 0].mean(),
        "later_s": curves_s[:, 1:].mean(),
    }


def feedback_accuracies(numbers: Sequence[int], day: int) -> Floats:
    """Give each novice's share of right trials in Dreyer's four feedback runs."""
    accuracies = []
    for number in numbers:
        model, seed = draw_novice(number, day, LIMBS[:2], 0.5), Stream.BRAIN.of(number)
        parameters, rng = fitted_parameters(model, model.sessions[0]), np.random.default_rng(seed)
        hits = []
        for own in seed.spawn(_RUNS):
            cues = rng.permutation(np.arange(_TRIALS) % 2)
            tasks = np.hstack([np.full((_TRIALS, _PAUSE), IDLE), cues[:, None].repeat(_TASK, axis=1)])
            output = sample_episode(parameters, tasks.ravel(), own).reshape(_TRIALS, -1, 2)
            hits.append(output[:, -_SCORED // BEAT :].mean(axis=1).argmax(axis=1) == cues)
        accuracies.append(np.mean(hits))
    return np.array(accuracies)
