"""The likelihood of a log: commands are a Poisson process, whose rates follow the wish and a hidden bias.

In a race, a curve lasts longer when its commands are wrong, so that plain shares of commands make too much
of a person's bad spells. A likelihood conditions on the past, and is free of that.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm, qmc

from agents.games.race import PAUSE_S
from eegsynth.io.command_log import NOTHING, CommandLog, LoggedRun
from eegsynth.statistical.novices import DRIFT_S, Traits, contrasts
from hardware._common.compiled import Record, kernel
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats
from sim.calibration.logs.rates import command_rates

_DRIFTS, _SHIFTS = 16, 8  # the hidden states; powers of two
_LAGS_S = np.arange(0.0, 4.5, 0.5)  # by which commands may follow a change of wish
_LONGEST_SILENCE_S = 60.0  # beyond this, the decoder is taken to have been off

STRETCH = np.dtype(
    [
        ("is_first", np.bool_),  # of its run
        ("duration_s", np.float64),
        ("exposure_s", np.float64),  # in which a command could come
        ("wanted", np.int64),
        ("command", np.int64),  # that ends it
    ],
    align=True,
)
"""A stretch of a log in which nothing changes."""


class Prediction(NamedTuple):
    """`accuracy` is the mean chance that a command would be right, given all that came before it."""

    log_likelihood: float
    accuracy: float


def stretches_of(log: CommandLog) -> NDArray[np.void]:
    if log.is_cued:
        latencies_s = np.concatenate(
            [run.commands_s - run.wanted_s[run.spells_at(run.commands_s)] for run in log.runs]
        )
        settling_s = max(np.quantile(latencies_s, 0.05) - SELF_PACED_S, PAUSE_S)
        return np.concatenate([_trials(run, settling_s, latencies_s.max()) for run in log.runs])
    lag_s = max(_LAGS_S, key=lambda lag_s: _count_right(log, lag_s) - lag_s)
    return np.concatenate([_continuous(run, lag_s) for run in log.runs])


def _count_right(log: CommandLog, lag_s: float) -> int:
    return sum(
        int((run.wanted[run.spells_at(run.commands_s - lag_s)] == run.commands).sum()) for run in log.runs
    )


def _trials(run: LoggedRun, settling_s: float, timeout_s: float) -> NDArray[np.void]:
    """The time-out is not logged, so the slowest command stands for it."""
    stretches = np.zeros(len(run.wanted), STRETCH)
    spells = run.spells_at(run.commands_s)
    lengths_s = np.minimum(np.diff(run.wanted_s, append=math.inf), timeout_s)
    lengths_s[spells] = run.commands_s - run.wanted_s[spells]
    stretches["is_first"][0] = True
    stretches["duration_s"] = np.diff(run.wanted_s + lengths_s, prepend=run.wanted_s[0])
    stretches["exposure_s"] = (lengths_s - settling_s).clip(SELF_PACED_S, _LONGEST_SILENCE_S)
    stretches["wanted"] = run.wanted
    stretches["command"] = NOTHING
    stretches["command"][spells] = run.commands
    return stretches


def _continuous(run: LoggedRun, lag_s: float) -> NDArray[np.void]:
    """Nothing is known of the time after a run's last row."""
    marks_s = [run.wanted_s + lag_s, run.commands_s, run.commands_s + PAUSE_S, run.wanted_s[:1]]
    last_s = run.commands_s.max(initial=run.wanted_s[-1])
    edges_s = np.unique(np.concatenate(marks_s).clip(run.wanted_s[0], last_s))
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    stretches = np.zeros(len(middles_s), STRETCH)
    stretches["is_first"][:1] = True
    stretches["duration_s"] = np.diff(edges_s)
    is_paused = np.searchsorted(run.commands_s, middles_s) > np.searchsorted(
        run.commands_s, middles_s - PAUSE_S
    )
    stretches["exposure_s"] = np.where(is_paused, 0.0, np.diff(edges_s).clip(max=_LONGEST_SILENCE_S))
    stretches["wanted"] = run.wanted[run.spells_at(middles_s - lag_s)]
    ending = np.full(len(edges_s), NOTHING)
    ending[np.searchsorted(edges_s, run.commands_s)] = run.commands
    stretches["command"] = ending[1:]
    return stretches


def predict(stretches: NDArray[np.void], traits: Traits, places: Floats) -> Prediction:
    """Follow a log with a person whose classes lie at these `places` along the `contrasts`."""
    count = len(places)
    shifts = math.exp(traits.log_shift) * _normal_points(_SHIFTS, count - 1)
    drifts = math.exp(traits.log_drift) * _normal_points(_DRIFTS, count - 1)
    levels = (places[:, None, None] + shifts[:, None] + drifts) @ contrasts(count).T
    rates = command_rates(levels, traits.log_scale)
    total, hits = _forward(stretches, rates, rates.sum(axis=-1), np.empty((_SHIFTS, _DRIFTS)))
    return Prediction(total, hits / max(len(counted(stretches)), 1))


def counted(stretches: NDArray[np.void]) -> NDArray[np.void]:
    """Give the stretches that end in a command which the fit counts."""
    return np.asarray(stretches[(stretches["wanted"] != NOTHING) & (stretches["command"] != NOTHING)])


@cache
def _normal_points(count: int, n_dims: int) -> Floats:
    """Give equally likely points of a standard normal distribution."""
    points = norm.ppf(qmc.Sobol(n_dims, scramble=False).random(count) + 0.5 / count)
    return np.asarray(points / points.std(axis=0))


@kernel
def _forward(stretches: Record, rates: Floats, totals: Floats, belief: Floats) -> tuple[float, float]:
    """Run the forward filter. Give the log likelihood, and the number of right commands that it expected.

    Over a stretch of exposure t that ends in command c, a state's weight is multiplied by r_c exp(-t R).
    The `rates` r have shape (wanted, shift, drift, command), and the `totals` R are their sums.
    """
    log_likelihood = hits = 0.0
    for stretch in stretches:
        _drift(belief, math.exp(-stretch["duration_s"] / DRIFT_S), stretch["is_first"])
        wanted, command = stretch["wanted"], stretch["command"]
        if wanted == NOTHING or (command == NOTHING and stretch["exposure_s"] == 0):
            continue
        evidence = right = any_command = 0.0
        for shift in range(_SHIFTS):
            for drift in range(_DRIFTS):
                weight = belief[shift, drift] * math.exp(
                    -stretch["exposure_s"] * totals[wanted, shift, drift]
                )
                right += weight * rates[wanted, shift, drift, wanted]
                any_command += weight * totals[wanted, shift, drift]
                if command != NOTHING:
                    weight *= rates[wanted, shift, drift, command]
                belief[shift, drift] = weight
                evidence += weight
        for shift in range(_SHIFTS):
            for drift in range(_DRIFTS):
                belief[shift, drift] /= evidence
        log_likelihood += math.log(evidence)
        hits += (command != NOTHING) * right / any_command
    return log_likelihood, hits


@kernel
def _drift(belief: Floats, kept: float, is_new_run: bool) -> None:
    """A run keeps its shift. The drift is drawn anew at times, which gives it the model's autocorrelation."""
    for shift in range(_SHIFTS):
        fresh = (1 - kept) * belief[shift].sum() / _DRIFTS
        for drift in range(_DRIFTS):
            belief[shift, drift] = 1 / belief.size if is_new_run else kept * belief[shift, drift] + fresh
