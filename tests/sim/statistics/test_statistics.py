import math

import numpy as np
import pytest

import sim
from sim.statistics import scoring
from sim.statistics.intervals import CHANGE, SHARE, mean_of, ratio_of
from sim.statistics.sampling import effective_size, estimates, paired


def row(seed, tally=(), plays=(), fold=None, **figures):
    sample = {"plays": list(plays), "tally": list(tally), "by_trial": bool(plays), "fitted": False}
    right = sum(count for _, meant, chosen, count in tally if meant == chosen)
    decisions = sum(entry[3] for entry in tally)
    usual = {"success": True, "time_s": 60.0, "contacts": 0, "efficiency": 0.5, "decisions": decisions}
    usual |= {"accuracy": right / max(decisions, 1), "error_rate": 0.0, "unknown_rate": 0.0}
    usual |= {"balanced_accuracy": None, "itr_bits_min": None}
    return (
        {"seed": seed, "fold": fold, "sample": sample | {"n_answers": 3, "max_time_s": 60}} | usual | figures
    )


@pytest.mark.parametrize("count", [2, 3, 20])
def test_a_difference_of_shares_stays_within_one_and_is_never_a_point(count):
    for gains in ([1] * count, [0] * count, [1, -1]):
        value, low, high = mean_of(gains, CHANGE)
        assert -1 <= low <= value <= high <= 1 and high - low > 0.1


def test_equal_values_leave_room_for_others_but_not_beyond_the_bounds():
    assert mean_of([0] * 20).low == 0 and 0.1 < mean_of([0] * 20).high < 0.2
    assert mean_of([1.0] * 20, SHARE).high == 1 and 0.8 < mean_of([1.0] * 20, SHARE).low < 0.9
    assert ratio_of([3, 5], [3, 5]).low < 1 < ratio_of([3, 5], [3, 5]).high


def test_intervals_of_paired_shares_and_ratios_cover():
    rng = np.random.default_rng(0)
    gains = [mean_of(rng.binomial(1, 0.7, 12) - rng.binomial(1, 0.4, 12), CHANGE) for _ in range(400)]
    ratios = [ratio_of(rng.gamma(4, 1.5, 5), rng.gamma(4, 1, 5)) for _ in range(400)]
    assert 0.92 < np.mean([low <= 0.3 <= high for _, low, high in gains]) < 0.995
    assert 0.90 < np.mean([low <= 1.5 <= high for _, low, high in ratios]) < 0.995


def test_episodes_are_worth_less_the_more_trials_they_share():
    apart = [row(n, plays=np.eye(30, dtype=int)[n].tolist(), fold=0) for n in range(30)]
    three_folds = [row(n, plays=[2] * 30, fold=n % 3) for n in range(300)]
    one_fold = [row(n, plays=[2] * 30, fold=0) for n in range(300)]
    assert effective_size(apart) == pytest.approx(30) == effective_size([row(n) for n in range(30)])
    assert (
        effective_size(three_folds) == pytest.approx(3 * effective_size(one_fold), rel=0.02)
        and effective_size(three_folds) < 10
    )


def test_replaying_the_same_trials_again_does_not_narrow_an_accuracy():
    rng = np.random.default_rng(0)

    def recording(episodes):
        tally = [(trial, trial % 3, (trial + (rng.random() > 0.6)) % 3, 1) for trial in range(45)]
        return estimates([row(n, tally, [1] * 45, 0) for n in range(episodes)])["balanced_accuracy"]

    found = [recording(20) for _ in range(100)]
    assert sum(low <= 0.6 <= high for _, low, high in found) >= 90
    assert 0.22 < np.mean([high - low for _, low, high in found]) < 0.34  # binomial on 45 trials: 0.28


def test_a_crash_counts_as_a_failure_in_a_comparison():
    ours = [row(0), row(1), {"seed": 2, "error": "boom"}]
    found = paired(ours, [row(n) for n in range(3)])
    assert (found["pairs"], found["time_pairs"]) == (3, 2)
    assert found["success_difference"].value == pytest.approx(-1 / 3)


def test_a_constant_answer_scores_chance_and_no_bits_however_often_it_is_right():
    counts = np.array([[0, 0, 5, 0], [0, 0, 13, 0], [0, 0, 82, 0.0]])
    assert scoring.balanced_accuracy(counts) == pytest.approx(1 / 3) and scoring.bits(counts) == 0
    counts[0] = 0
    assert scoring.balanced_accuracy(counts) == scoring.chance(counts) and scoring.bits(counts) == 0
    counts[1] = 0
    assert scoring.chance(counts) is None


def test_bits_follow_wolpaw_and_an_unknown_carries_none():
    assert scoring.bits(np.array([[9, 1, 0], [1, 9, 0.0]])) == pytest.approx(0.531, abs=0.001)
    assert scoring.bits(np.array([[9, 1, 10], [1, 9, 10.0]])) == pytest.approx(0.531 / 2, abs=0.001)


def test_tasks_that_were_never_decoded_lengthen_the_latency():
    assert scoring.median_wait_s([(1, True), (2, True), (3, True)]) == 2
    assert scoring.median_wait_s([(1, True), (2, True), (3, True), (9, False), (9, False)]) == 3
    assert scoring.median_wait_s([(1, True), (9, False), (9, False)]) is None


def test_ideal_control_has_the_figures_that_its_pace_implies():
    result = sim.simulate(world="house-corridor", eeg="ideal", episodes=2)
    summary, episode = result["summary"], result["episodes"][0]
    assert (summary["balanced_accuracy"], result["chance"]) == (1, pytest.approx(1 / 3))
    assert episode["chance"] in (1 / 2, 1 / 3) and "chance" not in summary
    assert summary["itr_bits_min"] == pytest.approx(120 * math.log2(3), rel=0.02)
    assert 0 < summary["latency_s"] <= 0.5 and 0 < episode["efficiency"] < 1
    assert list(result["intervals"]) == list(summary)
    for key, interval in result["intervals"].items():
        assert interval is None if summary[key] is None else 0 <= interval[0] <= summary[key] <= interval[1]
        assert interval is None or interval[0] < interval[1], key
    assert sim.simulate(eeg="ideal", max_time=5)["summary"]["efficiency"] == 0


@pytest.mark.parametrize(("world", "chance"), [("house", 1 / 3), ("corridor", 1 / 3), ("arena", 1 / 5)])
def test_a_sham_of_flawless_control_is_right_by_chance(world, chance):
    episodes = sim.simulate(world=world, eeg="ideal", sham=True, episodes=4, max_time=200)["episodes"]
    right = sum(one["accuracy"] * one["decisions"] for one in episodes) / sum(
        one["decisions"] for one in episodes
    )
    assert right == pytest.approx(chance, abs=0.13) and not any(one["unknown_rate"] for one in episodes)
