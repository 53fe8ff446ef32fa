"""What on-board sensors give, and how they are mounted."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hardware.contracts.eeg import Floats

Image: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]
NoEcho: TypeAlias = Literal["inf", "nan", "zero"]

CONE_RAD = math.radians(30)
"""Half the cone of a sonar, and by our assumption of an infrared sensor."""

# A Khepera's infrared reading before white paper (K-Team's figures from 10 to 100 mm). The two ends are
# ours: it saturates just under 10 mm, and sinks to a floor that real sensors have between 20 and 140.
_INFRARED_M = np.array([9, 10, 20, 30, 40, 50, 60, 80, 100, 160]) / 1000
_INFRARED_COUNTS = np.array([1023.0, 1000, 450, 275, 190, 150, 125, 100, 80, 55])


def infrared_counts(distances_m: Floats) -> Floats:
    """Give the reading of a Khepera's proximity sensor at each distance."""
    return np.asarray(np.interp(distances_m, _INFRARED_M, _INFRARED_COUNTS))


@dataclass(frozen=True, eq=False)
class RangerSpec:
    """A fan of range beams. Beam i leaves `origins_m[i]` (x, y on the robot) along `angles_rad[i]`.

    A laser's angles rise evenly, and include `heading_rad`, the way that its own front faces.
    An echo on beam i nearer than `own_m[i]` is the robot itself; that is infinite where the robot blinds it.

    Attributes:
        min_m: The dead zone. What is nearer gives no echo, or reads as this distance.
        rate_hz: Scans a second.
        delay_s: The age of a scan's oldest beam when it arrives.
        miss_rate: The share of beams that lose their echo, on top of a laser's own dropouts.
        no_echo_as: How its ROS 2 driver writes a beam without an echo; None if that is not known.
        states_min: Whether `min_m` is known, and no mere default.
    """

    kind: Literal["laser", "infrared", "sonar"]
    origins_m: Floats
    angles_rad: Floats
    height_m: float
    min_m: float
    max_m: float
    heading_rad: float = 0.0
    own_m: Floats | None = None
    rate_hz: float = 10.0
    delay_s: float = 0.0
    miss_rate: float = 0.0
    no_echo_as: NoEcho | None = None
    states_min: bool = True

    @cached_property
    def blind(self) -> NDArray[np.bool_]:
        """Which beams always end on the robot."""
        return np.zeros(len(self.angles_rad), bool) if self.own_m is None else np.isinf(self.own_m)

    @cached_property
    def is_fan(self) -> bool:
        """Whether it is a laser with several beams, and no set of cones."""
        return self.kind == "laser" and len(self.angles_rad) > 1

    @cached_property
    def step_rad(self) -> float:
        """The angle between a laser's beams."""
        return float(np.ptp(self.angles_rad)) / (len(self.angles_rad) - 1)

    def covers(self, bearings_rad: Floats) -> NDArray[np.bool_]:
        """Tell which bearings from a laser, in the robot's frame, have a beam that is not blind."""
        from_first = (bearings_rad - self.angles_rad[0] + self.step_rad / 2) % math.tau / self.step_rad
        return np.asarray(~np.append(self.blind, True).take(from_first.astype(int), mode="clip"))

    @cached_property
    def directions(self) -> Floats:
        """Unit vectors of the beams, shape (n_beams, 2)."""
        return np.column_stack([np.cos(self.angles_rad), np.sin(self.angles_rad)])

    @cached_property
    def metres(self) -> Floats:
        """The range that each raw value of a Hokuyo stands for, up to the greatest."""
        ranges_m = np.arange(round(self.max_m * 1000) + 1) / 1000
        ranges_m[:20] = ranges_m[-1] = self.max_m
        return ranges_m


@dataclass(frozen=True, slots=True, eq=False)
class Scan:
    """One range a beam. A beam with no echo, or with an error code, reads the sensor's `max_m`.

    `valid` is False for each beam that measured nothing, and so gives no clearance. None means all valid.
    `stamp_s` is when it was taken, on any clock: a scan that is read twice has the same stamp. `age_s` is how
    old its oldest beam was when it was read. If the sensor does not tell, both are None.
    """

    ranges_m: Floats
    sensor: RangerSpec
    valid: NDArray[np.bool_] | None = None
    stamp_s: float | None = None
    age_s: float | None = None

    def __post_init__(self) -> None:
        """An echo from the robot itself counts as an error, whichever driver brings it."""
        own_m = self.sensor.own_m
        if own_m is not None and np.shape(self.ranges_m) == own_m.shape:
            own = (self.ranges_m >= 0) & (self.ranges_m < own_m)
            object.__setattr__(self, "ranges_m", np.where(own, self.sensor.max_m, self.ranges_m))
            object.__setattr__(self, "valid", ~own if self.valid is None else self.valid & ~own)

    @classmethod
    def from_millimetres(cls, values: NDArray[np.int64], sensor: RangerSpec, *, lit: bool = True) -> "Scan":
        """Read a Hokuyo's raw values, where those under 20 are error codes and never obstacles.

        Code 0, no echo, comes from open space and from a covered laser alike. It is valid only if the
        laser is known to be `lit`.
        """
        valid = (values >= 20) | (values == 0) if lit else values >= 20
        return cls(sensor.metres.take(values, mode="clip"), sensor, valid)

    @classmethod
    def nothing(cls, sensor: RangerSpec) -> "Scan":
        """Give the scan of a sensor that is not connected."""
        return cls(
            np.full(len(sensor.angles_rad), sensor.max_m), sensor, np.zeros(len(sensor.angles_rad), bool)
        )

    @classmethod
    def from_counts(cls, counts: NDArray[np.int64], sensor: RangerSpec) -> "Scan":
        """Read a Khepera's proximity values, 0 to 1023, through their response curve."""
        ranges_m = np.interp(counts, _INFRARED_COUNTS[::-1], _INFRARED_M[::-1])
        return cls(np.minimum(ranges_m, sensor.max_m), sensor)

    def points(self, within_m: float = math.inf) -> Floats:
        """Give the echoes nearer than `within_m` in the robot's frame, shape (n, 2), in beam order."""
        sensor, [hit] = self.sensor, (self.ranges_m < min(within_m, self.sensor.max_m)).nonzero()
        if not len(hit):
            return np.empty((0, 2))
        origins_m, directions = sensor.origins_m.take(hit, 0), sensor.directions.take(hit, 0)
        return origins_m + self.ranges_m.take(hit)[:, None] * directions


@dataclass(frozen=True)
class Surface:
    """How a surface looks to a camera. `relief` is its contrast over a few pixels; None if unknown."""

    rgb: tuple[int, int, int]
    relief: float | None = None

    @property
    def colour(self) -> str:
        return f"#{bytes(self.rgb).hex()}"


@dataclass(frozen=True)
class PavingLooks:
    """A camera's calibration for one site: its tactile paving, and the floors beside that."""

    paving: Surface
    floors: tuple[Surface, ...]


@dataclass(frozen=True)
class CameraSpec:
    """A pinhole camera on the robot's centre line that looks ahead and `pitch_rad` down.

    Without `paving`, the paving is taken to be yellow.
    """

    x_m: float
    height_m: float
    pitch_rad: float
    vertical_fov_rad: float
    width: int = 160
    height: int = 120
    paving: PavingLooks | None = None

    @cached_property
    def pixel_to_floor(self) -> Floats:
        """The homography from a pixel (column, row, 1) to the floor point (x, y, 1) in the robot's frame."""
        focal = self.height / 2 / math.tan(self.vertical_fov_rad / 2)
        to_camera = np.array([[1, 0, (1 - self.width) / 2], [0, 1, (1 - self.height) / 2], [0, 0, focal]])
        sin, cos = math.sin(self.pitch_rad), math.cos(self.pitch_rad)
        to_robot = np.array([[0, -sin, cos], [-1, 0, 0], [0, -cos, -sin]])
        to_floor = np.array([[self.height_m, 0, -self.x_m], [0, self.height_m, 0], [0, 0, -1]])
        return np.asarray(to_floor @ to_robot @ to_camera)


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """An RGB picture, shape (height, width, 3)."""

    pixels: Image
    camera: CameraSpec
