"""The tables of a robot file, as users write them (docs/how-to/your-chair.md)."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hardware._common.tables import Number, Table, pair
from hardware.contracts.devices import OLDEST_S, STALE_S
from hardware.contracts.sensing import NoEcho

_URG_KEYS = ("beams", "fov_deg", "min_m", "max_m")
_LEAST_HZ = 4  # the first whole rate at which a device is never silent for `STALE_S`
_NO_ECHO_SPELLINGS: dict[NoEcho, tuple[str, ...]] = {
    "inf": ("inf", "+inf", ".inf", "infinity", "+infinity"),
    "nan": ("nan", ".nan"),
    "zero": ("zero", "0", "0.0", "-0.0"),
}


def _metres(value: float) -> float:
    if abs(value) > 3:
        raise ValueError(f"lengths are in metres, and at most 3; found {value:g}.")
    return value


def _radians(value: float) -> float:
    if value > 6.3:
        raise ValueError(f"this is in radians a second, and at most 6.3; found {value:g}.")
    return value


def _degrees(value: float) -> float:
    if value < 10:
        raise ValueError(f"angles are in degrees, and this one is at least 10; found {value:g}.")
    return value


def _hertz(value: float) -> float:
    if value < _LEAST_HZ:
        raise ValueError(
            f"this is in hertz, and at least {_LEAST_HZ}; found {value:g}. A device that is silent for "
            f"{STALE_S:g} s stops the robot, so raise the rate in its driver."
        )
    return value


def _share(value: float) -> float:
    if not 0 <= value <= 0.5:
        raise ValueError(f"this is a share from 0 to 0.5, as in 0.1 for 10 %; found {value:g}.")
    return value


def _no_echo(value: object) -> NoEcho:
    for name, spellings in _NO_ECHO_SPELLINGS.items():
        if str(value).strip().lower() in spellings:
            return name
    raise ValueError(
        f'"inf", "nan" or "zero" is needed; found {value!r:.60}. `bci-twin doctor` tells which a driver uses.'
    )


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


Coordinate = Annotated[Number, AfterValidator(_metres)]
Length = Annotated[Number, Field(ge=0.02), AfterValidator(_metres)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(pair)]
Bearing = Annotated[Number, Field(ge=-360, le=360)]
Span = Annotated[Number, AfterValidator(_degrees)]
Rate = Annotated[Number, AfterValidator(_hertz)]


class OutlineTable(Table):
    front_m: Length | None = None
    """How far the body reaches ahead of the axle."""
    rear_m: Length | None = None
    """How far it reaches behind."""
    width_m: Length | None = None
    corners: Annotated[list[Point], Field(min_length=3, max_length=64)] | None = None
    """Points in any order, in place of the three lengths. Their convex hull is used."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        missing = [key for key in ("front_m", "rear_m", "width_m") if getattr(self, key) is None]
        if self.corners is None and missing:
            raise ValueError(f"{missing[0]} is missing. Give front_m, rear_m and width_m, or else corners.")
        if self.corners is not None and len(missing) < 3:
            raise ValueError("give either corners, or front_m, rear_m and width_m; found both.")
        return self


class LimitsTable(Table):
    max_speed_m_s: Annotated[Number, Field(ge=0.05, le=2)] = 0.5
    max_turn_rad_s: Annotated[Number, Field(ge=0.2), AfterValidator(_radians)] = 0.785
    max_accel_m_s2: Annotated[Number, Field(ge=0.1, le=3)] = 1.0
    """It also stands for braking, so give no more than the chair achieves."""
    max_turn_accel_rad_s2: Annotated[Number, Field(ge=0.2, le=10)] = 2.5
    """The same for turning."""


class WheelsTable(Table):
    radius_m: Length
    track_m: Length
    """The distance between the driven wheels."""
    torque_n_m: Annotated[Number, Field(gt=0, le=2000)] | None = None
    """Each motor's. If left out, enough for the limits."""
    joints: tuple[str, str] = ("left_wheel", "right_wheel")
    """The URDF's left and right driven joints."""
    odometry_hz: Annotated[Rate, Field(le=1000)] = 10.0
    """Poses a second, at least 4."""


class LaserTable(Table):
    """`blind_deg` counts from the laser's own heading."""

    at: Point
    """Its x and y."""
    height_m: Length = 0.3
    heading_deg: Bearing = 0.0
    model: Annotated[Literal["URG-04LX"], BeforeValidator(_upper)] | None = None
    """Stands for `beams`, `fov_deg`, `min_m` and `max_m`."""
    beams: Annotated[int, Field(ge=24, le=8192)] | None = None
    """Spread evenly from right to left, with one at each edge. A full turn starts straight behind."""
    fov_deg: Annotated[Span, Field(le=360)] | None = None
    min_m: Annotated[Number, Field(ge=0.02, le=1)] = 0.02
    """The dead zone, from the data sheet. If left out, a real rig assumes a cautious one."""
    max_m: Annotated[Number, Field(ge=1.5, le=100)] | None = None
    blind_deg: list[Annotated[tuple[Bearing, Bearing], BeforeValidator(pair)]] = Field(default_factory=list)
    """Sectors in which it sees its own chair, each counter-clockwise from first angle to second."""
    rate_hz: Annotated[Rate, Field(le=200)] = 10.0
    """Scans a second, at least 4."""
    delay_s: Annotated[Number, Field(ge=0)] = 0.0
    """The age of a scan's oldest beam on arrival. With the time between scans, at most 0.6."""
    miss_rate: Annotated[Number, AfterValidator(_share)] = 0.0
    """The share of beams that lose their echo, up to 0.5."""
    no_echo_as: Annotated[NoEcho, BeforeValidator(_no_echo)] | None = None
    """How its ROS 2 driver writes a beam without an echo."""

    @model_validator(mode="after")
    def _fresh_enough(self) -> Self:
        if self.delay_s > (most_s := OLDEST_S - 1 / self.rate_hz) + 1e-9:
            raise ValueError(
                f"delay_s is in seconds, and at {self.rate_hz:g} Hz at most {most_s:.2f}; found "
                f"{self.delay_s:g}. A scan older than {OLDEST_S:g} s stops the robot, so shorten the delay "
                "or raise the rate."
            )
        return self

    @model_validator(mode="after")
    def _model_or_figures(self) -> Self:
        for key in _URG_KEYS:
            if self.model and key in self.model_fields_set:
                raise ValueError(f"model sets {key}. Leave out one of the two.")
            if not self.model and getattr(self, key) is None:
                raise ValueError(f'{key} is missing. Give beams, fov_deg and max_m, or model = "URG-04LX".')
        return self


class RearLaserTable(LaserTable):
    heading_deg: Bearing = 180.0


class CameraTable(Table):
    x_m: Coordinate
    """On the centre line. The built-in wheelchair's is at 0.5 m, 0.8 m high."""
    height_m: Length
    pitch_deg: Annotated[Span, Field(le=90)]
    """Downwards. The built-in wheelchair's is 58 degrees, with a vertical view of 55."""
    vertical_fov_deg: Annotated[Span, Field(le=120)]

    @model_validator(mode="after")
    def _sees_only_floor(self) -> Self:
        if self.pitch_deg < (least_deg := self.vertical_fov_deg / 2 + 10):
            raise ValueError(
                f"pitch_deg is {self.pitch_deg:g}, so the picture reaches to within 10 degrees of the "
                f"horizon. With this vertical_fov_deg, pitch it down by {least_deg:g} or more."
            )
        return self


class RobotFile(Table):
    format: Literal[1] = 1
    name: str = ""
    """The file's name if left out."""
    mass_kg: Annotated[Number, Field(ge=0.5, le=1000)] = 104.0
    """With the rider."""
    urdf: str | None = None
    """A model to move and draw, in place of one built from the outline."""
    outline: OutlineTable
    limits: LimitsTable = LimitsTable()
    wheels: WheelsTable
    laser: LaserTable
    rear_laser: RearLaserTable | None = None
    """A second laser, which a rig opens with `[rear_ranger]`."""
    camera: CameraTable | None = None
    """A floor camera. Without one, `adaptive` finds no paving."""
