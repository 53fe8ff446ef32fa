"""The built-in worlds, and the way from a name or a path to a plan."""

from collections.abc import Callable, Mapping
from pathlib import Path

from hardware.errors import look_up
from worlds.plan import Plan
from worlds.world_file import read_world

DATA = Path(__file__).parent / "data"

WORLDS: Mapping[str, Callable[[int], Plan]] = {
    "corridor": lambda seed: read_world(DATA / "corridor.toml"),
}
"""What makes each built-in plan from a seed."""


def load_world(name_or_path: str, *, seed: int = 0) -> Plan:
    """Give a built-in world by its name, or read a world file. Only generated worlds depend on `seed`."""
    path = Path(name_or_path)
    if name_or_path not in WORLDS and (path.suffix or path.name != name_or_path or path.is_file()):
        return read_world(path.expanduser())
    return look_up("world", name_or_path, WORLDS, also="the path of a world file")(seed)
