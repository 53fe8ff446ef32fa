"""The batched environment, held to the full loop; and training in it, which shares its compiled kernels."""

import pickle
import re
import runpy
from dataclasses import replace
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import sim
from agents.control.flat import FlatCodec
from agents.control.learned.policy import load_policy
from agents.control.learned.stopping import driving_prompt
from hardware import InputError
from hardware.contracts.dialogue import Answer, Meaning, Phase, Prompt, Screen
from sim.cli import main
from sim.envs.batch import stepping
from sim.settings.pilots import PILOTS
from worlds.plans import catalogue
from worlds.plans.offices import generate_offices

EXAMPLES = Path(__file__).parents[3] / "examples"
WARD = EXAMPLES / "own_world.toml"
SEEDS = (100, 101, 102)


def batch(num_envs=3, **settings):
    usual = {"floors": SEEDS, "people": 4} | ({} if "subject" in settings else {"accuracy": 1})
    return gymnasium.make_vec("BciTwin/OfficesBatch-v0", num_envs, **usual | settings)


def obey(observations):
    """Turn as the newest of three classes says, and hold back while turning."""
    left, right, ahead = np.moveaxis(observations[..., -19:-16], -1, 0)
    return np.stack([0.3 + 0.7 * ahead, 0.7 * (left - right)], axis=-1)


def ahead(observations):
    return np.broadcast_to([1.0, 0.0], (len(observations), 2))


def drive(env, steps, policy=obey, **start):
    results = [env.reset(**{"seed": 0} | start)]
    for _ in range(steps):
        results.append(env.step(policy(results[-1][0])))
    return results


def both_tiers(actions, **settings):
    """Give each floor's observations, reward and contacts under the same actions."""
    given = iter(actions)
    first, *steps = drive(batch(**settings), len(actions), lambda _: np.tile(next(given), (3, 1)))
    with gymnasium.make("BciTwin/OfficesFlat-v0", eeg="statistical", accuracy=1, **settings) as env:
        for i, seed in enumerate(SEEDS):
            observation, _ = env.reset(seed=seed)
            full = [env.step(np.float32(action)) for action in actions]
            pose = env.unwrapped.loop.backend.pose
            yield {
                "observations": (
                    np.array([first[0][i], *(step[0][i] for step in steps)]),
                    np.array([observation, *(step[0] for step in full)]),
                ),
                "reward": (sum(step[1][i] for step in steps), sum(step[1] for step in full)),
                "contacts": (steps[-1][4]["contacts"][i], full[-1][4]["contacts"]),
                "apart_m": np.hypot(*(steps[-1][4]["pose"][i, :2] - (pose.x_m, pose.y_m))),
            }


@pytest.fixture
def empty_offices(monkeypatch):
    """The tiers draw different numbers, so their people walk in different places."""
    monkeypatch.setitem(catalogue.WORLDS, "offices", lambda seed: replace(generate_offices(seed), walkers=()))


@pytest.mark.filterwarnings("ignore:with seed")
@pytest.mark.parametrize(
    "robot", ["wheelchair", EXAMPLES / "robots" / "long_chair.toml"], ids=["usual", "long"]
)
def test_the_same_actions_give_the_same_drive_in_both_tiers(empty_offices, robot):
    actions = np.random.default_rng(0).uniform((-0.6, -0.6), (0.8, 0.6), (20, 2))
    free = [floor for floor in both_tiers(actions, robot=robot) if not floor["contacts"][1]]
    assert free
    for floor in free:
        differences = np.abs(np.subtract(*floor["observations"]))
        assert floor["apart_m"] < 0.1 and floor["contacts"][0] == 0
        assert floor["reward"][0] == pytest.approx(floor["reward"][1], abs=0.3)
        assert np.quantile(differences[0, :24], 0.9) < 0.012
        assert np.quantile(differences[:, :24], 0.9) < 0.03
        assert differences[:, 24:26].mean() < 0.02
        assert differences[:, 26:].mean() < 0.05  # the pilot wants the same


def test_a_wall_stops_the_chair_in_both_tiers_and_the_guard_before_it(empty_offices):
    trip = {"world": WARD, "start": "1,1.3,-90"}
    for floor in both_tiers([(1, 0)] * 8, **trip):
        assert floor["contacts"] == (1, 1) and floor["apart_m"] < 0.03
    for floor in both_tiers([(1, 0)] * 8 + [(-1, 0)] * 4, guard=True, **trip):
        assert floor["contacts"] == (0, 0) and floor["apart_m"] < 0.05


def test_a_wall_at_a_glancing_angle_turns_the_chair_aside_and_is_never_passed():
    info = drive(batch(1, world=WARD, start="1,1.3,20"), 30, ahead)[-1][4]
    x_m, y_m, heading_rad = info["pose"][0]
    assert info["contacts"] >= 1 and x_m > 3.2 and y_m < 2.6 and abs(heading_rad) < 0.3


def test_obeying_a_faultless_pilot_reaches_the_goal_and_chance_does_not():
    def arrivals(accuracy):
        steps = drive(batch(12, accuracy=accuracy, max_time=120), 240)[1:]
        return sum(step[4]["is_success"].sum() for step in steps)

    assert arrivals(1) >= 6 and arrivals(1 / 3) <= 1


def test_without_a_signal_the_observation_is_blind_to_the_goal():
    def seen(goal, accuracy):
        steps = drive(
            batch(world=WARD, accuracy=accuracy, start="6,1.3,90", goal=goal), 6, lambda o: 0 * ahead(o)
        )
        return steps[-1][0]

    assert np.allclose(seen("window", 1 / 3), seen("bedside", 1 / 3), atol=1e-5)
    assert not np.allclose(seen("window", 1), seen("bedside", 1), atol=0.1)


@pytest.mark.parametrize("pilot", ["practised", "novice"])
def test_after_a_halt_the_rider_reads_and_misreads_as_the_pilot_does(pilot):
    """Both come from a cue at random, and stand facing the goal, so that the right task is ahead."""
    traits = PILOTS[pilot].model_copy(update={"heading_error_deg": 0, "position_error_lengths": 0})
    trip = {"world": WARD, "start": "6,1.3,0", "goal": "10,1.3", "pilot": traits, "repeat": 1}
    env = batch(600, floors=1, halts=True, **trip)
    drive(env, 3, lambda _: np.tile([1, 0, 0], (600, 1)))
    assert not env.step(np.ones((600, 3)))[0][:, 24:26].any()
    batched = np.mean([env.step(np.zeros((600, 3)))[4]["intent"] == 2 for _ in range(45)], axis=1)

    with gymnasium.make("BciTwin/OfficesFlat-v0", eeg="ideal", **trip) as flat:
        flat.reset(seed=0)
        loop, full = flat.unwrapped.loop, np.zeros(45)
        driving = Screen(Phase.FREE, driving_prompt(3, loop.experiment.robot))
        for seed in range(150):
            mind = loop.experiment.pilot(seed, loop.backend.referee)
            cue = Prompt(
                tuple(Answer(Meaning.RESUME if one == seed % 3 else Meaning.NOTHING) for one in range(3))
            )
            for _ in range(15):
                mind.show(Screen(Phase.FREE, cue))
            for step in range(45):
                mind.show(driving)
                full[step] += (mind.intent == 2) / 150
    assert np.abs(batched - full).max() < 0.12 and 0.7 < batched[20] < 0.9


def test_people_walk_and_are_seen():
    steps = drive(batch(1, world=WARD, start="6,1.8,-90"), 60, lambda o: 0 * ahead(o))
    assert np.ptp([step[0][0, 11:13].min() for step in steps]) > 0.08


def test_results_depend_on_the_seed_alone_and_not_on_threads_or_neighbours():
    settings = {"subject": "cohort", "pilot": "novice", "max_time": 8, "anywhere": 0.5, "guard": True}
    env = batch(6, **settings)
    one, again = drive(env, 40), drive(pickle.loads(pickle.dumps(batch(6, threads=3, **settings))), 40)
    assert data_equivalence(one, again, exact=True)
    assert np.array_equal(one[-1][0][:2], drive(batch(2, **settings), 40)[-1][0])
    assert not np.array_equal(one[-1][0], drive(env, 40, seed=9)[-1][0])
    assert all(step[0] in env.observation_space for step in one)


def test_the_compiled_step_cannot_allocate():
    assert stepping.advance.targetoptions["_nrt"] is False


@pytest.mark.parametrize("mode", AutoresetMode)
def test_episodes_restart_as_the_autoreset_mode_says(mode):
    env = batch(max_time=1, autoreset_mode=mode)
    *_, (_, _, terminated, truncated, info) = drive(env, 2)
    assert truncated.all() and not terminated.any()
    if mode is AutoresetMode.SAME_STEP:
        assert (info["time_s"] == 0).all() and (info["final_info"]["time_s"] == 1).all()
        assert info["final_obs"][0][-1] == 0
    elif mode is AutoresetMode.NEXT_STEP:
        _, rewards, _, truncated, info = env.step(np.ones((3, 2)))
        assert not rewards.any() and not truncated.any() and (info["time_s"] == 0).all()
    else:
        _, info = env.reset(options={"reset_mask": np.array([True, False, True])})
        assert info["time_s"].tolist() == [0, 1, 0]
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step(np.ones((3, 2)))


def test_goals_count_in_turn_and_a_wrong_room_ends_the_episode(tmp_path):
    def ending(mission, **trip):
        (world := tmp_path / "ward.toml").write_text(
            WARD.read_text().replace("[mission]", f"[mission]\n{mission}")
        )
        env = batch(1, world=world, rewards={"progress": 0, "time": 0, "contact": 0, "goal": 1})
        steps = drive(env, 300, ahead if trip else obey, options=trip)[1:]
        last = next(n for n, step in enumerate(steps) if step[2][0])
        return sum(step[1][0] for step in steps[: last + 1]), steps[last][4]["is_success"][0]

    assert ending("visits = 2") == (2, True)
    assert ending("wrong_room_fails = true", start=(4.2, 1.5, 90), goal="bedside") == (0, False)


def test_options_set_the_trip_and_unknown_ones_are_refused():
    env = batch(world=[WARD, "corridor"], floors=2)
    with pytest.raises(InputError, match=r'"gaol".*Did you mean "goal"'):
        env.reset(seed=0, options={"gaol": "window"})
    _, info = env.reset(seed=0)
    assert info["pose"][0].tolist() == info["pose"][2].tolist() != info["pose"][1].tolist()
    _, info = batch(world=WARD).reset(options={"start": (6, 1.3, 90), "goal": (9, 1.3)})
    assert np.allclose(info["pose"], (6, 1.3, np.pi / 2)) and np.allclose(info["to_go_m"], 3 - 0.83, atol=0.1)


@pytest.mark.parametrize("tasks", ["left_hand,right_hand", "left_hand,right_hand,feet,tongue,rest"])
def test_any_number_of_classes_has_the_flat_observation(tasks):
    env, count = batch(tasks=tasks, floors=1), tasks.count(",") + 1
    observations = drive(env, 7, ahead)[-1][0]
    assert observations.shape == (3, FlatCodec(env.setup(0).robot, count).size)
    assert np.allclose(observations[:, 26:-1].reshape(3, 6, count).sum(axis=2), 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"eeg": "synthetic"}, "has no samples"),
        ({"pauses": 1}, "has no pauses"),
        ({"halts": True, "tasks": "left_hand,right_hand,feet,tongue"}, "takes 2 or 3 classes"),
        ({"world": "house"}, "not the khepera"),
        ({"robot": Path(__file__).parents[3] / "examples/robots/rplidar_chair.toml"}, "prompt and complete"),
        ({"floors": 0}, "1 or more, or a list of seeds"),
        ({"threads": 0}, "threads"),
        ({"acuracy": 0.7}, 'Did you mean "accuracy"'),
        ({"rewards": {"contacts": -1}}, 'Did you mean "contact"'),
        ({"goal": "-50,0"}, "offices, seed 100: goal"),
    ],
)
def test_what_it_cannot_do_is_refused(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        batch(**settings)


@pytest.mark.parametrize(
    "actions", [np.zeros(2), np.full((3, 2), np.nan), "ahead"], ids=["one", "nan", "text"]
)
def test_actions_are_two_finite_numbers_a_rider(actions):
    env = batch(floors=1)
    env.reset()
    with pytest.raises(InputError, match=r"shape \(3, 2\)"):
        env.step(actions)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_stable_baselines_gets_the_last_observation_and_a_restart_in_one_step(mode):
    learner = pytest.importorskip("stable_baselines3").PPO
    env = sim.for_sb3(batch(max_time=1, autoreset_mode=mode, floors=1))
    env.reset()
    env.step(np.ones((3, 2)))
    observations, _, ended, (info, *_) = env.step(np.ones((3, 2)))
    assert ended.all() and info["TimeLimit.truncated"] and info["episode"]["l"] == 2
    assert info["terminal_observation"][24] > 0.9 and observations[0, 24] == 0
    assert (
        learner("MlpPolicy", env, n_steps=4, batch_size=12, n_epochs=1, device="cpu").learn(12).num_timesteps
        == 12
    )


def test_training_writes_a_policy_that_drives_and_never_overwrites_one(tmp_path, capsys):
    pytest.importorskip("torch")
    command = ["train", "--out", str(out := tmp_path / "mine.npz"), "--steps", "1", "--floors", "2", "--json"]
    command += ["--tasks", "left_hand,right_hand"]
    for code in (0, 2):
        with pytest.raises(SystemExit) as stop:
            main(command)
        assert stop.value.code == code
    assert "exists already" in capsys.readouterr().err
    assert load_policy(out).training["floors"] == 2
    result = sim.simulate(world="offices", controller=out, eeg="ideal", tasks="feet,tongue", max_time=3)
    assert result["config"]["guard"] and result["summary"]["path_m"] > 0.1


def test_the_stored_arrays_act_as_the_network_does():
    torch = pytest.importorskip("torch")
    from sim.studies.train.network import MEMORY, Network

    network = Network(3, 7)
    inputs, policy = torch.randn(5, 1, network.encoder.in_features), network.as_policy({})
    means = network.actor(network(inputs, (torch.zeros(1, 1, MEMORY),) * 2)[0]).detach().numpy()
    memory = policy.blank_memory()
    for row, mean in zip(inputs.numpy(), means, strict=True):
        actions, memory = policy.act(row, memory)
        assert actions == pytest.approx(mean, abs=1e-5)


def test_the_ppo_example_trains_and_its_saved_policy_drives_as_a_controller(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setenv("PPO_POLICY", str(tmp_path / "policy.npz"))
    monkeypatch.setattr(gymnasium, "make_vec", partial(gymnasium.make_vec, floors=2))
    ppo = runpy.run_path(str(EXAMPLES / "ppo.py"))
    model = ppo["train"](128, n_envs=32)
    ppo["save"](model)
    observation = model.observation_space.sample()
    expected, _ = model.predict(model.env.normalize_obs(observation), deterministic=True)
    assert np.allclose(ppo["act"](ppo["load"](), observation), expected, atol=1e-6)
    result = sim.simulate(
        world="offices", eeg="ideal", controller=f"{EXAMPLES}/ppo.py:controller", max_time=5
    )
    assert result["episodes"][0]["path_m"] > 0


def test_a_trip_outlasts_the_restarts_of_a_mask_but_not_a_plain_reset():
    env = batch(1, world=WARD)
    env.reset(options={"start": (6, 1.3)})
    assert env.reset(options={"reset_mask": np.ones(1, bool)})[1]["pose"][0, 0] == 6
    assert env.reset()[1]["pose"][0, 0] == 1


def test_one_rider_passes_gymnasiums_checker_and_the_seed_picks_the_floor():
    with gymnasium.make("BciTwin/OfficesBatch-v0", floors=SEEDS, eeg="ideal") as env:
        check_env(env.unwrapped, skip_render_check=True)
        assert [env.reset(seed=seed)[1]["floor"] for seed in range(4)] == [*SEEDS, SEEDS[0]]


def test_gymnasiums_wrappers_count_the_episodes():
    wrappers = gymnasium.wrappers.vector
    env = wrappers.NormalizeObservation(
        wrappers.RecordEpisodeStatistics(batch(max_episode_steps=3, floors=1))
    )
    steps = drive(env, 7, ahead)[1:]
    assert [n for n, step in enumerate(steps) if "episode" in step[4]] == [2, 6]
    assert steps[6][4]["episode"]["l"].tolist() == [3] * 3


def test_no_chair_passes_a_wall_as_thin_as_a_maps(tmp_path):
    walls = "walls = [{ points = [[0, 0], [3, 0], [2, 3], [0, 2]], closed = true, thickness_m = 0.01 }]"
    (world := tmp_path / "cell.toml").write_text(f"{walls}\n[places]\nstart = {{ at = [1.2, 1.2] }}")
    env = batch(16, world=world, goal=(2.1, 0.5), floors=1)
    actions = np.random.default_rng(0).uniform((0, -1), 1, (16, 2))
    infos = [step[4] for step in drive(env, 60, lambda _: actions)[1:]]
    plan = catalogue.load_world(str(world))
    assert max(info["contacts"].max() for info in infos) > 0
    assert min(plan.clearance_m(x_m, y_m) for info in infos for x_m, y_m, _ in info["pose"]) > 0.26
