"""A Hokuyo URG-04LX laser scanner, streaming over SCIP 2.0."""

import math
import time

import numpy as np

from hardware._common.errors import DeviceError
from hardware.contracts.sensing import RangerSpec, Scan
from hardware.drivers.covered_laser import CoverWatch
from hardware.drivers.serial.hokuyo_protocol import CLOCK_MS, Reply, split_replies
from hardware.drivers.serial.link import ProtocolError, SerialLink
from hardware.drivers.stamps import Lateness, Stamp, check_stamp

_SELF_CHECK = {b"%02d" % status for status in [*range(21, 50), 98]}
_SLACK_STEPS = 0.99  # a robot file gives a field of view as its data sheet rounds it


class Hokuyo:
    """A `RangeSensor` on a serial port or a pyserial URL. It asks for the steps that `spec`'s beams name.

    A scan arrives as old as its sweep is long, or as the spec's `delay_s` if that is more. The laser's own
    clock shows any further delay on the link.
    """

    def __init__(self, port: str, spec: RangerSpec) -> None:
        self._spec = spec
        self._unread = b""
        self._newest: tuple[Scan, Stamp] | None = None
        self._clock_ms = 0
        self._lateness = Lateness()
        self._cover = CoverWatch(spec.max_m)
        self._link = SerialLink("Hokuyo laser", port, baud=115200, stop_bits=1)
        self.arrivals = self._link.arrivals
        with self._link.greeting(self.close):
            # An earlier client may have left it streaming, and it may have booted in SCIP 1.1.
            self._skip_past(b"QT")
            self._skip_past(b"SCIP2.0")
            version = self._ask(b"VV")
            self.identity = ", ".join(version.get(key, "unknown") for key in ("PROD", "FIRM", "SERI"))
            parameters = self._ask(b"PP")
            self._request = b"MD%04d%04d01000" % self._steps(parameters)
            self._least_age_s = max(spec.delay_s, _sweep_s(parameters, len(spec.angles_rad)))
            self._link.send(self._request + b"\n")
            incoming = self._link.listen("scan")
            while self._newest is None:
                self._receive(next(incoming))
            self._link.start(self._receive)

    def read(self) -> Scan:
        """Give the newest scan."""
        self._link.check()
        assert self._newest is not None
        scan, stamp = self._newest
        check_stamp("scan", stamp.stamp_s, stamp.age_s())
        return stamp.on(scan)

    def close(self) -> None:
        """Switch the laser off and free the port."""
        self._link.close(lambda: self._link.send(b"QT\n"))

    def _skip_past(self, request: bytes) -> None:
        """Send `request` and drop everything up to the end of its reply, whatever the status."""
        self._link.send(request + b"\n")
        seen = b""
        for data in self._link.listen(f"answer to {request.decode()}"):
            seen += data
            if b"\n\n" in seen.partition(request + b"\n")[2]:
                return

    def _ask(self, request: bytes) -> dict[str, str]:
        self._link.send(request + b"\n")
        incoming = self._link.listen(f"answer to {request.decode()}")
        reply = next(reply for data in incoming for reply in self._replies(data) if reply.echo == request)
        if reply.status != b"00":
            raise self._refusal(reply)
        return reply.fields()

    def _steps(self, parameters: dict[str, str]) -> tuple[int, int]:
        """Give the first and last step of the spec's beams: step = front + angle * steps a turn / 2 pi."""
        try:
            low, high, front, turn = (int(parameters[key]) for key in ("AMIN", "AMAX", "AFRT", "ARES"))
        except (KeyError, ValueError) as error:
            raise ProtocolError(f"PP gave {parameters}") from error
        steps = front + (self._spec.angles_rad - self._spec.heading_rad) * turn / math.tau
        first = round((steps[0] + steps[-1] - len(steps) + 1) / 2)
        last = first + len(steps) - 1
        if (
            first < low
            or last > high
            or not np.allclose(steps, first + np.arange(len(steps)), atol=_SLACK_STEPS)
        ):
            raise self._link.error(
                f"measures steps {low} to {high} of {turn} a turn, which do not match the robot's "
                f"{len(steps)} beams",
                "Connect a URG-04LX, or describe this scanner in a robot file (docs/how-to/your-chair.md).",
            )
        return first, last

    def _replies(self, data: bytes) -> list[Reply]:
        replies, self._unread = split_replies(self._unread + data)
        return replies

    def _receive(self, data: bytes) -> None:
        for reply in self._replies(data):
            if reply.echo != self._request:
                raise ProtocolError(f"the echo {reply.echo[:24]!r} for {self._request!r}")
            if reply.status == b"99":
                values = reply.millimetres()
                if len(values) != len(self._spec.angles_rad):
                    raise ProtocolError(f"{len(values)} ranges for {len(self._spec.angles_rad)} beams")
                lit = self._cover.is_lit(values / 1000, values >= 20)
                self._newest = Scan.from_millimetres(values, self._spec, lit=lit), self._stamp(reply)
                self.arrivals.note()
            elif reply.status != b"00" and reply.status not in _SELF_CHECK:
                raise self._refusal(reply)

    def _stamp(self, reply: Reply) -> Stamp:
        self._clock_ms += (reply.time_ms() - self._clock_ms) % CLOCK_MS
        stamp_s, arrival_s = self._clock_ms / 1000, time.monotonic()
        return Stamp(stamp_s, arrival_s - self._least_age_s - self._lateness.of(stamp_s, arrival_s))

    def _refusal(self, reply: Reply) -> DeviceError:
        return self._link.error(
            f"answered {reply.echo.decode()} with status {reply.status.decode()}",
            "Switch it off and on, and check that its supply gives enough current.",
        )


def _sweep_s(parameters: dict[str, str], steps: int) -> float:
    """Give the time that so many steps take, from the steps a turn and the turns a minute."""
    try:
        return steps / int(parameters["ARES"]) * 60 / int(parameters["SCAN"])
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise ProtocolError(f"PP gave {parameters}") from error
