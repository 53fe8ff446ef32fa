import math

import numpy as np
import pytest

from eegsynth.statistical.plain import PlainPerson, PlainSampler
from hardware.contracts.dialogue import (
    AHEAD,
    LEFT,
    RIGHT,
    Answer,
    Meaning,
    Pacing,
    Phase,
    Prompt,
    Screen,
    steering,
)
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from sim.mission.course import Courses
from sim.mission.referee import Referee
from sim.pilot.pilot import Pilot
from worlds.plans.catalogue import load_world


@pytest.fixture(scope="module")
def courses():
    return Courses(load_world("corridor"), WHEELCHAIR)


def wish(courses, start, goal, prompt):
    pilot = Pilot(Referee(courses.draw(0, start, goal)), WHEELCHAIR)
    pilot.show(Screen(Phase.TASK, prompt))
    return pilot.intent


@pytest.mark.parametrize(("goal", "answer"), [("north-far", LEFT), ("south-far", RIGHT), ("east-far", AHEAD)])
def test_pilot_takes_the_branch_to_the_goal(courses, goal, answer):
    assert wish(courses, "12.5,0,0", goal, steering(math.pi / 2, 1.5)) == answer


def test_pilot_goes_by_what_the_prompt_says_not_by_the_class(courses):
    assert wish(courses, "12.5,0,0", "north-far", steering(-math.pi / 2, 1.5)) == RIGHT


@pytest.mark.parametrize(("start", "answer"), [("6,0,0", 1), ("6,0,180", 0)])
def test_pilot_accepts_help_only_where_it_leads_the_right_way(courses, start, answer):
    offer = Prompt((Answer(Meaning.REFUSE_HELP), Answer(Meaning.ACCEPT_HELP), Answer(Meaning.NOTHING)))
    assert wish(courses, start, "east-far", offer) == answer


def test_a_goal_is_not_reached_through_a_wall(courses):
    referee = Referee(courses.draw(0, "2,0,0", "2,1.85"))
    referee.watch(Pose(2, 1.03, 0))
    assert referee.end is None


def test_shortest_way_round_a_corner_is_the_taut_string(courses):
    corner, radius = np.array([11.2, 1.3]), WHEELCHAIR.width_m / 2
    bend = corner + radius * np.array([1, -1]) / math.sqrt(2)
    taut_m = math.dist((1.5, 0), bend) + math.dist(bend, (12.5, 6.4)) - 1.0
    assert courses.draw(0, "start", "north-far").shortest_m == pytest.approx(taut_m, rel=0.04)


@pytest.mark.parametrize("accuracy", [0.2, 0.6, 0.9])
def test_statistical_source_is_right_as_often_as_asked(accuracy):
    source = PlainSampler(lambda: 1, PlainPerson(accuracy, 3), Pacing.SELF_PACED, np.random.default_rng(0))
    decisions = [source.poll(0.5 * step) for step in range(1, 4001)]
    assert np.mean([one.choice == 1 for one in decisions]) == pytest.approx(accuracy, abs=0.025)
    if accuracy > 1 / 3:
        assert np.mean([one.probabilities.max() for one in decisions]) == pytest.approx(accuracy, abs=0.025)
