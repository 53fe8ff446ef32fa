"""Our drivers against a robot written with rclpy alone, which shares no code with them or our emulator."""

import math
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist as Plain
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from hardware import DeviceError, InputError, Twist, check_range_sensor
from hardware.rig import DeviceTable
from hardware.robots.catalogue import load_robot
from sim.live.drivers import open_drive, open_ranger

pytestmark = pytest.mark.rerun_on_stall

ROBOT = load_robot(str(Path(__file__).parents[2] / "examples/robots/long_chair.toml"))
RUN = """
import time
from hardware import Twist
from hardware.rig import Rig
from sim.live.drive_process import DriveProcess

rig = Rig(robot="wheelchair", drive={"driver": "ros2"}, ranger={"driver": "ros2"})
drive = DriveProcess(rig, rig.robot_spec())
drive.arm()
while True:
    drive.command(Twist(0.2))
    time.sleep(0.05)
"""


class Cart:
    """A base with a laser that hangs upside down and counts from 0 to 2 pi."""

    def __init__(self, namespace, command_type, *, only=None, behind_s=0.0, sweep_s=0.0, clock=False):
        self.context = rclpy.Context()
        self.context.init(args=[], initialize_logging=False)
        self.node = rclpy.create_node("cart", namespace=namespace, context=self.context)
        self.received, self.pose, self.silent, self.frozen = [], (5.0, -2.0, 3.0), False, None
        self.only, self.behind_s, self.sweep_s = only, behind_s, sweep_s
        if clock:
            self.node.create_publisher(Clock, "/clock", 1)
        self.node.create_subscription(command_type, "cmd_vel", self.received.append, 10)
        self.odom = self.node.create_publisher(Odometry, "odom", 10)
        self.scans = self.node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self.node.create_timer(0.04, self.publish)
        self.executor, self.done = SingleThreadedExecutor(context=self.context), False
        self.executor.add_node(self.node)
        self.thread = threading.Thread(target=self.spin)
        self.thread.start()

    def spin(self):
        while not self.done:
            self.executor.spin_once(0.05)

    def publish(self):
        odom, (x, y, yaw) = Odometry(), self.pose
        sec, nanosec = divmod(round((time.time() - self.behind_s) * 1e9), 10**9)
        self.stamp = Time(sec=sec, nanosec=nanosec)
        odom.pose.pose.position.x, odom.pose.pose.position.y = x, y
        odom.pose.pose.orientation.z, odom.pose.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        ranges = [math.inf] * 720
        ranges[180], ranges[540], ranges[20] = 1.5, -math.inf, math.nan
        scan = LaserScan(angle_max=math.tau, angle_increment=math.tau / 720, range_min=0.15, range_max=12.0)
        scan.time_increment = self.sweep_s / 719
        ranges[100:120] = [3.0] * 20
        scan.ranges = [self.only] * 720 if self.only is not None else ranges
        odom.header.stamp = scan.header.stamp = self.frozen or self.stamp
        if not self.silent:
            self.odom.publish(odom)
            self.scans.publish(scan)

    def close(self):
        self.done = True
        self.thread.join()
        self.executor.shutdown()
        self.context.try_shutdown()


def eventually(look, seconds=5):
    for _ in range(round(100 * seconds)):
        if seen := look():
            return seen
        time.sleep(0.01)
    raise AssertionError("it never happened")


def drive(**table):
    return closing(open_drive(DeviceTable(driver="ros2", **table), ROBOT))


def laser(delay_s=0.0, **table):
    robot = replace(ROBOT, ranger=replace(ROBOT.ranger, delay_s=delay_s))
    return closing(open_ranger(DeviceTable(driver="ros2", **table), robot))


def test_a_plain_base_is_driven_measured_and_left_stopped():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    with closing(Cart("/", Plain)) as cart:
        with drive() as base:
            assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == handlers
            assert base.velocity() == Twist() and not cart.received
            # 0.2 m along the chord of a left turn, across the seam at pi
            cart.pose = (5 + 0.2 * math.cos(3.15), -2 + 0.2 * math.sin(3.15), 3.3)
            moved = eventually(lambda: (twist := base.velocity()) != Twist() and twist)
            assert (moved.forward_m_s, moved.turn_rad_s) == pytest.approx((2.0, 3.0))
            assert base.odometry().pose.heading_rad == pytest.approx(3.3)
            eventually(lambda: base.command(Twist(9.0, 0.25)) or cart.received)
            assert (cart.received[0].linear.x, cart.received[0].angular.z) == (ROBOT.max_speed_m_s, 0.25)
        eventually(lambda: cart.received[-1] == Plain())


def test_a_stamped_base_gets_the_time_and_a_stop_when_commands_or_odometry_end():
    with closing(Cart("/chair", TwistStamped)) as cart, drive(port="/chair/cmd_vel") as base:
        eventually(lambda: base.command(Twist(0.2)) or cart.received)
        assert cart.received[0].header.stamp.sec == pytest.approx(time.time(), abs=3)
        eventually(lambda: cart.received[-1].twist == Plain())
        cart.silent = True
        with pytest.raises(DeviceError, match="/chair/odom has been silent"):
            eventually(lambda: base.command(Twist(0.3)))
        eventually(lambda: any(one.twist.linear.x == 0.3 for one in cart.received))
        eventually(lambda: cart.received[-1].twist == Plain())
        base.command(Twist())


def test_a_run_that_is_killed_leaves_the_base_stopped():
    with closing(Cart("/", Plain)) as cart, subprocess.Popen([sys.executable, "-c", RUN]) as run:
        try:
            eventually(lambda: cart.received and cart.received[-1].linear.x == 0.2, seconds=30)
        finally:
            run.kill()
        eventually(lambda: cart.received[-1] == Plain(), seconds=0.5)
        eventually(lambda: not cart.node.count_publishers("/cmd_vel"))
        assert cart.received[-1] == Plain()


def test_a_laser_that_never_gives_an_echo_is_blind():
    with closing(Cart("/", Plain, only=math.inf)) as cart, laser() as sensor:
        for cart.only in (math.inf, math.nan, 0.0):
            with pytest.raises(DeviceError, match="blind"):
                check_range_sensor(sensor, ROBOT, tick=lambda: time.sleep(0.05))


def test_odometry_that_jumps_is_a_fault():
    with closing(Cart("/jumps", Plain)) as cart, drive(port="/jumps/cmd_vel") as base:
        cart.pose = (0.0, 0.0, 3.0)
        with pytest.raises(DeviceError, match=r"jumped by 5\.39 m"):
            eventually(lambda: base.velocity() != Twist())


def test_an_upside_down_laser_is_read_the_right_way_up_until_it_is_covered_or_repeats_itself():
    with closing(Cart("/", Plain)) as cart, laser(options={"upside_down": True}) as sensor:
        scan, degrees = sensor.read(), np.degrees(ROBOT.ranger.angles_rad).round()
        np.testing.assert_allclose(scan.points(2.0) - ROBOT.ranger.origins_m[0], [[0, -1.5]], atol=1e-6)
        assert not scan.valid[degrees == -10] and scan.valid[degrees == 10]
        cart.only = math.inf
        eventually(lambda: not sensor.read().valid.any())
        cart.frozen = cart.stamp
        with pytest.raises(DeviceError, match=r"/scan is 0\.\d+ s old"):
            eventually(lambda: sensor.read() is None)


@pytest.mark.parametrize(
    ("behind_s", "sweep_s", "delay_s", "age_s"),
    [
        (0.3, 0.1, 0.1, 0.3),
        (0, 0.2, 0.1, 0.2),
        (0.1, 0, 0.3, 0.3),
        ("unstamped", 0, 0.2, 0.2),
        (0, 0, 0, 0.3),
    ],
)
def test_a_scan_is_as_old_as_its_stamp_its_sweep_or_the_robot_file_says(behind_s, sweep_s, delay_s, age_s):
    with closing(Cart("/", Plain, sweep_s=sweep_s)) as cart:
        cart.frozen, cart.behind_s = (Time(), 0) if behind_s == "unstamped" else (None, behind_s)
        with laser(delay_s) as sensor:
            scans = [time.sleep(0.005) or sensor.read() for _ in range(60)]
    assert min(scan.age_s for scan in scans) == pytest.approx(age_s + 0.015, abs=0.02)
    assert 3 < len({scan.stamp_s for scan in scans}) < 30


def test_a_delay_that_creeps_is_a_fault():
    with closing(Cart("/", Plain)) as cart, drive() as base, pytest.raises(DeviceError, match="s old"):
        for cart.behind_s in np.arange(0, 0.8, 0.01):
            time.sleep(0.015)
            base.odometry()
    assert cart.behind_s > 0.3


@pytest.mark.parametrize(
    ("behind_s", "clock", "message"),
    [
        (2, False, r"2\.0\d s old(.|\n)*chrony"),
        (-2, False, r"s ahead of(.|\n)*chrony"),
        (time.time() - 100, False, "runs with use_sim_time"),
        (2, True, "/clock.*use_sim_time:=false"),
    ],
    ids=["behind", "ahead", "simulated", "replayed"],
)
def test_another_clock_is_refused_with_the_remedy(behind_s, clock, message):
    with closing(Cart("/", Plain, behind_s=behind_s, clock=clock)), pytest.raises(DeviceError, match=message):
        laser()


def test_a_second_publisher_of_commands_is_refused_whenever_it_appears():
    with closing(Cart("/", Plain)) as cart:
        with drive() as base:
            eventually(lambda: base.command(Twist(0.2)) or cart.received)
            cart.node.create_publisher(Plain, "cmd_vel", 1)
            with pytest.raises(DeviceError, match=r"/cmd_vel has another publisher, (/cart|a node that)"):
                eventually(lambda: base.command(Twist(0.2)))
            eventually(lambda: cart.received[-1] == Plain())
        with pytest.raises(DeviceError, match="twist_mux"), drive() as base:
            eventually(lambda: base.velocity() is None)


def test_wrong_topics_and_options_are_explained():
    with closing(Cart("/lab", Plain)):
        with pytest.raises(DeviceError, match=r"nothing came on the ROS 2 topic /scan .*: /lab/scan\."):
            laser(options={"timeout_s": 1})
        with pytest.raises(InputError, match="no name of a ROS 2 topic"):
            laser(port="my scan")
        with pytest.raises(InputError, match='Did you mean "stamped"'):
            drive(options={"stampd": True})
        with pytest.raises(InputError, match="use_sim_time is not supported"):
            drive(options={"use_sim_time": True})
