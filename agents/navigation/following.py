"""Following a path with a long, square body, without touching anything."""

import math
from collections.abc import Container, Sequence

import numpy as np

from agents.navigation.passage import REACH_M, Passage
from agents.navigation.recovery import Refusals, Retreat
from agents.perception.beams import sparse_echoes
from agents.perception.local_map import CELL_M, LocalMap, Point
from agents.perception.surroundings import Surroundings
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, clamp, wrap
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from hardware.safety.stopping import MARGIN_S, MARGIN_SWEEPS

_LOOK_AHEAD_M = (0.45, 1.3)
_STEERING_GAIN = 1.8
_SAFE_GAP_M, _EASY_GAP_M = 0.035, 0.12
_JAMMED_S, _BACK_OFF_S = 2.0, (2.0, 7.0)
_STAND = Twist()
_CREEP_M_S = 0.075  # the slowest advance that the guard tries for a wheelchair
_SPEEDS, _TURNS = (1.0, 0.6, 0.3, 0.0), (-1.0, -0.6, -0.3, -0.12, 0.0, 0.12, 0.3, 0.6, 1.0)
_NARROW_SWEEPS = 0.27  # the room to each side, under which a chair must line up; a long one needs more
_HINDERED_S = 0.25


class Follower:
    """Pursues a point on the path, lines up for tight places, and backs off when it is jammed."""

    def __init__(self, robot: RobotSpec, local: LocalMap) -> None:
        self._robot = robot
        self._surroundings = Surroundings(robot, reach_m=1.4)
        self._local = local
        self._retreat = Retreat(robot)
        self._refusals = Refusals(robot)
        self._safe_gap_m = max(_SAFE_GAP_M, MARGIN_SWEEPS * robot.sweep_m + MARGIN_S * _CREEP_M_S)
        self._passage = Passage(robot, self._safe_gap_m + 0.005)
        self._scan = Scan.nothing(robot.ranger)
        self._carrot: Point | None = None
        self._is_new = False
        self.path: Sequence[Point] = ()
        self._jammed_s = 0.0

    @property
    def backing_off(self) -> bool:
        return self._jammed_s > _JAMMED_S

    @property
    def has_path(self) -> bool:
        return self._carrot is not None

    def follow(self, path: Sequence[Point], pose: Pose) -> None:
        """Take a new path; an empty one means to stand."""
        self._carrot = carrot_on(path, pose, self._local)
        self.path = path
        self._is_new = True

    def update(self, time_s: float, scan: Scan, velocity: Twist, rear_scan: Scan | None) -> None:
        self._scan = scan
        self._surroundings.update(scan, velocity, rear_scan)
        self._retreat.update(time_s, scan, velocity, rear_scan, passer_by=self._local.passer_by)

    def twist(self, velocity: Twist, pose: Pose, speed_m_s: float) -> Twist:
        if self._carrot is None:
            self._jammed_s = 0.0
            self._passage.clear()
            self._refusals.update(_STAND, velocity)
            return _STAND
        if self._is_new:
            self._find_passage(self.path, pose)
            self._is_new = False
        through = self._through_passage(velocity, pose, speed_m_s)
        wanted = through or pursue(self._carrot, pose, speed_m_s, self._robot)
        if self.backing_off and (
            through or (self._jammed_s > _JAMMED_S + _BACK_OFF_S[0] and self._has_room(wanted))
        ):
            self._jammed_s = 0.0
        if self.backing_off:
            wanted = self._retreat.twist(wanted, self._refusals)
        twist = through or nearest_safe(
            wanted, velocity, self._surroundings, self._robot, self._refusals, self._safe_gap_m
        )
        self._refusals.update(twist, velocity)
        advancing = wanted.forward_m_s > 0 and velocity.forward_m_s > 0.04
        turning = velocity.turn_rad_s * wanted.turn_rad_s > 0.15
        jammed = self.backing_off or (twist != wanted and not advancing and not turning)
        self._jammed_s = self._jammed_s + PERIOD_S if jammed else max(self._jammed_s - PERIOD_S, 0.0)
        self._jammed_s %= _JAMMED_S + _BACK_OFF_S[1]
        return twist

    def _find_passage(self, path: Sequence[Point], pose: Pose) -> None:
        """Plan for the whole body where the path is narrow, and while the chair is hindered or not clear."""
        robot, near = self._robot, self._surroundings
        room_m = min(map(self._local.static_clearance, path[: round(REACH_M / CELL_M)]))
        if (
            room_m < robot.width_m / 2 + _NARROW_SWEEPS * robot.sweep_m
            or self._jammed_s > _HINDERED_S
            or (self._passage and near.gap_m(Pose()) < robot.sweep_m - robot.width_m / 2)
        ):
            further = sparse_echoes(self._scan, REACH_M + robot.sweep_m, 2)
            self._passage.plan(path, pose, np.concatenate([near.points, further]))
        else:
            self._passage.clear()

    def _through_passage(self, velocity: Twist, pose: Pose, speed_m_s: float) -> Twist | None:
        """Give the fastest safe twist along the passage. With none, its poses are dropped."""
        if not self._passage:
            return None
        options = self._passage.twists(pose, speed_m_s)
        gaps_m = self._surroundings.gaps_m(velocity, options)
        safe_m = min(self._safe_gap_m, self._surroundings.gap_m(Pose()))
        enough = gaps_m >= safe_m + MARGIN_S * np.maximum(options[:, 0] - _CREEP_M_S, 0)
        twists = (Twist(*option) for option in options[enough].tolist())
        twist = next((one for one in twists if one != _STAND and one not in self._refusals), None)
        if twist is None:
            self._passage.clear()
        return twist

    def _has_room(self, wanted: Twist) -> bool:
        """Tell whether the body could go on, or swing through a right angle if it must turn first."""
        if wanted.forward_m_s:
            return True
        swing = (Pose(0, 0, math.copysign(angle, wanted.turn_rad_s)) for angle in (0.4, 0.8, 1.2, 1.6))
        return min(map(self._surroundings.gap_m, swing)) > 2 * _SAFE_GAP_M


def carrot_on(path: Sequence[Point], pose: Pose, local: LocalMap) -> Point | None:
    """Give the furthest point within the look-ahead whose chord is hardly tighter than the path to it."""
    here = (pose.x_m, pose.y_m)
    carrot = None
    tightest_m = 0.6
    for point in path[2::2]:
        distance_m = math.dist(here, point)
        tightest_m = min(tightest_m, local.clearance(point))
        if distance_m > _LOOK_AHEAD_M[1]:
            break
        if distance_m > _LOOK_AHEAD_M[0] and carrot is not None:
            chord = (
                (here[0] + t * (point[0] - here[0]), here[1] + t * (point[1] - here[1]))
                for t in (0.4, 0.6, 0.8)
            )
            if min(map(local.clearance, chord)) < tightest_m - 0.03:
                break
        carrot = point
    return carrot


def pursue(carrot: Point, pose: Pose, speed_m_s: float, robot: RobotSpec) -> Twist:
    """Steer at a point, and slow down the more, the further it is off the nose."""
    bearing = wrap(math.atan2(carrot[1] - pose.y_m, carrot[0] - pose.x_m) - pose.heading_rad)
    share = min(max(1.4 - abs(bearing) / 0.75, 0.0), 1.0)
    return Twist(
        min(speed_m_s, share * robot.max_speed_m_s), clamp(_STEERING_GAIN * bearing, robot.max_turn_rad_s)
    )


def nearest_safe(
    wanted: Twist,
    velocity: Twist,
    surroundings: Surroundings,
    robot: RobotSpec,
    refused: Container[Twist],
    safe_gap_m: float = _SAFE_GAP_M,
) -> Twist:
    """Give `wanted` if it keeps an easy gap, else the safe twist that is most like it (a dynamic window).

    It gives none that is `refused`.
    """
    asked = np.array([[wanted.forward_m_s, wanted.turn_rad_s]])
    if wanted == _STAND or (wanted not in refused and surroundings.gaps_m(velocity, asked)[0] > _EASY_GAP_M):
        return wanted
    top_m_s = max(wanted.forward_m_s, 0.15)
    grid = [(share * top_m_s, turn * robot.max_turn_rad_s) for share in _SPEEDS for turn in _TURNS]
    options = np.vstack([grid, asked])
    gaps_m = surroundings.gaps_m(velocity, options)
    unlike = (
        abs(options[:, 0] - wanted.forward_m_s) / robot.max_speed_m_s
        + 0.6 * abs(options[:, 1] - wanted.turn_rad_s) / robot.max_turn_rad_s
    )
    cost = unlike + 0.6 * np.maximum(1 - gaps_m / _EASY_GAP_M, 0) + 0.8 * ~options.any(axis=1)
    cost[gaps_m < min(safe_gap_m, surroundings.gap_m(Pose()))] = np.inf
    if refused:
        cost[[Twist(*option) in refused for option in options]] = np.inf
    best = int(cost.argmin())
    return Twist(*options[best].tolist()) if cost[best] < np.inf else Twist()
