"""Lining a long chair up before a door. One that enters at an angle jams, and cannot always back out."""

import math
from collections.abc import Sequence

from agents.perception.local_map import CELL_M, LocalMap, Point
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec

_LONG_SWEEP_M = 0.7  # a chair with a smaller turning radius straightens out within a 0.9 m door
_NARROW_M = 0.25  # the room to each side of the body, under which a passage is a door
_SEARCH_CELLS = round(2.5 / CELL_M)
_ON_AXIS_M = 0.3  # the way to the next plan, and to a standstill
_PROBE_M, _DIRECTIONS = 0.45, 24


def line_up_spot(path: Sequence[Point], pose: Pose, local: LocalMap, robot: RobotSpec) -> Point | None:
    """Give the spot in front of the path's next door, while the axle has yet to reach that door's axis.

    A turn on that spot swings the front corners through the opening.
    """
    if robot.sweep_m < _LONG_SWEEP_M or len(path) < 2:
        return None
    here, half_m, near = (pose.x_m, pose.y_m), robot.width_m / 2, path[:_SEARCH_CELLS]
    door = min(near, key=local.lasting_clearance)
    if door in (near[0], near[-1]) or local.lasting_clearance(door) > half_m + _NARROW_M:
        return None
    axis = _axis(door, here, local)
    seen = pose.seen_from(axis)
    spot = axis.point(-robot.sweep_m)
    if abs(seen.y_m) < _ON_AXIS_M or seen.x_m > -robot.sweep_m / 2:
        return None
    chord = ((here[0] + t * (spot[0] - here[0]), here[1] + t * (spot[1] - here[1])) for t in (0.33, 0.67, 1))
    return spot if min(map(local.lasting_clearance, chord)) > half_m + _NARROW_M else None


def _axis(door: Point, here: Point, local: LocalMap) -> Pose:
    """Give the pose in a door that faces through it: the way in which there is most room on both sides."""
    poses = [Pose(*door, math.tau * step / _DIRECTIONS) for step in range(_DIRECTIONS)]
    return max(
        (pose for pose in poses if Pose(*here).seen_from(pose).x_m <= 0),
        key=lambda pose: sum(local.lasting_clearance(pose.point(side * _PROBE_M)) for side in (1, -1)),
    )
