"""A sensor's topic, and how old the last measurement on it is."""

import time
from collections.abc import Callable
from typing import Any

from hardware._common.errors import DeviceError
from hardware.contracts.devices import OLDEST_S, STALE_S
from hardware.drivers.ros2.node import NO_SIM_TIME, Node, message_type, ros
from hardware.drivers.stamps import Arrivals, Lateness, Stamp

_AHEAD_S = 0.05  # `urg_node` adds up to half a turn of a URG-04LX to its stamps
_OTHER_EPOCH_S = 86_400.0
_SYNCHRONISE = "If its node runs on another computer, synchronise the two clocks, for example with chrony."


class SensorTopic:
    """Hands each new measurement to `take`, on the node's thread. It exists once the first has come.

    A message's age is the time since its stamp on this computer's clock. Some drivers stamp as they publish,
    and some not at all, so it is at least `least_age_s(message, usual lag)`, plus however much later it came.
    A message whose stamp is not newer than the last is a repetition, and is dropped.

    Best effort matches every publisher, reliable or not, and a depth of one keeps no backlog.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        kind: str,
        take: Callable[[Any, Stamp], None],
        least_age_s: Callable[[Any, float], float] = lambda message, lag_s: 0.0,
    ) -> None:
        self._node, self._take, self._least_age_s = node, take, least_age_s
        self.name, self.arrivals = node.resolve(topic), Arrivals()
        self._lateness = Lateness()
        self._newest: Stamp | None = None
        self._received_s = time.monotonic()
        qos = ros("rclpy.qos")
        profile = qos.QoSProfile(depth=1, reliability=qos.ReliabilityPolicy.BEST_EFFORT)
        node.handle.create_subscription(message_type(kind), self.name, self._receive, profile)
        if not node.wait_for(lambda: self._newest):
            raise node.absence(f"nothing came on the ROS 2 topic {self.name}", kind)
        self.check()

    def check(self) -> None:
        """Raise `DeviceError` from the moment that the topic is stale, or the node has any other fault."""
        self._node.check()
        assert self._newest
        if (silent_s := time.monotonic() - self._received_s) > STALE_S:
            self._node.fail(
                f"the ROS 2 topic {self.name} has been silent for {silent_s:.2f} s. "
                "Check its node and the network; it must publish at 5 Hz or more."
            )
        elif (age_s := self._newest.age_s()) > OLDEST_S:
            self._node.fail(self._too_old(age_s))
        elif (count := self._node.handle.count_publishers(self.name)) > 1:
            self._node.fail(
                f"{count} nodes publish on the ROS 2 topic {self.name}, so it may mix two devices. "
                "Stop one, or give each its own topic."
            )
        self._node.check()

    def _receive(self, message: Any) -> None:
        arrival_s, now_s, header = time.monotonic(), time.time(), message.header.stamp
        stamp_s = header.sec + header.nanosec / 1e9 or now_s  # 0: the publisher does not stamp
        self._check_clock(lag_s := now_s - stamp_s)
        self._received_s = arrival_s
        if self._newest and stamp_s <= self._newest.stamp_s:
            return
        late_s = self._lateness.of(stamp_s, arrival_s)
        age_s = max(lag_s, self._least_age_s(message, lag_s - late_s) + late_s)
        self._take(message, stamp := Stamp(stamp_s, arrival_s - age_s))
        self._newest = stamp
        self.arrivals.note()

    def _check_clock(self, lag_s: float) -> None:
        if abs(lag_s) > _OTHER_EPOCH_S:
            raise DeviceError(
                f"the stamps on the ROS 2 topic {self.name} are {abs(lag_s) / 86_400:.0f} days from this "
                "computer's clock: its node runs with use_sim_time, or on a clock that was never set.\n"
                f"{NO_SIM_TIME} {_SYNCHRONISE}"
            )
        if lag_s < -_AHEAD_S:
            raise DeviceError(
                f"the stamps on the ROS 2 topic {self.name} are {-lag_s:.2f} s ahead of this computer's "
                f"clock, so the age of its data cannot be known.\n{self._clock_remedy()}"
            )

    def _too_old(self, age_s: float) -> str:
        return (
            f"the newest measurement on the ROS 2 topic {self.name} is {age_s:.2f} s old, and may be "
            f"{OLDEST_S:g} s at most. Its node repeats an old one, the network delays it, or its clock is "
            f"behind.\n{self._clock_remedy()}"
        )

    def _clock_remedy(self) -> str:
        if self._node.handle.count_publishers("/clock"):
            return f"A node publishes /clock. {NO_SIM_TIME}"
        return _SYNCHRONISE
