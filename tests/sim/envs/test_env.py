import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import sim
from hardware import Meaning
from sim.envs.registration import ENVIRONMENTS

AHEAD = {"twist": (0.5, 0.0)}


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_id_passes_gymnasiums_checker(name):
    with gymnasium.make(name) as env:
        check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("imports", ["sim, gymnasium", "gymnasium, sim"])
def test_ids_are_registered_whichever_import_comes_first(imports):
    code = f"import {imports}; gymnasium.spec('BciTwin/Corridor-v0')"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_render_shows_the_scene_as_it_changes():
    with gymnasium.make("BciTwin/Corridor-v0", eeg="ideal", render_mode="rgb_array") as env:
        env.reset(seed=0)
        before = env.render()
        for _ in range(30):
            env.step(AHEAD)
        assert before.dtype == np.uint8 and before.shape[2] == 3
        assert np.mean(before != env.render()) > 0.1


def test_a_step_leaves_the_last_observation_alone():
    with sim.TwinEnv(eeg="ideal") as env:
        observation, info = env.reset(seed=0)
        kept = pickle.loads(pickle.dumps((observation, info)))
        for _ in range(5):
            env.step(AHEAD)
        assert data_equivalence(kept, (observation, info), exact=True)


def test_closing_one_env_twice_leaves_its_pickled_copy_alive():
    env = sim.TwinEnv(eeg="ideal", goal="east-near")
    copy = pickle.loads(pickle.dumps(env))
    first, _ = env.reset(seed=4)
    env.close()
    env.close()
    assert data_equivalence(copy.reset(seed=4)[0], first, exact=True)
    assert copy.step(AHEAD)[4]["path_m"] > 0


@pytest.mark.filterwarnings("ignore:.*chance")
def test_observations_are_blind_to_the_goal():
    seen = []
    for goal in ("north-far", "south-far"):
        with sim.TwinEnv(subject="unresponsive", goal=goal, start="12.5,0,0") as env:
            env.reset(seed=1)
            ask = {"twist": (0, 0), "meanings": [1, 1, 1], "turns": [1.5, -1.5, 0], "advances": [1, 1, 1]}
            steps = [env.step(ask) for _ in range(45)]
        seen.append(([step[0] for step in steps], {step[4]["intent"] for step in steps}))
    assert [intents for _, intents in seen] == [{-1, 0}, {-1, 1}]
    assert any(observation["decision"] <= 3 for observation in seen[0][0])
    for north, south in zip(seen[0][0], seen[1][0], strict=True):
        assert all(np.allclose(north[key], south[key]) for key in north)


def test_reward_pays_for_progress_and_charges_for_contact():
    with sim.TwinEnv(eeg="ideal", start="2,0,0", goal="east-far") as env:
        env.reset(seed=0)
        assert sum(env.step(AHEAD)[1] for _ in range(20)) > 1
    with sim.TwinEnv(eeg="ideal", start="1,0,180", goal="east-far") as env:
        env.reset(seed=0)
        steps = [env.step(AHEAD) for _ in range(20)]
        assert steps[-1][4]["contacts"] >= 1
        assert min(step[1] for step in steps) < -4


@pytest.mark.parametrize(
    ("settings", "end", "terminated"),
    [({"start": "4.5,0,90"}, "wrong_room", True), ({"max_time": 1}, "timeout", False)],
)
def test_endings(settings, end, terminated):
    with sim.TwinEnv(eeg="ideal", **settings) as env:
        env.reset(seed=0)
        while not (step := env.step(AHEAD))[4]["end"]:
            pass
    assert (step[4]["end"], step[2], step[3]) == (end, terminated, not terminated)


def test_the_action_space_holds_all_that_the_environment_accepts():
    with gymnasium.make("BciTwin/Offices-v0", eeg="ideal") as env:
        env.reset(seed=0)
        env.action_space.seed(0)
        further = ((0, Meaning.PARK, np.array(0.0), np.array(0.0)),)
        meanings = np.array([Meaning.GO_TO, Meaning.PARK, Meaning.RESUME])
        action = env.action_space.sample() | {"meanings": meanings, "further": further, "status": 0}
        assert action in env.action_space
        env.step(action)
        assert [one.meaning for _, one in env.unwrapped.loop.frontend.screen.prompt.offers()] == [4, 6, 7, 6]
        for _ in range(20):
            env.step(env.action_space.sample() | {"status": 0})
