"""The drive's process: the drive, the range sensors and the watchdog, out of any controller's reach.

The run sends pickled requests down a pipe. When that pipe ends, however the run did, the robot is stopped.
"""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import IO, Any

from hardware._common.errors import ENDING_SIGNALS, DeviceError, InputError
from hardware.contracts.motion import Odometry, Twist
from hardware.contracts.robots import RobotSpec
from hardware.drivers.stamps import check_stamp, checked_odometry
from hardware.rig import Rig
from hardware.safety.layer import SafeDrive, SafetyStop, checked_scan
from sim.live.drivers import open_drive, open_ranger, open_rear_ranger

UNASKED = -1
"""The number of a reply that nobody asked for: the watchdog has stopped the robot."""

_ORPHAN_S = 0.2


class DriveServer:
    """What a run can ask of its robot. The sensors are here too, since drivers may share one link."""

    def __init__(self, on_stop: Callable[[BaseException], None]) -> None:
        self._on_stop, self._opened = on_stop, ExitStack()
        self._safety: SafeDrive | None = None

    def open(self, rig: Rig, robot: RobotSpec) -> None:
        assert rig.drive is not None
        with ExitStack() as devices:
            self._motors = motors = devices.enter_context(closing(open_drive(rig.drive, robot)))
            front = devices.enter_context(closing(open_ranger(rig.ranger, robot))) if rig.ranger else motors
            if not hasattr(front, "read"):
                raise InputError(
                    f'drive "{rig.drive.driver}" has no range sensor of its own. Add a [ranger] to the rig.'
                )
            self._rangers = [(front, robot.ranger)]
            if rig.rear_ranger:
                rear = devices.enter_context(closing(open_rear_ranger(rig.rear_ranger, robot)))
                assert robot.rear_ranger is not None
                self._rangers.append((rear, robot.rear_ranger))
            self._safety = SafeDrive(motors, rig.safety.limits(robot), self._on_stop)
            devices.callback(self._safety.disarm)
            self._opened = devices.pop_all()
        gc.freeze()  # a full collection would stall the watchdog

    def get_ready(self) -> None:
        getattr(self._motors, "get_ready", lambda: None)()

    def arm(self) -> None:
        assert self._safety
        self._motors.velocity()  # forgets whatever the robot was moved by hand
        self._safety.arm()

    def disarm(self) -> BaseException | None:
        assert self._safety
        self._safety.disarm()
        return self._safety.cause

    def command(self, twist: Twist) -> None:
        assert self._safety
        self._safety.command(twist)

    def velocity(self) -> Twist:
        assert self._safety
        return self._safety.velocity()

    def odometry(self) -> Odometry | None:
        return checked_odometry(self._motors)

    def scan(self, which: int) -> tuple[Any, ...]:
        """Give a `Scan`'s fields but the sensor, of the front sensor for 0 and the rear one for 1."""
        sensor, spec = self._rangers[which]
        scan = checked_scan(sensor.read, len(spec.angles_rad))
        check_stamp("scan", scan.stamp_s, scan.age_s)
        return scan.ranges_m, scan.valid, scan.stamp_s, scan.age_s

    def light(self, index: int | None) -> None:
        if hasattr(self._motors, "light"):
            self._motors.light(index)

    def close(self) -> None:
        self._opened.close()


def serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    """Answer each (number, method, arguments) with (number, result, error), until the requests end."""
    lock = threading.Lock()

    def reply(number: int, result: object, error: BaseException | None) -> None:
        with lock, suppress(OSError, ValueError):
            replies.write(pickle.dumps((number, _plain(result), _plain(error))))
            replies.flush()

    with closing(DriveServer(lambda cause: reply(UNASKED, None, cause))) as server:
        while True:
            try:
                number, method, arguments = pickle.load(requests)
            except (EOFError, OSError, pickle.UnpicklingError):
                return
            try:
                reply(number, getattr(server, method)(*arguments), None)
            except Exception as error:
                reply(number, None, error)


def _plain(value: object) -> object:
    """Turn an exception into one that the run is sure to unpickle, and to show without a traceback."""
    if not isinstance(value, BaseException):
        return value
    for kind in (SafetyStop, DeviceError, InputError):
        if isinstance(value, kind):
            return kind(str(value))
    return DeviceError(f"a driver failed with {type(value).__name__}: {value}")


def main() -> None:
    """Serve on the standard streams. What drivers print goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with suppress(OSError):
        os.dup2(2, 1)
    for number in (signal.SIGINT, *ENDING_SIGNALS):
        signal.signal(number, _leave)
    threading.Thread(target=_follow, args=(os.getppid(),), name="orphan", daemon=True).start()
    try:
        serve(requests, replies)
    finally:
        with suppress(OSError):
            replies.close()


def _leave(number: int, frame: object) -> None:
    for other in (signal.SIGINT, *ENDING_SIGNALS):
        signal.signal(other, signal.SIG_IGN)  # nothing may cut the stop short
    sys.exit(128 + number)


def _follow(parent: int) -> None:
    """A worker that the run forked can keep the pipe open after the run has died."""
    while os.getppid() == parent:
        time.sleep(_ORPHAN_S)
    time.sleep(10 * _ORPHAN_S)
    os.kill(os.getpid(), signal.SIGTERM)
