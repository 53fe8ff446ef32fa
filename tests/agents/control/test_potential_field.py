import math

import numpy as np
import pytest

from agents import Senses, Setup
from agents.control.potential_field import PotentialField, Tuning, accumulate, downhill_rad, repellers
from eegsynth.statistical.plain import even_outcomes
from hardware import Evidence, InputError, Twist
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from hardware.contracts.sensing import Scan
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

SETUP = Setup(WHEELCHAIR, ("l", "r", "a"), even_outcomes(0.9, 3))
OPEN_FLOOR = Scan(np.full(len(WHEELCHAIR.ranger.angles_rad), WHEELCHAIR.ranger.max_m), WHEELCHAIR.ranger)


def decide(controller, probabilities):
    evidence = Evidence(np.array(probabilities, dtype=float), None)
    return controller.step(Senses(0.0, Twist(), OPEN_FLOOR, evidence))


def test_one_decision_accumulates_as_eight_frames_of_ros_neuro():
    start, p = np.full(3, 1 / 3), np.array([0.7, 0.2, 0.1])
    y = start
    for _ in range(8):
        y = 0.98 * y + 0.02 * p
    assert accumulate(start, p, Tuning(time_constant_s=3.09)) == pytest.approx(y, abs=1e-4)


def test_unsure_decisions_never_start_the_chair():
    controller = PotentialField(SETUP)
    assert all(decide(controller, [0.55, 0.2, 0.25]).twist == Twist() for _ in range(50))


@pytest.mark.parametrize("side", [LEFT, RIGHT])
def test_a_command_does_what_the_prompt_said_and_its_echo_is_ignored(side):
    controller = PotentialField(SETUP, Tuning(time_constant_s=0.1))
    promised = decide(controller, [1 / 3] * 3).prompt.answers[side].turn_rad
    commands = [decide(controller, np.eye(3)[side]) for _ in range(6)]
    assert [command.taken for command in commands] == [side, None, None, None, None, side]
    assert commands[0].prompt.answers[AHEAD].turn_rad == pytest.approx(promised)
    assert commands[0].twist.turn_rad_s * (1 if side == LEFT else -1) > 0


def test_it_slows_before_a_turn_is_commanded():
    controller = PotentialField(SETUP, Tuning(time_constant_s=0.1))
    assert decide(controller, [0, 0, 1]).twist == Twist(0.5, 0.0)
    assert 0 < decide(controller, [0.5, 0.25, 0.25]).twist.forward_m_s < 0.1


def test_the_field_leads_through_a_door_and_along_a_wall():
    wall = np.column_stack([np.full(201, 1.0), np.linspace(-2, 2, 201)])
    with_door = wall[np.abs(wall[:, 1] - 0.3) > 0.45]
    beside = wall[:, ::-1] * (1, 0.5)
    through = downhill_rad(0.1, 3 * repellers(with_door, 0.29, Tuning()))
    along = downhill_rad(math.pi / 4, 3 * repellers(beside, 0.29, Tuning()))
    assert math.tan(through) == pytest.approx(0.3, abs=0.1)
    assert abs(along) < math.radians(10)


def test_random_commands_touch_nothing_and_keep_the_speed_cap():
    scene, controller = Scene(load_world("corridor"), WHEELCHAIR, camera=False), PotentialField(SETUP)
    scene.reset(Pose(2, 0, 0), np.random.SeedSequence(1))
    wishes, speeds = np.random.default_rng(0).choice(3, 20, p=[0.2, 0.2, 0.6]), []
    for step in range(600):
        evidence = Evidence(np.eye(3)[wishes[step // 30]], None) if step % 5 == 0 else None
        command = controller.step(Senses(step / 10, scene.drive.velocity(), scene.ranger.read(), evidence))
        scene.drive.command(command.twist)
        scene.step()
        speeds.append(command.twist.forward_m_s)
    assert (scene.contacts, max(speeds)) == (0, 0.5)


@pytest.mark.parametrize(("seconds", "decisions"), [(0.5, 1), (5.0, 6)])
def test_the_time_constant_sets_how_long_a_command_takes(seconds, decisions):
    settings = check_settings({"controller": "potential-field", "eeg": "ideal", "time_constant": seconds})
    experiment = Experiment(settings)
    controller = experiment.controller(0)
    assert [decide(controller, [1, 0, 0]).taken for _ in range(6)].index(LEFT) + 1 == decisions
    assert experiment.config()["time_constant"] == seconds


@pytest.mark.parametrize(
    ("controller", "seconds"),
    [("copilot", 2), (None, 2), ("builtins:dict", 2), ("potential-field", 0), ("potential-field", math.nan)],
)
def test_a_time_constant_that_means_nothing_is_refused(controller, seconds):
    with pytest.raises(InputError, match="time_constant") as caught:
        Experiment(check_settings({"controller": controller, "time_constant": seconds}))
    assert caught.value.setting == "time_constant"
