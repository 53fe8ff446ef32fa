import pytest

import sim
from eegsynth.io.recordings import read_recordings


def without_wall_time(result):
    return [{key: value for key, value in one.items() if key != "wall_s"} for one in result["episodes"]]


@pytest.mark.parametrize("controller", ["adaptive", "turn-by-turn"])
@pytest.mark.parametrize("goal", ["east-far", "north-far", "south-far"])
def test_flawless_decisions_reach_every_goal_untouched(controller, goal):
    [episode] = sim.simulate(eeg="ideal", controller=controller, goal=goal)["episodes"]
    assert (episode["end"], episode["contacts"], episode["accuracy"]) == ("goal", 0, 1)
    assert 0.97 < episode["path_m"] / episode["shortest_path_m"] < 1.6


def test_a_trained_subject_arrives_and_an_episode_depends_on_its_seed_alone():
    run = sim.simulate(seed=40, episodes=4)
    assert run["summary"]["success_rate"] >= 0.75
    assert run["summary"]["contacts"] == 0
    assert without_wall_time(sim.simulate(seed=42, episodes=2)) == without_wall_time(run)[2:]
    for episode in run["episodes"]:
        assert episode["accuracy"] + episode["error_rate"] + episode["unknown_rate"] == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*chance")
def test_unresponsive_subject_decodes_at_chance_and_touches_nothing():
    episodes = sim.simulate(subject="unresponsive", controller="turn-by-turn", episodes=5, max_time=200)[
        "episodes"
    ]
    right = sum(one["accuracy"] * one["decisions"] for one in episodes) / sum(
        one["decisions"] for one in episodes
    )
    assert right < 0.47
    assert not any(episode["contacts"] for episode in episodes)


def test_a_real_recording_drives_on_files_that_calibration_never_saw(data):
    result = sim.simulate(eeg=(person := data / "motor-imagery/eegmmidb/S042"), episodes=3)
    assert result["summary"]["success_rate"] > 0.6
    assert [episode["fold"] for episode in result["episodes"]] == [0, 1, 2]
    assert (result["replay"]["folds"], len(result["replay"]["files"])) == (3, 6)
    labels = [event.label for run in read_recordings([person]) for event in run.events]
    assert result["replay"]["trials_pool"] == sum(map(labels.count, result["config"]["tasks"]))
    assert set(result["calibration"]["files"]).isdisjoint(result["replay"]["fold_files"][0])
    assert result["replay"]["trials_played"] == sum(episode["decisions"] for episode in result["episodes"])
