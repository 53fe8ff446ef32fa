"""A Hokuyo URG-04LX as its USB port shows it."""

import math
import re
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hardware._common.errors import InputError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.robots import URG_STEPS, WHEELCHAIR
from hardware.contracts.sensing import RangerSpec
from hardware.drivers.serial.hokuyo_protocol import Reply, field_lines, scan_lines
from hardware.emulators.pty_wire import Wire, split_lines

_STEPS_AFTER = 43  # that may be asked for, beyond the last one measured
_NEAREST_MM = 20
_UNMEASURABLE = 19
_MODEL = "URG-04LX(emulated)"
_VERSION = {"VEND": "bci-twin", "PROD": _MODEL, "FIRM": "3.4.03", "PROT": "SCIP 2.0", "SERI": "H0000000"}
_PARAMETER_LENGTHS = {b"GD": 10, b"GS": 10, b"MD": 13, b"MS": 13, b"SS": 6, b"HS": 1}
_PARAMETER_LENGTHS |= dict.fromkeys([b"VV", b"PP", b"II", b"BM", b"QT", b"RS"], 0)
# Where start, end, cluster, skip and count lie in a request, and the status if that field is no number.
_SCAN_FIELDS = ((2, 6, b"01"), (6, 10, b"02"), (10, 12, b"03"), (12, 13, b"06"), (13, 15, b"07"))
_BAUDS = (19200, 38400, 57600, 115200, 250000, 500000, 750000)


@dataclass
class _Stream:
    request: bytes
    remaining: int
    skip: int
    began_s: float
    due_s: float
    sweeps: int = 0


def clustered(millimetres: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    """Give each cluster's smallest range, or its smallest error code if it has no range."""
    starts = np.arange(0, len(millimetres), max(size, 1))
    none = np.iinfo(np.int64).max
    nearest = np.minimum.reduceat(np.where(millimetres < _NEAREST_MM, none, millimetres), starts)
    return np.where(nearest == none, np.minimum.reduceat(millimetres, starts), nearest)


def _refusal(request: bytes, last_step: int) -> bytes | None:
    """Give the status of a malformed request."""
    body, _, tag = request.partition(b";")
    if body[:2] not in _PARAMETER_LENGTHS:
        return b"0E"
    if len(body) - 2 != _PARAMETER_LENGTHS[body[:2]]:
        return b"0C"
    if len(tag) > 16:
        return b"0G"
    if not re.fullmatch(rb"[\w .+@-]*", tag):
        return b"0H"
    if body[:1] not in b"GM":
        return None
    for start, end, status in _SCAN_FIELDS:
        if start < len(body) and not body[start:end].isdigit():
            return status
    first, last = int(body[2:6]), int(body[6:10])
    return b"04" if last > last_step else b"05" if last < first else None


class HokuyoEmulator:
    """Boots in SCIP 1.1 with the laser off. With `tcp`, `port` is a socket:// URL on 127.0.0.1.

    A stream sends each scan as it is fed, and repeats the last one at the laser's rate while none is.
    With the `spec` of another laser, it reports and sends that one's steps and speed.
    """

    def __init__(self, spec: RangerSpec = WHEELCHAIR.ranger, *, tcp: bool = False) -> None:
        self._measured = steps = range(URG_STEPS[0], URG_STEPS[0] + len(spec.angles_rad))
        self._parameters = {
            "MODL": _MODEL,
            "DMIN": str(round(1000 * spec.min_m)),
            "DMAX": str(round(1000 * spec.max_m)),
            "ARES": str(round(math.tau / spec.step_rad)),
            "AMIN": str(steps[0]),
            "AMAX": str(steps[-1]),
            "AFRT": str(steps[0] + round((spec.heading_rad - spec.angles_rad[0]) / spec.step_rad)),
            "SCAN": str(round(60 * spec.rate_hz)),
        }
        self._turn_s, self._delay_s = 1 / spec.rate_hz, spec.delay_s
        self.laser_on = False
        self._scip_2 = False
        self._unread = b""
        self._booted_s = time.monotonic()
        self._scanned_s = -math.inf
        self._baud = _BAUDS[0]
        self._sensitive = False
        self._stream: _Stream | None = None
        self._steps = np.full(steps.stop + _STEPS_AFTER, _UNMEASURABLE, dtype=np.int64)
        self._steps[steps] = 0
        self._wire = Wire(self._receive, self._tick, tcp=tcp)
        self.port, self.inject, self.close = self._wire.port, self._wire.inject, self._wire.close
        self._wire.start()

    def feed(self, millimetres: NDArray[np.int64], age_s: float = 0.0) -> None:
        """Take the ranges of its steps, measured `age_s` ago; values under 20 are error codes."""
        if np.shape(millimetres) != (len(self._measured),):
            raise InputError(f"a scan has shape {np.shape(millimetres)}.\nFeed {len(self._measured)} ranges.")
        with self._wire.lock:
            self._steps[self._measured] = millimetres
            # Some clients need the acknowledgement and the first scan in separate reads.
            if self._stream and time.monotonic() - self._stream.began_s > PERIOD_S / 2:
                self._sweep(self._stream, age_s, repeat_after_s=1.5 * self._turn_s)

    def _receive(self, data: bytes) -> None:
        requests, self._unread = split_lines(self._unread + data)
        for request in requests:
            if self._scip_2:
                self._wire.send(bytes(self._answer(request)))
            else:
                self._scip_2 = request == b"SCIP2.0"
                self._wire.send(request + (b"\n0\n\n" if self._scip_2 else b"\nE\n\n"))

    def _answer(self, request: bytes) -> Reply:
        if status := _refusal(request, len(self._steps) - 1):
            return Reply(request, status)
        status = b"00"
        match name := request[:2]:
            case b"VV" | b"PP" | b"II":
                fields = {b"VV": _VERSION, b"PP": self._parameters, b"II": self._state()}[name]
                return Reply(request, status, field_lines(fields))
            case b"GD" | b"GS":
                return (
                    Reply(request, status, self._scan(request, self._delay_s))
                    if self.laser_on
                    else Reply(request, b"10")
                )
            case b"MD" | b"MS":
                now_s, self.laser_on = time.monotonic(), True
                due_s = now_s + max(1.5 * self._turn_s, PERIOD_S / 2)
                self._stream = _Stream(request, int(request[13:15]), int(request[12:13]), now_s, due_s)
            case b"BM":
                status, self.laser_on = b"02" if self.laser_on else status, True
            case b"QT":
                self.laser_on, self._stream = False, None
            case b"RS":
                self.laser_on, self._stream = False, None
                self._booted_s, self._baud = time.monotonic(), _BAUDS[0]
            case b"SS" if not request[2:8].isdigit():
                status = b"01"
            case b"SS" if int(request[2:8]) not in _BAUDS:
                status = b"02"
            case b"SS":
                self._baud = int(request[2:8])
            case b"HS" if request[2:3] in b"01":
                self._sensitive = request[2:3] == b"1"
            case _:
                status = b"01"
        return Reply(request, status)

    def _time_ms(self, at_s: float) -> int:
        return int((at_s - self._booted_s) * 1000) % 2**24

    def _state(self) -> dict[str, str]:
        return {
            "MODL": _MODEL,
            "LASR": "ON" if self.laser_on else "OFF",
            "SCSP": f"{self._parameters['SCAN']}[rpm]",
            "MESM": "Sensitive" if self._sensitive else "Normal",
            "SBPS": f"{self._baud}[bps]",
            "TIME": f"{self._time_ms(time.monotonic()):06X}",
            "STAT": "Sensor works well.",
        }

    def _scan(self, request: bytes, age_s: float) -> tuple[bytes, ...]:
        values = clustered(self._steps[int(request[2:6]) : int(request[6:10]) + 1], int(request[10:12]))
        # A scan that is fed late must not be stamped before the repeat that stood in for it.
        self._scanned_s = max(time.monotonic() - age_s, self._scanned_s + 0.001)
        return scan_lines(self._time_ms(self._scanned_s), values, 3 if request[1:2] == b"D" else 2)

    def _tick(self) -> float:
        if self._stream and time.monotonic() >= self._stream.due_s:
            self._sweep(self._stream, self._delay_s, repeat_after_s=self._turn_s)
        return self._stream.due_s - time.monotonic() if self._stream else math.inf

    def _sweep(self, stream: _Stream, age_s: float, *, repeat_after_s: float) -> None:
        stream.due_s = time.monotonic() + repeat_after_s
        stream.sweeps += 1
        if (stream.sweeps - 1) % (stream.skip + 1):
            return
        if stream.remaining == 1:
            self.laser_on, self._stream = False, None
        stream.remaining = max(stream.remaining - 1, 0)
        echo = stream.request[:13] + b"%02d" % stream.remaining + stream.request[15:]
        self._wire.send(bytes(Reply(echo, b"99", self._scan(stream.request, age_s))))
