"""What a sweep concludes from made-up episodes."""

import numpy as np
import pytest

from sim.report.headlines import sweep_answer
from sim.report.sweep import sweep_page
from sim.studies.sweep.analysis import cell_summaries, comparisons
from sim.studies.sweep.baseline import read_baseline, regressions
from sim.studies.sweep.grid import sweep_from

AXES = ("controller",)
SAMPLE = {"plays": [], "tally": [], "fitted": False, "n_answers": 3, "max_time_s": 99}


def episode(name, seed, efficiency):
    row = {"cell": {"controller": name}, "seed": seed, "sample": SAMPLE, "warnings": [], "time_s": 50.0}
    return row | {"success": efficiency > 0, "efficiency": efficiency, "contacts": 0, "decisions": 9}


def crash(name, seed):
    return {"cell": {"controller": name}, "seed": seed, "error": "it raised"}


def study(rng, rates, episodes=20):
    return [
        episode(f"c{cell}", seed, float(rng.uniform(0.2, 0.9) * (rng.random() < rate)))
        for cell, rate in enumerate(rates)
        for seed in range(episodes)
    ]


def share_called_different(rates, studies, episodes=20):
    rng = np.random.default_rng(0)
    found = (comparisons(study(rng, rates, episodes), AXES) for _ in range(studies))
    return np.mean([any(pair["clear"] for pair in pairs) for pairs in found])


def test_identical_cells_are_seldom_called_different_and_a_better_one_mostly_is():
    assert share_called_different([0.6] * 10, 200) <= 0.06
    assert share_called_different([0.2] * 9 + [0.9], 30) > 0.8


def test_words_and_marks_follow_the_corrected_p_value():
    def report(n_others):
        rows = [episode("old", seed, 0.0) for seed in range(8)]
        rows += [episode("new", seed, 0.5) for seed in range(8)]
        rows += [episode(f"c{cell}", seed, 0.0) for cell in range(n_others) for seed in range(8)]
        cells, pairs = cell_summaries(rows), comparisons(rows, AXES)
        marks = sweep_page("", AXES, cells, pairs).split("<tbody>")[-1].split("</tbody>")[0]
        return sweep_answer(cells, pairs)[-1], marks.count('class="clear"')

    words, marks = report(0)
    assert "for controller new against controller old" in words and marks == 2
    words, marks = report(8)
    assert words.startswith("No paired comparison") and "at least 10 episodes" in words and marks == 0


def test_a_crash_counts_as_a_failure():
    rows = [crash("never", seed) for seed in range(10)]
    rows += [episode("sound", seed, 0.8) for seed in range(10)]
    rows += [episode("half", seed, 0.8) if seed % 2 else crash("half", seed) for seed in range(10)]
    cells, pairs = cell_summaries(rows), comparisons(rows, AXES)
    assert [cell["success_rate"].value for cell in cells] == [0, 1, 0.5]
    assert [cell["efficiency"].value for cell in cells] == pytest.approx([0, 0.8, 0.4])
    assert [(pair["against"], pair["success_difference"].value) for pair in pairs] == [
        ("sound", -0.5),
        ("sound", -1),
    ]
    assert "The lowest is 0.00" in " ".join(sweep_answer(cells, pairs))


def test_the_check_counts_a_baselines_crashes_as_failures_and_names_new_ones(tmp_path):
    plan = sweep_from({"run": {"episodes": 2}, "grid": {"controller": ["copilot"]}})
    (file := tmp_path / "results.csv").write_text(
        "controller,seed,success,accuracy,contacts,time_s,path_m\ncopilot,0,True,1,0,50,9\ncopilot,1,,,,,\n"
    )
    baseline = read_baseline(file, plan)
    assert [figures["success"] for figures in baseline.values()] == [1, 0]
    assert not regressions([episode("copilot", 0, 0.5), crash("copilot", 1)], baseline, plan.tolerance)
    [found] = regressions([crash("copilot", 0), episode("copilot", 1, 0.5)], baseline, plan.tolerance)
    assert "it raised" in found


def test_a_baseline_reads_the_same_after_a_spreadsheet_gave_it_decimal_commas(tmp_path):
    plan = sweep_from({"run": {"eeg": "statistical", "episodes": 1}, "grid": {"accuracy": [0.7]}})
    text = "asked_accuracy,seed,success,accuracy,contacts,time_s,path_m\n0.7,0,True,0.75,0,50.5,9\n"
    (tmp_path / "a.csv").write_text(text)
    (tmp_path / "b.csv").write_text(text.replace(",", ";").replace(".", ",").upper())
    assert read_baseline(tmp_path / "b.csv", plan) == read_baseline(tmp_path / "a.csv", plan)
