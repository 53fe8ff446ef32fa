import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import binary_dilation, distance_transform_edt

import sim
from agents import Senses, Setup
from agents.control.copilot import Copilot
from agents.dialogue.ask import SHORTEST_S, STOP_WITHIN_S
from agents.navigation.recovery import Retreat
from agents.perception.clearance import MOST_CELLS, dilate_within, distances_m
from eegsynth.statistical.plain import even_outcomes
from hardware import Evidence, InputError, Meaning, Twist
from hardware._common.errors import TwinWarning
from hardware.contracts.dialogue import AHEAD, BACK, LEFT, RIGHT
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from hardware.safety.stopping import LATELY_S
from sim.records.episode import Episode
from sim.studies.run.driving import Run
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
    """Somebody at the keys. A key is a class, None for no key, or the symbol to look for on the screen."""

    def __init__(self, start, classes=THREE, dialogue="auto", accuracy=1.0):
        self.scene = Scene(load_world("corridor"), WHEELCHAIR, camera=False)
        self.scene.reset(start, np.random.SeedSequence(1))
        self.copilot = Copilot(Setup(WHEELCHAIR, classes, even_outcomes(accuracy, len(classes))), dialogue)
        self.count, self.steps, self.command, self.prompts = len(classes), 0, None, []
        self.late = 0

    def evidence(self, key):
        if isinstance(key, str):
            seen = self.prompts[-1 - self.late :][0]
            key = next((index for index, one in seen.offers() if one.symbol == key), None)
        return Evidence(np.ones(self.count) / self.count if key is None else np.eye(self.count)[key], key)

    def hold(self, key, seconds, until=lambda ride: False):
        for _ in range(round(10 * seconds)):
            evidence = self.evidence(key) if self.steps and self.steps % 5 == 0 else None
            self.command = self.copilot.step(
                Senses(self.steps / 10, self.scene.drive.velocity(), self.scene.ranger.read(), evidence)
            )
            self.prompts.append(self.command.prompt)
            self.scene.drive.command(self.command.twist)
            self.scene.step()
            self.steps += 1
            if until(self):
                break
        assert self.scene.contacts == 0
        return self.scene.pose

    def set_off(self):
        self.hold(None, 0.1)
        self.hold("resume", 60, until=lambda ride: not is_parked(ride))
        self.prompts = self.prompts[-1:]


def is_parked(ride):
    return ride.command.prompt.class_of(Meaning.RESUME) is not None


def took(task):
    return lambda ride: ride.command.taken == task


def test_mapping_that_waits_while_the_chair_is_parked_changes_no_command():
    ride = Ride(Pose(2, 0, 0.1), THREE[:2], "steer")
    live, deferring = (
        ride.copilot.step,
        Copilot(Setup(WHEELCHAIR, THREE[:2], even_outcomes(1.0, 2), real_time=False), "steer"),
    )

    def both(senses):
        command = live(senses)
        assert deferring.step(senses) == command
        return command

    ride.copilot.step = both
    ride.hold(None, 2.2)
    ride.set_off()
    assert ride.hold(None, 3).x_m > 2.5
    ride.hold(RIGHT, 20, until=is_parked)
    assert is_parked(ride)
    ride.set_off()
    ride.hold(None, 2)


def test_it_waits_for_a_command_and_offers_the_doors_that_the_laser_shows():
    ride = Ride(Pose(2, 0, 0))
    assert ride.hold(None, 3).x_m == pytest.approx(2, abs=0.01)
    pose = ride.hold(AHEAD, 3.1)
    left, right, ahead = ride.command.prompt.answers
    for answer, side in ((left, 1), (right, -1)):
        angle = pose.heading_rad + answer.turn_rad
        spot = pose.x_m + answer.advance_m * math.cos(angle), pose.y_m + answer.advance_m * math.sin(angle)
        assert ride.scene.plan.room_at(*spot) == ("office-n1" if side > 0 else "office-s1")
    assert ahead.meaning is Meaning.GO_ON and ahead.advance_m > 3


@pytest.mark.parametrize(("side", "room"), [(LEFT, "office-n1"), (RIGHT, "office-s1")])
@pytest.mark.parametrize(("classes", "ahead"), [(THREE, AHEAD), (THREE[:2], None)])
def test_a_side_takes_its_turning_and_no_task_ever_changes_its_meaning(classes, ahead, side, room):
    ride = Ride(Pose(2, 0, 0), classes, "steer")
    ride.set_off()
    ride.hold(ahead, 3)
    ride.hold(side, 15, until=took(side))
    ride.hold(side, 0.8)
    pose = ride.hold(ahead, 12)
    assert ride.scene.plan.room_at(pose.x_m, pose.y_m) == room
    assert all(prompt.symbols()[:2] == [{"left", "back"}, {"right", "stop"}] for prompt in ride.prompts)


@pytest.mark.parametrize("x_m", [2, 14])
def test_right_kept_up_parks_before_the_chair_enters_a_door(x_m):
    ride = Ride(Pose(x_m, 0, 0))
    ride.hold(AHEAD, 3)
    ride.hold(RIGHT, 8, until=is_parked)
    assert is_parked(ride) and abs(ride.hold(None, 2).y_m) < 0.7


@pytest.mark.parametrize(("classes", "task"), [(THREE, LEFT), ((*THREE, "tongue"), BACK)])
def test_left_kept_up_or_a_fourth_class_turns_back(classes, task):
    ride = Ride(Pose(14, 0, 0), classes)
    ride.hold(AHEAD, 3)
    ride.hold(task, 10, until=lambda ride: abs(ride.command.prompt.answers[AHEAD].turn_rad) > 2.5)
    assert math.cos(ride.hold(AHEAD, 9).heading_rad) < -0.9


@pytest.mark.parametrize(("wanted", "room"), [("left", "office-n1"), ("right", "office-s1")])
def test_ask_holds_each_proposal_and_takes_the_one_that_gets_a_yes(wanted, room):
    ride = Ride(Pose(2, 0, 0), ("feet", "rest"))
    ride.hold("ahead", 5.5)
    ride.hold(wanted, 25, until=took(0))
    pose = ride.hold("ahead", 12)
    assert ride.scene.plan.room_at(pose.x_m, pose.y_m) == room
    assert {prompt.yes for prompt in ride.prompts} == {0}
    changes = [step for step, (a, b) in enumerate(pairwise(ride.prompts)) if b.changed_from(a)]
    assert len(changes) > 1 and min(np.diff(changes)) >= 40


def test_ask_turns_back_for_whoever_stops_first():
    ride = Ride(Pose(14, 0, 0), ("feet", "rest"))
    ride.hold("ahead", 7)
    ride.hold("back", 30, until=lambda ride: ride.command.taken == 0)
    assert math.cos(ride.hold("ahead", 9).heading_rad) < -0.9


@pytest.mark.parametrize(
    ("classes", "confused", "chosen"),
    [(THREE, (), "steer"), (THREE, (0, 1), "ask"), (THREE, (0, 2), "ask"), (THREE[:2], (), "ask")],
)
def test_auto_steers_only_if_three_classes_are_told_apart(classes, confused, chosen):
    outcomes = even_outcomes(0.8, len(classes))
    outcomes[list(confused)] = outcomes[list(confused)].mean(axis=0) if confused else 0
    assert Copilot(Setup(WHEELCHAIR, classes, outcomes)).dialogue == chosen


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"dialogue": "ask", "controller": "adaptive"}, 'or give controller="copilot"'),
        ({"dialogue": "ask", "robot": "khepera"}, "Leave it out: that controller does not drive"),
        ({"dialogue": "p300", "tasks": "13hz,17hz,21hz,rest"}, "Leave out `dialogue`"),
    ],
)
def test_a_dialogue_that_does_not_fit_is_refused_with_advice_that_works(settings, advice):
    with pytest.raises(InputError, match=advice):
        sim.simulate(eeg="ideal", **settings)


@pytest.mark.parametrize("x_m", [2, 5, 14])
@pytest.mark.parametrize(
    ("classes", "dialogue", "rest"),
    [
        (("feet", "rest"), "ask", 1),
        (("left_hand", "right_hand", "rest"), "steer", 2),
        (THREE[:2], "steer", None),
    ],
)
def test_a_rider_who_only_rests_never_sets_the_chair_off(classes, dialogue, rest, x_m):
    pose = Ride(Pose(x_m, 0, 0), classes, dialogue).hold(rest, 60)
    assert (pose.x_m, pose.heading_rad) == pytest.approx((x_m, 0), abs=0.02)


@pytest.mark.parametrize(("classes", "dialogue"), [(THREE, "steer"), (THREE, "ask"), (THREE[:2], "ask")])
def test_resting_eeg_that_leans_to_a_task_is_no_first_command(classes, dialogue):
    ride = Ride(Pose(2, 0, 0), classes, dialogue, accuracy=0.9)
    for key in range(len(classes)):
        pose = ride.hold(key, 12)
        assert (pose.x_m, pose.heading_rad) == pytest.approx((2, 0), abs=0.02)
    ride.late = 20
    ride.set_off()
    ride.late = 0
    assert ride.hold("ahead", 20, until=lambda ride: ride.scene.pose.x_m > 2.5).x_m > 2.5


def test_ask_never_drives_long_without_proposing_the_stop(monkeypatch):
    """Answers at random keep the turnings in doubt. They would also park the chair at its first check."""
    monkeypatch.setattr("agents.dialogue.checks.Checks.is_due", False)
    ride, rng = Ride(Pose(2, 0, 0), THREE[:2], "ask", accuracy=0.7), np.random.default_rng(0)
    ride.late = 20
    ride.set_off()
    unoffered, while_moving = [0], []
    for _ in range(1200):
        ride.hold(int(rng.random() < 0.6), 0.1)
        prompt = ride.command.prompt
        is_offered = prompt.yes is None or prompt.answers[prompt.yes].meaning is Meaning.PARK
        unoffered.append(0 if is_offered else unoffered[-1] + 1)
        while_moving += unoffered[-1:] * (ride.command.twist != Twist())
    assert 0 < max(while_moving) <= 10 * STOP_WITHIN_S < max(unoffered)
    changes = [step for step, (a, b) in enumerate(pairwise(ride.prompts)) if b.changed_from(a)]
    assert min(np.diff(changes[1:])) >= 10 * SHORTEST_S


def test_a_slip_after_yes_to_the_stop_neither_turns_the_chair_round_nor_drives_it_on():
    ride = Ride(Pose(14, 0, 0), THREE[:2], "ask")
    ride.hold("ahead", 7)
    ride.hold("stop", 20, until=lambda ride: ride.command.prompt.answers[0].symbol == "back")
    stood = ride.hold(0, 3)
    pose = ride.hold("stop", 20, until=is_parked)
    assert is_parked(ride) and math.cos(pose.heading_rad) > 0.9 and pose.x_m - stood.x_m < 0.3


def test_steer_refuses_rest_as_a_side():
    with pytest.raises(InputError, match='Give dialogue="ask"'):
        sim.simulate(world="offices", eeg="ideal", tasks="feet,rest", dialogue="steer")


@pytest.mark.parametrize("dialogue", ["steer", "ask"])
@pytest.mark.parametrize(("classes", "idle"), [(THREE, None), (("13hz", "21hz", "17hz", "rest"), 3)])
def test_it_stops_when_the_person_gives_no_command(classes, idle, dialogue):
    ride = Ride(Pose(14, 0, 0), classes, dialogue)
    assert ride.hold("ahead", 8).x_m > 14.5
    assert ride.hold(idle, 4).x_m == pytest.approx(ride.hold(idle, 4).x_m, abs=0.01)


@pytest.mark.parametrize("classes", [("feet", "rest"), ("left_hand", "right_hand", "rest")])
@pytest.mark.parametrize("reading_s", [0, 0.8, 1.6])
def test_parked_it_ignores_any_steady_class_and_sets_off_for_one_who_follows_the_cues(classes, reading_s):
    ride = Ride(Pose(14, 0, 0), classes)
    ride.set_off()
    ride.hold("ahead", 6)
    ride.hold("stop", 30, until=is_parked)
    parked = ride.hold(None, 1)
    for key in range(len(classes)):
        assert ride.hold(key, 10).x_m == pytest.approx(parked.x_m, abs=0.01)
    ride.late = round(10 * reading_s)
    ride.hold("resume", 60, until=lambda ride: not is_parked(ride))
    ride.late = 0
    assert ride.hold("ahead", 12).x_m > parked.x_m + 0.5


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


def test_a_turning_that_flickers_beside_a_standing_chair_is_not_taken_for_a_command():
    with Run({"world": "offices", "subject": "novice:9", "day": 5, "max_time": 170}) as run:
        (episode := Episode(run.loop, 6)).play(lambda episode: None)
    assert not [one for one in episode.figures["sample"]["followed"] if one[1:3] == ("ahead", "stop")]


def test_a_trained_subject_crosses_offices_untouched():
    summary = sim.simulate(world="offices", seed=200, episodes=2)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)
    assert summary["against_pilot_rate"] < 0.4 and summary["prompt_changes_per_min"] <= 15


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
