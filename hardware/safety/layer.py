"""The layer that every command to a real robot passes through, whatever the controller."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hardware._common.errors import DeviceError
from hardware.contracts.devices import PERIOD_S, STALE_S, Drive
from hardware.contracts.eeg import EEGChunk
from hardware.contracts.motion import Twist, clamp, ramp
from hardware.contracts.sensing import Scan
from hardware.safety.stall import StallCheck

IDLE_TIMEOUT_S = 5.0
"""How long the loop may stall while the robot stands still. In motion it is `STALE_S`."""

_WATCH_S = 0.02
_SLEPT_S = 1.0
_STOP_TRIES = 3


class SafetyStop(DeviceError):
    """The robot was stopped because the run could no longer be trusted."""


@dataclass(frozen=True)
class Limits:
    speed_m_s: float
    turn_rad_s: float
    accel_m_s2: float
    brake_m_s2: float
    turn_accel_rad_s2: float


def elapsed_s() -> float:
    """Read a clock that runs on while the computer sleeps, as `time.monotonic` does not."""
    boot = getattr(time, "CLOCK_BOOTTIME", None)
    return time.time() if boot is None else time.clock_gettime(boot)


class SafeDrive:
    """A `Drive` that moves only while armed, within its limits, and only while commands keep coming.

    A thread of its own sends the stop, so that it goes out even if the loop's thread never returns. It then
    calls the drive's `return_joystick`, if there is one, and tells `on_stop` of a stop that it decided on.
    """

    def __init__(
        self, drive: Drive, limits: Limits, on_stop: Callable[[BaseException], None] = lambda cause: None
    ) -> None:
        self._drive, self._limits, self._on_stop = drive, limits, on_stop
        self._lock = threading.RLock()
        self._halt = threading.Event()
        self._halt.set()
        self._watchdog: threading.Thread | None = None
        self._stalls = StallCheck(Twist(limits.speed_m_s, limits.turn_rad_s))
        self._sent = Twist()
        self._fed_s = 0.0
        self._watched_s = 0.0
        self.cause: BaseException | None = None
        """Why this layer stopped the robot, if it did."""

    def arm(self) -> None:
        """Allow motion."""
        self.disarm()
        self._sent, self.cause = Twist(), None
        self._fed_s = self._watched_s = elapsed_s()
        self._stalls.forget()
        self._halt.clear()
        self._watchdog = threading.Thread(target=self._watch, name="watchdog", daemon=True)
        self._watchdog.start()

    def disarm(self) -> None:
        """Stop the robot at once, with no ramp, and refuse further commands."""
        self._halt.set()
        if self._watchdog is not None:
            self._watchdog.join()
            self._watchdog = None

    def command(self, twist: Twist) -> None:
        if not math.isfinite(twist.forward_m_s + twist.turn_rad_s):
            self.disarm()
            raise SafetyStop(f"the controller asked for {twist}, which is not finite.")
        limits = self._limits
        with self._lock:
            self._check_time()  # after a sleep, this may run before the watchdog does
            if self._halt.is_set():
                raise self.cause or SafetyStop("the robot was given a command while it was not armed.")
            forward = clamp(twist.forward_m_s, limits.speed_m_s)
            turn = clamp(twist.turn_rad_s, limits.turn_rad_s)
            braking = (forward - self._sent.forward_m_s) * self._sent.forward_m_s < 0
            accel_m_s2 = limits.brake_m_s2 if braking else limits.accel_m_s2
            self._sent = Twist(
                ramp(self._sent.forward_m_s, forward, accel_m_s2 * PERIOD_S),
                ramp(self._sent.turn_rad_s, turn, limits.turn_accel_rad_s2 * PERIOD_S),
            )
            self._fed_s = elapsed_s()
            try:
                self._drive.command(self._sent)
            finally:
                if self._halt.is_set():  # this command was slow, and may have overtaken the stop
                    self._send_stop()

    def velocity(self) -> Twist:
        """Give the odometry, once a period, and stop if the wheels do not follow the commands."""
        velocity = self._drive.velocity()
        if not math.isfinite(velocity.forward_m_s + velocity.turn_rad_s):
            raise SafetyStop(f"the drive reports the speed {velocity}, which is not finite.")
        if self._halt.is_set() or getattr(self._drive, "is_settling", False) is True:
            self._stalls.forget()
        elif breach := self._stalls.breach(self._sent, velocity):
            self.disarm()
            raise SafetyStop(
                f"the wheels are stalled or do not follow the commands: {breach}.\n"
                "Free them and release the brake. With a new driver, check units and signs; left is positive."
            )
        return velocity

    def _check_time(self) -> None:
        now_s, timeout_s = elapsed_s(), IDLE_TIMEOUT_S if self._sent == Twist() else STALE_S
        if self._halt.is_set():
            return
        if (lost_s := now_s - self._watched_s) > _SLEPT_S:
            cause = f"the computer slept or froze for {lost_s:.1f} s.\nTurn off sleep, and keep its lid open."
        elif now_s - self._fed_s > timeout_s:
            cause = f"the controller gave no command for {timeout_s:g} s: it hangs, or is too slow."
        else:
            self._watched_s = now_s
            return
        self.cause = self.cause or SafetyStop(cause)
        self._halt.set()

    def _watch(self) -> None:
        while not self._halt.wait(_WATCH_S):
            self._check_time()
        # A driver that hangs in `command` holds the lock; the stop must be tried all the same.
        locked, cause = self._lock.acquire(timeout=_WATCH_S * 2), self.cause
        self._send_stop()
        if locked:
            self._lock.release()
        if cause:
            self._on_stop(cause)

    def _send_stop(self) -> None:
        for _ in range(_STOP_TRIES):
            try:
                self._drive.command(Twist())
                break
            except Exception as error:
                failure = error
                time.sleep(_WATCH_S)
        else:
            self.cause = self.cause or SafetyStop(f"{failure}\nThe stop may not have reached the robot.")
        with suppress(DeviceError):
            getattr(self._drive, "return_joystick", lambda: None)()


def checked_scan(read: Callable[[], Scan], n_beams: int) -> Scan:
    """Read a scan, and refuse one that no sensor could have measured."""
    scan = read()
    if scan.ranges_m.shape != (n_beams,) or not np.all((scan.ranges_m >= 0) & np.isfinite(scan.ranges_m)):
        raise SafetyStop(f"the range sensor gave a corrupt scan; {n_beams} finite ranges are needed.")
    if scan.valid is not None and (
        np.shape(scan.valid) != (n_beams,) or np.asarray(scan.valid).dtype != bool
    ):
        raise SafetyStop(f"the range sensor gave a corrupt scan; `valid` must be None or {n_beams} booleans.")
    return scan


def checked_chunk(chunk: EEGChunk, channels: tuple[str, ...]) -> EEGChunk:
    """Refuse samples that are not numbers."""
    broken = np.flatnonzero(~np.isfinite(chunk.samples).all(axis=1))
    if len(broken):
        names = ", ".join(channels[row] for row in broken)
        raise SafetyStop(f"the EEG holds NaN or infinite samples on {names}. Check the amplifier.")
    return chunk
