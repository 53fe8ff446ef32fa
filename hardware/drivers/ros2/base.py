"""Any base that takes `cmd_vel` and gives `odom`."""

import math
import posixpath
import threading
import time
from typing import Any

from hardware._common.errors import DeviceError
from hardware._common.tables import check_table
from hardware.contracts.devices import STALE_S
from hardware.contracts.motion import Odometry, Pose, Twist, wrap
from hardware.contracts.robots import RobotSpec
from hardware.drivers.kinematics import Odometer, within_limits
from hardware.drivers.ros2.node import GraphOptions, Node, message_type, ros
from hardware.drivers.ros2.topic import SensorTopic
from hardware.drivers.stamps import Stamp

PLAIN, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
ODOMETRY = "nav_msgs/msg/Odometry"

_WATCH_S = 0.05
_UNNAMED = "a node that has only just appeared"
_MAYBE_OURS = ("/bci_twin_drive_", _UNNAMED)
_STOP_REPEATS = 3  # a base may subscribe with best effort, and so miss one
# No chair moves further between two messages: this far at once, and then this fast.
_JUMP_M, _JUMP_M_S, _JUMP_RAD, _JUMP_RAD_S = 0.3, 3.0, 0.7, 6.0


class BaseOptions(GraphOptions):
    odom: str | None = None
    """The topic of odometry, whose pose must be continuous. If left out, `odom` in the same namespace."""
    stamped: bool | None = None
    """`TwistStamped` if true, `Twist` if false. If left out, what the base subscribes to."""
    frame: str = "base_link"
    """The frame of stamped commands."""


class RosBase:
    """A `Drive` on the topic `port`. It publishes nothing before its first command.

    After a fault, or `STALE_S` without a command, the node's own thread sends a stop. Any other
    publisher on `port` is a fault, since its commands would pass neither the guard nor the watchdog.
    """

    def __init__(self, port: str, spec: RobotSpec, **options: object) -> None:
        self._spec, self._options = spec, check_table("the ros2 drive's options", options, BaseOptions)
        self._lock = threading.RLock()
        self._pose: Pose | None = None
        self._posed_s = 0.0
        self._odometer = Odometer()
        self._commanded_s: float | None = None
        self._stops_due = 0
        self._closed = False
        self._node = node = Node("drive", self._options)
        with node.opening():
            self._topic = node.resolve(port or "cmd_vel")
            odom = self._options.odom or posixpath.join(posixpath.dirname(self._topic), "odom")
            self._odom_name = node.resolve(odom)
            self._odom = SensorTopic(node, odom, ODOMETRY, self._take)
            self._kind = self._command_type()
            # A killed run stays in the graph for a while, and must not keep a new connection from stopping.
            if rivals := [name for name in self._rivals() if not any(ours in name for ours in _MAYBE_OURS)]:
                raise DeviceError(self._shared_with(rivals))
            self._message = message_type(self._kind)
            self._publisher = node.handle.create_publisher(self._message, self._topic, 1)
            if not node.wait_for(self._publisher.get_subscription_count):
                raise DeviceError(
                    f"the subscriber of the ROS 2 topic {self._topic} does not accept a reliable, volatile "
                    f"publisher of {self._kind}. Check its QoS, and `stamped` in the drive's options."
                )
            node.handle.create_timer(_WATCH_S, self._watch)
        self.arrivals = self._odom.arrivals
        self.identity = f"ROS 2: {self._kind.rpartition('/')[2]} on {self._topic}, and {self._odom.name}"

    def command(self, twist: Twist) -> None:
        """Publish `twist` at once. A zero twist is sent even after a fault."""
        twist = within_limits(twist, self._spec)
        with self._lock:
            if twist != Twist():
                self._check()
                self._stops_due = _STOP_REPEATS
            self._commanded_s = time.monotonic()
            self._publish(twist)

    def velocity(self) -> Twist:
        """Give the change of the odometry's pose since the last call, divided by `PERIOD_S`."""
        self._check()
        return self._odometer.velocity()

    def odometry(self) -> Odometry:
        self._check()
        return self._odometer.odometry()

    def close(self) -> None:
        """Stop the base if it was ever commanded, and wait a moment for that to be delivered."""
        with self._lock:
            if self._commanded_s is not None and not self._closed:
                self._node.fail("the ROS 2 drive is closed.")
                for _ in range(_STOP_REPEATS):
                    self._publish(Twist())
                    time.sleep(0.01)
                self._publisher.wait_for_all_acked(ros("rclpy.duration").Duration(seconds=STALE_S))
            self._closed = True
        self._node.close()

    def _command_type(self) -> str:
        """Ask the graph which of the two types the base subscribes to."""

        def received() -> set[str]:
            ends = self._node.handle.get_subscriptions_info_by_topic(self._topic)
            return {end.topic_type for end in ends} & wanted

        wanted = {None: {PLAIN, STAMPED}, False: {PLAIN}, True: {STAMPED}}[self._options.stamped]
        if not self._node.wait_for(received):
            kinds = " or ".join(sorted(kind.rpartition("/")[2] for kind in wanted))
            raise self._node.absence(f"no node subscribed to {kinds} on {self._topic}", PLAIN, STAMPED)
        if len(found := received()) != 1:
            raise DeviceError(
                f"nodes subscribe to the ROS 2 topic {self._topic} both plain and stamped.\n"
                "Say which the base takes, as in options = { stamped = true }."
            )
        return found.pop()

    def _check(self) -> None:
        self._odom.check()
        if not self._publisher.get_subscription_count():
            self._node.fail(f"no node subscribes to the ROS 2 topic {self._topic} any more. Check the base.")
        elif self._node.handle.count_publishers(self._topic) > 1 and (rivals := self._rivals()):
            self._node.fail(self._shared_with(rivals))
        self._node.check()

    def _rivals(self) -> list[str]:
        """Name the other nodes that publish on the topic of commands."""
        ends = self._node.handle.get_publishers_info_by_topic(self._topic)
        mine = self._node.handle.get_name()
        names = [posixpath.join(end.node_namespace, end.node_name) for end in ends if end.node_name != mine]
        return [_UNNAMED if "_NODE_NAME_UNKNOWN_" in name else name for name in names]

    def _shared_with(self, rivals: list[str]) -> str:
        return (
            f"the ROS 2 topic {self._topic} has another publisher, {', '.join(rivals)}, whose commands would "
            "bypass the guard.\nStop that node, or give bci-twin an input of its own on a multiplexer such "
            "as twist_mux, and name that input as the drive's port."
        )

    def _publish(self, twist: Twist) -> None:
        if self._closed:
            return
        body = message = self._message()
        if self._kind == STAMPED:
            body = message.twist
            message.header.stamp = self._node.handle.get_clock().now().to_msg()
            message.header.frame_id = self._options.frame
        body.linear.x, body.angular.z = float(twist.forward_m_s), float(twist.turn_rad_s)
        self._publisher.publish(message)

    def _watch(self) -> None:
        with self._lock:
            if not self._stops_due or self._commanded_s is None or self._closed:
                return
            try:
                self._check()
                stop = time.monotonic() - self._commanded_s > STALE_S
            except DeviceError:
                stop = True
            if stop:
                self._stops_due -= 1
                self._publish(Twist())

    def _take(self, message: Any, stamp: Stamp) -> None:
        at, q = message.pose.pose.position, message.pose.pose.orientation
        if not (math.isfinite(at.x + at.y) and abs(math.hypot(q.x, q.y, q.z, q.w) - 1) < 0.1):
            raise DeviceError(
                f"the ROS 2 topic {self._odom_name} gave a pose that is not finite, or whose orientation is "
                "no unit quaternion. Its node must fill in the pose."
            )
        heading_rad = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
        pose = Pose(at.x, at.y, heading_rad)
        before, took_s = self._pose or pose, stamp.stamp_s - self._posed_s
        self._pose, self._posed_s = pose, stamp.stamp_s
        moved_m = math.hypot(at.x - before.x_m, at.y - before.y_m)
        turn_rad = wrap(heading_rad - before.heading_rad)
        if moved_m > _JUMP_M + _JUMP_M_S * took_s or abs(turn_rad) > _JUMP_RAD + _JUMP_RAD_S * took_s:
            raise DeviceError(
                f"the pose on the ROS 2 topic {self._odom_name} jumped by {moved_m:.2f} m and "
                f"{turn_rad:.2f} rad. Name continuous odometry as `odom`, and no estimate on a map."
            )
        self._odometer.move_to(pose, stamp)
