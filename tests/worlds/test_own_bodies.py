from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hardware import InputError, Twist
from hardware.contracts.motion import Pose
from hardware.robots.catalogue import load_robot
from worlds.geometry.plan import Plan
from worlds.scene import Scene

ROOT = Path(__file__).parents[2]
CART = str(ROOT / "tests/stored/robot-1.toml")
WALL = Plan("wall", np.array([[2.05, 0, 0.05, 9, 0, 2]]), 1)  # its face is at x = 2
FILE = """
mass_kg = {mass}
outline = {{ front_m = {front}, rear_m = {rear}, width_m = {width} }}
wheels = {{ radius_m = {radius}, track_m = {track} }}
laser = {{ at = [0, 0], model = "URG-04LX" }}
"""
SHAPES = {
    "front-wheel drive": {
        "mass": 160,
        "front": 0.35,
        "rear": 0.8,
        "width": 0.66,
        "radius": 0.18,
        "track": 0.56,
    },
    "mid-wheel drive": {
        "mass": 200,
        "front": 0.55,
        "rear": 0.55,
        "width": 0.62,
        "radius": 0.17,
        "track": 0.52,
    },
    "small base": {"mass": 4, "front": 0.17, "rear": 0.17, "width": 0.34, "radius": 0.036, "track": 0.23},
}
BUILT_IN = {"mass": 104, "front": 0.55, "rear": 0.28, "width": 0.58, "radius": 0.27, "track": 0.53}


def driven(robot, twist, periods, start=(0, 0, 0)):
    with closing(Scene(WALL, robot, camera=False)) as scene:
        scene.reset(Pose(*start), np.random.SeedSequence(0))
        scene.drive.command(twist)
        odometry = Pose(*start)
        for _ in range(periods):
            scene.step()
            odometry = odometry.moved(scene.drive.velocity(), 0.1)
        return scene, odometry


def written(folder, shape, top=""):
    (folder / "robot.toml").write_text(top + FILE.format(**shape))
    return load_robot(str(folder / "robot.toml"))


@pytest.mark.parametrize("name", ["whill", CART, *SHAPES])
def test_a_body_built_from_a_file_moves_as_told_and_ends_at_its_outline(tmp_path, name):
    robot = written(tmp_path, SHAPES[name]) if name in SHAPES else load_robot(name)
    scene, odometry = driven(robot, Twist(0.3, 0.6), 30, (-3, 0, 0))
    assert scene.pose.heading_rad == pytest.approx(1.75, abs=0.07)
    assert np.allclose(scene.pose.point(1), odometry.point(1), atol=0.04)
    scene, _ = driven(robot, Twist(0.3, 0), 40, (0.6 + 0.4 - robot.front_m / 2, 0, 0))
    assert scene.contacts == 1
    assert scene.pose.placed(robot.corners_m)[:, 0].max() == pytest.approx(2, abs=0.006)


@pytest.mark.parametrize("heading_rad", [0.3, 2.8])
def test_both_lasers_put_a_wall_where_it_is(heading_rad):
    scene, _ = driven(load_robot(CART), Twist(), 1, (0.8, 0, heading_rad))
    echoes = np.vstack([scene.ranger.read().points(2.5), scene.rear_ranger.read().points(2.5)])
    assert len(echoes) > 200 and np.abs(scene.pose.placed(echoes)[:, 0] - 2).max() < 0.08


def with_urdf(folder, old="", new=""):
    (folder / "own.urdf").write_text((ROOT / "worlds/data/wheelchair.urdf").read_text().replace(old, new))
    return written(folder, BUILT_IN, 'urdf = "own.urdf"')


def test_a_urdf_drives_alike_whichever_way_its_axles_point(tmp_path):
    axle = '-0.265 0.27"/><axis xyz="0 1 0"/>'
    plain, _ = driven(with_urdf(tmp_path), Twist(0.3, 0.3), 20)
    flipped, odometry = driven(with_urdf(tmp_path, axle, axle.replace(" 1 ", " -1 ")), Twist(0.3, 0.3), 20)
    assert plain.pose.x_m > 0.4
    assert np.allclose([flipped.pose.point(1), odometry.point(1)], plain.pose.point(1), atol=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</robot>", "", "cannot be read as XML"),
        ('<child link="left_tyre"/>', '<child link="none"/>', "does not load"),
        ('name="left_wheel"', 'name="leftWheel"', 'no joint "left_wheel". Did you mean "leftWheel"'),
        ('0.265 0.27"', '0.265 0"', "on the floor under the middle of the axle"),
        ('effort="45"', 'effort="0.1"', r"drives at \d+% of the speed"),
        ("0.83 0.58 0.3", "0.83 0.78 0.3", "0.10 m beyond the outline"),
    ],
)
def test_a_bad_urdf_is_refused_with_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"robot.toml, urdf: own.urdf .*{message}"):
        Scene(WALL, with_urdf(tmp_path, old, new))
