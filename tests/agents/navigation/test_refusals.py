from pathlib import Path

import numpy as np
import pytest

import sim
from agents import Senses, Setup
from agents.control.copilot import Copilot
from agents.control.potential_field import PotentialField
from agents.dialogue.evidence import Dialogue
from agents.navigation.recovery import Refusals
from eegsynth.statistical.plain import even_outcomes
from hardware import Evidence, Twist
from hardware.contracts.dialogue import AHEAD
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from hardware.safety.stall import StallCheck
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

LEFT_TURN, STAND = Twist(0.0, 0.7), Twist()


def fed(refusals, seconds, asked, velocity):
    for _ in range(round(10 * seconds)):
        refusals.update(asked, velocity)
    return refusals


def test_a_move_that_leaves_the_chair_standing_is_refused_at_any_speed_and_no_other_is():
    refusals = fed(Refusals(WHEELCHAIR), 1.5, LEFT_TURN, STAND)
    assert Twist(0.0, 0.1) in refusals
    assert not any(twist in refusals for twist in (Twist(0.0, -0.7), Twist(0.2, 0.7), STAND))


def test_a_slowed_move_is_not_refused():
    assert not fed(Refusals(WHEELCHAIR), 5, LEFT_TURN, Twist(0.0, 0.1))


@pytest.mark.parametrize(("seconds", "velocity"), [(1, Twist(0.2)), (10, STAND)])
def test_a_refused_move_is_tried_again_elsewhere_or_later(seconds, velocity):
    refusals = fed(Refusals(WHEELCHAIR), 1.5, LEFT_TURN, STAND)
    assert LEFT_TURN not in fed(refusals, seconds, velocity, velocity)


def test_stalled_wheels_are_found_before_another_move_could_hide_them():
    refusals, stalls = Refusals(WHEELCHAIR), StallCheck(Twist(0.5, 0.8))
    while not stalls.breach(LEFT_TURN, STAND):
        refusals.update(LEFT_TURN, STAND)
    assert not fed(refusals, 0.1, LEFT_TURN, STAND)


@pytest.mark.parametrize("controller", [Copilot, PotentialField])
def test_a_controller_whose_chair_does_not_move_tries_turning_to_each_side(controller):
    scene = Scene(load_world("corridor"), WHEELCHAIR, camera=False)
    scene.reset(Pose(14, 0, 0), np.random.SeedSequence(1))
    driver = controller(Setup(WHEELCHAIR, ("left_hand", "right_hand", "feet"), even_outcomes(1.0, 3)))
    scan, ahead = scene.ranger.read(), Evidence(np.eye(3)[AHEAD], AHEAD)
    twists = [driver.step(Senses(i / 10, STAND, scan, None if i % 5 else ahead)).twist for i in range(1, 150)]
    assert {np.sign(twist.turn_rad_s) for twist in twists if not twist.forward_m_s} >= {-1, 1}


@pytest.mark.parametrize(("seed", "accuracy"), [(112, 0.9), (102, 0.7)])
def test_a_long_guarded_chair_is_not_held_up_by_a_door_post(seed, accuracy, monkeypatch):
    """On the first floor the guard refuses a tail swing. On the second, a chair within its margin jams.

    Both come about in a ride that neither begins parked nor halts to ask.
    """
    park = Dialogue._park
    monkeypatch.setattr(Dialogue, "_park", lambda self, begins_ride=False: begins_ride or park(self))
    monkeypatch.setattr("agents.dialogue.checks.Checks.is_due", False)
    robot = Path(__file__).parents[3] / "examples/robots/rplidar_chair.toml"
    settings = {
        "world": "offices",
        "eeg": "statistical",
        "accuracy": accuracy,
        "guard": True,
        "max_time": 120,
    }
    summary = sim.simulate(robot=robot, controller="copilot", seed=seed, **settings)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)
