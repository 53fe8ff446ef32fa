import math
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, distance_transform_edt

import sim
from agents import Senses, Setup
from agents.control.copilot import Copilot, State
from agents.navigation.recovery import Retreat
from agents.perception.clearance import MOST_CELLS, dilate_within, distances_m
from eegsynth.statistical.plain import even_outcomes
from hardware import Evidence, Meaning, Twist
from hardware._common.errors import TwinWarning
from hardware.contracts.dialogue import AHEAD, BACK, LEFT
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from hardware.safety.stopping import LATELY_S
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

THREE = ("left_hand", "right_hand", "feet")
FLAT = """format = 1
walls = [
    { points = [[0, 0], [7, 0], [7, 4.6], [0, 4.6]], closed = true },
    { points = [[4, 0], [4, 4.6]], thickness_m = 0.2 },
]
doors = { kitchen = { at = [4, 2.8], width_m = 0.9 } }
places = { start = { at = [1, 3.4] }, sink = { at = [6.1, 0.9], radius_m = 0.6 } }
"""


class Ride:
    """Somebody at the keys. A key is a class, None for no key, or the `Meaning` to look for on the screen."""

    def __init__(self, start, classes=THREE):
        self.scene = Scene(load_world("corridor"), WHEELCHAIR, camera=False)
        self.scene.reset(start, np.random.SeedSequence(1))
        self.copilot = Copilot(Setup(WHEELCHAIR, classes, even_outcomes(1.0, len(classes))))
        self.count, self.steps, self.command = len(classes), 0, None

    def evidence(self, key):
        key = self.command.prompt.class_of(key) if isinstance(key, Meaning) else key
        return Evidence(np.ones(self.count) / self.count if key is None else np.eye(self.count)[key], key)

    def hold(self, key, seconds, until=None):
        for _ in range(round(10 * seconds)):
            heard = self.evidence(key) if self.steps and self.steps % 5 == 0 else None
            self.command = self.copilot.step(
                Senses(self.steps / 10, self.scene.drive.velocity(), self.scene.ranger.read(), heard)
            )
            self.scene.drive.command(self.command.twist)
            self.scene.step()
            self.steps += 1
            if self.copilot.state is until:
                break
        assert self.scene.contacts == 0
        return self.scene.pose


def test_it_waits_for_a_command_and_offers_the_doors_that_the_laser_shows():
    ride = Ride(Pose(2, 0, 0))
    assert ride.hold(None, 3).x_m == pytest.approx(2, abs=0.01)
    offers = [answer for _, answer in ride.command.prompt.offers()]
    assert any(abs(answer.turn_rad) > 3 for answer in offers)
    assert any(answer.meaning is Meaning.PARK for answer in offers)
    pose = ride.hold(AHEAD, 2.1)
    left, right, ahead = ride.command.prompt.answers
    for answer, side in ((left, 1), (right, -1)):
        angle = pose.heading_rad + answer.turn_rad
        spot = pose.x_m + answer.advance_m * math.cos(angle), pose.y_m + answer.advance_m * math.sin(angle)
        assert ride.scene.plan.room_at(*spot) == ("office-n1" if side > 0 else "office-s1")
    assert ahead.meaning is Meaning.GO_ON and ahead.advance_m > 3


def test_a_held_command_takes_the_chair_through_a_door_however_long_it_is_held():
    ride = Ride(Pose(2, 0, 0))
    ride.hold(AHEAD, 2)
    ride.hold(LEFT, 15, until=State.TURN)
    ride.hold(LEFT, 3)
    pose = ride.hold(AHEAD, 8)
    assert ride.scene.plan.room_at(pose.x_m, pose.y_m) == "office-n1"


def test_a_fourth_class_turns_back():
    ride = Ride(Pose(14, 0, 0), (*THREE, "tongue"))
    ride.hold(AHEAD, 2)
    ride.hold(BACK, 4, until=State.TURN)
    assert math.cos(ride.hold(AHEAD, 8).heading_rad) < -0.9


@pytest.mark.parametrize(("classes", "idle"), [(THREE, None), (("13hz", "21hz", "17hz", "rest"), 3)])
def test_it_stops_when_the_person_gives_no_command(classes, idle):
    ride = Ride(Pose(14, 0, 0), classes)
    assert ride.hold(AHEAD, 4).x_m > 14.5
    assert ride.hold(idle, 4).x_m == pytest.approx(ride.hold(idle, 4).x_m, abs=0.01)


@pytest.mark.parametrize("classes", [("feet", "rest"), ("left_hand", "right_hand", "rest")])
def test_parked_it_ignores_any_steady_class_and_sets_off_for_one_who_follows_the_cues(classes):
    ride = Ride(Pose(14, 0, 0), classes)
    ride.hold(len(classes) - 1, 3)
    ride.hold(Meaning.PARK, 8, until=State.PARKED)
    parked = ride.hold(None, 1)
    for key in range(len(classes)):
        assert ride.hold(key, 10).x_m == pytest.approx(parked.x_m, abs=0.01)
    ride.hold(Meaning.RESUME, 20, until=State.CRUISE)
    assert ride.hold(Meaning.GO_ON, 3).x_m > parked.x_m + 0.5


class Jam:
    """A chair in a corridor whose scans stay the same, with odometry that says what the test wants."""

    def __init__(self):
        self.scan, self.retreat, self.periods = (
            Ride(Pose(14, 0, 0)).scene.ranger.read(),
            Retreat(WHEELCHAIR),
            0,
        )

    def after(self, seconds, speed_m_s=0.0, *, passer_by=False):
        for _ in range(round(10 * seconds)):
            self.periods += 1
            self.retreat.update(self.periods / 10, self.scan, Twist(speed_m_s), None, passer_by=passer_by)
        return self.retreat.twist(Twist(0.3))


def test_a_jammed_chair_backs_only_over_floor_that_it_has_seen_lately():
    jam = Jam()
    assert jam.after(1).forward_m_s == 0
    assert jam.after(3, 0.5).forward_m_s < 0
    assert jam.after(LATELY_S / 2).forward_m_s < 0
    assert jam.after(LATELY_S / 2).forward_m_s == 0


def test_a_jammed_chair_waits_after_a_passer_by_but_not_for_ever():
    jam = Jam()
    assert jam.after(3, 0.5, passer_by=True) == Twist()
    assert [jam.after(1, passer_by=True) == Twist() for _ in range(7)] == [True] * 5 + [False] * 2


@pytest.mark.parametrize("seed", [105, 109])
def test_a_long_guarded_chair_lines_up_before_a_door(seed):
    """On these floors, a chair that cuts the corner jams with its nose in the last door."""
    robot = Path(__file__).parents[3] / "examples/robots/rplidar_chair.toml"
    settings = {"world": "offices", "eeg": "ideal", "controller": "copilot", "guard": True, "max_time": 90}
    summary = sim.simulate(robot=robot, seed=seed, **settings)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)


def test_it_reaches_the_corner_of_a_small_room(tmp_path):
    (flat := tmp_path / "flat.toml").write_text(FLAT)
    summary = sim.simulate(world=flat, eeg="ideal", controller="copilot", max_time=35)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)
    with pytest.warns(TwinWarning, match="no tactile paving"):
        sim.simulate(world=flat, eeg="ideal", max_time=1)


@pytest.mark.parametrize("controller", ["copilot", "potential-field"])
def test_a_single_switch_crosses_offices(controller):
    settings = {"world": "offices", "eeg": "ideal", "tasks": "feet,rest", "seed": 200}
    summary = sim.simulate(controller=controller, **settings)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)


def test_a_trained_subject_crosses_offices_untouched():
    summary = sim.simulate(world="offices", seed=200, episodes=2)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)
    assert summary["against_pilot_rate"] < 0.4


def test_clearances_are_the_true_distances_within_two_per_cent_up_to_their_limit():
    blocked = np.random.default_rng(0).random((133, 128)) < 0.001
    true_m = np.minimum(distance_transform_edt(~blocked), MOST_CELLS) * 0.075
    assert distances_m(blocked, 0.075) == pytest.approx(true_m, rel=0.021) and true_m.max() > 1.7


def test_a_region_grows_as_by_scipys_dilation():
    rng = np.random.default_rng(0)
    seeds, within = rng.random((90, 70)) < 0.01, rng.random((90, 70)) < 0.1
    expected = binary_dilation(seeds & within, np.ones((9, 9)), 3, within)
    assert (
        np.array_equal(dilate_within(seeds, within, 3), expected)
        and 0.1 < expected.sum() / within.sum() < 0.9
    )
