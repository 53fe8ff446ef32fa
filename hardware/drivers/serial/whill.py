"""A WHILL Model CR or CR2 wheelchair on its RS-232 port."""

import math
import time
from collections.abc import Callable

from hardware.contracts.devices import PERIOD_S, STALE_S
from hardware.contracts.motion import Odometry, Twist, clamp, wrap
from hardware.contracts.robots import RobotSpec
from hardware.drivers.kinematics import Odometer, within_limits
from hardware.drivers.serial import whill_protocol as protocol
from hardware.drivers.serial.link import ProtocolError, SerialLink
from hardware.drivers.serial.whill_protocol import Command, Status
from hardware.drivers.stamps import Stamp

_BAUD = 38400
_BYTE_S = 11 / _BAUD
_GAP_S = 0.002  # the specification's least pause between two commands
_POWER_RETRY_S = 0.05
_STATUS_MS = 20
_STATUS_BYTES = 33
_STICK_AT_REST = 15  # per cent; our assumption
_RESEND_S = 0.06  # a third of the expiry, and out of step with the loop so that the two seldom collide


def ramped(current: Twist, target: Twist, spec: RobotSpec, duration_s: float) -> Twist:
    """Move from `current` towards `target` as far as the robot's accelerations allow."""
    forward = clamp(target.forward_m_s - current.forward_m_s, spec.max_accel_m_s2 * duration_s)
    turn = clamp(target.turn_rad_s - current.turn_rad_s, spec.max_turn_accel_rad_s2 * duration_s)
    return Twist(current.forward_m_s + forward, current.turn_rad_s + turn)


class Whill:
    """A `Drive`. The rider keeps the joystick until the first command, and has it back on `return_joystick`.

    The chair forgets a velocity after 200 ms. The reader thread repeats it, but only while commands
    keep coming: after `STALE_S` without one, or on a fault, it sends a stop. If the rider moves the
    joystick meanwhile, it is theirs again at once, and every call fails until `get_ready`.
    `clock` times the ramps, for a bench that runs in simulated time.
    """

    def __init__(self, port: str, spec: RobotSpec, *, clock: Callable[[], float] = time.monotonic) -> None:
        self._spec, self._clock = spec, clock
        self._overridden = False
        self._unread = b""
        self._target = self._sent = Twist()
        self._commanded_s = self._sent_s = self._wire_free_s = -math.inf
        self._status: Status | None = None
        self._odometer = Odometer()
        self._link = SerialLink("WHILL wheelchair", port, baud=_BAUD, stop_bits=2)
        self.arrivals = self._link.arrivals
        with self._link.greeting(self.close):
            self._power_on()
            self._send(protocol.request(Command.START_DATA, 1, _STATUS_MS, 0))
            self.identity = f"WHILL, battery {self._first_status().battery_percent} %"
            self._link.start(self._receive, self.return_joystick)

    def command(self, twist: Twist) -> None:
        """Ramp towards `twist`. A zero twist is not ramped, and is sent even after a fault."""
        twist = within_limits(twist, self._spec)
        with self._link.lock:
            if twist != Twist():
                self._check()
            elif self._overridden:
                return  # a stop would take the joystick away again
            self._target, self._commanded_s = twist, self._clock()
            self._drive()

    def velocity(self) -> Twist:
        """Give the motion that the wheel angles saw since the last call, divided by `PERIOD_S`."""
        self._check()
        return self._odometer.velocity()

    def odometry(self) -> Odometry:
        self._check()
        return self._odometer.odometry()

    def get_ready(self) -> None:
        """Accept commands again after the rider took over."""
        self._overridden = False

    def return_joystick(self) -> None:
        """Stop, and give the rider the joystick until the next command."""
        with self._link.lock:
            if math.isfinite(self._commanded_s):
                self._hand_over()

    def close(self) -> None:
        """Stop, give the rider the joystick and free the port. The chair stays on."""
        self._link.close(self._farewell)

    def _farewell(self) -> None:
        self._hand_over()
        self._send(protocol.request(Command.STOP_DATA))

    def _hand_over(self) -> None:
        self._halt()
        self._commanded_s = -math.inf
        self._send(protocol.request(Command.JOYSTICK, 1, 0, 0))

    def _check(self) -> None:
        self._link.check()
        if self._overridden:
            raise self._link.error(
                "was taken over by the rider's joystick", "Let go of the joystick, then start again."
            )

    def _power_on(self) -> None:
        """Repeat the request until any whole frame comes, for a chair left streaming is on already."""
        asked_s = -math.inf
        for data in self._link.listen("answer to power-on"):
            payloads, self._unread, _ = protocol.split_frames(self._unread + data)
            if any(payload == protocol.POWERED_ON or Status.parse(payload) for payload in payloads):
                return
            if time.monotonic() - asked_s > _POWER_RETRY_S:
                asked_s = time.monotonic()
                self._send(protocol.request(Command.POWER, 1))

    def _first_status(self) -> Status:
        incoming = self._link.listen("status with the power on")
        while self._status is None:
            payloads, self._unread, _ = protocol.split_frames(self._unread + next(incoming))
            for status in map(Status.parse, payloads):
                if status and (status.powered or status.error):
                    self._take(status)
        return self._status

    def _send(self, frame: bytes) -> None:
        with self._link.lock:
            if (wait_s := self._wire_free_s - time.monotonic()) > 0:
                time.sleep(wait_s)
            self._link.send(frame)
            self._wire_free_s = time.monotonic() + len(frame) * _BYTE_S + _GAP_S

    def _drive(self) -> None:
        now_s = self._clock()
        step_s = min(now_s - self._sent_s, PERIOD_S)
        stop = self._target == Twist()
        self._sent = Twist() if stop else ramped(self._sent, self._target, self._spec, step_s)
        self._sent_s = now_s
        self._send(protocol.set_velocity(self._sent))

    def _halt(self) -> None:
        """Stop, unless the joystick was never taken: a stop would take it."""
        with self._link.lock:
            if math.isfinite(self._commanded_s):
                self._target = Twist()
                self._drive()

    def _receive(self, data: bytes) -> None:
        payloads, self._unread, skipped = protocol.split_frames(self._unread + data)
        if skipped:
            raise ProtocolError(f"{skipped} bytes outside any valid frame")
        with self._link.lock:
            for status in filter(None, map(Status.parse, payloads)):
                self._take(status)
            now_s = self._clock()
            if now_s - self._commanded_s > STALE_S:
                if self._target != Twist():
                    self._halt()
            elif now_s - self._sent_s > _RESEND_S:
                self._drive()

    def _take(self, status: Status) -> None:
        if status.error:
            raise self._link.error(
                f"reports error {status.error}", "Look the code up in its manual, then switch it off and on."
            )
        if not status.powered:
            raise self._link.error("was switched off", "Wait five seconds, then start again.")
        before, self._status = self._status or status, status
        left_m = protocol.WHEEL_RADIUS_M * wrap((status.left_mrad - before.left_mrad) / 1000)
        right_m = -protocol.WHEEL_RADIUS_M * wrap((status.right_mrad - before.right_mrad) / 1000)
        self._odometer.roll(left_m, right_m, protocol.TRACK_M, Stamp.ago(_STATUS_BYTES * _BYTE_S))
        self.arrivals.note()
        pushed = max(abs(status.stick_front), abs(status.stick_side)) > _STICK_AT_REST
        if pushed and math.isfinite(self._commanded_s):
            self._overridden = True
            self._hand_over()
