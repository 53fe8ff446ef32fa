import math
import re
import warnings
from itertools import product

import cv2
import numpy as np
import pytest

import sim
from hardware._common.errors import InputError, TwinWarning
from hardware.robots.catalogue import load_robot
from sim.mission.course import Courses
from worlds.plans.catalogue import load_world

FREE, UNKNOWN = 254, 205


@pytest.fixture
def write(tmp_path):
    def write(grey, resolution=0.05, free_thresh=0.196):
        cv2.imwrite(str(tmp_path / "map.png"), grey)
        (tmp_path / "map.yaml").write_text(
            f"image: map.png\nresolution: {resolution}\norigin: [0, 0, 0]\nnegate: 0\n"
            f"occupied_thresh: 0.65\nfree_thresh: {free_thresh}\n"
        )
        return str(tmp_path / "map.yaml")

    return write


def floor(*rectangles_m, outside=0, size_m=(8, 4)):
    """Draw rectangles (x, y, width, height) of floor at 0.05 m a pixel, with a wall about them."""
    grey = np.full((size_m[1] * 20, size_m[0] * 20), outside, np.uint8)
    for rim, level in ((2, 0), (0, FREE)):
        for x, y, width, height in np.rint(np.array(rectangles_m) * 20).astype(int):
            grey[y - rim : y + height + rim, x - rim : x + width + rim] = level
    return grey[::-1].copy()


def assert_every_course_is_drawn(path, name, least_m):
    robot = load_robot(name)
    plan = load_world(path, robot=robot)
    assert plan.mission.starts and plan.mission.goals
    courses = Courses(plan, robot)
    for start, goal in product(plan.mission.starts, plan.mission.goals):
        with warnings.catch_warnings(action="ignore", category=TwinWarning):
            length_m = courses.draw(0, start, goal).shortest_m
        assert least_m < length_m < plan.mission.max_time_s * robot.max_speed_m_s / 4
    return plan


@pytest.mark.parametrize("name", ["wheelchair", "whill", "nao", "khepera"])
@pytest.mark.parametrize("seed", range(3))
def test_each_robot_gets_courses_among_pillars_spaced_for_its_size(write, name, seed):
    rng, grey = np.random.default_rng(seed), np.zeros((100, 100), np.uint8)
    cv2.circle(grey, (50, 50), 48, FREE, cv2.FILLED)
    for centre in product((28, 50, 72), repeat=2):
        cv2.circle(grey, (centre + rng.integers(-1, 2, 2)).tolist(), 2, 0, cv2.FILLED)
    robot = load_robot(name)
    size_m = max(robot.sweep_m, robot.width_m)
    assert_every_course_is_drawn(write(grey, size_m / rng.uniform(9, 11)), name, size_m)


def test_a_goal_needs_no_room_to_turn(write):
    plan = assert_every_course_is_drawn(write(floor((0.5, 1, 1.5, 1.5), (2, 1.3, 5, 0.9))), "wheelchair", 3)
    assert all(plan.places[name].x_m < 2 for name in plan.mission.starts)


def test_a_narrow_passage_is_taken_only_for_want_of_another_and_with_a_warning(write):
    passage = (2, 1.4, 5, 0.75)
    with pytest.warns(TwinWarning, match="hardly wider"):
        assert_every_course_is_drawn(
            write(floor((0.7, 1.1, 1.35, 1.35), passage, (6.5, 1.3, 1, 1))), "wheelchair", 2
        )
    plan = assert_every_course_is_drawn(write(floor((0.5, 0.5, 1.5, 3), passage)), "wheelchair", 0.3)
    assert all(place.x_m < 2 for place in plan.places.values())


def test_a_robot_files_chair_starts_along_a_corridor_in_which_it_cannot_turn(write):
    width_m = 2 * load_robot("whill").sweep_m - 0.15
    plan = assert_every_course_is_drawn(write(floor((0.5, 1, 7, width_m))), "whill", 3)
    assert all(abs(math.sin(plan.places[name].heading_rad)) < 0.3 for name in plan.mission.starts)


def test_a_small_robot_is_not_sent_across_a_whole_building(write):
    plan = assert_every_course_is_drawn(write(floor((0.5, 1, 59, 1), size_m=(60, 3))), "nao", 8)
    assert plan.mission.max_time_s <= 3600


@pytest.mark.parametrize(
    ("room_m", "cause"), [((7, 1), r"needs 0.622 m .* has 0.[45]"), ((1.35, 1.35), "room to turn, but")]
)
def test_a_map_without_a_course_is_refused_with_the_cause_and_a_remedy_that_works(write, room_m, cause):
    path = write(floor((0.5, 1, *room_m)))
    with pytest.raises(InputError, match=cause) as refusal:
        Courses(load_world(path), load_robot("wheelchair")).draw(0)
    assert_every_course_is_drawn(path, re.search(r'robot="(\w+)"', str(refusal.value))[1], 0.3)


def test_no_course_crosses_space_that_was_never_scanned(write):
    grey = floor((1, 1, 12, 2), outside=UNKNOWN, size_m=(14, 4))
    grey[:, 140:160] = UNKNOWN
    plan = assert_every_course_is_drawn(write(grey, free_thresh=0.25), "wheelchair", 1.5)
    assert all(1 < place.x_m < 7 for place in plan.places.values())
    with pytest.raises(InputError, match="out of reach"):
        Courses(plan, load_robot("wheelchair")).draw(0, "3,2", "11,2")


def test_the_run_uses_spots_for_its_own_robot(write):
    path = write(floor((0.5, 1, 3, 0.9)))
    with pytest.raises(InputError, match="too tight"):
        sim.simulate(world=path, eeg="ideal")
    assert sim.simulate(world=path, robot="nao", eeg="ideal")["summary"]["success_rate"] == 1


def test_a_real_tight_lab_has_courses_for_the_wheelchair(data):
    assert_every_course_is_drawn(str(data / "maps/brsu-c025/map.yaml"), "wheelchair", 0.5)
