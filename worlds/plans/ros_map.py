"""Reading a ROS `map_server` map: a YAML file and the picture that it names (docs/reference/files.md)."""

import os
import warnings
from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal, Self

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError
from pydantic import BeforeValidator, Field, model_validator

from hardware._common.errors import InputError, did_you_mean, warn
from hardware._common.tables import Number, Table, check_table
from hardware._common.text import check_file, read_text
from hardware.contracts.robots import RobotSpec
from worlds.geometry.plan import Defaults, Plan
from worlds.plans.default_mission import with_default_mission
from worlds.plans.outlines import trace_outlines, walls_along
from worlds.plans.schema import Coordinate

MAX_PIXELS = 25_000_000
MAX_BOXES = 200_000
MAX_SPAN_M = 300
_MAX_IMAGE_BYTES = 200_000_000
_MAX_YAML_BYTES = 100_000
_UNKNOWN_GREY = 205  # What `map_saver` writes for a cell that was never seen
_GREY_SLACK = 5  # for a picture that was edited or compressed

Share = Annotated[Number, Field(ge=0, le=1)]


def _triple(value: object) -> object:
    if not isinstance(value, list) or len(value) != 3:
        raise ValueError(f"x, y and yaw are needed, as in [-10.0, -10.0, 0.0]; found {value!r:.60}.")
    return value


class MapFile(Table):
    image: Annotated[str, Field(min_length=1)]
    """A PGM, PNG, BMP or JPEG. Colours are averaged, and a pixel that is not opaque is unknown."""
    resolution: Annotated[Number, Field(ge=0.001, le=1)]
    """Metres a pixel."""
    origin: Annotated[tuple[Coordinate, Coordinate, Number], BeforeValidator(_triple)]
    """x, y and yaw in radians of the picture's lower left corner."""
    negate: bool
    """1 turns each grey level g into 255 - g."""
    occupied_thresh: Share
    """At least `free_thresh`. Cells between the two are as solid as occupied ones."""
    free_thresh: Share
    """A cell is floor if (255 - g) / 255 is below this, unless it is unknown: grey 205, or darker."""
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(lambda m: str(m).lower())] = "trinary"
    """`scale` gives the same floor as `trinary`. In `raw`, the occupancy is g / 100."""

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.free_thresh > self.occupied_thresh:
            raise ValueError(
                f"free_thresh ({self.free_thresh:g}) is above occupied_thresh ({self.occupied_thresh:g}). "
                "The usual values are 0.196 and 0.65."
            )
        return self


class _Loader(yaml.BaseLoader):
    """Builds only strings, lists and dicts, and leaves numbers to the schema: YAML 1.1 reads 010 as 8."""

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("it uses an alias (*). Write the value out")
        node = super().compose_node(parent, index)
        if isinstance(node, yaml.MappingNode):
            keys = [key.value for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
            if len(set(keys)) < len(keys):
                raise yaml.YAMLError(f'"{max(keys, key=keys.count)}" is given twice')
        return node


def read_map(path: Path, robot: RobotSpec) -> Plan:
    """Read a map into a plan whose walls follow the edge of the free cells, with places for `robot`."""
    written = _read_yaml(path)
    try:
        free = _free_cells(written, *_read_image(_picture(path, written.image)))
        return with_default_mission(_plan(path.stem, free, written), robot)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_yaml(path: Path) -> MapFile:
    # PyYAML takes neither a typed tab nor a pasted no-break space for a space.
    text = read_text(path, max_bytes=_MAX_YAML_BYTES).replace("\t", " ").replace(":\xa0", ": ")
    try:
        data = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line} is not valid YAML: {error.problem}.") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two for an escape past Unicode
        raise InputError(f"{path} cannot be read as a map: {str(error).splitlines()[0]}.") from None
    except RecursionError:
        raise InputError(f"{path} nests its lists too deeply.") from None
    if not isinstance(data, dict):
        raise InputError(
            f'{path} is no ROS map. It needs lines like "image: map.pgm" and "resolution: 0.05".'
        )
    origin = data.get("origin")
    if isinstance(origin, list) and len(origin) == 3 and "nan" in str(origin[2]).lower():
        # `map_saver` writes this where the mapper left the origin's quaternion at all zeros.
        warn(f"{path} gives the origin a yaw of {origin[2]}, which is taken as 0. Write 0 there.")
        origin[2] = "0"
    return check_table(str(path), _without_extras(data), MapFile)


def _picture(path: Path, image: str) -> Path:
    """`map_saver` writes the path that it was given, which no longer holds once the map is copied."""
    if "\0" in image:
        raise InputError(f"image: {image!r:.80} holds a null character. Write the path without quotes.")
    named = path.parent / os.path.expanduser(image)  # noqa: PTH111 (which never raises)
    beside = path.parent / PureWindowsPath(image).name
    if os.path.exists(named) or not os.path.isfile(beside):  # noqa: PTH110, PTH113
        return named
    warn(f"{path} names the picture {image}, which does not exist. {beside} is used in its place.")
    return beside


def _without_extras(data: dict[str, object]) -> dict[str, object]:
    """Leave out other programs' keys: Nav2's `loadMapYaml` looks up its own seven, and ignores the rest.

    A key that resembles a missing one may be a slip. It stays, to be refused, if that one is needed
    or would change the floor, as `mode: raw` does.
    """
    names = {key: key.strip().lower().replace("-", "_") for key in data}
    missing = [name for name in MapFile.model_fields if name not in names.values()]
    needed = [name for name in missing if MapFile.model_fields[name].is_required()]
    kept = {}
    for key, name in names.items():
        meant = missing if str(data[key]).lower() == "raw" else needed
        if name in MapFile.model_fields or (meant and did_you_mean(name, meant)):
            kept[key] = data[key]
    return kept


def _read_image(path: Path) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """Give each pixel's grey level from 0 to 255, the mean of its colours, and whether it is opaque."""
    check_file(path, max_bytes=_MAX_IMAGE_BYTES)
    too_large = f"the limit is {MAX_PIXELS / 1e6:g} million. Crop it, or scale it down and raise resolution."
    try:
        with (
            warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning),
            Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG")) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise InputError(f"{path} has {image.width} x {image.height} pixels; {too_large}")
            if image.mode.startswith("I"):
                levels = np.asarray(image, np.float32)
                return levels / np.float32(257), levels != image.info.get("transparency", -1)
            pixels = np.asarray(image.convert("RGBA"))
            return pixels[..., :3].mean(axis=2, dtype=np.float32), pixels[..., 3] == 255
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} has too many pixels; {too_large}") from None
    except UnidentifiedImageError:
        raise InputError(f"{path} is not a PGM, PNG, BMP or JPEG picture.") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Save the map again.") from None


def _free_cells(written: MapFile, grey: NDArray[np.float32], opaque: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Tell which cells are free, bottom row first: those scanned, with an occupancy p below `free_thresh`.

    p = (255 - grey) / 255, or grey / 100 in raw mode; `negate` first turns grey into 255 - grey.
    A cell from `free_thresh` to `occupied_thresh` is unknown or partly occupied, and as solid as one above.
    """
    level = 255 - grey if written.negate else grey
    if written.mode == "raw":  # Its unknown cells are above 100, which no threshold frees.
        free = level / 100 < written.free_thresh
    else:
        free = ((255 - level) / 255 < written.free_thresh) & ~_unknown(level, opaque)
    return (free & opaque)[::-1]


def _unknown(level: NDArray[np.float32], opaque: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Tell which cells have the grey of unscanned space, or are as dark beside the picture's own white.

    Nav2 saves `free_thresh: 0.25` with its maps, and by that alone its own grey would be floor.
    """
    white = float(level.max(where=opaque, initial=0))
    is_dark = level <= (_UNKNOWN_GREY + _GREY_SLACK) * white / 255
    return is_dark | (np.abs(level - _UNKNOWN_GREY) <= _GREY_SLACK)


def _plan(name: str, free: NDArray[np.bool_], written: MapFile) -> Plan:
    """Place the outlines: `origin` is the pose of the picture's lower left corner."""
    x_m, y_m, yaw_rad = written.origin
    cos, sin = np.cos(yaw_rad), np.sin(yaw_rad)
    to_world = written.resolution * np.array([[cos, sin], [-sin, cos]])
    outlines = tuple(outline @ to_world + (x_m, y_m) for outline in trace_outlines(free, MAX_BOXES))
    if not outlines:
        raise InputError(
            f"{written.image} shows no free floor. Check negate, mode and free_thresh. Grey {_UNKNOWN_GREY} "
            "marks space that was never scanned; if it is floor here, paint it white."
        )
    span_m = np.ptp(np.concatenate(outlines), axis=0).max()
    if span_m > MAX_SPAN_M:
        raise InputError(
            f"the free floor is {span_m:.0f} m across; the limit is {MAX_SPAN_M} m. "
            "Check that resolution is in metres a pixel, or crop the picture."
        )
    boxes = walls_along(outlines, written.resolution / 2)
    return Plan(
        name, boxes, len(boxes), outlines=outlines, defaults=Defaults("wheelchair", "copilot", "filter-bank")
    )
