"""A robot as ROS 2 nodes: a base, lasers, and the decisions of the rider's decoder.

- `/cmd_vel` (`Twist`) and `/cmd_vel_stamped` (`TwistStamped`): your commands. Each holds for 0.5 s.
- `/odom` (`Odometry`): at 10 Hz.
- `/scan`, `/rear_scan` (`LaserScan`): at 10 Hz, with sensor QoS, in the laser's frame.
- `/bci/probabilities` (`Float32MultiArray`): one message a decision. The dimension's label lists the classes.
- `/bci/decision` (`String`): the class chosen, or empty if unknown.
"""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.dialogue import Evidence
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import RangerSpec, Scan
from hardware.drivers.kinematics import within_limits
from hardware.drivers.ros2.base import ODOMETRY, PLAIN, STAMPED
from hardware.drivers.ros2.laser import LASER_SCAN
from hardware.drivers.ros2.node import Node, message_type, ros

TIMEOUT_S = 0.5
"""A command holds this long, as with the default of ros2_control's `diff_drive_controller`."""

_NO_ECHO = {"inf": math.inf, "nan": math.nan, "zero": 0.0}
_SLLIDAR_MIN_M = 0.05  # the `range_min` of sllidar_ros2, whatever the laser's dead zone


class _Sender:
    """A publisher of stamped messages, and the faults that its device can suffer."""

    def __init__(self, node: Node, kind: str, topic: str, frame: str, qos: object) -> None:
        self._node = node
        self._type = message_type(kind)
        self._frame = frame
        self._publisher = node.handle.create_publisher(self._type, topic, qos)
        self.topic: str = self._publisher.topic_name
        self.fault: str | None = None

    def message(self, age_s: float) -> Any:
        """Give a message that is stamped `age_s` ago."""
        message, now_ns = self._type(), self._node.handle.get_clock().now().nanoseconds
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(now_ns - round(1e9 * age_s), 10**9)
        message.header.frame_id = self._frame
        return message

    def send(self, message: object) -> None:
        if self.fault not in ("silence", "unplug"):
            self._publisher.publish(message)


class BaseEmulator:
    """Takes `cmd_vel` and `cmd_vel_stamped`, and gives `odom`. It lives as long as `node`.

    `commands` holds each twist that came, with its `time.monotonic()`.
    """

    def __init__(self, node: Node, spec: RobotSpec) -> None:
        self.commands: deque[tuple[float, Twist]] = deque(maxlen=10_000)
        self._spec, self._pose = spec, Pose()
        self._odom = _Sender(node, ODOMETRY, "odom", "odom", 10)
        qos = ros("rclpy.qos").qos_profile_sensor_data  # best effort, which matches every publisher
        plain = node.handle.create_subscription(message_type(PLAIN), "cmd_vel", self._obey, qos)
        node.handle.create_subscription(
            message_type(STAMPED), "cmd_vel_stamped", lambda message: self._obey(message.twist), qos
        )
        self.topic: str = plain.topic_name

    @property
    def twist(self) -> Twist:
        """The motion that is commanded now."""
        received_s, twist = self.commands[-1] if self.commands else (-math.inf, Twist())
        return twist if time.monotonic() - received_s < TIMEOUT_S else Twist()

    def feed(self, velocity: Twist, age_s: float) -> None:
        """Publish the pose of `age_s` ago, after one more interval of the odometry at `velocity`."""
        self._pose = pose = self._pose.moved(velocity, 1 / self._spec.odometry_hz)
        message = self._odom.message(age_s)
        message.child_frame_id = "base_link"
        at, facing, speed = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
        at.x, at.y = math.nan if self._odom.fault == "garbage" else float(pose.x_m), float(pose.y_m)
        facing.z, facing.w = math.sin(pose.heading_rad / 2), math.cos(pose.heading_rad / 2)
        speed.linear.x, speed.angular.z = float(velocity.forward_m_s), float(velocity.turn_rad_s)
        self._odom.send(message)

    def inject(self, fault: str) -> None:
        """From now on give no odometry, or NaN for `garbage`. After `unplug`, receive no commands either."""
        self._odom.fault = fault

    def close(self) -> None:
        self.inject("unplug")

    def _obey(self, body: Any) -> None:
        if self._odom.fault != "unplug":
            twist = Twist(body.linear.x, body.angular.z)
            finite = math.isfinite(twist.forward_m_s + twist.turn_rad_s)
            self.commands.append((time.monotonic(), within_limits(twist, self._spec) if finite else Twist()))


class LaserEmulator:
    """Gives a `LaserScan` with sensor QoS, stamped when it was taken.

    Without a `no_echo_as` it follows REP 117: +inf where there is no echo, and NaN for a beam in error. With
    one, it writes that for both, as the vendors' drivers do. With "inf" it is `sllidar_ros2`, whose
    `range_min` understates the dead zone.
    """

    def __init__(self, node: Node, spec: RangerSpec, topic: str, frame: str) -> None:
        self._scans = _Sender(node, LASER_SCAN, topic, frame, ros("rclpy.qos").qos_profile_sensor_data)
        self.spec, self.topic = spec, self._scans.topic

    def feed(self, millimetres: NDArray[np.int64], age_s: float) -> None:
        """Publish raw ranges that were measured `age_s` ago; values under 20 are error codes."""
        spec, message, fault = self.spec, self._scans.message(age_s), self._scans.fault
        scan = Scan.from_millimetres(millimetres, spec)
        assert scan.valid is not None
        ranges_m = np.where(scan.ranges_m < spec.max_m, scan.ranges_m, _NO_ECHO[spec.no_echo_as or "inf"])
        ranges_m[~scan.valid | (fault == "blind")] = _NO_ECHO[spec.no_echo_as or "nan"]
        message.angle_min, message.angle_max = (spec.angles_rad[[0, -1]] - spec.heading_rad).tolist()
        message.angle_increment, message.scan_time = spec.step_rad, 1 / spec.rate_hz
        stated_m = min(spec.min_m, _SLLIDAR_MIN_M) if spec.no_echo_as == "inf" else spec.min_m
        message.range_min, message.range_max = float(stated_m), float(spec.max_m)
        message.ranges = ranges_m[:: 2 if fault == "garbage" else 1].tolist()
        self._scans.send(message)

    def inject(self, fault: str) -> None:
        """From now on give no scans, half of the ranges for `garbage`, or no echo at all for `blind`."""
        self._scans.fault = fault

    def close(self) -> None:
        self.inject("unplug")


class DecisionPublisher:
    """Gives each decision on `bci/probabilities`, and then its class on `bci/decision`."""

    def __init__(self, node: Node, classes: Sequence[str]) -> None:
        self._classes, self._std = classes, ros("std_msgs.msg")
        self._probabilities = node.handle.create_publisher(
            self._std.Float32MultiArray, "bci/probabilities", 10
        )
        self._choices = node.handle.create_publisher(self._std.String, "bci/decision", 10)

    def has_listener(self) -> bool:
        return bool(self._probabilities.get_subscription_count() or self._choices.get_subscription_count())

    def publish(self, evidence: Evidence) -> None:
        count = len(evidence.probabilities)
        message = self._std.Float32MultiArray(data=evidence.probabilities.tolist())
        label = ",".join(self._classes)
        message.layout.dim = [self._std.MultiArrayDimension(label=label, size=count, stride=count)]
        self._probabilities.publish(message)
        choice = "" if evidence.choice is None else self._classes[evidence.choice]
        self._choices.publish(self._std.String(data=choice))
