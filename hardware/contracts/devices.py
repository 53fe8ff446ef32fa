"""The seams between the loop and its devices, simulated or real.

A real device also has `close()`, never makes the loop wait, and raises `DeviceError` from any call
once its link is lost, its data are corrupt, or it has been silent for `STALE_S`.

A driver of your own is built as `MyDrive(port, robot, **options)`, which connects or raises `DeviceError`.

- `command(twist)` sends at once, and raises `ValueError` on NaN. Positive turns go left. A zero twist must
  work from any thread, and after a fault.
- `velocity()` gives the motion since the last call, divided by 0.1 s.
- `close()` leaves the robot stopped.
- `read()`, for a range sensor, gives the newest `Scan`, with `valid` False for each beam that measured
  nothing. Give `stamp_s` and `age_s` if you know them.

These are optional:

- `odometry()` gives the newest pose as an `Odometry`, with its stamp and age. It is needed if poses come
  late, or at under 10 Hz.
- `get_ready()` is called after each confirmation, and may take up to 2 minutes.
- `is_settling` is True while the drive cannot obey for a known reason, so that this is not taken for a stall.
- `return_joystick()` is called after each stop, to give control back to the rider.
"""

from collections.abc import Sequence
from typing import Protocol

from hardware.contracts.dialogue import Flash, KeyPress, Screen
from hardware.contracts.eeg import EEGChunk
from hardware.contracts.motion import Twist
from hardware.contracts.sensing import Frame, Scan


class Drive(Protocol):
    """The motors. One that knows when it measured also has `odometry()`, for its newest `Odometry`."""

    def command(self, twist: Twist) -> None:
        """Move at `twist` until the next command."""

    def velocity(self) -> Twist:
        """Give the motion that the robot itself measured since the last call, divided by `PERIOD_S`."""


class RangeSensor(Protocol):
    """A sensor of obstacles."""

    def read(self) -> Scan:
        """Give the newest measurement."""


class Camera(Protocol):
    """A camera that looks at the floor."""

    def read(self) -> Frame | None:
        """Give the newest picture, or None if there is none since the last call."""


class EEGSource(Protocol):
    """An amplifier on a head."""

    @property
    def channels(self) -> tuple[str, ...]: ...

    @property
    def sfreq(self) -> float: ...

    def read(self) -> EEGChunk:
        """Give every sample taken since the last call, stamped on the loop's clock."""


class Display(Protocol):
    """What the person looks at."""

    def show(self, screen: Screen) -> None:
        """Show `screen` until the next call."""

    def events(self) -> Sequence[Flash | KeyPress]:
        """Give the flashes and key presses since the last call, each stamped when it truly happened."""


class Clock(Protocol):
    """The loop's time: a step counter in simulation, the wall clock on hardware."""

    def now_s(self) -> float:
        """Give the time since the episode began."""

    def tick(self) -> None:
        """Let one control period pass."""


PERIOD_S = 0.1
"""The control period: one laser scan, one command."""

UNSTATED_DELAY_S = 0.3
"""The age on arrival that is allowed for in a laser's scans, if neither stamps nor the robot file give it."""

OLDEST_S = 0.6
"""A scan or a pose that is older than this is a fault: 0.3 s on arrival, at 5 Hz, and a period to spare."""

STALE_S = 0.3
"""Leaves one control period, and one to spare, for a stop to be on the wire within half a second."""
