"""Whole runs against a chair with ordinary sensors, written with rclpy alone and apart from our emulator."""

import json
import math
import threading
import time
from collections import deque
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from hardware.robots.catalogue import load_robot
from sim.cli import main

pytestmark = pytest.mark.rerun_on_stall

FRONT_M, LASER_M, WALLS_M, ACCEL_M_S2 = 0.75, 0.68, 1.0, 1.0
ANGLES = np.radians(np.arange(-180, 180))
SLOWEST = {"scan_hz": 5, "scan_age_s": 0.3, "odom_hz": 5}
CHAIR = """
outline = { front_m = 0.75, rear_m = 0.45, width_m = 0.70 }
limits = { max_speed_m_s = 0.5, max_accel_m_s2 = 1.0 }
[wheels]
radius_m = 0.17
track_m = 0.60
[laser]
at = [0.68, 0]
beams = 360
fov_deg = 360
max_m = %g
blind_deg = [[140, -140]]
"""
RIG = """
robot = "chair.toml"
drive = { driver = "ros2" }
ranger = { driver = "ros2" }
safety = { rider_cannot_stop = true }
"""
AHEAD = """
from hardware import Twist

class Ahead:
    uses_camera = False

    def __init__(self, setup):
        pass

    def step(self, senses):
        return Twist(0.5, 0)
"""


@dataclass
class Conditions:
    """A round obstacle stands `gap_m` ahead of the footrest, in a corridor without an end."""

    gap_m: float = 0.8
    radius_m: float = 0.05
    left_m: float = 0.0
    scan_hz: float = 10
    scan_age_s: float = 0.0
    odom_hz: float = 20
    drive_lag_s: float = 0.0
    dead_zone_m: float = 0.0
    reach_m: float = 8.0
    missed: float = 0.0
    no_echo: float = math.inf
    covered_from_m: float = math.inf


class Chair:
    """It only goes straight. Its laser sweeps while it moves, and stamps the first beam as RPLIDARs do."""

    def __init__(self, conditions):
        self.given, self.rng = conditions, np.random.default_rng(0)
        self.x_m = self.speed_m_s = self.wanted_m_s = 0.0
        self.commands_m_s = []
        self.received, self.track = deque(), deque([(time.time(), 0.0)], maxlen=200)
        self.context = rclpy.Context()
        self.context.init(args=[], initialize_logging=False)
        self.node = node = rclpy.create_node("chair", context=self.context)
        node.create_subscription(Twist, "cmd_vel", lambda one: self.received.append((time.time(), one)), 10)
        self.odom = node.create_publisher(Odometry, "odom", 10)
        self.scans = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        node.create_timer(0.01, self.roll)
        node.create_timer(1 / conditions.odom_hz, self.publish_odometry)
        node.create_timer(1 / conditions.scan_hz, self.publish_scan)
        self.executor, self.done = SingleThreadedExecutor(context=self.context), False
        self.executor.add_node(node)
        self.thread = threading.Thread(target=self.spin)
        self.thread.start()

    def spin(self):
        while not self.done:
            self.executor.spin_once(0.05)

    def roll(self):
        now_s = time.time()
        while self.received and self.received[0][0] <= now_s - self.given.drive_lag_s:
            self.wanted_m_s = self.received.popleft()[1].linear.x
            self.commands_m_s.append(self.wanted_m_s)
        step_s = now_s - self.track[-1][0]
        change = np.clip(self.wanted_m_s - self.speed_m_s, -ACCEL_M_S2 * step_s, ACCEL_M_S2 * step_s)
        self.x_m += float(self.speed_m_s + change / 2) * step_s
        self.speed_m_s += float(change)
        self.track.append((now_s, self.x_m))

    def publish_odometry(self):
        self.roll()
        message = stamped(Odometry(), time.time())
        message.pose.pose.position.x = self.x_m
        self.odom.publish(message)

    def publish_scan(self):
        self.roll()
        given, cos, sin = self.given, np.cos(ANGLES), np.sin(ANGLES)
        began_s, sweep_s = time.time() - given.scan_age_s, min(given.scan_age_s, 1 / given.scan_hz)
        laser_m = LASER_M + np.interp(began_s + np.linspace(0, sweep_s, 360), *np.array(self.track).T)
        ahead_m = FRONT_M + given.gap_m + given.radius_m - laser_m
        along_m, across_m = ahead_m * cos + given.left_m * sin, ahead_m * sin - given.left_m * cos
        hit = (along_m > 0) & (abs(across_m) < given.radius_m)
        obstacle_m = along_m - np.sqrt(np.maximum(given.radius_m**2 - across_m**2, 0))
        ranges_m = np.where(hit, obstacle_m, WALLS_M / np.maximum(abs(sin), 1e-9))
        ranges_m += self.rng.normal(0, 0.003, 360)
        lost = (ranges_m < given.dead_zone_m) | (ranges_m > given.reach_m) | (self.x_m > given.covered_from_m)
        ranges_m[lost | (self.rng.random(360) < given.missed)] = given.no_echo
        message = LaserScan(angle_min=ANGLES[0], angle_max=ANGLES[-1], angle_increment=math.radians(1))
        message.range_min, message.range_max, message.ranges = 0.05, given.reach_m, ranges_m.tolist()
        message.time_increment, message.scan_time = sweep_s / 359, 1 / given.scan_hz
        self.scans.publish(stamped(message, began_s))

    def close(self):
        self.done = True
        self.thread.join()
        self.executor.shutdown()
        self.context.try_shutdown()


def stamped(message, time_s):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(time_s * 1e9), 10**9)
    return message


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Give what runs a command on the chair of docs/how-to/your-chair.md, which states no imperfection."""
    monkeypatch.chdir(tmp_path)
    for name, text in {"chair.toml": CHAIR % 8, "rig.toml": RIG, "mine.py": AHEAD}.items():
        Path(name).write_text(text)

    def command(*words):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, words), "--rig", "rig.toml"])
        return stop.value.code, *capfd.readouterr()

    return command


def drive_ahead(command, conditions, seconds):
    """Give the chair once it is at rest, and what the run said."""
    flags = "--backend real --eeg synthetic --subject expert --decoder riemann --controller mine.py:Ahead"
    with closing(Chair(conditions)) as chair:
        code, out, err = command("run", *flags.split(), "--yes", "--json", "--max-time", seconds)
        while chair.speed_m_s and not chair.wanted_m_s:
            time.sleep(0.01)
    return chair, code, out, err


@pytest.mark.parametrize(
    "conditions",
    [
        pytest.param(Conditions(dead_zone_m=0.15), id="a leg and a dead zone"),
        pytest.param(Conditions(odom_hz=5), id="slow odometry"),
        pytest.param(Conditions(scan_hz=5.5, scan_age_s=0.18, drive_lag_s=0.1), id="slow and old scans"),
        pytest.param(Conditions(radius_m=0.005, left_m=0.25, missed=0.3), id="a rod and missed beams"),
    ],
)
def test_the_chair_drives_up_to_an_obstacle_and_stops(command, conditions):
    chair, code, out, err = drive_ahead(command, conditions, seconds=3.5)
    assert code == 0 and json.loads(out)["episodes"][0]["end"] == "timeout", err
    assert 0.02 < conditions.gap_m - chair.x_m < 0.35
    assert max(chair.commands_m_s) > 0.3 and max(chair.commands_m_s[-10:]) < 0.15


def test_a_long_corridor_of_nan_is_driven_until_the_laser_is_covered(command):
    Path("chair.toml").write_text(CHAIR % 4)
    conditions = Conditions(gap_m=100, reach_m=4.0, no_echo=math.nan, covered_from_m=0.5, **SLOWEST)
    chair, code, out, err = drive_ahead(command, conditions, seconds=6)
    assert 0.5 < chair.x_m < 1.1 and max(chair.commands_m_s) > 0.3
    assert code == 3 and "blind" in out + err


def test_doctor_flags_a_hopeful_robot_file_and_prints_lines_that_open(command, monkeypatch):
    monkeypatch.setattr("sim.studies.doctor.health._LISTEN_S", 1.0)
    Path("chair.toml").write_text(CHAIR % 8 + "rate_hz = 10")
    with closing(Chair(Conditions(gap_m=100, no_echo=0.0, **SLOWEST))):
        code, out, err = command("doctor")
    assert code == 3 and "[laser] promises rate_hz = 10, but" in err and "ranger:" not in err
    text = CHAIR % 8
    for block in out.split("For the robot file's ")[1:]:
        table, _, lines = block.partition(":")
        text = text.replace(table, table + lines)
    Path("chair.toml").write_text(text)
    robot = load_robot("chair.toml")
    assert (robot.odometry_hz, robot.ranger.rate_hz) == pytest.approx((5, 5), rel=0.1)
    assert (robot.ranger.delay_s, robot.ranger.no_echo_as) == (pytest.approx(0.31, abs=0.03), "zero")
