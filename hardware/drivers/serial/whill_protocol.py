"""The WHILL Model CR's binary protocol (WHILL Control System Protocol Specification, revision 10).

A frame is 0xAF, the length of what follows, a payload, and the XOR of all earlier bytes.
"""

import struct
from dataclasses import astuple, dataclass
from enum import IntEnum
from functools import reduce
from operator import xor

from hardware.contracts.motion import Twist

TRACK_M = 0.496
WHEEL_RADIUS_M = 0.1325
UNITS_PER_M_S = 900
EXPIRY_S = 0.2
POWERED_ON = b"\x52"

_SIGN = 0xAF
_LENGTHS = range(2, 32)
_SIDE_PER_RAD_S = -UNITS_PER_M_S * TRACK_M
_STATUS = struct.Struct(">B12x2bB2x4h4B")


class Command(IntEnum):
    """The first byte of a payload sent to the chair."""

    START_DATA = 0
    STOP_DATA = 1
    POWER = 2
    JOYSTICK = 3
    SPEED_PROFILE = 4
    VELOCITY = 8


LAYOUTS = {
    Command.START_DATA: struct.Struct(">BHB"),  # data set, interval in ms, speed mode
    Command.STOP_DATA: struct.Struct(""),
    Command.POWER: struct.Struct("B"),
    Command.JOYSTICK: struct.Struct("Bbb"),  # 1 if the rider steers, front, side
    Command.SPEED_PROFILE: struct.Struct("10B"),  # speed mode, nine limits
    Command.VELOCITY: struct.Struct(">Bhh"),  # 1 if the rider steers, front, side
}


@dataclass(frozen=True, slots=True)
class Status:
    """Data set 1, in the chair's units. Going forward, the left angle rises and the right one falls.

    The stick is the rider's, from -100 to 100. A CR2 reports zeros for it.
    """

    battery_percent: int
    right_mrad: int
    left_mrad: int
    right_speed: int
    left_speed: int
    powered: int
    speed_mode: int
    error: int
    time_ms: int
    stick_front: int = 0
    stick_side: int = 0

    @classmethod
    def parse(cls, payload: bytes) -> "Status | None":
        """Read a payload, or give None if it is of another kind."""
        if len(payload) != _STATUS.size or payload[0] != 1:
            return None
        _, front, side, *rest = _STATUS.unpack(payload)
        return cls(*[*rest, front, side])

    def __bytes__(self) -> bytes:
        *rest, front, side = astuple(self)
        return _STATUS.pack(1, front, side, *rest)


def frame(payload: bytes) -> bytes:
    """Wrap a payload."""
    head = bytes([_SIGN, len(payload) + 1]) + payload
    return head + bytes([reduce(xor, head)])


def request(command: Command, *values: int) -> bytes:
    """Give the frame of a command."""
    return frame(bytes([command]) + LAYOUTS[command].pack(*values))


def set_velocity(twist: Twist) -> bytes:
    """Give the frame that drives at `twist` and disables the rider's joystick. Positive side is right."""
    front = max(-500, min(1500, round(twist.forward_m_s * UNITS_PER_M_S)))
    side = max(-750, min(750, round(twist.turn_rad_s * _SIDE_PER_RAD_S)))
    return request(Command.VELOCITY, 0, front, side)


def velocity_twist(front: float, side: float) -> Twist:
    """Invert the scaling of `set_velocity`."""
    return Twist(front / UNITS_PER_M_S, side / _SIDE_PER_RAD_S)


def split_frames(data: bytes) -> tuple[list[bytes], bytes, int]:
    """Give the payloads in `data`, the start of the next frame, and how many bytes belong to no frame.

    0xAF is not escaped, so after a bad frame the search goes on from the very next byte.
    """
    payloads, at, skipped = [], 0, 0
    while at < len(data):
        if data[at] == _SIGN and at + 1 == len(data):
            break
        if data[at] == _SIGN and data[at + 1] in _LENGTHS:
            end = at + 2 + data[at + 1]
            if end > len(data):
                break
            if reduce(xor, data[at:end]) == 0:
                payloads.append(data[at + 2 : end - 1])
                at = end
                continue
        at, skipped = at + 1, skipped + 1
    return payloads, data[at:], skipped
