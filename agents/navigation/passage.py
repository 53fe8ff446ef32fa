"""Taking a long, square body through a tight place: a search over its poses, and tracking them.

A path is planned for a disc. A chair that follows one into a gap at an angle jams, so it must line up first.
The search is the hybrid A* of Dolgov et al. 2008, with a weighted estimate and without reversing.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agents.navigation.guide import ROOMY_M, guide_along, slowness, to_go
from agents.perception.local_map import CELL_M, Point
from agents.perception.surroundings import body_gap
from hardware._common.compiled import kernel
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec

REACH_M = 2.4
"""How much of a path is searched: enough to line up before the nose enters a gap."""

_MOVES = np.array([(0.1, turn) for turn in (0, 0.04, -0.04, 0.15, -0.15)] + [(0, 0.16), (0, -0.16)])
"""The advance in metres and the turn in radians of each step."""
_BIN_M, _BIN_RAD, _BINS = 0.018, 0.02, 1_000_003
_MOST_POSES = 40_000  # bounds a search that fails to a few milliseconds
_FINE_M = 0.07  # under this gap, the steps are halved
_SCATTER, _TRUSTED_M = 0.01, 0.2
_SPIN_M = 0.05  # a step on the spot also loses the chair its speed
_GREED = 1.25
_RENEW_M = 0.4
_NOISE_M = 0.005
_TRACKING_RAD_M = 2.0
_ARRIVED_M = 0.35  # a path may end nearer to a wall than the nose allows
_X, _Y, _HEADING, _COST, _PARENT, _GAP, _TOTAL = range(7)
_STRIDES = ((3, 0.6), (2, 0.6), (1, 0.6), (1, 1.2))
"""So many steps in so many seconds, from the fastest to the slowest."""


class Passage:
    """The poses that lead through the next tight place, by odometry. It is false while there are none."""

    def __init__(self, robot: RobotSpec, least_gap_m: float) -> None:
        self._robot = robot
        self._least_gap_m = float(least_gap_m)
        self._outline_m = float(robot.front_m), float(robot.rear_m), robot.width_m / 2
        self._nodes = np.empty((_MOST_POSES, _TOTAL + 1))
        self._heap = np.empty(_MOST_POSES, np.int64)
        self._closed = np.empty(_BINS, bool)
        self._poses: list[Pose] = []
        # Compiling takes seconds, so one search is run before the robot moves.
        self.plan([(0.0, 0.0)], Pose(), np.ones((2, 2)) / 2)

    def __bool__(self) -> bool:
        return len(self._poses) > 1

    def clear(self) -> None:
        self._poses = []

    def plan(self, path: Sequence[Point], pose: Pose, echoes: Floats) -> None:
        """Look for poses along `path` that keep off the `echoes`, which are in the robot's frame.

        Poses that still serve are kept: noise makes each search differ, and the chair would dither.
        """
        guide = Pose().seen_from(pose).placed(np.array(path[: round(REACH_M / CELL_M) : 2]))
        guide_end = pose.point(*guide[-1])
        squares = ((echoes[:, None] - guide[::2]) ** 2).sum(axis=2).min(axis=1)
        xs, ys = echoes[squares < (2 * self._robot.sweep_m) ** 2].T.copy()
        if not (self and self._still_serves(path, pose, xs, ys)):
            self._poses = self._searched(guide, pose, xs, ys)
        elif math.dist(self._poses[-1].point(0.0), guide_end) > _ARRIVED_M + _RENEW_M:
            self._poses = self._searched(guide, pose, xs, ys) or self._poses

    def twists(self, pose: Pose, speed_m_s: float) -> Floats:
        """Drop the poses passed, and give twists along the rest, from the fastest to the slowest."""
        seen = [one.seen_from(pose) for one in self._poses[:10]]
        at = min(range(len(seen)), key=lambda i: math.hypot(seen[i].x_m, seen[i].y_m, seen[i].heading_rad))
        del self._poses[:at]
        twists = []
        for steps, least_s in _STRIDES:
            target = seen[min(at + steps, len(seen) - 1)]
            advance_m = target.x_m if target.x_m > _BIN_M else 0.0
            off_arc_m = target.y_m - advance_m * math.tan(target.heading_rad / 2) if advance_m else 0.0
            turn_rad = target.heading_rad + _TRACKING_RAD_M * off_arc_m
            duration_s = max(least_s, advance_m / speed_m_s, abs(turn_rad) / self._robot.max_turn_rad_s)
            twists.append((advance_m / duration_s, turn_rad / duration_s))
        return np.array(twists)

    def _still_serves(self, path: Sequence[Point], pose: Pose, xs: Floats, ys: Floats) -> bool:
        """Tell whether the poses end on the path, and keep their gap."""
        end = self._poses[-1].point(0.0)
        if min(math.dist(end, point) for point in path[::2]) > 1.5 * _ARRIVED_M:
            return False
        now_m = body_gap(xs, ys, 0.0, 0.0, 1.0, 0.0, self._outline_m)
        for later in self._poses[1:]:
            seen = later.seen_from(pose)
            x_m, y_m, turn_rad = seen.x_m, seen.y_m, seen.heading_rad
            gap_m = body_gap(xs, ys, x_m, y_m, math.cos(turn_rad), math.sin(turn_rad), self._outline_m)
            if gap_m < min(_needed(self._least_gap_m, x_m, y_m), now_m) - _NOISE_M:
                return False
        return True

    def _searched(self, points: Floats, pose: Pose, xs: Floats, ys: Floats) -> list[Pose]:
        robot, nodes = self._robot, self._nodes
        guide = guide_along(points, xs, ys, robot.width_m / 2, float(robot.front_m + robot.rear_m))
        self._closed.fill(False)
        limits = self._least_gap_m, robot.max_speed_m_s / robot.max_turn_rad_s
        node = _search(xs, ys, guide, self._outline_m, *limits, nodes, self._heap, self._closed)
        poses = []
        while node >= 0:
            x_m, y_m, turn_rad = nodes[node, :_COST].tolist()
            poses.append(Pose(*pose.point(x_m, y_m), pose.heading_rad + turn_rad))
            node = int(nodes[node, _PARENT])
        return poses[::-1]


@kernel
def _search(
    xs: Floats,
    ys: Floats,
    guide: Floats,
    outline: tuple[float, float, float],
    least_gap: float,
    radius: float,
    nodes: Floats,
    heap: NDArray[np.int64],
    closed: NDArray[np.bool_],
) -> int:
    """Give the row of `nodes` that reaches the end of `guide`, or -1.

    Costs are times, as metres at top speed, in which a radian takes `radius`. A body that stands tighter than
    `least_gap` may move to where it has no less room.
    """
    nodes[0], heap[0] = 0.0, 0
    nodes[0, _PARENT] = -1
    count = size = 1
    while size and count + len(_MOVES) <= len(nodes):
        node = _pop(heap, size, nodes)
        size -= 1
        x, y, heading = nodes[node, _X], nodes[node, _Y], nodes[node, _HEADING]
        gap = nodes[node, _GAP] = body_gap(xs, ys, x, y, math.cos(heading), math.sin(heading), outline)
        if node and gap < min(_needed(least_gap, x, y), nodes[int(nodes[node, _PARENT]), _GAP]):
            continue
        if not _close(closed, x, y, heading, 4 if gap > ROOMY_M else 2 if gap > _FINE_M else 1):
            continue
        if math.hypot(x - guide[-1, 0], y - guide[-1, 1]) < _ARRIVED_M:
            return node
        factor = slowness(gap)
        share = 1.0 if gap > _FINE_M else 0.5
        for k in range(len(_MOVES)):
            advance, turn = share * _MOVES[k, 0], share * _MOVES[k, 1]
            new = nodes[count]
            new[_X] = x + advance * math.cos(heading + turn / 2)
            new[_Y] = y + advance * math.sin(heading + turn / 2)
            new[_HEADING] = heading + turn
            new[_COST] = nodes[node, _COST] + factor * (
                math.hypot(advance, radius * turn) + _SPIN_M * (not advance)
            )
            new[_PARENT] = node
            new[_TOTAL] = new[_COST] + _GREED * to_go(guide, new[_X], new[_Y], new[_HEADING], radius)
            _push(heap, size, nodes, count)
            size += 1
            count += 1
    return -1


@kernel
def _close(closed: NDArray[np.bool_], x: float, y: float, heading: float, width: int) -> bool:
    """Mark a pose's bin, which is `width` bins each way, and tell whether it was still open.

    Bins are hashed. The few that collide cost the search a pose, and never its safety.
    """
    row, column = math.floor(y / (width * _BIN_M)), math.floor(x / (width * _BIN_M))
    turn = math.floor(heading / (width * _BIN_RAD) + 0.5)
    index = (row * 73856093 + column * 19349663 + turn * 83492791 + width * 2654435761) % len(closed)
    was_open = not closed[index]
    closed[index] = True
    return was_open


@kernel
def _needed(least_gap: float, x: float, y: float) -> float:
    """Give the gap that a pose needs. Far echoes scatter more, and make a gap look narrower than it is."""
    return max(least_gap - _SCATTER * max(math.hypot(x, y) - _TRUSTED_M, 0.0), least_gap / 4)


@kernel
def _push(heap: NDArray[np.int64], size: int, nodes: Floats, node: int) -> None:
    at = size
    while at and nodes[heap[(at - 1) // 2], _TOTAL] > nodes[node, _TOTAL]:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = node


@kernel
def _pop(heap: NDArray[np.int64], size: int, nodes: Floats) -> int:
    first, last, at = heap[0], heap[size - 1], 0
    while 2 * at + 2 < size:
        child = 2 * at + 1
        if child + 2 < size and nodes[heap[child + 1], _TOTAL] < nodes[heap[child], _TOTAL]:
            child += 1
        if nodes[heap[child], _TOTAL] >= nodes[last, _TOTAL]:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return int(first)
