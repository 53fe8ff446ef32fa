import re
from pathlib import Path

import pytest

import sim

EXAMPLES = Path(__file__).parent.parent / "examples"
STEER = f"{EXAMPLES}/own_controller.py:Steer"


def test_own_controller_reaches_its_goals_untouched():
    summary = sim.simulate(world="corridor", eeg="ideal", controller=STEER, seed=100, episodes=3)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)


@pytest.mark.parametrize("source", [{"eeg": "ideal"}, {"subject": "trained"}], ids=["ideal", "trained"])
def test_own_dialogue_arrives_with_a_standing_and_truthful_prompt(source):
    vote = f"{EXAMPLES}/own_dialogue.py:Vote"
    result = sim.simulate(world="offices", controller=vote, seed=500, episodes=2, **source)
    figures = [result["summary"][key] for key in ("success_rate", "contacts", "prompt_changes_per_min")]
    assert figures == [1, 0, 0] and result["warnings"] == []


def test_own_decoder_beats_chance_in_the_loop():
    decoder = f"{EXAMPLES}/own_decoder.py:band_power"
    result = sim.simulate(decoder=decoder, controller=STEER, subject="expert", seed=100, max_time=40)
    assert result["config"]["decoder"] == decoder and result["summary"]["accuracy"] > 0.5


@pytest.mark.parametrize("goal", ["window", "bedside"])
def test_own_world_can_be_driven(goal):
    assert sim.simulate(world=EXAMPLES / "own_world.toml", eeg="ideal", goal=goal)["episodes"][0]["success"]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_examples_import_public_names_alone(path):
    assert not re.search(r"(from|import) ((sim|agents|hardware)\.|worlds|eegsynth)", path.read_text())
