"""Checks that a device keeps the contract of `hardware.contracts.devices`. Run them on a driver of your own.

Each takes `tick`, which lets one control period pass, and raises `DeviceError` at the first breach.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from hardware._common.errors import DeviceError
from hardware.contracts.devices import PERIOD_S, Camera, Drive, EEGSource, RangeSensor
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.drivers.stamps import check_stamp, checked_odometry
from hardware.safety.guard import blindness
from hardware.safety.layer import checked_chunk, checked_scan
from hardware.safety.outline import Outline
from hardware.safety.sight import BLIND_SCANS, Sight

Tick = Callable[[], None]

_SETTLE, _MEASURE = 8, 8  # control periods
_TOLERANCE = 0.25


def _wait() -> None:
    time.sleep(PERIOD_S)


def _require(holds: object, breach: str) -> None:
    if not holds:
        raise DeviceError(breach)


def check_drive(drive: Drive, robot: RobotSpec, *, tick: Tick = _wait) -> None:
    """Check units, signs and the stop.

    **The robot moves, with no guard**: 1.6 s ahead at half speed, then a left turn.
    """
    getattr(drive, "get_ready", lambda: None)()
    try:
        check_motion(drive, robot, tick=tick)
    finally:
        drive.command(Twist())
    check_refusal(drive)


def check_motion(drive: Drive, robot: RobotSpec, *, tick: Tick = _wait) -> None:
    """Make the moves of `check_drive`, and hold the odometry against them."""
    speed, turn = robot.max_speed_m_s / 2, robot.max_turn_rad_s / 2
    for wanted in (Twist(speed, 0.0), Twist(0.0, turn), Twist()):
        measured, poses = [], []
        for _ in range(_SETTLE + _MEASURE):
            drive.command(wanted)
            tick()
            velocity = drive.velocity()
            measured.append((velocity.forward_m_s, velocity.turn_rad_s))
            poses.append(checked_odometry(drive))
        moved = np.sum(measured[_SETTLE:], axis=0) * PERIOD_S
        first, last = poses[_SETTLE - 1], poses[-1]
        # Slow odometry does not span a whole number of control periods.
        span_s = (last.stamp_s - first.stamp_s if first and last else 0.0) or _MEASURE * PERIOD_S
        speeds = {"velocity()": Twist(*moved / span_s)}
        if first and last:
            speeds["odometry()"] = _mean_speed(first.pose, last.pose, span_s)
        for source, found in speeds.items():
            _require(
                abs(found.forward_m_s - wanted.forward_m_s) < _TOLERANCE * speed
                and abs(found.turn_rad_s - wanted.turn_rad_s) < _TOLERANCE * turn,
                f"commanded {wanted.forward_m_s:.3f} m/s and {wanted.turn_rad_s:.2f} rad/s; it measures "
                f"{found.forward_m_s:.3f} m/s and {found.turn_rad_s:.2f} rad/s by {source}. "
                "Check units and signs; left is positive.",
            )


def _mean_speed(first: Pose, last: Pose, duration_s: float) -> Twist:
    middle_rad = (first.heading_rad + last.heading_rad) / 2
    forward_m = (last.x_m - first.x_m) * math.cos(middle_rad) + (last.y_m - first.y_m) * math.sin(middle_rad)
    return Twist(forward_m / duration_s, (last.heading_rad - first.heading_rad) / duration_s)


def check_refusal(drive: Drive) -> None:
    """Check that the drive refuses NaN, and leave it stopped."""
    try:
        drive.command(Twist(math.nan, 0.0))
    except (ValueError, DeviceError):
        return
    finally:
        drive.command(Twist())
    raise DeviceError("the drive accepted a speed of NaN. It must raise ValueError.")


def check_range_sensor(
    sensor: RangeSensor, robot: RobotSpec, *, tick: Tick = _wait, rear: bool = False
) -> None:
    """Check the number of beams, their unit, that it is not blind, and that each scan has its own array."""
    spec, blind = robot.rear_ranger if rear else robot.ranger, 0
    before = kept = np.empty(0)
    assert spec is not None
    sight = Sight(spec, Outline(robot), rear=rear, may_be_covered=True)
    for _ in range(5):
        tick()
        scan = checked_scan(sensor.read, len(spec.angles_rad))
        check_stamp("scan", scan.stamp_s, scan.age_s)
        sight.look(scan)
        ranges_m, blind = scan.ranges_m, blind + sight.blind
        _require(blind < BLIND_SCANS, blindness(sight.scan))
        _require(
            0.5 * spec.min_m <= ranges_m.min() and ranges_m.max() <= spec.max_m,
            f"the ranges span {ranges_m.min():g} to {ranges_m.max():g}; they must be metres from "
            f"{spec.min_m:g} to {spec.max_m:g}, with no echo and errors given as the latter.",
        )
        _require(np.array_equal(before, kept), "each scan must have its own array.")
        before, kept = ranges_m, ranges_m.copy()


def check_camera(camera: Camera, robot: RobotSpec, *, tick: Tick = _wait) -> None:
    """Check the rate, size and type of the pictures."""
    assert robot.camera is not None
    frames = []
    for _ in range(10):
        tick()
        frames += [frame] if (frame := camera.read()) else []
    _require(len(frames) >= 3, f"the camera gave {len(frames)} pictures in a second; 5 are needed.")
    shape, pixels = (robot.camera.height, robot.camera.width, 3), frames[-1].pixels
    _require(
        pixels.shape == shape and pixels.dtype == np.uint8,
        f"the pictures are {pixels.dtype} of shape {pixels.shape}; uint8 of shape {shape} is needed.",
    )


def check_eeg_source(source: EEGSource, *, tick: Tick = _wait) -> None:
    """Check the shape, the rate and the unit of the samples, and that chunks follow each other."""
    source.read()
    chunks = []
    for _ in range(20):
        tick()
        chunks.append(source.read())
    _require(
        all(len(chunk.samples) == len(source.channels) for chunk in chunks), "each channel needs one row."
    )
    chunks = [checked_chunk(chunk, source.channels) for chunk in chunks if chunk.samples.size]
    rate = sum(chunk.samples.shape[1] for chunk in chunks) / (20 * PERIOD_S)
    _require(
        abs(rate / source.sfreq - 1) < _TOLERANCE, f"{rate:.0f} samples a second came, not {source.sfreq:g}."
    )
    samples = np.hstack([chunk.samples for chunk in chunks])
    span = (chunks[-1].start_s - chunks[0].start_s) * source.sfreq + chunks[-1].samples.shape[1]
    _require(abs(span - samples.shape[1]) < 1, "the chunks' times leave gaps or overlap.")
    spread = float(np.median(samples.std(axis=1)))
    _require(
        1e-7 < spread < 1e-2, f"the samples spread by {spread:.2g}; EEG in volts spreads by about 2e-05."
    )
