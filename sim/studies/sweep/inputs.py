"""Where the files are that a sweep's settings name."""

import glob
from pathlib import Path
from typing import Any

from agents.control.catalogue import is_policy_file
from hardware.robots.catalogue import NAMES
from sim.settings.run import RunSettings
from sim.sources.catalogue import named_sources

_PATHS = [name for name, one in RunSettings.declarations.items() if one.is_file]
_PLUGINS = ("controller", "decoder")


def located(key: str, value: Any, folder: Path) -> Any:
    """Make paths absolute, looking beside the sweep file and then in the working folder."""
    if key == "eeg" and isinstance(value, list):
        return [located(key, one, folder) for one in value]
    if not isinstance(value, str) or value in named_sources() or (key == "robot" and value in NAMES):
        return value
    for base in (folder.resolve(), Path.cwd()):
        if key in _PLUGINS and ":" in value and not is_policy_file(value):
            source, _, name = value.rpartition(":")
            if (file := base / (source if source.endswith(".py") else f"{source}.py")).is_file():
                return f"{file}:{name}"
        elif (key in _PATHS or is_policy_file(value)) and _exists(key, base / value):
            return str(base / value)
    return value


def _exists(key: str, path: Path) -> bool:
    return path.is_file() or (key == "eeg" and (path.is_dir() or bool(glob.glob(str(path)))))  # noqa: PTH207
