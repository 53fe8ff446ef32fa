"""The tables of a world file, as users write them (docs/reference/files.md)."""

from itertools import pairwise
from math import dist
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hardware._common.tables import Colour, Number, Table, no_switch, pair

MIN_LENGTH_M = 1e-4
MAX_LENGTH_M = 10_000


def _distinct(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    for number, (start, end) in enumerate(pairwise(points), start=1):
        if dist(start, end) < MIN_LENGTH_M:
            raise ValueError(f"points {number} and {number + 1} are both at {list(start)}. Remove one.")
    return points


Coordinate = Annotated[Number, Field(ge=-MAX_LENGTH_M, le=MAX_LENGTH_M)]
Length = Annotated[Number, Field(ge=MIN_LENGTH_M, le=MAX_LENGTH_M)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(pair)]
Polyline = Annotated[list[Point], Field(min_length=2), AfterValidator(_distinct)]


class WallTable(Table):
    points: Polyline
    """The centre line."""
    closed: bool = False
    """Whether the last point joins the first."""
    thickness_m: Length = 0.1
    height_m: Length = 2.4


class DoorTable(Table):
    at: Point
    """The middle of the opening, which is cut from every wall that it lies on."""
    width_m: Length = 1.0


class RoomTable(Table):
    corners: Annotated[list[Point], Field(min_length=2)]
    """Two opposite corners of a rectangle, or a polygon."""


class FurnitureTable(Table):
    name: str = ""
    at: Point
    size_m: Annotated[tuple[Length, Length], BeforeValidator(pair)] | None = None
    """The length and width of a box."""
    radius_m: Length | None = None
    """The radius of a cylinder, in place of `size_m`."""
    heading_deg: Number = 0.0
    height_m: Length = 0.75
    """It is solid from the floor up. The laser misses what is lower than itself."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.size_m is None) == (self.radius_m is None):
            raise ValueError("give either size_m = [length, width] for a box, or radius_m for a cylinder.")
        return self


class PlaceTable(Table):
    at: Point
    heading_deg: Number = 0.0
    """The robot's heading, if it starts here."""
    radius_m: Length = 0.5
    """How near the robot must come, if this is a goal."""


class PavingTable(Table):
    guide_lines: list[Polyline] = Field(default_factory=list)
    """Lines of points, paved with bars."""
    decision_points: list[Point] = Field(default_factory=list)
    """The centres of squares of domes, each turned to match the nearest line."""
    guide_width_m: Annotated[Number, Field(ge=0.01, le=5)] = 0.3
    decision_size_m: Annotated[Number, Field(ge=0.01, le=5)] = 0.9
    colour: Colour | None = None
    """As `"#c8b48c"` or `[200, 180, 140]`. Yellow if left out."""
    floor_colour: Colour | None = None
    """Grey if left out."""


class PersonTable(Table):
    path: Polyline
    """The person walks it to and fro. For somebody who stands still, use round furniture."""
    speed_m_s: Annotated[Number, Field(gt=0, le=3)] = 0.8
    radius_m: Length = 0.22
    height_m: Length = 1.7


class MissionTable(Table):
    starts: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Places to draw the start from. If left out, `start` or else the first place."""
    goals: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Places to draw the goals from. If left out, all the others."""
    visits: Annotated[int, BeforeValidator(no_switch), Field(ge=1)] = 1
    """How many goals an episode must reach."""
    wrong_room_fails: bool = False
    """Whether entering another room ends the episode."""
    max_time_s: Annotated[Number, Field(gt=0)] = 600.0


class DefaultsTable(Table):
    robot: str | None = None
    """A name or a robot file. Like the other defaults, it holds where no flag is given."""
    controller: str | None = None
    decoder: str | None = None
    channels: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    sfreq: Annotated[Number, Field(gt=0)] | None = None


class WorldFile(Table):
    format: Literal[1] = 1
    name: str = ""
    walls: Annotated[list[WallTable], Field(min_length=1)]
    doors: dict[str, DoorTable] = Field(default_factory=dict)
    rooms: dict[str, RoomTable] = Field(default_factory=dict)
    furniture: list[FurnitureTable] = Field(default_factory=list)
    places: dict[str, PlaceTable] = Field(default_factory=dict)
    paving: PavingTable = PavingTable()
    people: list[PersonTable] = Field(default_factory=list)
    mission: MissionTable = MissionTable()
    defaults: DefaultsTable = DefaultsTable()
