import pytest

import sim
from sim.statistics.intervals import mean_of, ratio_of, share_of


@pytest.mark.parametrize(("world", "visits"), [("house", 3), ("house-corridor", 2)])
def test_manual_control_visits_the_drawn_rooms_untouched(world, visits):
    for episode in sim.simulate(world=world, eeg="ideal", episodes=3)["episodes"]:
        assert (episode["end"], episode["contacts"], len(set(episode["goals"]))) == ("goal", 0, visits)
        assert episode["decisions"] == int(2 * episode["time_s"])


def test_an_expert_drives_the_khepera_with_tasks_of_their_choice():
    tasks = ["left_hand", "cube", "rest"]
    result = sim.simulate(world="house-corridor", subject="expert", tasks=tasks, episodes=2)
    assert result["calibration"]["classes"] == tasks
    assert (result["summary"]["success_rate"], result["summary"]["contacts"]) == (1, 0)


def test_mode_two_trades_errors_for_unknowns(tmp_path):
    (subject := tmp_path / "no-streaks.toml").write_text("[statistical]\npersistence = 0")
    source = {"eeg": "statistical", "accuracy": 0.7, "subject": subject}
    one, two = (
        sim.simulate(world="house", mode=mode, max_time=100, **source)["summary"] for mode in ("I", "II")
    )
    assert two["error_rate"] < one["error_rate"] / 2 and two["unknown_rate"] > 0.3


def test_generated_offices_follow_the_episodes_seed():
    run = sim.simulate(world="offices", eeg="ideal", seed=3, episodes=2, max_time=5)["episodes"]
    [alone] = sim.simulate(world="offices", eeg="ideal", seed=4, max_time=5)["episodes"]
    assert run[0]["shortest_path_m"] != run[1]["shortest_path_m"] == alone["shortest_path_m"]


def test_a_controller_for_another_robot_is_refused_with_those_that_fit(cli):
    outcome = cli("run", "--world", "house", "--controller", "adaptive")
    assert outcome.code == 2 and "choose from: automaton" in outcome.err


@pytest.mark.parametrize("paper", ["mano2013", "millan2003"])
def test_reproduce_marks_each_row_and_bounds_its_figure(cli, paper):
    rows = cli("reproduce", paper, "--episodes", 2, "--json").json["rows"]
    assert {row["role"] for row in rows} == {"input", "prediction"}
    bounded = [row for row in rows if row["low"] is not None]
    assert bounded and all(row["low"] <= row["ours"] <= row["high"] for row in bounded)


def test_intervals_match_the_textbook():
    assert mean_of([1100, 1200, 1300, None]) == pytest.approx((1200, 951.6, 1448.4), abs=0.1)
    assert share_of(0, 10) == pytest.approx((0, 0, 0.278), abs=1e-3)
    assert ratio_of([2, 20, 200], [1, 10, 100]).value == pytest.approx(2)


def test_the_wheelchair_crosses_a_scanned_flat(data):
    [episode] = sim.simulate(world=data / "maps/ipa-apartment/map.yaml", eeg="ideal")["episodes"]
    assert (episode["end"], episode["contacts"]) == ("goal", 0)
    assert episode["shortest_path_m"] > 15
