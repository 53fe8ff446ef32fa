"""A Khepera as its serial port shows it."""

import time
from collections import deque

import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import InputError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Twist
from hardware.drivers.kinematics import body_twist, wheel_speeds
from hardware.drivers.serial import khepera_protocol as protocol
from hardware.emulators.pty_wire import COMMANDS_KEPT, Wire, split_lines

_REFUSAL = b"z,Protocol error\r\n"
_DARK = 500


class KheperaEmulator:
    """Answers B, D, E, G, H, L, N and O. A speed holds until the next, even when the client has gone.

    `commands` holds each speed that came over the wire, with its `time.monotonic()`.
    """

    def __init__(self) -> None:
        self.commands: deque[tuple[float, Twist]] = deque(maxlen=COMMANDS_KEPT)
        self.leds = (False, False)
        self._unread = b""
        self._held = Twist()
        self._read_s = self._summed_s = time.monotonic()
        self._forward_m = self._turn_rad = 0.0
        self._speeds_m_s = np.zeros(2)
        self._pulses = np.zeros(2)
        self._counts = [0] * 8
        self._wire = Wire(self._receive)
        self.port, self.inject, self.close = self._wire.port, self._wire.inject, self._wire.close
        self._wire.start()

    @property
    def twist(self) -> Twist:
        """The mean commanded motion since this was last read, so that dithered speeds average out."""
        with self._wire.lock:
            unchanged = self._summed_s == self._read_s
            self._sum()
            span_s, self._read_s = self._summed_s - self._read_s, self._summed_s
            mean = self._held if unchanged else Twist(self._forward_m / span_s, self._turn_rad / span_s)
            self._forward_m = self._turn_rad = 0.0
        return mean

    def feed(self, velocity: Twist, counts: NDArray[np.int64]) -> None:
        """Take the motion over the period just ended and the eight proximity values, 0 to 1023."""
        if np.shape(counts) != (8,):
            raise InputError(f"the proximity values have shape {np.shape(counts)}.\nFeed 8 of them.")
        with self._wire.lock:
            self._speeds_m_s = np.array(wheel_speeds(velocity, protocol.TRACK_M))
            self._pulses += self._speeds_m_s * PERIOD_S / protocol.PULSE_M
            self._counts = [int(count) for count in np.clip(counts, 0, 1023)]

    def _sum(self) -> None:
        now_s = time.monotonic()
        self._forward_m += self._held.forward_m_s * (now_s - self._summed_s)
        self._turn_rad += self._held.turn_rad_s * (now_s - self._summed_s)
        self._summed_s = now_s

    def _receive(self, data: bytes) -> None:
        requests, self._unread = split_lines(self._unread + data)
        for request in requests:
            self._wire.send(self._answer(request))

    def _answer(self, request: bytes) -> bytes:
        letter, *fields = request.decode("latin-1").split(",")
        try:
            arguments = [int(field) for field in fields]
        except ValueError:
            return _REFUSAL
        values: list[int] = []
        match letter, arguments:
            case "B", []:
                return b"b,5.02,5.01\r\n"
            case "D", [left, right] if max(abs(left), abs(right)) <= protocol.TOP_SPEED:
                self._sum()
                unit = protocol.SPEED_UNIT_M_S
                self._held = body_twist(left * unit, right * unit, protocol.TRACK_M)
                self.commands.append((self._summed_s, self._held))
            case "E", []:
                values = [round(speed / protocol.SPEED_UNIT_M_S) for speed in self._speeds_m_s]
            case "G", [_, _]:
                self._pulses = np.array([float(protocol.signed_32(pulses)) for pulses in arguments])
            case "H", []:
                values = [protocol.signed_32(round(pulses)) for pulses in self._pulses]
            case "L", [0 | 1 as led, 0 | 1 | 2 as action]:
                lit = not self.leds[led] if action == 2 else bool(action)
                self.leds = (self.leds[0], lit) if led else (lit, self.leds[1])
            case "N", []:
                values = self._counts
            case "O", []:
                values = [_DARK] * 8
            case _:
                return _REFUSAL
        return protocol.line(letter.lower(), *values, end="\r\n")
