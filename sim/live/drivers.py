"""From the tables of a rig file to open devices."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from agents.plugins import blaming, load_callable
from hardware._common.errors import DeviceError, InputError, look_up
from hardware.contracts.robots import RobotSpec
from hardware.drivers.camera import Webcam
from hardware.drivers.eeg.boards import BrainFlowBoard
from hardware.drivers.eeg.stream import EEGStream, Link
from hardware.drivers.lsl.amplifier import LslInlet
from hardware.drivers.lsl.config import confine_to_loopback
from hardware.drivers.nao import Nao
from hardware.drivers.ros2.base import RosBase
from hardware.drivers.ros2.laser import RosLaser
from hardware.drivers.serial.hokuyo import Hokuyo
from hardware.drivers.serial.khepera import Khepera
from hardware.drivers.serial.whill import Whill
from hardware.rig import DeviceTable, Rig

Drivers = dict[str, tuple[Callable[..., object], str | None]]

# The class, and the robot that it belongs to, if it is not for any.
DRIVES: Drivers = {
    "whill": (Whill, "wheelchair"),
    "khepera": (Khepera, "khepera"),
    "nao": (Nao, "nao"),
    "ros2": (RosBase, None),
}
RANGERS: Drivers = {"hokuyo": (Hokuyo, "wheelchair"), "ros2": (RosLaser, None)}


def open_drive(table: DeviceTable, robot: RobotSpec) -> Any:
    return _open(_find("drive", table.driver, DRIVES, robot), table, robot)


def open_ranger(table: DeviceTable, robot: RobotSpec) -> Any:
    return _open(_find("range sensor", table.driver, RANGERS, robot), table, robot.ranger)


def open_rear_ranger(table: DeviceTable, robot: RobotSpec) -> Any:
    if robot.rear_ranger is None:
        raise InputError(
            f"the rig has a [rear_ranger], but the {robot.name} has no such sensor.\n"
            "Describe its mount in a robot file, or take it out of the rig."
        )
    return _open(_find("range sensor", table.driver, RANGERS, robot), table, robot.rear_ranger)


def open_camera(rig: Rig, robot: RobotSpec) -> Any:
    assert rig.camera is not None and robot.camera is not None
    return Webcam(rig.camera.source, robot.camera)


def open_eeg(rig: Rig, *, unit: str | None = None) -> EEGStream:
    eeg, unit = rig.eeg, unit or rig.eeg.unit
    link: Link
    if eeg.board is None:
        prepare_lsl(rig)
        link = LslInlet(
            unit=unit, **eeg.model_dump(include={"name", "source_id", "preset", "cap", "channels"})
        )
    else:
        link = BrainFlowBoard(
            str(eeg.board), options=eeg.options, commands=eeg.commands, channels=eeg.channels, unit=unit
        )
    return EEGStream(link, stale_s=eeg.stale_s)


def prepare_lsl(rig: Rig) -> None:
    if rig.lsl.loopback:
        confine_to_loopback()


def _find(kind: str, name: str, table: Drivers, robot: RobotSpec) -> Callable[..., object]:
    if ":" in name:
        return load_callable(kind, name)
    driver, owner = look_up(f"{kind} driver", name.lower(), table, also="module:callable")
    if owner not in (None, robot.kind):
        raise InputError(
            f'the {kind} driver "{name}" belongs to the {owner}, but the rig is for the {robot.name}.'
        )
    return driver


def _open(driver: Callable[..., object], table: DeviceTable, spec: object) -> object:
    try:
        signature(driver).bind(table.port, spec, **table.options)
    except TypeError as error:
        raise InputError(
            f'driver "{table.driver}" cannot take a port, a spec and these options: {error}.'
        ) from None
    if ":" not in table.driver:
        return driver(table.port, spec, **table.options)
    return _Foreign(table.driver, _blamed(table.driver, driver)(table.port, spec, **table.options))


class _Foreign:
    """A user's driver, whose exceptions count as faults of the device."""

    def __init__(self, name: str, device: object) -> None:
        self._name, self._device = name, device

    def __getattr__(self, member: str) -> object:
        if member in ("command", "velocity", "close") and not hasattr(self._device, member):
            raise DeviceError(f'driver "{self._name}" has no {member}(). See docs/reference/devices.md.')
        found = getattr(self._device, member)
        return _blamed(self._name, found) if callable(found) else found


def _blamed(name: str, function: Callable[..., object]) -> Callable[..., object]:
    def call(*arguments: object, **options: object) -> object:
        try:
            with blaming(f'driver "{name}"', f"in {getattr(function, '__name__', 'a call')}"):
                return function(*arguments, **options)
        except InputError as error:
            raise DeviceError(str(error)) from error.__cause__

    return call
