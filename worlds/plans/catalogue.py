"""The built-in worlds, and the way from a name or a path to a plan."""

from collections.abc import Callable, Mapping
from pathlib import Path

from hardware._common.errors import InputError, look_up
from hardware.contracts.robots import WHEELCHAIR, RobotSpec
from worlds.geometry.plan import Plan
from worlds.plans.offices import generate_offices
from worlds.plans.ros_map import read_map
from worlds.plans.world_file import read_world

DATA = Path(__file__).parents[1] / "data"

WORLDS: Mapping[str, Callable[[int], Plan]] = {
    "corridor": lambda seed: read_world(DATA / "corridor.toml"),
    "house": lambda seed: read_world(DATA / "house.toml"),
    "house-corridor": lambda seed: read_world(DATA / "house-corridor.toml"),
    "arena": lambda seed: read_world(DATA / "arena.toml"),
    "offices": generate_offices,
}
"""What makes each built-in plan from a seed."""

GENERATED = frozenset({"offices"})
"""The worlds that differ from seed to seed."""

_FOREIGN = {
    ".world": "a Gazebo world",
    ".sdf": "a Gazebo world or model",
    ".wbt": "a Webots world",
    ".xacro": "a xacro file",
    ".urdf": "a robot's model",
    ".pbstream": "Cartographer's state",
    ".posegraph": "SLAM Toolbox's pose graph",
    ".pcd": "a point cloud",
}


def load_world(name_or_path: str, *, seed: int = 0, robot: RobotSpec | None = None) -> Plan:
    """Give a built-in world by its name, or read a world file or a ROS map.

    `seed` matters to `GENERATED`. A map gets its starts and goals for `robot`, or else for the wheelchair.
    """
    path = Path(name_or_path)
    if path.suffix.lower() in (".yaml", ".yml"):
        return read_map(path.expanduser(), robot or WHEELCHAIR)
    if path.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg", ".jpeg"):
        raise InputError(f"{path} is a picture, which has no scale. Give the map's .yaml file that names it.")
    if kind := _FOREIGN.get(path.suffix.lower()):
        raise InputError(
            f"{path} is {kind}, which is not read. A world is a floor plan in TOML, or the YAML file of a "
            "ROS map.\nSave a map of the place with Nav2's map_saver_cli, and give its .yaml file."
        )
    if name_or_path not in WORLDS and (path.suffix or path.name != name_or_path or path.is_file()):
        return read_world(path.expanduser())
    return look_up("world", name_or_path, WORLDS, also="the path of a world file or a ROS map")(seed)
