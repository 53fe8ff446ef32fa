"""What `doctor` looks at: the installation, and each device of a rig."""

import platform
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.metadata import packages_distributions
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hardware._common.errors import PACKAGES, DeviceError, InputError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec
from hardware.drivers.stamps import checked_odometry
from hardware.rig import DeviceTable, Rig
from hardware.safety import conformance
from hardware.safety.quality import signal_quality
from sim.live import drivers
from sim.studies.doctor.moving_check import check_moving
from sim.studies.doctor.sensor_figures import measure, review

_NEEDED = {
    "physics": "worlds.bodies.bullet",
    "OpenCV": "cv2",
    "MNE": "mne",
    "Numba": "numba",
    "serial ports": "serial",
}
_OPTIONAL = {
    "pylsl": "live EEG needs it, and liblsl: install that, or name it in PYLSL_LIB",
    "brainflow": "a BrainFlow board needs the extra brainflow",
    "qi": "a real NAO needs the extra nao",
}
_REPAIR = (
    "Install Microsoft's Visual C++ Redistributable, or else bci-twin again."
    if platform.system() == "Windows"
    else "Install bci-twin again."
)
_LISTEN_S = 3.0
_TABLES = {"drive": "wheels", "ranger": "laser", "rear ranger": "rear_laser"}


@dataclass(frozen=True)
class Finding:
    """`ok` is None for something optional that is absent."""

    name: str
    ok: bool | None
    note: str = ""
    figures: dict[str, Any] = field(default_factory=dict)


_NOT_MOVED = Finding("motion", False, "not tried, since the guard needs the drive and each range sensor.")


def installation() -> Iterator[Finding]:
    yield Finding("Python", True, f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    yield name_clashes()
    for name, module in (_NEEDED | {module: module for module in _OPTIONAL}).items():
        try:
            import_module(module)
        except (ImportError, OSError, RuntimeError) as error:
            remedy = _OPTIONAL.get(module)
            yield Finding(name, None if remedy else False, remedy or f"{error}. {_REPAIR}")
        else:
            yield Finding(name, True)


def name_clashes() -> Finding:
    """Find other distributions, or stray folders, that claim one of our top-level names."""
    home, owners, clashes = Path(__file__).resolve().parents[3], packages_distributions(), []
    for package in PACKAGES:
        others = {owner for owner in owners.get(package, ()) if owner.replace("_", "-") != "bci-twin"}
        clashes += [f'"{package}" is also installed by {owner}' for owner in sorted(others)]
        spec = find_spec(package)
        if not spec or not spec.origin or Path(spec.origin).resolve().parents[1] != home:
            clashes.append(f'"{package}" is imported from {spec and spec.origin}')
    note = f"{'; '.join(clashes)}. Give bci-twin an environment of its own." if clashes else ""
    return Finding("package names", not clashes, note)


def devices(rig: Rig, *, move: bool) -> Iterator[Finding]:
    """Open each device, listen to it, and run its conformance check. The robot moves only if `move`."""
    if rig.robot and rig.drive:
        robot = rig.robot_spec()
        yield from (chassis := list(_drive_and_rangers(rig, rig.drive, robot, move=move)))
        if robot.ranger.kind == "laser":
            ok, note, lines = review(robot, {_TABLES[one.name]: one.figures for one in chassis})
            if note or lines:
                yield Finding("robot file", ok, note, {"lines": lines})
        if move:
            yield _examine_motion(rig) if all(one.ok for one in chassis) else _NOT_MOVED
        if rig.camera and robot.camera:
            yield _examine(
                "camera",
                lambda: drivers.open_camera(rig, robot),
                lambda one: one.read(),
                lambda one: conformance.check_camera(one, robot),
            )
    if "eeg" in rig.model_fields_set:
        yield _examine_eeg(rig)


def _drive_and_rangers(rig: Rig, drive: DeviceTable, robot: RobotSpec, *, move: bool) -> Iterator[Finding]:
    def check_drive(device: Any) -> None:
        if rig.ranger is None and hasattr(device, "read"):
            conformance.check_range_sensor(device, robot)
        if move:
            conformance.check_refusal(device)

    def poll_drive(device: Any) -> object:
        device.velocity()
        return checked_odometry(device)

    # Drivers report no less than the robot file's delay, which would hide the one that is to be measured.
    rear_laser = robot.rear_ranger and replace(robot.rear_ranger, delay_s=0.0)
    undelayed = replace(robot, ranger=replace(robot.ranger, delay_s=0.0), rear_ranger=rear_laser)
    yield _examine("drive", lambda: drivers.open_drive(drive, robot), poll_drive, check_drive)
    if ranger := rig.ranger:
        yield _examine(
            "ranger",
            lambda: drivers.open_ranger(ranger, undelayed),
            lambda one: one.read(),
            lambda one: conformance.check_range_sensor(one, robot),
        )
    if rear := rig.rear_ranger:
        yield _examine(
            "rear ranger",
            lambda: drivers.open_rear_ranger(rear, undelayed),
            lambda one: one.read(),
            lambda one: conformance.check_range_sensor(one, robot, rear=True),
        )


def _examine_motion(rig: Rig) -> Finding:
    try:
        check_moving(rig)
    except (DeviceError, InputError) as error:
        return Finding("motion", False, str(error))
    return Finding("motion", True)


def _examine(
    name: str, connect: Callable[[], Any], poll: Callable[[Any], object], check: Callable[[Any], None]
) -> Finding:
    figures: dict[str, Any] = {}
    try:
        with closing(connect()) as device:
            figures = measure(device, poll, _LISTEN_S)
            check(device)
            return Finding(name, True, getattr(device, "identity", ""), figures)
    except (DeviceError, InputError) as error:
        return Finding(name, False, str(error), figures)


def _examine_eeg(rig: Rig) -> Finding:
    try:
        with closing(drivers.open_eeg(rig)) as stream:
            began_s = time.perf_counter()
            stream.start(lambda: time.perf_counter() - began_s)
            pieces: list[Floats] = []
            for _ in range(round(_LISTEN_S / PERIOD_S)):
                time.sleep(PERIOD_S)
                pieces.append(stream.read().samples)
            quality = signal_quality(np.hstack(pieces), stream.sfreq)
            figures = {
                "rate_hz": stream.arrivals.rate_hz(),
                "latency_ms": 1000 * stream.latency_s,
                "gaps": stream.gaps,
                "channels": {name: one._asdict() for name, one in zip(stream.channels, quality, strict=True)},
            }
            conformance.check_eeg_source(stream)
            return Finding("eeg", True, stream.identity, figures)
    except (DeviceError, InputError) as error:
        return Finding("eeg", False, str(error))
