"""Versions and digests, which tell whether a stored result still belongs to this code and these inputs."""

import hashlib
import json
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from hardware._common.errors import PACKAGES

_LIBRARIES = (
    "bci-twin", "gymnasium", "mne", "numba", "numpy", "opencv-python-headless", "pybullet", "pyriemann",
    "scikit-learn", "scipy",
)  # fmt: skip
_STAND_INS = {"pybullet": ("pybullet-arm64",)}
_SOURCES = (".py", ".toml", ".urdf", ".json", ".npz")


def digest(*parts: object) -> str:
    """Give a short digest of bytes, and of values that JSON can hold."""
    state = hashlib.sha256()
    for part in parts:
        state.update(
            part if isinstance(part, bytes) else json.dumps(part, sort_keys=True, default=str).encode()
        )
    return state.hexdigest()[:16]


@cache
def code_digest() -> str:
    """Give the digest of the code that this process runs. It is read once."""
    return installed_digest()


def installed_digest() -> str:
    """Give a digest of our own source files and of the libraries' versions, as a new process finds them."""
    home = Path(__file__).resolve().parents[2]
    files = sorted(
        path for package in PACKAGES for path in (home / package).rglob("*") if path.suffix in _SOURCES
    )
    return digest(package_versions(), *(path.read_bytes() for path in files))


def package_versions() -> dict[str, str | None]:
    return {"python": platform.python_version()} | {name: _version(name) for name in _LIBRARIES}


def _version(package: str) -> str | None:
    for name in (package, *_STAND_INS.get(package, ())):
        with suppress(PackageNotFoundError):
            return version(name) if name == package else f"{version(name)}+{name}"
    return None
