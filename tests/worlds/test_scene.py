import math
import os
import subprocess
import sys
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.random import SeedSequence

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, wrap
from hardware.contracts.robots import WHEELCHAIR
from worlds.bodies.bullet import Client
from worlds.bodies.catalogue import BODIES
from worlds.bodies.drive import SimulatedDrive
from worlds.bodies.people import footprint, gap_m
from worlds.bodies.physics import Physics
from worlds.bodies.stepping import within_reach
from worlds.geometry.plan import Walker
from worlds.geometry.shapes import distances_to_boxes
from worlds.geometry.solids import NUMBER, Grid, table

OPEN_FLOOR = Pose(-100, 0, 0)


def drive(scene, twist, seconds):
    scene.drive.command(twist)
    for _ in range(round(seconds / PERIOD_S)):
        scene.step()


def record(scene):
    """Everything that a drive along and into a wall shows."""
    seen = []
    for step in range(80):
        scene.drive.command(Twist(0.5, 0.3 * math.sin(step / 15)))
        scene.step()
        frame = scene.camera.read()
        seen.append((scene.pose, scene.contacts, scene.drive.velocity(), scene.moment().people.tobytes()))
        seen.append((scene.ranger.read().ranges_m.tobytes(), frame and frame.pixels.tobytes()))
    return seen


def test_body_fills_the_footprint_of_its_spec():
    client = Client()
    chassis = BODIES["wheelchair"].load(client, Pose(), np.random.default_rng(0))
    boxes = np.array([client.getAABB(chassis.model.id, link) for link in range(-1, 6)])
    assert boxes[:, 0].min(axis=0) == pytest.approx(
        [-WHEELCHAIR.rear_m, -WHEELCHAIR.width_m / 2, 0], abs=5e-3
    )
    assert boxes[:, 1, :2].max(axis=0) == pytest.approx(
        [WHEELCHAIR.front_m, WHEELCHAIR.width_m / 2], abs=5e-3
    )


def test_drive_ramps_to_its_top_speed_and_runs_straight(corridor, scene_at):
    scene = scene_at(corridor, OPEN_FLOOR)
    drive(scene, Twist(9, 0), 0.2)
    assert scene.drive.velocity().forward_m_s == pytest.approx(0.2 * WHEELCHAIR.max_accel_m_s2, abs=0.04)
    drive(scene, Twist(9, 0), 10)
    assert scene.drive.velocity().forward_m_s == pytest.approx(WHEELCHAIR.max_speed_m_s, rel=0.01)
    assert (scene.pose.x_m + 100, scene.pose.y_m) == pytest.approx((5, 0), abs=0.05)


def test_chair_at_rest_does_not_creep(corridor, scene_at):
    scene = scene_at(corridor, Pose(1.5, 0, 0))
    drive(scene, Twist(), 60)
    assert (scene.pose.x_m, scene.pose.y_m, scene.pose.heading_rad) == pytest.approx((1.5, 0, 0), abs=5e-3)


def test_odometry_gives_the_turn_made_through_starts_and_stops(corridor, scene_at):
    scene, rng = scene_at(corridor, OPEN_FLOOR), np.random.default_rng(11)
    for _ in range(30):
        counted = made = 0.0
        turn = Twist(rng.choice([0, 0.5, -0.2]), rng.choice([-9, -0.4, 0.4, 9]))
        for twist in [turn] * 15 + [Twist(rng.choice([0, 0.5]), 0)] * 6:
            before = scene.pose.heading_rad
            drive(scene, twist, PERIOD_S)
            counted += scene.drive.velocity().turn_rad_s * PERIOD_S
            made += wrap(scene.pose.heading_rad - before)
        assert counted == pytest.approx(made, rel=0.01)
        # Speeding up while turning takes all of the outer motor's torque, so the turn lags a little.
        assert made == pytest.approx(1.5 * np.clip(turn.turn_rad_s, -math.pi / 4, math.pi / 4), rel=0.1)


def test_drive_refuses_nan(corridor, scene_at):
    with pytest.raises(ValueError, match="finite"):
        scene_at(corridor, OPEN_FLOOR).drive.command(Twist(math.nan, 0))


def test_wall_stops_the_chair_and_each_touch_counts_once(corridor, scene_at):
    scene = scene_at(corridor, Pose(2, 0, math.pi / 2))
    drive(scene, Twist(0.5, 0), 1.5)
    assert scene.contacts == 0
    drive(scene, Twist(0.5, 0), 5)
    assert (scene.contacts, scene.pose.y_m) == (1, pytest.approx(1.3 - WHEELCHAIR.front_m, abs=0.005))
    assert scene.drive.velocity().forward_m_s == pytest.approx(0, abs=0.01)
    drive(scene, Twist(-0.3, 0), 1)
    drive(scene, Twist(0.5, 0), 3)
    assert scene.contacts == 2


def test_chair_fits_through_a_door_but_not_through_furniture(corridor, scene_at):
    scene = scene_at(corridor, Pose(4.5, 0, math.pi / 2))
    drive(scene, Twist(0.5, 0), 4.5)
    assert (scene.contacts, corridor.room_at(scene.pose.x_m, scene.pose.y_m)) == (0, "office-n1")
    drive(scene, Twist(0.5, 0), 2.5)
    assert scene.contacts == 1


def test_people_are_solid(corridor, scene_at):
    slow = Walker(np.array([[4.0, 0], [4.1, 0]]), speed_m_s=0.001)
    scene = scene_at(replace(corridor, walkers=(slow,)), Pose(1.5, 0, 0))
    drive(scene, Twist(0.5, 0), 6)
    assert scene.contacts == 1
    assert scene.pose.x_m == pytest.approx(
        scene.moment().people[0, 0] - slow.radius_m - WHEELCHAIR.front_m, abs=0.01
    )


@pytest.mark.parametrize("x_m", [3.2, 4.5, 10])
@pytest.mark.parametrize("seed", range(3))
def test_people_neither_touch_nor_besiege_a_robot_on_their_path(corridor, scene_at, x_m, seed):
    scene = scene_at(corridor, Pose(x_m, -0.8, math.pi), seed)
    gaps = []
    for _ in range(400):
        gaps.append(gap_m(footprint(WHEELCHAIR, scene.pose), *scene.moment().people[0, :2]))
        scene.step()
    assert scene.contacts == 0
    assert min(gaps) > 1.9 * corridor.walkers[0].radius_m
    assert max(gaps[100:]) > 3


def test_seed_alone_fixes_a_run_whatever_came_before(corridor, scene_at):
    start, seed = Pose(5, 0, 0.3), SeedSequence(7)
    used = scene_at(corridor, Pose(9, 0, -2), 3)
    record(used)
    used.render(32, 24)
    fresh = record(scene_at(corridor, start, 7))
    assert fresh[-2][1] > 0
    for _ in range(2):
        used.reset(start, seed)
        assert record(used) == fresh
    assert record(scene_at(corridor, start, 8)) != fresh


def test_closing_a_scene_leaves_the_others_alive(corridor, scene_at):
    first = scene_at(corridor, OPEN_FLOOR)
    first.step()
    first.close()
    heir = scene_at(corridor, OPEN_FLOOR)
    first.close()
    with pytest.raises(RuntimeError, match="closed"):
        first.step()
    drive(heir, Twist(0.5, 0), 1)
    assert heir.pose.x_m > -99.7


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat_over_resets(corridor, scene_at):
    scene, resident_mb = scene_at(corridor, OPEN_FLOOR), []
    for count in (30, 150):
        for seed in range(count):
            scene.reset(Pose(6.5, 0.5, 0), SeedSequence(seed))
            scene.step()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        resident_mb.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
    assert resident_mb[1] - resident_mb[0] < 1


def test_pybullet_prints_nothing():
    script = """
import numpy, hardware.contracts.motion, hardware.contracts.robots, worlds.plans.catalogue, worlds.scene
plan = worlds.plans.catalogue.load_world("corridor")
scene = worlds.scene.Scene(plan, hardware.contracts.robots.WHEELCHAIR)
scene.reset(hardware.contracts.motion.Pose(6.5, 0.5, 0), numpy.random.SeedSequence(0))
scene.step()
scene.render(32, 24)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_chase_view_shows_paving_even_if_pybullet_gives_tuples(corridor, scene_at):
    scene = scene_at(corridor, Pose(10, 0, 0))
    picture = scene.render(80, 60)
    assert (picture.shape, picture.dtype) == ((60, 80, 3), np.uint8)
    assert 0.02 < (picture[..., 1] > picture[..., 2] + 70.0).mean() < 0.2
    client = scene._full_model.client
    draw = client.getCameraImage
    client.getCameraImage = lambda *args, **options: [
        tuple(np.ravel(part)) for part in draw(*args, **options)
    ]
    assert np.array_equal(scene.render(80, 60), picture)


@pytest.mark.parametrize("reach_m", [0.04, 5.6])
def test_grid_misses_nothing_in_reach_and_gives_nothing_far(reach_m):
    rng = np.random.default_rng(0)
    rows = table(rng.uniform([-30, -30, 0.01, 0.01, -4, 1], [30, 30, 3, 0.2, 4, 2], (2000, 6)), [0] * 2000)
    grid = Grid(rows, reach_m)
    for x, y in rng.uniform(-35, 35, (700, 2)):
        distances, found = distances_to_boxes(rows, x, y), grid.around(x, y)[:, NUMBER].astype(int)
        assert set(np.flatnonzero(distances <= reach_m)) <= set(found)
        assert (distances[found] < 2 * reach_m).all()


def test_long_steps_and_sleep_keep_the_chair_on_the_path_of_short_steps():
    rng, nothing, ends = np.random.default_rng(0), np.empty((0, 9)), []
    twists = [Twist(*rng.uniform([0, -0.8], [0.5, 0.8])) for _ in range(4)]
    for body in (BODIES["wheelchair"], replace(BODIES["wheelchair"], long_steps=False)):
        physics, motors = Physics(nothing, WHEELCHAIR, body), SimulatedDrive(WHEELCHAIR)
        physics.reset(Pose(), rng)
        for twist in [*twists[:2], Twist(), Twist(0.03, 0), *twists[2:], Twist()]:
            motors.command(twist)
            for _ in range(20):
                before = physics.pose
                if set_point := motors.ramp():
                    physics.spin(set_point)
                physics.step(nothing)
            assert (physics.pose is before) == (twist == Twist())
        ends.append(astuple(physics.pose))
    assert ends[0] == pytest.approx(ends[1], abs=0.03) and ends[0] != ends[1]


@pytest.mark.parametrize("heading_rad", [0.0, 0.7, 2.0])
def test_a_solid_is_within_reach_exactly_if_it_overlaps_the_zone(heading_rad):
    rng, zone = np.random.default_rng(0), (0.1, 0.6, 0.4)
    rows = table(rng.uniform([-2, -2, 0.05, 0.05, -4, 1], [2, 2, 1, 0.2, 4, 2], (200, 6)), [0] * 200)
    found = rows.copy()
    found = found[: within_reach(rows, 0.0, 0.0, heading_rad, zone, found, 0), NUMBER].astype(int)
    spots = np.stack(np.meshgrid(np.linspace(-0.5, 0.7, 25), np.linspace(-0.4, 0.4, 17)), -1).reshape(-1, 2)
    gaps_m = np.min([distances_to_boxes(rows, *spot) for spot in Pose(0, 0, heading_rad).placed(spots)], 0)
    assert set(np.flatnonzero(gaps_m == 0)) <= set(found) and gaps_m[found].max() < 0.04
