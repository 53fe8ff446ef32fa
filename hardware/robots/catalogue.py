"""The way from a name or a path to a robot."""

import math
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from hardware._common.errors import InputError, look_up, warn
from hardware._common.wording import setting
from hardware.contracts.robots import ROBOTS, WHEELCHAIR, Kind, RobotSpec
from hardware.robots.outline import convex_hull, depths_m
from hardware.robots.reading import read_robot, with_outline

NAMES = (*ROBOTS, "whill")


@cache
def _built_in() -> dict[str, RobotSpec]:
    return ROBOTS | {"whill": replace(read_robot(Path(__file__).with_name("whill.toml")), file=None)}


def is_path(name_or_path: str) -> bool:
    """Tell whether a robot is given as a file, and not by a built-in's name."""
    path = Path(name_or_path)
    return name_or_path not in NAMES and bool(path.suffix or path.name != name_or_path or path.is_file())


def beside(folder: Path, name_or_path: str) -> str:
    """Give what `load_robot` needs for a robot that a file in `folder` names."""
    path = folder.absolute() / Path(name_or_path).expanduser()
    return (
        str(path) if is_path(name_or_path) or (name_or_path not in NAMES and path.is_file()) else name_or_path
    )


def kind_of(name_or_path: str) -> Kind:
    """Tell a robot's kind without reading it: every robot file is for a wheelchair."""
    return ROBOTS.get(name_or_path, WHEELCHAIR).kind


def load_robot(name_or_path: str | os.PathLike[str], *, called: str = "robot") -> RobotSpec:
    """Give a built-in robot by its name, or read a robot file."""
    if is_path(name := os.fspath(name_or_path)):
        return read_robot(Path(name).expanduser())
    return look_up(called, name, _built_in(), also="the path of a robot file")


def check_body(robot: RobotSpec) -> RobotSpec:
    """Refuse a changed size, since the simulated body follows a built-in's URDF or the outline."""
    limits = ("max_speed_m_s", "max_turn_rad_s", "max_accel_m_s2", "max_turn_accel_rad_s2")
    if wrong := [key for key in limits if not 0 < getattr(robot, key) < math.inf]:
        raise InputError(
            f"{setting('robot')} has {wrong[0]} = {getattr(robot, wrong[0])}. Give a number above 0."
        )
    body = with_outline(robot, robot.corners_m) if robot.build else ROBOTS[robot.kind]
    for key in ("front_m", "rear_m", "width_m", "sweep_m"):
        if not math.isclose(getattr(robot, key), getattr(body, key)):
            raise InputError(
                f"{setting('robot')} has {key} = {getattr(robot, key):g}, and its body has "
                f"{getattr(body, key):g}. For another size, write a robot file."
            )
    return robot


def on_drive(robot: RobotSpec, driver: str) -> RobotSpec:
    """Give the robot that a drive really moves: a WHILL is never believed to be smaller than it is."""
    if driver.lower() != "whill" or robot.kind != "wheelchair":
        return robot
    whill = _built_in()["whill"]
    if robot.build is None:
        return whill
    short_m = max(-depths_m(robot.corners_m, corner).min() for corner in whill.corners_m)
    if short_m < 1e-6:
        return robot
    warn(
        f"the drive is a WHILL, which stands out of the outline in {robot.reference} by {short_m:.2f} m. "
        "The outline is enlarged to hold both."
    )
    return with_outline(robot, convex_hull(np.vstack([robot.corners_m, whill.corners_m])))
