import math

import numpy as np
import pytest
from PIL import Image

import sim
from agents import Senses
from agents.contract import Status
from agents.navigation.navigator import Navigator
from agents.navigation.progress import CIRCLING, JAMMED, Progress
from hardware import Twist
from hardware.contracts.dialogue import Direction
from hardware.contracts.motion import Pose
from hardware.contracts.robots import WHEELCHAIR
from worlds.plans.catalogue import load_world
from worlds.scene import Scene


@pytest.fixture
def corridor(tmp_path):
    """Make a corridor along x, with the chair 1 m from its start, and a post of 5 cm if `post_m` is its x."""
    scenes = []

    def make(width_m, length_m=12, post_m=None, seed=0):
        y = width_m / 2 + 0.05
        corners = [[0, -y], [length_m, -y], [length_m, y], [0, y]]
        text = f"walls = [{{points = {corners}, closed = true, thickness_m = 0.1}}]"
        text += "\nplaces.start = {at = [1, 0]}"
        if post_m:
            text += f"\nfurniture = [{{at = [{post_m}, 0], size_m = [0.05, 0.05]}}]"
        (path := tmp_path / "world.toml").write_text(text)
        scenes.append(Scene(load_world(str(path)), WHEELCHAIR, camera=False))
        scenes[-1].reset(Pose(1, 0, 0.07 * (seed - 1.5)), np.random.SeedSequence(seed))
        return scenes[-1]

    yield make
    for scene in scenes:
        scene.close()


def drive(scene, navigator, seconds, *, speed=1.0, wheels_turn=True):
    """Give the commands of so many seconds along the course."""
    commands = []
    for step in range(round(10 * seconds)):
        navigator.update(Senses(step / 10, scene.drive.velocity(), scene.ranger.read()))
        commands.append(navigator.command(speed=speed))
        scene.drive.command(commands[-1].twist if wheels_turn else Twist())
        scene.step()
    return commands


def is_stuck(commands):
    return any(command.status is Status.STUCK for command in commands)


@pytest.mark.parametrize("seed", range(4))
def test_the_chair_passes_a_post_that_leaves_it_7_cm_a_side_wherever_the_grid_falls(corridor, seed):
    scene = corridor(2 * 0.72 + 0.05, post_m=4 + 0.02 * seed, seed=seed)
    drive(scene, Navigator(WHEELCHAIR), 20)
    assert scene.pose.x_m > 6
    assert scene.contacts == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_gap_within_the_safe_margin_is_closed_and_its_post_is_not_touched(corridor, seed):
    scene, navigator = corridor(2 * 0.62 + 0.05, post_m=4, seed=seed), Navigator(WHEELCHAIR)
    drive(scene, navigator, 20)
    assert Direction.AHEAD not in navigator.ways
    assert scene.pose.x_m < 4 - WHEELCHAIR.front_m
    assert scene.contacts == 0


def test_one_unknown_pixel_in_a_scanned_corridor_costs_little_time(tmp_path):
    grey = np.zeros((34, 200), np.uint8)
    grey[2:-2, 2:-2] = 254
    grey[17, 100] = 205
    Image.fromarray(grey).save(tmp_path / "floor.pgm")
    (tmp_path / "floor.yaml").write_text(
        "image: floor.pgm\nresolution: 0.05\norigin: [0, -0.85, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    )
    course = {"world": tmp_path / "floor.yaml", "start": "1,0,0", "goal": "9,0"}
    summary = sim.simulate(eeg="ideal", episodes=3, max_time=35, **course)["summary"]
    assert (summary["success_rate"], summary["contacts"]) == (1, 0)


def test_a_chair_that_cannot_move_stands_and_reports_stuck_after_its_time(corridor):
    commands = drive(corridor(2), Navigator(WHEELCHAIR), JAMMED[1] + 1, wheels_turn=False)
    assert not is_stuck(commands[:-20])
    assert (commands[-1].status, commands[-1].twist) == (Status.STUCK, Twist())


@pytest.mark.parametrize(("length_m", "speed"), [(12, 0.0), (3, 1.0)], ids=["halted", "at a dead end"])
def test_a_chair_that_waits_for_its_rider_is_never_stuck(corridor, length_m, speed):
    assert not is_stuck(drive(corridor(2, length_m), Navigator(WHEELCHAIR), CIRCLING[1] + 20, speed=speed))


@pytest.mark.parametrize(("radius_m", "stuck"), [(1.0, True), (3.0, False)])
def test_a_small_circle_is_no_progress_and_a_tour_of_the_room_is(radius_m, stuck):
    progress = Progress()
    for way_m in np.arange(0, 0.3 * (CIRCLING[1] + 5), 0.03):
        progress.update((radius_m * math.sin(way_m / radius_m), radius_m * (1 - math.cos(way_m / radius_m))))
    assert progress.is_stuck == stuck
