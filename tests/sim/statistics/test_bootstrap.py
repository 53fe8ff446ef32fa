"""The bootstrap and the effective size, against their docstrings written out as loops."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from sim.statistics.sampling import effective_size, estimates

N = 3
FIGURES = ("accuracy", "error_rate", "unknown_rate", "balanced_accuracy", "itr_bits_min")


def episodes(count, *, by_trial, fitted, n_trials=6):
    """Episodes of unequal length, with idling and unknown decisions."""
    rng, rows = np.random.default_rng(count), []
    for seed in range(count):
        tally = []
        for trial in range(n_trials):
            meant = -1 if trial == 5 else trial % N
            tally.append((trial, meant, meant, int(rng.integers(3, 6 + 4 * seed))))
            tally.append((trial, meant, int(rng.integers(-1, N)), int(rng.integers(1, 4))))
        decisions = sum(entry[3] for entry in tally)
        right = sum(n for _, meant, chosen, n in tally if meant == chosen != -1) / decisions
        unknown = sum(n for _, _, chosen, n in tally if chosen == -1) / decisions
        sample = {"plays": rng.integers(1, 9, n_trials).tolist() if by_trial else [], "tally": tally}
        sample |= {"by_trial": by_trial, "fitted": fitted, "n_answers": N, "max_time_s": 60}
        figures = {"accuracy": right, "error_rate": 1 - right - unknown, "unknown_rate": unknown}
        facts = {"seed": seed, "fold": seed % 2 if by_trial else None, "success": True, "time_s": 30.0}
        rows.append(facts | figures | {"decisions": decisions, "sample": sample})
    return rows


def plain_effective_size(rows):
    def correlation(a, b):
        p, q = a["sample"]["plays"], b["sample"]["plays"]
        if a is b:
            return 1
        if p and q:
            return 0.5 * np.dot(p, q) / math.hypot(*p) / math.hypot(*q) * (a["fold"] == b["fold"])
        return 0.1 * (not p and not q and a["sample"]["fitted"] and b["sample"]["fitted"])

    return len(rows) ** 2 / sum(correlation(a, b) for a in rows for b in rows)


def plain_scores(counts, shares, meant, decisions_per_min):
    accuracy = sum(shares[k, k] for k in range(N)) / shares.sum()
    unknown = shares[:, -1].sum() / shares.sum()
    balanced = np.mean([counts[k, k] / counts[k].sum() for k in meant])
    p = np.mean([counts[k, k] / counts[k, :N].sum() for k in meant])
    bits = math.log2(N) + p * math.log2(p) + ((1 - p) * math.log2((1 - p) / (N - 1)) if p < 1 else 0)
    answered = counts[:N, :N].sum() / counts[:N].sum()
    rate = decisions_per_min * answered * bits if p > 1 / len(meant) else 0
    return accuracy, 1 - accuracy - unknown, unknown, balanced, rate


def plain_limits(rows):
    by_trial, fitted = rows[0]["sample"]["by_trial"], rows[0]["sample"]["fitted"]
    entries, trials = [], set()
    for row in rows:
        for trial, meant, chosen, count in row["sample"]["tally"]:
            key = (row["fold"] if by_trial else row["seed"], trial)
            unit = row["seed"] if not by_trial and len(rows) >= 5 else key
            entries.append((unit, meant, chosen, count, count / row["decisions"]))
            trials.add(key)
    units = list(dict.fromkeys(entry[0] for entry in entries))
    classes = sorted({entry[1] for entry in entries} - {-1})
    n = max(len(units), 3)
    c = (1 / 1.5 if fitted else 1) if by_trial else plain_effective_size(rows) / len(rows)
    s = c * (stats.norm.ppf(0.975) / stats.t.ppf(0.975, n - 1)) ** 2 * (n - 2) / n

    rng = np.random.default_rng(0)
    weights = [{unit: rng.gamma(s, 1 / s) for unit in units} for _ in range(2000)]
    cells = [(k, j, a) for k in classes for j, a in ((k, 1 / 2), ((k + 1) % N, 1 / 4), (-1, 1 / 4))]
    priors = {(k, j): [rng.gamma(a) for _ in weights] for k, j, a in cells}
    decisions_per_min = sum(entry[3] for entry in entries if entry[1] != -1) / (len(rows) / 2)
    draws = []
    for draw, weight in enumerate(weights):
        counts, shares = np.zeros((2, N + 1, N + 1))
        for unit, meant, chosen, count, share in entries:
            counts[meant, chosen] += weight[unit] * count
            shares[meant, chosen] += weight[unit] * share
        for cell, prior in priors.items():
            counts[cell] += prior[draw] * sum(row["decisions"] for row in rows) / len(trials)
            shares[cell] += prior[draw] * len(rows) / len(trials)
        draws.append(plain_scores(counts, shares, classes, decisions_per_min))
    return dict(zip(FIGURES, np.quantile(draws, [0.025, 0.975], axis=0).T, strict=True))


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(episodes(5, by_trial=True, fitted=True), id="cross-fitted trials"),
        pytest.param(episodes(3, by_trial=True, fitted=False), id="a saved decoder's trials"),
        pytest.param(episodes(5, by_trial=False, fitted=True), id="episodes of one session"),
        pytest.param(episodes(4, by_trial=False, fitted=False), id="spells"),
        pytest.param(episodes(1, by_trial=False, fitted=False, n_trials=2), id="two spells"),
    ],
)
def test_the_bootstrap_agrees_with_its_equations(rows):
    found = estimates(rows)
    for figure, (low, high) in plain_limits(rows).items():
        value = found[figure].value
        assert found[figure][1:] == pytest.approx((min(low, value), max(high, value)), rel=1e-5, abs=1e-9)


def test_the_effective_size_agrees_with_the_sum_over_all_pairs():
    kinds = itertools.product((True, False), repeat=2)
    rows = [row for by_trial, fitted in kinds for row in episodes(4, by_trial=by_trial, fitted=fitted)]
    assert effective_size(rows) == pytest.approx(plain_effective_size(rows))
