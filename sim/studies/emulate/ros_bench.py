"""`emulate --ros`: the simulated robot and the decisions of its rider, on a ROS 2 graph."""

import math
from functools import partial
from typing import Any

import numpy as np

from hardware._common.errors import InputError
from hardware.contracts.dialogue import Evidence, Phase, Screen, steering_by
from hardware.contracts.eeg import EEGChunk
from hardware.contracts.robots import RobotSpec
from hardware.drivers.ros2.node import GraphOptions, Node, ros
from hardware.emulators.camera import CameraEmulator
from hardware.emulators.ros2 import BaseEmulator, DecisionPublisher, LaserEmulator
from hardware.rig import DeviceTable
from sim.loop.experiment import Experiment
from sim.pilot.body import Headset, Rider
from sim.studies.emulate.benches import Bench, camera_table
from sim.studies.emulate.deliveries import Deliveries


def check_servable(robot: RobotSpec) -> None:
    """Refuse before a decoder is calibrated, which takes a while."""
    if robot.ranger.kind != "laser":
        raise InputError(
            f"--ros serves a robot with a laser, and the {robot.name} has {robot.ranger.kind} sensors.\n"
            "Give --robot wheelchair, or a robot file."
        )
    ros("rclpy")


def open_node() -> Node:
    """Give the robot's node. It is seen on this computer only, and so by no robot elsewhere."""
    return Node("robot", GraphOptions(loopback=True))


def ros_bench(node: Node, scene: Any, deliveries: Deliveries) -> Bench:
    """Put a scene's base and lasers on `node`. A camera stays an MJPEG stream."""
    base, camera = BaseEmulator(node, scene.robot), scene.camera and CameraEmulator()
    lasers = {"ranger": LaserEmulator(node, scene.robot.ranger, "scan", "laser")}
    if scene.rear_ranger:
        lasers["rear_ranger"] = LaserEmulator(node, scene.robot.rear_ranger, "rear_scan", "rear_laser")

    def feed() -> None:
        deliveries.add(scene.drive.just_taken(), 0.0, base.feed)
        for role, laser in lasers.items():
            deliveries.add(getattr(scene, role).just_taken(), laser.spec.delay_s, laser.feed)
        if camera and (frame := scene.camera.read()):
            camera.feed(frame.pixels)

    devices: dict[str, Any] = {"drive": base, **lasers}
    options = {"domain": node.domain, "loopback": True}
    tables: dict[str, Any] = {
        role: DeviceTable(driver="ros2", port=device.topic, options=options)
        for role, device in devices.items()
    }
    if camera:
        devices["camera"], tables["camera"] = camera, camera_table(scene, camera)
    return Bench(devices, tables, feed, {("ranger", "blind"): partial(lasers["ranger"].inject, "blind")})


class Decisions:
    """Publishes the decisions of the run that is connected. Until one connects, it makes them itself.

    It then shows the rider left, right and ahead for as long as a node listens, so that a controller
    written for ROS needs no run at all. A P300 grid is its controller's own, and does need one.
    """

    def __init__(self, node: Node, experiment: Experiment, rider: Rider, headset: Headset) -> None:
        source, paradigm, robot = experiment.source, experiment.paradigm, experiment.robot
        assert source.decoder
        self.channels, self.sfreq = headset.channels, headset.sfreq
        self._publisher, self._now = DecisionPublisher(node, source.answers), rider.clock.now_s
        self._heard: list[EEGChunk] = []
        self._interface = paradigm.interface(
            experiment.settings.seed,
            paradigm.decoding(self, source.decoder),
            rider,
            source.interval_s,
            source.answers,
        )
        self._prompt = steering_by(source.answers, math.pi / 4, robot.front_m + robot.rear_m)
        self._relaying = paradigm.pacing.flashes
        self._own = Screen()
        self._published: Evidence | None = None

    def screen(self, of_run: Screen, chunk: EEGChunk, *, period_ends: bool) -> Screen:
        """Take the newest EEG and the screen of a run, blank if there is none, and give the one to show."""
        self._relaying = self._relaying or of_run.phase is not Phase.RELAX
        if self._relaying:
            self._publish(of_run.evidence)
            return of_run
        self._heard.append(chunk)
        if period_ends:
            self._publish(self._interface.listen(self._now()))
            listened = self._publisher.has_listener()
            self._own = self._interface.present(self._prompt, self._now()) if listened else Screen()
        return self._own

    def read(self) -> EEGChunk:
        """Be the `EEGSource` of the decoder."""
        heard, self._heard = self._heard, []
        return EEGChunk(np.hstack([chunk.samples for chunk in heard]), heard[0].start_s)

    def _publish(self, evidence: Evidence | None) -> None:
        if evidence is not None and evidence is not self._published:
            self._published = evidence
            self._publisher.publish(evidence)
