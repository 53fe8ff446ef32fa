import math

import numpy as np
import pytest

from agents import Senses, Setup
from agents.control.automaton import Automaton, Behaviour
from agents.interface import Confirmed
from benchmarks.robots.perceptron import recall
from hardware import Evidence, Twist
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT
from hardware.contracts.motion import Pose
from hardware.contracts.robots import KHEPERA
from worlds.plans.catalogue import load_world
from worlds.scene import Scene

ALONG_THE_LEFT_WALL = Pose(0.4, 0.458, 0)


@pytest.fixture(scope="module")
def scene():
    scene = Scene(load_world("house-corridor"), KHEPERA)
    yield scene
    scene.close()


def hold(scene, start, command, seconds):
    """Give one mental command, then nothing but "unknown"."""
    scene.reset(start, np.random.SeedSequence(0))
    automaton = Automaton(Setup(KHEPERA, ("left_hand", "right_hand", "rest"), np.eye(3, 4)))
    for step in range(10 * seconds):
        evidence = Evidence(np.ones(3) / 3, None if step else command)
        scene.drive.command(
            automaton.step(Senses(0.0, scene.drive.velocity(), scene.ranger.read(), evidence)).twist
        )
        scene.step()
    assert scene.contacts == 0
    return automaton.behaviour


def test_left_beside_a_left_wall_takes_the_next_door(scene):
    hold(scene, ALONG_THE_LEFT_WALL, LEFT, 22)
    assert scene.plan.room_at(scene.pose.x_m, scene.pose.y_m) == "bathroom"


def test_ahead_passes_the_doors_and_stops_at_the_end(scene):
    assert hold(scene, ALONG_THE_LEFT_WALL, AHEAD, 50) is Behaviour.STOP
    assert scene.plan.room_at(scene.pose.x_m, scene.pose.y_m) is None
    assert scene.pose.x_m > 1.1


def test_right_in_the_open_turns_right_at_the_papers_speed(scene):
    assert hold(scene, Pose(0.2, 0.16, 0), RIGHT, 2) is Behaviour.RIGHT_TURN
    assert scene.pose.heading_rad < -0.6
    assert scene.drive.velocity().forward_m_s == pytest.approx(0.057 / 3, rel=0.02)


@pytest.mark.parametrize(("distance_mm", "counts"), [(20, 450), (30, 275), (50, 150)])
def test_infrared_readings_lie_on_the_measured_curve(scene, distance_mm, counts):
    readings = []
    for seed in range(30):
        scene.reset(Pose(1.194 - 0.027 - distance_mm / 1000, 0.42, 0), np.random.SeedSequence(seed))
        readings.append(scene.ranger.read_counts()[2:4])
    assert np.mean(readings) == pytest.approx(counts, rel=0.03)


def test_the_khepera_touches_a_wall_at_its_true_radius(scene):
    scene.reset(Pose(0.06, 0.42, math.pi), np.random.SeedSequence(0))
    scene.drive.command(Twist(0.019))
    for _ in range(30):
        scene.step()
    assert scene.contacts == 1
    assert scene.pose.x_m == pytest.approx(0.006 + 0.0285, abs=0.0005)


def test_perceptron_knows_the_situations_of_a_house_that_it_never_saw():
    shares = recall(1500)
    assert shares["all"] > 0.93 and min(shares.values()) > 0.65


def test_mode_two_needs_the_same_decision_twice_in_a_row():
    class Script:
        cue = cancel = mark = None

        choices = iter([0, 0, 1, None, 1, 1])

        def poll(self, time_s):
            return Evidence(np.ones(3) / 3, next(self.choices))

    source = Confirmed(Script())
    assert [source.poll(0).choice for _ in range(6)] == [None, 0, None, None, None, 1]
