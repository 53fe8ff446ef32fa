import ctypes
import struct
from contextlib import closing
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from hardware import InputError, Twist
from hardware._common.errors import TwinWarning
from hardware.contracts.motion import Pose
from hardware.robots.catalogue import load_robot
from worlds.bodies.ros_meshes import find_mesh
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


@pytest.fixture
def printed(capfd):
    """Give what PyBullet has printed, which the C library may still hold."""
    return lambda: (ctypes.CDLL(None).fflush(None), "".join(capfd.readouterr()))[1]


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
        ('<child link="left_tyre"/>', '<child link="none"/>', 'no link "none"'),
        (
            'name="left_wheel"',
            'name="leftWheel"',
            'no joint "left_wheel" that turns. Did you mean "leftWheel"',
        ),
        ('0.265 0.27"', '0.265 0"', "casters hold it level"),
        ('<sphere radius="0.06"', '<sphere radius="0.1"', "below the floor"),
        ('"0 0.265 0.27"', '"0 0.4 0.27"', "0.665 m apart"),
        ('"0 0.265 0.27"', '"0 ${track/2} 0.27"', "xacro"),
        ("</robot>", '<xacro:include filename="a"/></robot>', "xacro"),
        ("</robot>", '<link name="loose"/></robot>', "no single tree"),
        ('<box size="0.83 0.58 0.3"/>', '<mesh filename="package://a/b.stl"/>', "b.stl.*not found"),
        ('<box size="0.83 0.58 0.3"/>', '<mesh filename="robot.toml"/>', "no binary STL"),
        ('<box size="0.83 0.58 0.3"/>', '<mesh filename="pointer.dae"/>', "with faces"),
        ('effort="45"', 'effort="0.1"', r"drives at \d+% of the speed"),
        ("0.83 0.58 0.3", "0.83 0.78 0.3", "0.10 m beyond the outline"),
    ],
)
def test_a_bad_urdf_is_refused_with_the_cause(tmp_path, printed, old, new, message):
    (tmp_path / "pointer.dae").write_text("version https://git-lfs.github.com/spec/v1")
    with pytest.raises(InputError, match=f"robot.toml, urdf: own.urdf .*{message}"):
        Scene(WALL, with_urdf(tmp_path, old, new))
    assert not printed()


DAE = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema"><asset/>
<library_geometries><geometry id="g"><mesh>
  <source id="p"><float_array count="12">0 0 0 .1 0 0 0 .1 0 0 0 .1</float_array>
    <technique_common><accessor stride="3"/></technique_common></source>
  <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
  <triangles count="2"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2 0 1 3</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node><instance_geometry url="#g"/></node></visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""
OBJ = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 0001 2 3\nf -1 1 3\n"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.dae", "0 1 3", "0 1 99999999"),
        ("a.dae", 'count="2"', 'count="99999999"'),
        ("a.dae", 'source="#v"', 'source="#w"'),
        ("a.dae", "<p>0 1 2 0 1 3</p>", ""),
        ("a.dae", "<asset/>", ""),
        ("a.dae", ' url="#g"', ""),
        ("a.obj", "0001", "99999999"),
    ],
)
def test_a_damaged_mesh_never_reaches_pybullet(tmp_path, name, old, new):
    (mesh := tmp_path / name).write_text(sound := DAE if name == "a.dae" else OBJ)
    assert find_mesh(name, tmp_path / "own.urdf") == mesh
    mesh.write_text(sound.replace(old, new))
    with pytest.raises(InputError, match=f"{name}, which is damaged"):
        Scene(WALL, with_urdf(tmp_path, '<box size="0.83 0.58 0.3"/>', f'<mesh filename="{name}"/>'))


ROS_CHAIR = """
<?xml version="1.0"?>
<robot name="chair" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="root"/>
  <joint name="up" type="fixed"><parent link="root"/><child link="base"/><origin {root}/></joint>
  <link name="base">
    <inertial><origin xyz="0.15 0 0.1"/><mass value="90"/><inertia ixx="1" iyy="2" izz="6"/></inertial>
    <collision>
      <geometry><mesh filename="package://chair/meshes/base.STL" scale="0.001 0.001 0.001"/></geometry>
    </collision>
    <visual><geometry><mesh filename="package://absent/seat.dae"/></geometry></visual>
    <visual><geometry><box size="1 1 1"/></geometry><material name="undefined"/></visual>
  </link>
  <link name="caster"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <joint name="spring" type="prismatic">
    <parent link="base"/><child link="caster"/><origin xyz="0.4 0 -0.22"/><axis xyz="0 0 1"/></joint>
  {wheels}
  <gazebo reference="caster"><mu1>0</mu1><sensor:camera name="old"/></gazebo>
  <gazebo><plugin filename="absent.so"><parameters>$(find chair)/a.yaml</parameters></plugin></gazebo>
  <ros2_control name="motors"><joint name="left_wheel"/></ros2_control>
</robot>
"""
ROS_FRAME = '<link name="f{0}"/><joint name="f{0}"><parent link="base"/><child link="f{0}"/></joint>'
ROS_WHEEL = """
  <link name="{0}"><collision><geometry><cylinder radius="0.27" length="0.04"/></geometry></collision></link>
  <joint name="{0}_wheel" type="revolute"><parent link="base"/><child link="{0}"/>
    <origin xyz="0 {1} 0" rpy="{2} 0 0"/><axis xyz="0 0 1"/><limit lower="-1" upper="1"/></joint>
"""


@pytest.mark.parametrize("root", ['xyz="0 0 0.27"', 'xyz="0 0 0"', 'xyz="0.3 -0.1 -0.2" rpy="0 0 2"'])
def test_a_ros_model_drives_silently_about_its_axle_wherever_its_root_is(tmp_path, printed, root):
    corners = list(product((-280, 550), (-200, 200), (-100, 200)))
    faces = [struct.pack("<12x9f2x", *np.ravel(np.roll(corners, n, axis=0)[:3])) for n in range(8)]
    (tmp_path / "chair/meshes").mkdir(parents=True)
    (tmp_path / "chair/meshes/base.STL").write_bytes(struct.pack("<80xI", 8) + b"".join(faces))
    wheels = ROS_WHEEL.format("left", 0.265, -1.5708) + ROS_WHEEL.format("right", -0.265, 1.5708)
    frames = "".join(ROS_FRAME.format(number) for number in range(20))
    (tmp_path / "own.urdf").write_text(ROS_CHAIR.format(root=root, wheels=wheels + frames))
    robot = written(tmp_path, BUILT_IN, 'urdf = "own.urdf"')
    with pytest.warns(TwinWarning, match="seat.dae.*not drawn"):
        scene, _ = driven(robot, Twist(0, 0.6), 30)
    assert np.allclose(scene.pose.point(0), 0, atol=0.03)
    assert scene.pose.heading_rad == pytest.approx(1.75, abs=0.1)
    scene, _ = driven(robot, Twist(0.3, 0), 40, (0.8, 0, 0))
    assert (scene.contacts, scene.pose.x_m) == (1, pytest.approx(2 - 0.55, abs=0.01))
    assert not printed()
