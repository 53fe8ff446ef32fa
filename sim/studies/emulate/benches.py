"""Each robot's emulated devices, fed from a simulated scene."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import Any

from hardware.emulators.camera import CameraEmulator
from hardware.emulators.hokuyo import HokuyoEmulator
from hardware.emulators.khepera import KheperaEmulator
from hardware.emulators.nao import NaoEmulator
from hardware.emulators.whill import WhillEmulator
from hardware.rig import CameraTable, DeviceTable, PavingTable
from sim.calibration.paving import looks_in
from sim.studies.emulate.deliveries import Deliveries

_STAND_S = 3.0
_PUSHED = (60, 0)


@dataclass(eq=False)
class Bench:
    """`devices` are the emulators by their role in a rig, and `tables` that rig's entries for them.

    `feed` shows them the scene. `faults` are those of this bench's own, by device and kind.
    """

    devices: dict[str, Any]
    tables: dict[str, Any]
    feed: Callable[[], None] = field(repr=False)
    faults: dict[tuple[str, str], Callable[[], None]] = field(default_factory=dict)


def camera_table(scene: Any, camera: CameraEmulator) -> CameraTable:
    """Give a rig's entry for an emulated camera, with the colours of the scene's paving."""
    if looks := looks_in(scene.plan, scene.robot.camera):
        return CameraTable(source=camera.url, paving=PavingTable.of(looks))
    return CameraTable(source=camera.url)


def _wheelchair(scene: Any, deliveries: Deliveries) -> Bench:
    robot, covered = scene.robot, Event()
    chair, laser, camera = WhillEmulator(robot.odometry_hz), HokuyoEmulator(robot.ranger), CameraEmulator()
    rear = HokuyoEmulator(robot.rear_ranger) if robot.rear_ranger else None

    def feed() -> None:
        deliveries.add(scene.drive.just_taken(), 0.0, lambda velocity, _: chair.feed(velocity))
        deliveries.add(
            scene.ranger.just_taken(),
            robot.ranger.delay_s,
            lambda raw, age_s: laser.feed(raw * (not covered.is_set()), age_s),
        )
        if rear:
            deliveries.add(scene.rear_ranger.just_taken(), robot.rear_ranger.delay_s, rear.feed)
        if scene.camera and (frame := scene.camera.read()):
            camera.feed(frame.pixels)

    def push_joystick() -> None:
        chair.stick = _PUSHED

    tables = {
        "drive": DeviceTable(driver="whill", port=chair.port),
        "ranger": DeviceTable(driver="hokuyo", port=laser.port),
        "camera": camera_table(scene, camera),
    }
    devices = {"drive": chair, "ranger": laser, "camera": camera}
    if rear:
        devices["rear_ranger"], tables["rear_ranger"] = rear, DeviceTable(driver="hokuyo", port=rear.port)
    faults = {("ranger", "blind"): covered.set, ("drive", "joystick"): push_joystick}
    return Bench(devices, tables, feed, faults)


def _khepera(scene: Any, _: Deliveries) -> Bench:
    robot = KheperaEmulator()
    return Bench(
        {"drive": robot},
        {"drive": DeviceTable(driver="khepera", port=robot.port)},
        lambda: robot.feed(scene.drive.velocity(), scene.ranger.read_counts()),
    )


def _nao(scene: Any, _: Deliveries) -> Bench:
    robot, failed = NaoEmulator(stand_s=_STAND_S), Event()
    return Bench(
        {"drive": robot},
        {"drive": DeviceTable(driver="nao", port=robot.url)},
        lambda: robot.feed(scene.drive.velocity(), scene.ranger.read().ranges_m * (not failed.is_set())),
        {("ranger", "blind"): failed.set},
    )


BENCHES: dict[str, Callable[[Any, Deliveries], Bench]] = {
    "wheelchair": _wheelchair,
    "khepera": _khepera,
    "nao": _nao,
}
