"""A K-Team Khepera I or II on its serial cable."""

import re

import numpy as np

from hardware._common.errors import InputError
from hardware.contracts.devices import STALE_S
from hardware.contracts.motion import Odometry, Twist, clamp
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from hardware.drivers.kinematics import Odometer, wheel_speeds, within_limits
from hardware.drivers.serial import khepera_protocol as protocol
from hardware.drivers.serial.link import ProtocolError, SerialLink
from hardware.drivers.stamps import Stamp

BAUDS = (9600, 19200, 38400, 57600, 115200)

_VERSIONS = re.compile(rb"b,([\d.]+),([\d.]+)\r\n")
_LARGEST_STEP = protocol.TOP_SPEED * protocol.SPEED_UNIT_M_S * STALE_S / protocol.PULSE_M


class Khepera:
    """A `Drive` and a `RangeSensor`. The reader thread asks for counters and proximities in turn.

    The robot holds its last speed for ever, so the driver stops it on any fault that it sees.
    """

    def __init__(self, port: str, spec: RobotSpec, *, baud: int = 38400) -> None:
        if baud not in BAUDS:
            raise InputError(f"a Khepera cannot run at {baud} baud.\nChoose the one it is set to: {BAUDS}.")
        self._spec = spec
        self._unread = b""
        self._owed = [0.0, 0.0]
        self._counters: tuple[int, ...] | None = None
        self._odometer = Odometer()
        self._newest: tuple[Scan, Stamp] | None = None
        self._lit: int | None = None
        self._link = SerialLink("Khepera", port, baud=baud, stop_bits=2)
        self.arrivals = self._link.arrivals
        with self._link.greeting(self.close):
            self.identity = self._greet()
            self._link.send(protocol.line("L", 0, 0) + protocol.line("L", 1, 0) + protocol.line("H"))
            incoming = self._link.listen("sensor values")
            while self._newest is None:
                self._receive(next(incoming))
            self._link.start(self._receive, self._stop)

    def command(self, twist: Twist) -> None:
        """Set the wheel speeds. A zero twist is sent even after a fault.

        Speeds come in steps of 8 mm/s. What rounding leaves out is added to the next command, so at a
        steady command rate the mean speed is the one asked for.
        """
        twist = within_limits(twist, self._spec)
        with self._link.lock:
            if twist == Twist():
                self._stop()
                return
            self._link.check()
            speeds = wheel_speeds(twist, protocol.TRACK_M)
            wanted = [
                clamp(speed / protocol.SPEED_UNIT_M_S + owed, protocol.TOP_SPEED)
                for speed, owed in zip(speeds, self._owed, strict=True)
            ]
            self._owed = [units - round(units) for units in wanted]
            self._link.send(protocol.line("D", *map(round, wanted)))

    def velocity(self) -> Twist:
        """Give the motion that the wheel counters saw since the last call, divided by `PERIOD_S`."""
        self._link.check()
        return self._odometer.velocity()

    def odometry(self) -> Odometry:
        self._link.check()
        return self._odometer.odometry()

    def read(self) -> Scan:
        """Give the newest ranges of the eight infrared sensors."""
        self._link.check()
        assert self._newest is not None
        scan, stamp = self._newest
        return stamp.on(scan)

    def light(self, index: int | None) -> None:
        """Light LED 0 or 1 alone, or neither."""
        if index not in (0, 1, None):
            raise InputError(f"a Khepera has no LED {index}.\nChoose 0, 1, or None for neither.")
        with self._link.lock:
            self._link.check()
            self._show(index)

    def close(self) -> None:
        """Stop, put the LEDs out and free the port."""
        self._link.close(self._farewell)

    def _farewell(self) -> None:
        self._stop()
        self._show(None)

    def _greet(self) -> str:
        """End any half-sent request, stop the wheels, and skip a reset's banner up to the versions."""
        self._link.send(b"\n" + protocol.line("D", 0, 0) + protocol.line("B"))
        incoming, seen = self._link.listen("answer to B"), b""
        while not (versions := _VERSIONS.search(seen)):
            seen += next(incoming)
        return f"Khepera, BIOS {versions[1].decode()}, protocol {versions[2].decode()}"

    def _send(self, letter: str, *values: int) -> None:
        self._link.send(protocol.line(letter, *values))

    def _stop(self) -> None:
        with self._link.lock:
            self._owed = [0.0, 0.0]
            self._send("D", 0, 0)

    def _show(self, index: int | None) -> None:
        if index != self._lit:
            for led in (0, 1):
                self._send("L", led, int(led == index))
            self._lit = index

    def _receive(self, data: bytes) -> None:
        replies, self._unread = protocol.split_replies(self._unread + data)
        for reply in replies:
            if reply.letter == "h":
                self._count(reply.values)
                self._send("N")
            elif reply.letter == "n":
                self._newest = Scan.from_counts(np.array(reply.values), self._spec.ranger), Stamp.ago()
                self.arrivals.note()
                self._send("H")

    def _count(self, counters: tuple[int, ...]) -> None:
        before, self._counters = self._counters or counters, counters
        steps = [protocol.signed_32(new - old) for new, old in zip(counters, before, strict=True)]
        if max(map(abs, steps)) > _LARGEST_STEP:
            raise ProtocolError(f"the wheel counters jumped from {before} to {counters}")
        left_m, right_m = (step * protocol.PULSE_M for step in steps)
        self._odometer.roll(left_m, right_m, protocol.TRACK_M, Stamp.ago())
