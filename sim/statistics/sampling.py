"""Intervals for a set of episodes, by what was sampled (docs/explanation/statistics.md).

A row is an episode's figures, with its `Sample` under "sample".

Episodes count as n^2 / sum(rho) independent ones, summed over all pairs. Two replays correlate by 0.5 times
the cosine between their counts of plays, and two episodes of one synthetic session by 0.1. Both are near what
`benchmarks/driving/coverage.py` measured for success and efficiency: 0.27 and 0.41 within the folds of 12
PhysioNet people, with an earlier `copilot`, and 0.09 and 0.12 within ten sessions of `weak`. A ratio gets
Student's interval on its logarithm.

Figures of decoding are resampled by the recorded trial that was playing. A cross-fitted trial also trains the
other folds' decoders, for which the variance is raised by half; that factor is an assumption. With fresh EEG
and with P300, whole episodes are resampled, or the pilot's spells of one task if there are under five
episodes.
"""

import math
from collections import Counter, defaultdict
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

SAME_TRIALS = 0.5
"""The correlation between two episodes that replay the same trials equally often."""
SAME_SESSION = 0.1
"""The correlation between two episodes whose decoder comes from one synthetic calibration session."""
CROSS_FITTING = 1.5
"""How much more a cross-fitted accuracy varies than its trials explain, since each also trains decoders."""

NOT_FIGURES = ("seed", "success", "end", "goals", "fold", "chance", "sample", "cell", "warning", "warnings")
_SHARES = ("efficiency", "accuracy", "balanced_accuracy")
_RESAMPLES = 2000
_ENOUGH_EPISODES = 5


class Sample(TypedDict):
    """What one episode drew on. It is JSON, so that a sweep can keep it.

    `plays` tells how often each trial of its fold was replayed, and is empty for fresh EEG. `tally` has
    rows of (trial, class meant, class chosen, count), with -1 for idle and for unknown. If `by_trial`,
    that trial is the one replayed; otherwise it numbers the pilot's spells of one task.
    `fitted` says that the decoder was calibrated for this run, and so is a sample too. `decoder` has its
    channels, its rate and its offline score.
    """

    plays: list[int]
    tally: list[tuple[int, int, int, int]]
    by_trial: bool
    fitted: bool
    n_answers: int
    classes: list[str]
    max_time_s: float
    decoder: NotRequired[dict[str, Any] | None]


def effective_size(rows: Sequence[Row]) -> float:
    """Give the number of independent episodes that these amount to: n^2 over the sum of their correlations.

    Two replays correlate by `SAME_TRIALS` times the cosine between their counts of plays.
    """
    totals: dict[tuple[int, int], Floats] = {}
    replays = sessions = 0
    for row in rows:
        plays = np.array(row["sample"]["plays"], dtype=float)
        if plays.any():
            key, replays = (row["fold"], len(plays)), replays + 1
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
    found = {
        "success_rate": share_of(sum(row["success"] for row in rows), len(rows), n_effective=n_effective)
    }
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
    draws = [_resampled(group, effective_size(group), counts.sum() / minutes) for group, counts in groups]
    episodes = [len(group) for group, _ in groups]
    scored = [counts.sum() * bool(scoring.chance(counts)) for _, counts in groups]
    pooled = {key: np.average([one[key] for one in draws], 0, episodes) for key in draws[0]}
    if any(scored):
        pooled["balanced_accuracy"] = np.average([one["balanced_accuracy"] for one in draws], 0, scored)
    return pooled | {"itr_bits_min": np.sum([one["itr_bits_min"] for one in draws], axis=0)}


def _resampled(rows: Sequence[Row], n_effective: float, a_minute: float) -> dict[str, Floats]:
    """Draw the figures of decoding again with random weights on the units (Rubin's Bayesian bootstrap).

    Weights of shape s vary as those of s times as many units would. Half a trial of each outcome is added
    to each class, as in Jeffreys's interval, so that a perfect score still has a lower limit.
    """
    sample: Sample = rows[0]["sample"]
    size, whole = sample["n_answers"] + 1, not sample["by_trial"] and len(rows) >= _ENOUGH_EPISODES
    # Layer 0 counts decisions. Layer 1 counts shares of their episode, since `accuracy` is a mean of those.
    units: dict[object, Floats] = defaultdict(lambda: np.zeros((2, size, size)))
    trials: Counter[object] = Counter()
    for index, row in enumerate(rows):
        for trial, meant, chosen, count in row["sample"]["tally"]:
            key = (row["fold"] if sample["by_trial"] else index, trial)
            units[index if whole else key][:, meant, chosen] += count, count / row["decisions"]
            trials[key] += count
    tables, count = np.array(list(units.values())), max(len(units), 3)
    shape = 1 / CROSS_FITTING if sample["by_trial"] and sample["fitted"] else 1.0
    shape *= 1.0 if sample["by_trial"] else n_effective / len(rows)
    shape *= (Z / student(count)) ** 2 * (count - 2) / count
    rng = np.random.default_rng(0)
    draws = np.tensordot(rng.gamma(shape, 1 / shape, (_RESAMPLES, len(tables))), tables, 1)
    one_trial = tables.sum(axis=(0, 2, 3)) / len(trials)
    meant = np.flatnonzero(tables[:, 0, :-1].any(axis=(0, 2)))
    for label, (chosen, share) in (
        (m, c) for m in meant for c in ((m, 1), ((m + 1) % (size - 1), 0.5), (-1, 0.5))
    ):
        draws[:, :, label, chosen] += rng.gamma(share / 2, 1, (_RESAMPLES, 1)) * one_trial
    counts, shares = draws[:, 0, :-1], draws[:, 1] / draws[:, 1].sum(axis=(1, 2), keepdims=True)
    right, unknown = np.einsum("bii->b", shares[:, :-1, :-1]), shares[:, :, -1].sum(axis=1)
    return {
        "accuracy": right,
        "error_rate": (1 - right - unknown).clip(0),
        "unknown_rate": unknown,
        "balanced_accuracy": scoring.balanced_accuracy(counts),
        "itr_bits_min": a_minute * scoring.bits(counts),
    }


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
        "time_pairs": len(arrived),
        "time_ratio": ratio_of(*times_s, n_effective=effective_pairs(arrived)),
    }
