"""A NAO's legs and sonars, through NAOqi."""

import atexit
import math
import os
import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np

from hardware._common.errors import DeviceError, InputError
from hardware.contracts.devices import STALE_S
from hardware.contracts.motion import Odometry, Pose, Twist
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from hardware.drivers.kinematics import Odometer
from hardware.drivers.stamps import Arrivals, Stamp

SONAR_KEYS = tuple(f"Device/SubDeviceList/US/{side}/Sensor/Value" for side in ("Left", "Right"))

_POLL_S = 0.025
_POSTURE_S = 30.0  # to stand up, or to end a step
_STILL = Twist()
_LIFE = "ALAutonomousLife"


def library() -> Any:
    """Give the `qi` module, quiet."""
    try:
        import qi
        import qi.logging
    except ImportError as error:
        raise DeviceError(
            f"a NAO needs the qi library: {error}.\nRun `pip install 'bci-twin[nao]'`. It has wheels for "
            "Linux x86-64 with Python 3.11 or 3.12, and for macOS on ARM with 3.12."
        ) from error
    qi.logging.setLevel(qi.logging.SILENT)
    return qi


class Nao:
    """A `Drive` and a `RangeSensor`. The robot stands up on `get_ready`, or else at the first move.

    NAOqi documents no time-out for `move`: if this computer dies, expect the robot to walk on.
    """

    def __init__(self, url: str, spec: RobotSpec, *, timeout_s: float = 5.0) -> None:
        self.identity = f"NAOqi at {url}"
        self.arrivals = Arrivals()
        self._odometer = Odometer()
        self._spec, self._subscriber = spec, f"bci-twin-{os.getpid()}"
        self._orders, self._closing = threading.Condition(), threading.Event()
        self._wanted: Twist | None = None
        self._stopping: Any = None
        self._stops, self._standing = 0, False
        self._fault: str | None = None
        self._session = library().Session()
        try:
            self._await(self._session.connect(url, _async=True), timeout_s)
            self._motion, self._memory, self._sonar = (
                self._await(self._session.service(name, _async=True), timeout_s)
                for name in ("ALMotion", "ALMemory", "ALSonar")
            )
            self._await(self._sonar.subscribe(self._subscriber, _async=True), timeout_s)
            self._measure(timeout_s)
        except (RuntimeError, AttributeError) as error:
            self._session.close()
            raise DeviceError(
                f"no working NAO at {url}: {str(error).strip()}\nPress its chest button to hear its address, "
                "and give it as tcp://ADDRESS:9559. NAOqi 2.8 and later may listen on port 9503."
            ) from error
        self._threads = [
            threading.Thread(target=job, name="nao", daemon=True) for job in (self._poll, self._walk)
        ]
        for thread in self._threads:
            thread.start()
        atexit.register(self.close)  # a thread that is inside qi while Python finalises crashes the process

    @property
    def is_settling(self) -> bool:
        """Whether it cannot obey yet, because it is standing up or ending a step."""
        return not self._standing or (self._stopping is not None and not self._stopping.isFinished())

    def get_ready(self) -> None:
        """Turn Autonomous Life off, which would move the robot by itself, and wait until it stands."""
        try:
            if (life := self._life()) is not None:
                self._await(life.setState("disabled", _async=True), _POSTURE_S)
            self._await(self._motion.wakeUp(_async=True), _POSTURE_S)
            self._await(self._motion.moveInit(_async=True), _POSTURE_S)
        except RuntimeError as error:
            raise DeviceError(
                f"{self.identity} did not stand up: {str(error).strip()}\n"
                "Put it on the floor, and check its battery."
            ) from error
        self._standing = True

    def command(self, twist: Twist) -> None:
        """Walk at `twist`. A stop is sent at once, from any thread, and even after a fault."""
        if not math.isfinite(twist.forward_m_s + twist.turn_rad_s):
            raise InputError(f"the NAO needs finite speeds, and was given {twist}.")
        if twist != _STILL:
            self._check()
        with self._orders:
            if twist == _STILL and self._wanted != _STILL:
                self._stop()
            self._wanted = twist
            self._orders.notify()
        self._check()

    def velocity(self) -> Twist:
        self._check()
        return self._odometer.velocity()

    def odometry(self) -> Odometry:
        self._check()
        return self._odometer.odometry()

    def read(self) -> Scan:
        self._check()
        return self._scan

    def close(self) -> None:
        """Stop walking, and leave the robot standing."""
        atexit.unregister(self.close)
        with self._orders:
            if self._closing.is_set():
                return
            self._closing.set()
            self._wanted = _STILL
            self._stop()
            self._orders.notify()
        for thread in self._threads:
            thread.join(1.0)
        with suppress(RuntimeError, AttributeError):
            self._stopping.wait(2000)
            self._sonar.unsubscribe(self._subscriber, _async=True).wait(300)
        with suppress(RuntimeError):
            self._session.close()

    def _life(self) -> Any:
        """Give the service of Autonomous Life, unless that is off already or this NAOqi has none."""
        services = self._await(self._session.services(_async=True), _POSTURE_S)
        if any(service["name"] == _LIFE for service in services):
            life = self._await(self._session.service(_LIFE, _async=True), _POSTURE_S)
            if self._await(life.getState(_async=True), _POSTURE_S) != "disabled":
                return life
        return None

    def _check(self) -> None:
        if self._closing.is_set():
            raise DeviceError(f"the link to {self.identity} is closed.")
        if self._fault or self.arrivals.age_s() > STALE_S:
            cause = self._fault or f"no answer for {self.arrivals.age_s():.2f} s"
            raise DeviceError(
                f"{self.identity} failed: {cause}.\nIt may still be walking. Check its network link."
            )

    def _stop(self) -> None:
        self._stops += 1
        try:
            self._stopping = self._motion.stopMove(_async=True)
        except RuntimeError as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._fault = self._fault or str(error).strip().rstrip(".")

    def _await(self, future: Any, timeout_s: float) -> Any:
        deadline_s = time.monotonic() + timeout_s
        while not future.isFinished():
            if self._closing.is_set() or time.monotonic() > deadline_s:
                raise DeviceError(f"no answer in {timeout_s:g} s")
            future.wait(50)
        return future.value()

    def _measure(self, timeout_s: float) -> None:
        stamp = Stamp.ago()
        asked = (
            self._motion.getRobotPosition(True, _async=True),
            self._memory.getListData(list(SONAR_KEYS), _async=True),
        )
        position, echoes = (self._await(future, timeout_s) for future in asked)
        if not (_are_numbers(position, 3) and _are_numbers(echoes, len(SONAR_KEYS))):
            raise DeviceError(f"its position {position!r} and sonar ranges {echoes!r} make no sense")
        ranger, ranges_m = self._spec.ranger, np.array(echoes, dtype=float)
        valid = ranges_m > 0  # 0 is a sonar's error
        self._scan = Scan(
            np.where(valid, ranges_m.clip(ranger.min_m, ranger.max_m), ranger.max_m), ranger, valid
        )
        self._odometer.move_to(Pose(*position), stamp)
        self.arrivals.note()

    def _poll(self) -> None:
        try:
            while not self._closing.wait(_POLL_S):
                self._measure(5.0)
        except RuntimeError as error:
            self._fail(error)

    def _walk(self) -> None:
        """Send each new twist once the call before it has ended, since NAOqi runs calls side by side."""
        sent: tuple[Twist, int] | None = None
        try:
            while True:
                with self._orders:
                    while self._wanted in (None, _STILL) or (self._wanted, self._stops) == sent:
                        if self._closing.is_set():
                            return
                        self._orders.wait()
                    twist, stopping, stops = self._wanted or _STILL, self._stopping, self._stops
                if not self._standing:
                    self.get_ready()
                elif stopping is not None and not stopping.isFinished():
                    self._await(stopping, _POSTURE_S)
                elif self._move(twist):
                    sent = twist, stops
        except RuntimeError as error:
            self._fail(error)

    def _move(self, twist: Twist) -> bool:
        with self._orders:
            if self._wanted != twist:
                return False
            moving = self._motion.move(float(twist.forward_m_s), 0.0, float(twist.turn_rad_s), _async=True)
        moving.wait(800)
        with self._orders:
            if self._wanted == _STILL:  # that stop may have overtaken this move
                self._stop()
        self._await(moving, 1.0)
        return True


def _are_numbers(values: object, count: int) -> bool:
    return (
        isinstance(values, list | tuple)
        and len(values) == count
        and all(isinstance(value, int | float) and math.isfinite(value) for value in values)
    )
