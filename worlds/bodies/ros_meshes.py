"""Finding the meshes that a ROS user's URDF names, without ROS."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path

from hardware._common.errors import InputError

MAX_MESH_BYTES = 100_000_000
_LONGEST_PATH = 900  # PyBullet copies a path into 1024 bytes
_STL_HEAD, _STL_TRIANGLE = struct.Struct("<80xI"), 50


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
            f"names the mesh {found}, which is no binary STL, OBJ or DAE with faces. Export it as one."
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
    """PyBullet goes on without a mesh that it cannot read, such as a text STL or a Git LFS pointer."""
    if suffix == ".stl":
        (count,) = _STL_HEAD.unpack(data[: _STL_HEAD.size].ljust(_STL_HEAD.size))
        return bool(count and len(data) == _STL_HEAD.size + count * _STL_TRIANGLE)
    if suffix == ".dae":
        return b"</COLLADA>" in data and (b"<triangles" in data or b"<polylist" in data)
    return suffix == ".obj" and b"\nf " in data
