"""Finding the meshes that a ROS user's URDF names, without ROS."""

import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from hardware._common.errors import InputError

MAX_MESH_BYTES = 100_000_000
_LONGEST_PATH = 900  # PyBullet copies a path into 1024 bytes
_STL_HEAD, _STL_TRIANGLE = struct.Struct("<80xI"), 50
# What PyBullet's reader of COLLADA follows without looking whether it is there.
_DAE_NEEDS = {
    "COLLADA": ("asset", "library_geometries"),
    "unit": (".[@meter]",),
    "up_axis": (".[.!='']",),
    "geometry": (".[@id]",),
    "mesh": ("vertices[@id]",),
    "visual_scene": (".[@id]",),
    "instance_geometry": (".[@url]",),
    "instance_visual_scene": (".[@url]",),
}


def find_mesh(name: str, urdf: Path) -> Path:
    """Give the file behind a mesh's `filename`, if PyBullet can read it."""
    found = next(filter(os.path.isfile, _places(name, urdf.parent)), None)
    if found is None:
        raise InputError(
            f'names the mesh "{name}", which is not found. Put its package beside the URDF, source its ROS '
            "workspace, or give its path from the URDF's folder."
        )
    if found.stat().st_size > MAX_MESH_BYTES or len(bytes(found)) > _LONGEST_PATH:
        raise InputError(
            f"names the mesh {found}, which is over {MAX_MESH_BYTES / 1e6:g} MB or has too long a path."
        )
    if not (os.access(found, os.R_OK) and _has_faces(found.suffix.lower(), found.read_bytes())):
        raise InputError(
            f"names the mesh {found}, which is damaged, or no binary STL, OBJ or DAE with faces. Export it "
            "as one."
        )
    return found


def _places(name: str, folder: Path) -> Iterator[Path]:
    scheme, _, path = name.rpartition("://")
    if scheme not in ("package", "model"):
        yield folder / path
        return
    # The URDF lies beside the package, within it or within its neighbour; or the workspace is sourced.
    above = [folder, *folder.parents]
    yield from (one / path for one in above)
    for variable, inner in (("AMENT_PREFIX_PATH", "share"), ("ROS_PACKAGE_PATH", "")):
        yield from (Path(one, inner, path) for one in os.environ.get(variable, "").split(os.pathsep) if one)
    # A package's folder need not bear its name.
    yield from (one / path.partition("/")[2] for one in above[:3])


def _has_faces(suffix: str, data: bytes) -> bool:
    """PyBullet goes on without a mesh that it cannot read, such as a text STL or a Git LFS pointer.

    It crashes on one whose faces name vertices that are missing.
    """
    if suffix == ".stl":
        (count,) = _STL_HEAD.unpack(data[: _STL_HEAD.size].ljust(_STL_HEAD.size))
        return bool(count and len(data) == _STL_HEAD.size + count * _STL_TRIANGLE)
    try:
        return (
            _is_sound_dae(fromstring(data)) if suffix == ".dae" else suffix == ".obj" and _is_sound_obj(data)
        )
    except (ParseError, LookupError, ValueError, OverflowError):
        return False


def _is_sound_obj(data: bytes) -> bool:
    count = len(re.findall(rb"(?m)^[ \t]*v[ \t]", data))
    faces = re.findall(rb"(?m)^[ \t]*f[ \t]([^#\n\\]*)", data)
    return bool(faces) and all(0 < abs(int(one.split(b"/")[0])) <= count for f in faces for one in f.split())


def _is_sound_dae(root: Element) -> bool:
    """A missing part or a bad number may also raise."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if any(one.find(path) is None for one in root.iter() for path in _DAE_NEEDS.get(one.tag, ())):
        return False
    sources = {f"#{one.attrib['id']}": one for one in root.iterfind(".//mesh/source")}
    vertices = {f"#{one.attrib['id']}": _inputs(one) for one in root.iterfind(".//mesh/vertices")}
    primitives = [*root.iter("triangles"), *root.iter("polylist")]
    for primitive in primitives:
        offsets = {one.attrib["semantic"]: int(one.attrib["offset"]) for one in primitive.findall("input")}
        every = [int(one.attrib["offset"]) for one in primitive.findall("input")]
        indices = np.array(_words(primitive.findall("p")[0]), int).reshape(-1, max(every) + 1)
        named = _inputs(primitive)
        named = vertices[named["VERTEX"]] | named
        if min(every) < 0 or not 0 <= 3 * int(primitive.attrib["count"]) <= len(indices):
            return False
        for semantic in {"POSITION"} | (named.keys() & {"NORMAL"}):
            source, own = sources[named[semantic]], indices[:, offsets.get(semantic, offsets["VERTEX"])]
            array = source.findall("float_array")[0]
            count = len(_words(array))
            if count != int(array.attrib["count"]) or source.find("technique_common/accessor") is None:
                return False
            if not 0 <= own.min() <= own.max() < count // 3:
                return False
    return bool(primitives)


def _inputs(element: Element) -> dict[str, str]:
    return {one.attrib["semantic"]: one.attrib["source"] for one in element.findall("input")}


def _words(element: Element) -> list[str]:
    """PyBullet does not part numbers at a tab."""
    return (element.text or "").replace("\t", "").split()
