"""`emulate --ros`, as a plain rclpy node sees it and as a run drives it."""

import json
import math
import time
from pathlib import Path

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float32MultiArray

from sim.cli import main

pytestmark = pytest.mark.rerun_on_stall

ROOT = Path(__file__).parents[2]
RPLIDAR = ROOT / "examples/robots/rplidar_chair.toml"
SETTINGS = {
    "robot": ROOT / "examples/robots/long_chair.toml",
    "model": ROOT / "tests/stored/decoder-1.csp.npz",
    "controller": "turn-by-turn",
    "start": "4.9,0,0",
    "goal": "6.5,0",
}
AHEAD = """
from hardware import Twist

class Ahead:
    uses_camera = False
    pacing = "cued"  # as the stored decoder

    def __init__(self, setup):
        pass

    def step(self, senses):
        return Twist(0.5, 0)
"""


def test_a_plain_node_drives_the_twin_and_receives_its_laser_and_decoder(emulated):
    context, received = rclpy.Context(), {}
    context.init(args=[], initialize_logging=False)
    node, executor = rclpy.create_node("own", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)
    for kind, topic in ((Odometry, "odom"), (LaserScan, "scan"), (Float32MultiArray, "bci/probabilities")):
        node.create_subscription(
            kind, topic, lambda message: received.update({type(message): message}), qos_profile_sensor_data
        )
    publisher, command = node.create_publisher(TwistStamped, "cmd_vel_stamped", 10), TwistStamped()
    command.twist.linear.x, command.twist.angular.z = 0.1, 0.05
    node.create_timer(0.1, lambda: publisher.publish(command))
    with emulated(ros=True, **SETTINGS | {"start": "4.9,0.2,0"}) as emulation:
        deadline_s, first_scan = time.monotonic() + 30, None
        while len(received) < 3 and time.monotonic() < deadline_s:
            executor.spin_once(0.1)
            first_scan = first_scan or received.get(LaserScan)
        path_m = emulation.truth()["path_m"]
    executor.shutdown()
    context.try_shutdown()
    pose = received[Odometry].pose.pose
    assert pose.position.x == pytest.approx(path_m, abs=0.05) and path_m > 0.2
    assert pose.position.y > 0 and pose.orientation.z > 0
    left_m, right_m = (
        min(r for r in first_scan.ranges[beam - 3 : beam + 4] if not math.isnan(r))
        for angle in (math.pi / 2, -math.pi / 2)
        for beam in [round((angle - first_scan.angle_min) / first_scan.angle_increment)]
    )
    assert right_m - left_m == pytest.approx(0.4, abs=0.1)
    decision = received[Float32MultiArray]
    assert sum(decision.data) == pytest.approx(1) and len(decision.layout.dim[0].label.split(",")) == 3


@pytest.mark.parametrize(
    ("no_echo_as", "written", "range_min"),
    [("inf", "inf", 0.05), ("nan", "nan", 0.15), ("zero", "0.0", 0.15)],
)
def test_scans_and_odometry_come_as_the_robot_file_says(emulated, no_echo_as, written, range_min):
    text = RPLIDAR.read_text().replace('"inf"', f'"{no_echo_as}"\nmiss_rate = 0.2')
    Path("chair.toml").write_text(text.replace("[wheels]", "[wheels]\nodometry_hz = 25"))
    context, received = rclpy.Context(), {Odometry: [], LaserScan: []}
    context.init(args=[], initialize_logging=False)
    node, executor = rclpy.create_node("own", context=context), SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def receive(message):
        stamp_s = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        received[type(message)].append((stamp_s, time.time() - stamp_s, message))

    for kind, topic in ((Odometry, "odom"), (LaserScan, "scan")):
        node.create_subscription(kind, topic, receive, qos_profile_sensor_data)
    with emulated(ros=True, **SETTINGS | {"robot": "chair.toml"}):
        deadline_s = time.monotonic() + 30
        while len(received[LaserScan]) < 12 and time.monotonic() < deadline_s:
            executor.spin_once(0.1)
    executor.shutdown()
    context.try_shutdown()
    for kind, rate_hz, delay_s in ((Odometry, 25, 0.0), (LaserScan, 5.5, 0.18)):
        stamps_s, ages_s, _ = zip(*received[kind], strict=True)
        assert np.median(np.diff(stamps_s)) == pytest.approx(1 / rate_hz, rel=0.05)
        assert delay_s - 0.002 < min(ages_s) < delay_s + 0.03
    scan = received[LaserScan][-1][2]
    empty = [str(range_m) for range_m in scan.ranges[45:315] if not 0 < range_m < math.inf]
    assert set(empty) == {written} and len(empty) > 0.1 * 270
    assert (scan.range_min, scan.scan_time) == pytest.approx((range_min, 1 / 5.5))


@pytest.mark.parametrize("robot", [SETTINGS["robot"], RPLIDAR], ids=["long", "rplidar"])
def test_an_example_chair_reaches_a_goal_through_ros(emulated, capfd, robot):
    Path("mine.py").write_text(AHEAD)
    with emulated(ros=True, **SETTINGS | {"robot": robot}) as emulation, pytest.raises(SystemExit) as stop:
        flags = "--backend real --rig rig.toml --controller mine.py:Ahead --yes --max-time 20 --json"
        main(["run", *flags.split()])
    out, err = capfd.readouterr()
    assert stop.value.code == 0, err
    assert json.loads(out)["episodes"][0]["end"] == "goal"
    assert (emulation.truth()["success"], emulation.truth()["contacts"]) == (True, 0)
    assert Path("rig.toml").read_text().count('"ros2"') == 2
