"""Digests that tell whether a stored result still belongs to this code and these inputs."""

import hashlib
import json
from functools import cache
from pathlib import Path

from sim.results import package_versions

PACKAGES = ("agents", "eegsynth", "hardware", "sim", "worlds")
_SOURCES = (".py", ".toml", ".urdf", ".json")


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
    """Give a digest of our own source files and of the libraries' versions."""
    home = Path(__file__).resolve().parents[1]
    files = sorted(
        path for package in PACKAGES for path in (home / package).rglob("*") if path.suffix in _SOURCES
    )
    return digest(package_versions(), *(path.read_bytes() for path in files))
