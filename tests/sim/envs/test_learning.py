import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import sim
from agents import Senses
from agents.control.flat import FlatCodec
from hardware import Evidence, InputError, Scan, Twist
from hardware.contracts.robots import WHEELCHAIR
from sim.envs.registration import FLAT_ENVIRONMENTS

FAST = {"eeg": "statistical", "accuracy": 0.7}
STILL = np.zeros(2, np.float32)
DECISIONS, SIZE = slice(26, 44), 45


def corridor(**settings):
    return gymnasium.make("BciTwin/CorridorFlat-v0", **settings)


@pytest.mark.parametrize("name", FLAT_ENVIRONMENTS)
def test_flat_ids_pass_gymnasiums_checker_and_their_pilot_acts(name):
    with gymnasium.make(name, eeg="ideal") as env:
        check_env(env.unwrapped, skip_render_check=True)
        env.reset(seed=0)
        steps = [env.step(STILL) for _ in range(24)]
    observation, info = steps[-1][0], steps[-1][4]
    assert observation.dtype == np.float32 and observation[-1] < 1
    assert (observation[-31 if "Arena" in name else -19 : -1] == 1).any()
    assert all(isinstance(value, int | float) for value in info.values())


@pytest.mark.parametrize("name", ["BciTwin/OfficesFlat-v0", "BciTwin/ArenaFlat-v0"])
def test_flat_ids_pass_the_checker_of_stable_baselines(name):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with gymnasium.make(name, **FAST) as env:
        checker.check_env(env.unwrapped)


def test_each_reset_of_offices_brings_a_new_floor():
    with gymnasium.make("BciTwin/Offices-v0", eeg="ideal") as env:
        floors = []
        for seed in (3, None, None):
            env.reset(seed=seed)
            floors.append(tuple(env.unwrapped.loop.backend.referee.course.plan.places.values()))
    assert floors[0] != floors[1] != floors[2]


def test_one_near_beam_survives_pooling_and_decisions_queue_newest_first():
    codec, ranges_m = FlatCodec(WHEELCHAIR, 3), np.full(682, 5.6)
    ranges_m[-1] = 1.4
    senses = Senses(3.0, Twist(0.25, -np.pi / 4), Scan(ranges_m, WHEELCHAIR.ranger))
    for time_s, choice in ((1.5, 0), (2.0, 2)):
        codec.note(replace(senses, time_s=time_s, evidence=Evidence(np.eye(3)[choice], choice)))
    expected = [*[1] * 23, 0.5, 0.5, -1, 0, 0, 1, 1, 0, 0, *[1 / 3] * 12, 0.1]
    assert codec.observation(senses) == pytest.approx(expected)


def test_repeat_changes_neither_the_drive_nor_its_reward():
    ends = []
    for repeat in (1, 5):
        with corridor(repeat=repeat, max_time=2.25, **FAST) as env:
            env.reset(seed=2)
            steps = [env.step((1, 0.1))]
            while not steps[-1][3]:
                steps.append(env.step((1, 0.1)))
        ends.append([*steps[-1][0], steps[-1][4]["time_s"], sum(step[1] for step in steps)])
    assert ends[0] == pytest.approx(ends[1])


@pytest.mark.parametrize("name", ["BciTwin/CorridorFlat-v0", "BciTwin/ArenaFlat-v0"])
def test_a_policy_sees_the_same_as_a_controller_as_in_training(name, monkeypatch):
    seen, settings = [], {"max_time": 14, **FAST}

    def policy(observation):
        seen.append(observation)
        return (0.5, observation[-4] - observation[-3]) if observation[-1] < 1 else STILL

    with gymnasium.make(name, **settings) as env:
        step = env.step(policy(env.reset(seed=5)[0]))
        while not (step[2] or step[3]):
            step = env.step(policy(step[0]))
    in_training, seen = seen, []
    monkeypatch.setattr(sim, "trained", lambda setup: sim.FlatController(setup, policy), raising=False)
    result = sim.simulate(controller="sim:trained", seed=5, **FLAT_ENVIRONMENTS[name], **settings)
    assert np.array_equal(in_training, seen)
    assert result["episodes"][0]["path_m"] == step[4]["path_m"] > 0


def watch(goal, **settings):
    with corridor(goal=goal, start="12.5,0,0", **settings) as env:
        first = env.reset(seed=1)[0]
        observations = np.array([first, *(env.step(STILL)[0] for _ in range(8))])
        return observations, env.unwrapped.loop.frontend.intent


def test_the_goal_reaches_the_observation_through_decisions_alone():
    (north, _), (south, _) = (watch(goal, eeg="ideal") for goal in ("north-far", "south-far"))
    differing = np.flatnonzero((north != south).any(axis=0))
    assert differing.size and set(differing) <= set(range(SIZE)[DECISIONS])


@pytest.mark.filterwarnings("ignore:.*chance")
def test_without_a_task_signal_even_raw_eeg_is_blind_to_the_goal():
    settings = {"subject": "unresponsive", "raw_eeg": True, "decoder": "csp", "channels": "C3,Cz,C4"}
    (north, left), (south, right) = (watch(goal, **settings) for goal in ("north-far", "south-far"))
    assert (left, right) == (0, 1)
    assert north.shape[1] == SIZE + 3 * 250 and 0.02 < north[-1, SIZE:].std() < 0.5
    assert np.allclose(north, south, atol=1e-6)


@pytest.mark.parametrize(("name", "shape"), [("Offices", (3, 250)), ("Arena", (3, 256))])
def test_raw_eeg_is_the_last_second_that_the_decoder_was_given(name, shape):
    settings = {"channels": "C3,Cz,C4", "decoder": "csp"} if name == "Offices" else {"channels": "Cz,Pz,Oz"}
    with gymnasium.make(f"BciTwin/{name}-v0", raw_eeg=True, **settings) as env:
        assert not env.reset(seed=0)[0]["eeg"].any()
        chunks, observations = [], []
        for _ in range(14):
            observations.append(env.step({"twist": (0, 0)})[0])
            chunks.append(env.unwrapped.loop.frontend.feed.decoding.chunk.samples)
        assert observations[-1] in env.observation_space and observations[-1]["eeg"].shape == shape
        assert np.array_equal(observations[-1]["eeg"], np.hstack(chunks)[:, -shape[1] :])
        assert np.array_equal(observations[0]["eeg"][:, 0], chunks[0][:, 0])
        assert env.unwrapped.__getstate__()["_ezpickle_kwargs"]["raw_eeg"]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("Offices", {"raw_eeg": True, "eeg": "ideal"}, "needs samples"),
        ("OfficesFlat", {"raw_eeg": True, **FAST}, "needs samples"),
        ("OfficesFlat", {"repeat": 0}, "1 or more"),
        ("OfficesFlat", {"repeat": 2.5}, "whole number"),
        ("OfficesFlat", {"controller": "copilot"}, "your policy is the controller"),
    ],
)
def test_senseless_settings_are_refused(name, settings, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(f"BciTwin/{name}-v0", **settings)


@pytest.mark.parametrize("action", [(np.nan, 0), (np.inf, 0), (1, 0, 0)])
def test_an_action_is_two_finite_numbers(action):
    with corridor(**FAST) as env:
        env.reset(seed=0)
        with pytest.raises(InputError, match="two finite numbers"):
            env.step(action)


def test_a_pickled_flat_env_keeps_its_settings():
    with corridor(repeat=7, **FAST) as env, pickle.loads(pickle.dumps(env.unwrapped)) as copy:
        first, second = ((one.reset(seed=4), one.step((1, 0))) for one in (env, copy))
    assert data_equivalence(first, second, exact=True)


VECTORS = """
import gymnasium
from gymnasium.utils.env_checker import data_equivalence
{imports}

def play(mode, **options):
    envs = gymnasium.make_vec("{name}", 2, mode, options, eeg="ideal", max_time=0.5)
    envs.action_space.seed(0)
    steps = [envs.reset(seed=0)[:1], *(envs.step(envs.action_space.sample())[:4] for _ in range(7))]
    envs.close()
    assert any((step[2] | step[3]).any() for step in steps[1:-1])  # so an automatic reset is compared too
    return steps

assert data_equivalence(play("async", context="spawn"), play("sync"), exact=True)
"""


@pytest.mark.parametrize(
    ("imports", "name"), [("", "sim:BciTwin/CorridorFlat-v0"), ("import sim", "BciTwin/Offices-v0")]
)
def test_spawned_workers_play_as_one_process_does(imports, name):
    subprocess.run([sys.executable, "-c", VECTORS.format(imports=imports, name=name)], check=True)


def test_the_reward_is_the_sum_of_its_weighted_parts():
    def total(**weights):
        nothing = dict.fromkeys(("progress", "time", "contact", "goal"), 0)
        with corridor(eeg="ideal", rewards=nothing | weights if weights else None) as env:
            env.reset(seed=0)
            steps = [env.step(np.array([1, 0.5], np.float32)) for _ in range(16)]
        return sum(step[1] for step in steps), steps[-1][4]

    usual, info = total()
    assert (
        info["contacts"] and total(contact=1)[0] == info["contacts"] and total(time=1)[0] == pytest.approx(8)
    )
    assert usual == pytest.approx(total(progress=2)[0] / 2 - 0.8 - 5 * info["contacts"])


@pytest.mark.parametrize("name", ["BciTwin/Corridor-v0", "BciTwin/CorridorFlat-v0"])
def test_options_set_the_trip_of_one_episode_and_unknown_ones_are_refused(name):
    with gymnasium.make(
        name, eeg="ideal", world=Path(__file__).parents[3] / "examples/own_world.toml"
    ) as env:
        backend = env.unwrapped.loop.backend
        env.reset(seed=0, options={"start": (6, 1.3, 90), "goal": "9,1.3"})
        assert (backend.pose.x_m, backend.referee.leg.goal.x_m) == (6, 9)
        with pytest.raises(InputError, match='unknown key "level"'):
            env.reset(seed=0, options={"level": 2})
        env.reset(seed=0)
        assert backend.pose.x_m == 1
        with pytest.raises(InputError, match="outside the world"):
            env.reset(options={"start": (60, 0)})
