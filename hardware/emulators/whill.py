"""A WHILL Model CR as its serial port shows it."""

import math
import time
from collections import deque

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Twist, clamp, wrap
from hardware.drivers.kinematics import wheel_speeds
from hardware.drivers.serial import whill_protocol as protocol
from hardware.drivers.serial.whill_protocol import Command, Status
from hardware.emulators.pty_wire import COMMANDS_KEPT, Wire

_SERIAL_MODE = 4
_SPEED_MODES = range(6)
# Top speed in 0.1 km/h, acceleration and braking; forward, reverse and turning. The values are ours.
_PROFILE = (20, 16, 82, 20, 16, 64, 15, 56, 72)
_UNITS_PER_PROFILE_STEP = 25
_TORN_S = 0.05  # the chair allows 5 ms within a frame; a busy computer needs more


class WhillEmulator:
    """Starts switched off. A velocity or joystick command expires after 200 ms.

    `commands` holds each motion that came over the wire, with its `time.monotonic()`. Set `error_code`
    to have the chair report one, and `stick` to have the rider push the joystick.
    The wheel angles change at `odometry_hz`. Under 10 Hz the status comes only as they do, whatever
    interval the host asks for; a real WHILL keeps to that interval.
    """

    def __init__(self, odometry_hz: float = 1 / PERIOD_S) -> None:
        self._report_s = 1 / odometry_hz
        self.commands: deque[tuple[float, Twist]] = deque(maxlen=COMMANDS_KEPT)
        self.rider_has_joystick = True
        self.powered = False
        self.error_code = 0
        self.stick = (0, 0)
        self._unread = b""
        self._received_s = -math.inf
        self._profiles: list[tuple[int, ...]] = [_PROFILE for _ in _SPEED_MODES]
        self._data_set = self._mode = 0
        self._interval_s = self._due_s = math.inf
        self._left_rad = self._right_rad = 0.0
        self._speeds_m_s = (0.0, 0.0)
        self._wire = Wire(self._receive, self._tick)
        self.port, self.inject, self.close = self._wire.port, self._wire.inject, self._wire.close
        self._wire.start()

    @property
    def twist(self) -> Twist:
        """The motion that the chair is told to make now."""
        with self._wire.lock:
            if not self.commands or not self.powered or self.error_code:
                return Twist()
            since_s, twist = self.commands[-1]
        return twist if time.monotonic() - since_s <= protocol.EXPIRY_S else Twist()

    def feed(self, velocity: Twist) -> None:
        """Take the motion since the odometry's last report."""
        with self._wire.lock:
            left, right = self._speeds_m_s = wheel_speeds(velocity, protocol.TRACK_M)
            self._left_rad = wrap(self._left_rad + left * self._report_s / protocol.WHEEL_RADIUS_M)
            self._right_rad = wrap(self._right_rad - right * self._report_s / protocol.WHEEL_RADIUS_M)
            if self._paced_by_feed and math.isfinite(self._due_s):
                self._due_s = time.monotonic()
                self._tick()

    @property
    def _paced_by_feed(self) -> bool:
        return bool(self._data_set) and self._report_s > max(self._interval_s, PERIOD_S)

    def _receive(self, data: bytes) -> None:
        if time.monotonic() - self._received_s > _TORN_S:
            self._unread = b""
        self._received_s = time.monotonic()
        payloads, self._unread, _ = protocol.split_frames(self._unread + data)
        for payload in payloads:
            if payload[0] in protocol.LAYOUTS:
                command = Command(payload[0])
                if len(payload) - 1 == protocol.LAYOUTS[command].size:
                    self._obey(command, protocol.LAYOUTS[command].unpack(payload[1:]))

    def _obey(self, command: Command, values: tuple[int, ...]) -> None:
        match command, values:
            case Command.POWER, (on,):
                self.powered = bool(on)
                if on:
                    self._wire.send(protocol.frame(protocol.POWERED_ON))
            case Command.START_DATA, (0 | 1 as data_set, every_ms, mode) if mode in _SPEED_MODES:
                self._data_set = data_set
                self._mode = mode
                self._interval_s = max(every_ms, 10) / 1000
                self._due_s = time.monotonic()
            case Command.STOP_DATA, _:
                self._due_s = math.inf
            case Command.SPEED_PROFILE, (mode, *limits) if mode in _SPEED_MODES:
                self._profiles[mode] = tuple(limits)
            case Command.VELOCITY, (rider, front, side):
                self._steer(rider, max(-500, min(1500, front)), clamp(side, 750))
            case Command.JOYSTICK, (rider, front, side):
                ahead, back, turn = (
                    top * _UNITS_PER_PROFILE_STEP for top in self._profiles[_SERIAL_MODE][::3]
                )
                top = ahead if front > 0 else back
                self._steer(rider, clamp(front / 100, 1) * top, clamp(side / 100, 1) * turn)

    def _steer(self, rider: int, front: float, side: float) -> None:
        self.rider_has_joystick = bool(rider)
        self.commands.append((time.monotonic(), Twist() if rider else protocol.velocity_twist(front, side)))

    def _tick(self) -> float:
        now_s = time.monotonic()
        if now_s >= self._due_s:
            interval_s = 1.5 * self._report_s if self._paced_by_feed else self._interval_s
            self._due_s = max(self._due_s + interval_s, now_s)
            profile = bytes([0, self._mode, *self._profiles[self._mode]])
            self._wire.send(protocol.frame(bytes(self._status(now_s)) if self._data_set else profile))
        return self._due_s - now_s

    def _status(self, now_s: float) -> Status:
        left, right = (round(clamp(speed * protocol.UNITS_PER_M_S, 32767)) for speed in self._speeds_m_s)
        return Status(
            battery_percent=100,
            right_mrad=round(self._right_rad * 1000),
            left_mrad=round(self._left_rad * 1000),
            right_speed=-right,
            left_speed=left,
            powered=self.powered,
            speed_mode=_SERIAL_MODE,
            error=self.error_code,
            time_ms=int(now_s * 1000) % 201,
            stick_front=self.stick[0],
            stick_side=self.stick[1],
        )
