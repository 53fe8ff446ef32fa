"""Intervals for a set of episodes, by what was sampled (docs/explanation/statistics.md).

A row is an episode's figures, with its `Sample` under "sample".

n episodes count as n^2 / sum(rho) independent ones, summed over all pairs. Two replays correlate by 0.5 times
the cosine between their counts of plays, and two episodes of one synthetic session by 0.1. A ratio gets
Student's interval on its logarithm.

Figures of decoding get a Bayesian bootstrap over the recorded trials that were playing. A cross-fitted trial
also trains the other folds' decoders, for which the variance is raised by half; that factor is an assumption.
With fresh EEG and with P300, whole episodes are resampled, or the pilot's spells of one task if there are
under five episodes.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, NotRequired, TypeAlias, TypedDict

import numpy as np

from hardware.contracts.eeg import Floats
from sim.statistics import scoring
from sim.statistics.intervals import (
    AMOUNT,
    ANY,
    CHANGE,
    SHARE,
    Estimate,
    Z,
    mean_of,
    ratio_of,
    share_of,
    student,
)
from sim.statistics.significance import p_value

Row: TypeAlias = dict[str, Any]
Followed: TypeAlias = tuple[int, str, str, int]
"""A class, the symbol that the prompt showed for it, the motion that followed, and how often."""

SAME_TRIALS = 0.5
"""The correlation between two episodes that replay the same trials equally often.

It is set above the 0.27 for success and 0.41 for efficiency that were found within the folds of 12 PhysioNet
people. `benchmarks/driving/coverage.py` checks the intervals that result.
"""
SAME_SESSION = 0.1
"""The same for two episodes of one synthetic calibration: 0.09 and 0.12 within ten sessions of `weak`."""
CROSS_FITTING = 1.5
"""How much more a cross-fitted accuracy varies than its trials explain. It is assumed, not measured."""

NOT_FIGURES = (
    "seed", "success", "end", "goals", "fold", "dialogue", "chance", "sample", "cell", "warning", "warnings",
)  # fmt: skip
CHANGE_FIGURES = ("prompt_changes_per_min", "task_changes_per_min")
"""What a ride asks of the person. Stored episodes may lack them."""
_SHARES = ("efficiency", "accuracy", "balanced_accuracy")
_RESAMPLES = 2000  # chosen; it leaves 50 draws beyond each limit
_ENOUGH_EPISODES = 5  # to resample whole ones; chosen, with no measurement behind it


class Sample(TypedDict):
    """What one episode drew on. It is JSON, so that a sweep can keep it.

    `plays` tells how often each trial of its fold was replayed, and is empty for fresh EEG. `tally` has
    rows of (trial, class meant, class chosen, count), with -1 for idle and for unknown. If `by_trial`,
    that trial is the one replayed; otherwise it numbers the pilot's spells of one task.
    `fitted` says that the decoder was calibrated for this run, and so is a sample too. `decoder` has its
    channels, its rate and its offline score. `followed` counts what the robot did on each command.
    """

    plays: list[int]
    tally: list[tuple[int, int, int, int]]
    by_trial: bool
    fitted: bool
    n_answers: int
    classes: list[str]
    max_time_s: float
    decoder: NotRequired[dict[str, Any] | None]
    followed: NotRequired[list[Followed]]


def effective_size(rows: Sequence[Row]) -> float:
    """Give the number of independent episodes that n correlated ones amount to: n^2 / sum_ij rho_ij.

    The mean of that many has the same variance. rho_ii = 1. For two replays of one fold, with p the counts of
    plays, rho_ij = `SAME_TRIALS` p_i . p_j / (|p_i| |p_j|). For fresh EEG on a decoder that was fitted for
    the run, rho_ij = `SAME_SESSION`. All others are 0.
    """
    totals: dict[tuple[int, int], Floats] = {}
    replays = sessions = 0
    for row in rows:
        plays = np.array(row["sample"]["plays"], dtype=float)
        if plays.any():
            replays += 1
            key = (row["fold"], len(plays))
            totals[key] = totals.get(key, 0) + plays / np.linalg.norm(plays)
        sessions += row["sample"]["fitted"] and not plays.size
    overlap = sum(float(total @ total) for total in totals.values()) - replays
    shared = SAME_TRIALS * overlap + SAME_SESSION * sessions * (sessions - 1)
    return len(rows) ** 2 / (len(rows) + shared) if rows else 0.0


def confusion(rows: Sequence[Row]) -> Floats:
    """Count the decisions among one number of classes, by the class meant and chosen, with unknown last."""
    n_answers = rows[0]["sample"]["n_answers"]
    counts = np.zeros((n_answers + 1, n_answers + 1))
    for _, meant, chosen, count in (entry for row in rows for entry in row["sample"]["tally"]):
        counts[meant, chosen] += count
    return counts[:-1]


class Decoded(NamedTuple):
    """How well decisions followed the pilot. `bits` is the information in all of them together."""

    balanced_accuracy: float
    chance: float
    bits: float


def decoded(rows: Sequence[Row]) -> Decoded | None:
    """Pool all decisions, or give None if only one class was ever meant.

    Episodes with different numbers of classes are scored apart, and weigh by their decisions.
    """
    tables = [counts for counts in map(confusion, _by_size(rows)) if scoring.chance(counts)]
    if not tables:
        return None
    weights = np.array([counts.sum() for counts in tables])
    shares = weights / weights.sum()
    return Decoded(
        float(shares @ [scoring.balanced_accuracy(counts) for counts in tables]),
        float(shares @ np.array([scoring.chance(counts) for counts in tables])),
        float(weights @ [scoring.bits(counts) for counts in tables]),
    )


def _by_size(rows: Sequence[Row]) -> list[list[Row]]:
    sizes = sorted({row["sample"]["n_answers"] for row in rows})
    return [[row for row in rows if row["sample"]["n_answers"] == size] for size in sizes]


def estimates(rows: Sequence[Row], *, resample: bool = True) -> dict[str, Estimate]:
    """Give the success rate and each figure's mean. Balanced accuracy and bit rate pool all decisions."""
    n_effective = effective_size(rows)
    arrivals = sum(row["success"] for row in rows)
    found = {"success_rate": share_of(arrivals, len(rows), n_effective=n_effective)}
    for key in (key for key in (rows[0] if rows else ()) if key not in NOT_FIGURES):
        bounds = SHARE if key in _SHARES or key.endswith("_rate") else AMOUNT
        if key == "time_s":
            bounds = (0.0, max(rows[0]["sample"]["max_time_s"], *(row[key] for row in rows)))
        # The courses and the computer's speed do not depend on the EEG.
        own = math.inf if key in ("shortest_path_m", "wall_s") else n_effective
        found[key] = mean_of([row[key] for row in rows], bounds, n_effective=own)
    minutes = sum(row["time_s"] for row in rows) / 60
    if pooled := decoded(rows):
        found["balanced_accuracy"] = Estimate(pooled.balanced_accuracy)
        found["itr_bits_min"] = Estimate(pooled.bits / minutes)
    for key, draws in (_pooled_draws(rows, minutes) if resample else {}).items():
        if (value := found[key].value) is not None:
            low, high = np.quantile(draws, [0.025, 0.975]).tolist()
            found[key] = Estimate(value, min(low, value), max(high, value))
    return found


def _pooled_draws(rows: Sequence[Row], minutes: float) -> dict[str, Floats]:
    """Resample each number of classes apart, and weigh the draws as the figures themselves are weighed."""
    groups = [(group, counts) for group in _by_size(rows) if (counts := confusion(group)).any()]
    if not groups:
        return {}
    draws = [_resampled(group, counts.sum() / minutes) for group, counts in groups]
    episodes = [len(group) for group, _ in groups]
    scored = [counts.sum() * bool(scoring.chance(counts)) for _, counts in groups]
    pooled = {key: np.average([one[key] for one in draws], 0, episodes) for key in draws[0]}
    if any(scored):
        pooled["balanced_accuracy"] = np.average([one["balanced_accuracy"] for one in draws], 0, scored)
    return pooled | {"itr_bits_min": np.sum([one["itr_bits_min"] for one in draws], axis=0)}


def _resampled(rows: Sequence[Row], decisions_per_min: float) -> dict[str, Floats]:
    """Give draws of each figure of decoding, shape (n_resamples,), by the Bayesian bootstrap (Rubin 1981).

    T_u, shape (n_classes + 1, n_classes + 1), counts the decisions of unit u by the class meant and chosen,
    with idle and unknown last. Each draw scores the table

        T = sum_u w_u T_u + m G,  w_u ~ Gamma(s, scale 1 / s),  s = `_weight_shape`.

    m is the mean number of decisions in a trial or spell. G is Jeffreys's prior, half a trial right and half
    not, which gives a perfect score a lower limit. In the row of each class that was meant, G holds
    Gamma(1/2) for that class, Gamma(1/4) for the next, and Gamma(1/4) for unknown. The generator has seed 0,
    and draws all of w and then G in that order.

    Balanced accuracy and bit rate come from T. The other figures are means over episodes, so they are shares
    of a second T, with the same w and G, in which a decision counts as 1 / the decisions of its episode.
    """
    tables, n_trials = _unit_tables(rows)
    shape = _weight_shape(rows, len(tables))
    rng = np.random.default_rng(0)
    draws = np.tensordot(rng.gamma(shape, 1 / shape, (_RESAMPLES, len(tables))), tables, 1)
    one_trial = tables.sum(axis=(0, 2, 3)) / n_trials
    for meant in np.flatnonzero(tables[:, 0, :-1].any(axis=(0, 2))):
        wrong = (meant + 1) % rows[0]["sample"]["n_answers"]
        for chosen, prior in ((meant, 0.5), (wrong, 0.25), (-1, 0.25)):
            draws[:, :, meant, chosen] += rng.gamma(prior, 1, (_RESAMPLES, 1)) * one_trial
    counts = draws[:, 0, :-1]
    shares = draws[:, 1] / draws[:, 1].sum(axis=(1, 2), keepdims=True)
    right = np.einsum("bii->b", shares[:, :-1, :-1])
    unknown = shares[:, :, -1].sum(axis=1)
    return {
        "accuracy": right,
        "error_rate": (1 - right - unknown).clip(0),
        "unknown_rate": unknown,
        "balanced_accuracy": scoring.balanced_accuracy(counts),
        "itr_bits_min": decisions_per_min * scoring.bits(counts),
    }


def _unit_tables(rows: Sequence[Row]) -> tuple[Floats, int]:
    """Give both T_u of each unit, shape (n_units, 2, n_classes + 1, n_classes + 1), and count the trials."""
    sample: Sample = rows[0]["sample"]
    size = sample["n_answers"] + 1
    by_episode = not sample["by_trial"] and len(rows) >= _ENOUGH_EPISODES
    units: dict[object, Floats] = defaultdict(lambda: np.zeros((2, size, size)))
    trials = set()
    for index, row in enumerate(rows):
        for trial, meant, chosen, count in row["sample"]["tally"]:
            key = (row["fold"] if sample["by_trial"] else index, trial)
            units[index if by_episode else key][:, meant, chosen] += count, count / row["decisions"]
            trials.add(key)
    return np.array(list(units.values())), len(trials)


def _weight_shape(rows: Sequence[Row], n_units: int) -> float:
    """Give s = c (z / t)^2 (n - 2) / n, for n units but at least 3. Rubin's own weights have s = 1.

    A weighted mean of n values with sample variance v varies by v (n - 1) / (n (n s + 1)), which is v / n at
    s = (n - 2) / n. The ratio of the normal and Student's 97.5th percentiles, z / t, widens that to about
    Student's interval. c is the share of the units that count as independent: 1 / `CROSS_FITTING` of
    cross-fitted trials, all of a saved decoder's trials, and otherwise `effective_size` over the episodes.
    """
    sample: Sample = rows[0]["sample"]
    if sample["by_trial"]:
        share = 1 / CROSS_FITTING if sample["fitted"] else 1.0
    else:
        share = effective_size(rows) / len(rows)
    n = max(n_units, 3)
    return share * ((Z / student(n)) ** 2 * (n - 2) / n)


def differences(pairs: Sequence[tuple[Row, Row]], key: str) -> list[float]:
    """Give the first less the second, for the pairs in which both have this figure."""
    return [a[key] - b[key] for a, b in pairs if a.get(key) is not None and b.get(key) is not None]


def paired(ours: Sequence[Row], theirs: Sequence[Row]) -> dict[str, Any]:
    """Compare two sets of episodes, seed by seed.

    An episode that crashed is a failure, of efficiency 0. Only `time_ratio` leaves failures out, and
    `time_pairs` tells how many pairs remain.
    """
    by_seed = {row["seed"]: row for row in theirs}
    pairs = [(row, by_seed[row["seed"]]) for row in ours if row["seed"] in by_seed]
    played = [pair for pair in pairs if not any("error" in row for row in pair)]
    arrived = [pair for pair in played if pair[0]["success"] and pair[1]["success"]]

    def effective_pairs(chosen: list[tuple[Row, Row]]) -> float:
        return min(map(effective_size, zip(*chosen, strict=True)), default=math.inf)

    n_effective = effective_pairs(played) * len(pairs) / len(played) if played else math.inf
    wins, gains = (
        [(a.get(key) or 0) - (b.get(key) or 0) for a, b in pairs] for key in ("success", "efficiency")
    )
    times_s = ([pair[side]["time_s"] for pair in arrived] for side in (0, 1))
    return {
        "pairs": len(pairs),
        "success_difference": mean_of(wins, CHANGE, n_effective=n_effective),
        "p_value": p_value(wins, n_effective=n_effective),
        "efficiency_difference": mean_of(gains, CHANGE, n_effective=n_effective),
        "efficiency_p_value": p_value(gains, n_effective=n_effective),
        **{
            f"{key}_difference": mean_of([a[key] - b[key] for a, b in played], ANY, n_effective=n_effective)
            for key in ("contacts", "decisions")
        },
        **{
            f"{key}_difference": mean_of(differences(played, key), ANY, n_effective=n_effective)
            for key in CHANGE_FIGURES
        },
        "time_pairs": len(arrived),
        "time_ratio": ratio_of(*times_s, n_effective=effective_pairs(arrived)),
    }
