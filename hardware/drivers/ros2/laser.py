"""Any planar laser that publishes `sensor_msgs/LaserScan`."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from hardware._common.errors import DeviceError, InputError
from hardware._common.tables import check_table
from hardware.contracts.devices import STALE_S, UNSTATED_DELAY_S
from hardware.contracts.sensing import NoEcho, RangerSpec, Scan
from hardware.drivers.covered_laser import CoverWatch
from hardware.drivers.ros2.node import GraphOptions, Node
from hardware.drivers.ros2.scans import Geometry, Resampler, shown_no_echo
from hardware.drivers.ros2.topic import SensorTopic
from hardware.drivers.stamps import Stamp

LASER_SCAN = "sensor_msgs/msg/LaserScan"
_LEAST_DELAY_S = 0.02  # under one turn of a laser at 40 Hz


class LaserOptions(GraphOptions):
    upside_down: bool = False
    """The laser's z axis points down, so that its angles run clockwise."""
    yaw_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Where the scan's angle 0 points on the robot. If left out, the robot file's `heading_deg`."""


class RosLaser:
    """A `RangeSensor` on the topic `port`.

    Attributes:
        no_echo_shown: How its driver has been seen to write a beam without an echo, for `doctor`.
        hides_delay: Whether nothing tells how old its scans are, so that the worst is assumed.
    """

    def __init__(self, port: str, spec: RangerSpec, **options: object) -> None:
        if spec.kind != "laser":
            raise InputError(
                f"the range sensor driver ros2 reads a laser, and this robot has {spec.kind} sensors.\n"
                "Describe your robot and its laser in a robot file."
            )
        self._spec, self._options = spec, check_table("the ros2 laser's options", options, LaserOptions)
        self._resampler: Resampler | None = None
        self.no_echo_shown: NoEcho | None = None
        self.hides_delay = False
        self._cover = CoverWatch(spec.max_m)
        self._node = Node("laser", self._options)
        with self._node.opening():
            self._name = self._node.resolve(port or "scan")
            self._topic = SensorTopic(self._node, self._name, LASER_SCAN, self._take, self._least_age_s)
        self.arrivals = self._topic.arrivals
        assert self._resampler
        self.identity = f"ROS 2: {self._name}, {self._resampler.geometry.count} beams"
        if self._resampler.geometry.count != len(spec.angles_rad):
            self.identity += f", resampled to {len(spec.angles_rad)}"

    def read(self) -> Scan:
        """Give the newest scan."""
        self._topic.check()
        scan, stamp = self._newest
        return stamp.on(Scan(scan.ranges_m.copy(), scan.sensor, scan.valid))

    def close(self) -> None:
        self._node.close()

    def _least_age_s(self, message: Any, lag_s: float) -> float:
        """A scan is as old as its sweep is long: `ldlidar_stl_ros2` stamps its end, and not its start.

        The sweep is no longer than the time between two scans, whatever `time_increment` holds. A stamp that
        shows no lag was put on at publication, and tells nothing.
        """
        sweep_s = abs(message.time_increment) * (len(message.ranges) - 1)
        between_s = message.scan_time if 0 < message.scan_time < STALE_S else STALE_S
        known_s = max(self._spec.delay_s, float(min(sweep_s, between_s)))
        self.hides_delay = not self._spec.delay_s and max(known_s, lag_s) < _LEAST_DELAY_S
        return UNSTATED_DELAY_S if self.hides_delay else known_s

    def _take(self, message: Any, stamp: Stamp) -> None:
        angles_rad = message.angle_min, message.angle_max, message.angle_increment
        geometry = Geometry(*angles_rad, message.range_min, message.range_max, len(message.ranges))
        # Spinning lasers of the cheaper kind give another number of beams on each turn.
        if self._resampler is None or geometry != self._resampler.geometry:
            self._resampler = self._resampler_for(geometry)
        ranges_m = np.array(message.ranges, dtype=float)
        if self.no_echo_shown != "inf":
            shown = shown_no_echo(self._resampler.watched(ranges_m), geometry.angle_increment)
            self.no_echo_shown = shown or self.no_echo_shown
        scan = self._resampler.scan(ranges_m)
        echoes = scan.ranges_m < self._spec.max_m
        lit = self._cover.is_lit(scan.ranges_m, echoes)
        self._newest = scan if lit else Scan(scan.ranges_m, self._spec, echoes), stamp

    def _resampler_for(self, geometry: Geometry) -> Resampler:
        yaw_deg, upside_down = self._options.yaw_deg, self._options.upside_down
        yaw_rad = self._spec.heading_rad if yaw_deg is None else math.radians(yaw_deg)
        try:
            resampler = Resampler(geometry, self._spec, yaw_rad=yaw_rad, upside_down=upside_down)
        except DeviceError as error:
            raise DeviceError(f"the laser on the ROS 2 topic {self._name} {error}") from None
        if self._resampler:
            resampler.no_echo_as = self._resampler.no_echo_as
        return resampler
