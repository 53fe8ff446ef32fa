"""Following a path with a long, square body, without touching anything."""

import math
from collections.abc import Container, Sequence

import numpy as np

from agents.control.contract import Senses
from agents.control.doorways import line_up_spot
from agents.control.refusals import Refusals
from agents.perception.floor_behind import FloorBehind
from agents.perception.local_map import LocalMap, Point
from agents.perception.surroundings import Surroundings
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Pose, Twist, clamp, wrap
from hardware.contracts.robots import RobotSpec
from hardware.safety.stopping import LATELY_S, MARGIN_S, MARGIN_SWEEPS, REVERSE_M_S

_LOOK_AHEAD_M = (0.45, 1.3)
_STEERING_GAIN = 1.8
_SAFE_GAP_M, _EASY_GAP_M = 0.035, 0.12
_JAMMED_S, _BACK_OFF_S = 2.0, (2.0, 7.0)
_STAND = Twist()
_CREEP_M_S = 0.075  # the slowest advance that the guard tries for a wheelchair
_PASSED_S = 6.0
_WRIGGLE_RAD_S = 0.3
_SPEEDS, _TURNS = (1.0, 0.6, 0.3, 0.0), (-1.0, -0.6, -0.3, -0.12, 0.0, 0.12, 0.3, 0.6, 1.0)


class Retreat:
    """Tells a jammed chair how to make room, without backing into what it cannot see."""

    def __init__(self, robot: RobotSpec, speed_m_s: float = REVERSE_M_S, lately_s: float = LATELY_S) -> None:
        self._reverse = Twist(-speed_m_s, 0.0)
        self._sees_behind = robot.rear_ranger is not None
        self._floor = FloorBehind(robot, lately_s)
        self._now_s = 0.0
        self._passed_s = self._began_s = self._last_s = -math.inf

    def update(self, senses: Senses, *, passer_by: bool = False) -> None:
        """Take in one control period, and whether somebody is walking by."""
        self._floor.update(senses.scan, senses.velocity, senses.rear_scan)
        self._now_s = senses.time_s
        if passer_by and not self._sees_behind:
            self._passed_s = senses.time_s

    def twist(self, wanted: Twist, refused: Container[Twist] = ()) -> Twist:
        """Reverse over floor that was lately seen free, or else turn away from the jam.

        Somebody who has just walked by may now stand behind, so the chair then waits, but not for ever.
        """
        now_s = self._now_s
        if now_s - self._last_s > _PASSED_S:
            self._began_s = now_s
        self._last_s = now_s
        if max(now_s - self._passed_s, now_s - self._began_s) < _PASSED_S:
            return Twist()
        if self._reverse not in refused and self._floor.seen_free():
            return self._reverse
        return Twist(0.0, -math.copysign(_WRIGGLE_RAD_S, wanted.turn_rad_s))


class Follower:
    """Pursues a point on the path, and backs off for a moment when it is jammed."""

    def __init__(self, robot: RobotSpec, local: LocalMap) -> None:
        self._robot, self._surroundings = robot, Surroundings(robot, reach_m=1.4)
        self._local, self._retreat = local, Retreat(robot)
        self._refusals = Refusals(robot)
        self._safe_gap_m = max(_SAFE_GAP_M, MARGIN_SWEEPS * robot.sweep_m + MARGIN_S * _CREEP_M_S)
        self._carrot: Point | None = None
        self._jammed_s = 0.0

    @property
    def backing_off(self) -> bool:
        return self._jammed_s > _JAMMED_S

    def follow(self, path: Sequence[Point], pose: Pose) -> None:
        """Take a new path; an empty one means to stand."""
        local = self._local
        self._carrot = line_up_spot(path, pose, local, self._robot) or carrot_on(path, pose, local)

    def twist(self, senses: Senses, pose: Pose, speed_m_s: float) -> Twist:
        self._surroundings.update(senses.scan, senses.velocity, senses.rear_scan)
        self._retreat.update(senses, passer_by=self._local.passer_by)
        if self._carrot is None:
            self._jammed_s = 0.0
            self._refusals.update(_STAND, senses.velocity)
            return _STAND
        velocity, wanted = senses.velocity, pursue(self._carrot, pose, speed_m_s, self._robot)
        if self.backing_off and self._jammed_s > _JAMMED_S + _BACK_OFF_S[0] and self._has_room(wanted):
            self._jammed_s = 0.0
        if self.backing_off:
            wanted = self._retreat.twist(wanted, self._refusals)
        twist = nearest_safe(
            wanted, velocity, self._surroundings, self._robot, self._refusals, self._safe_gap_m
        )
        self._refusals.update(twist, velocity)
        advancing = wanted.forward_m_s > 0 and velocity.forward_m_s > 0.04
        turning = velocity.turn_rad_s * wanted.turn_rad_s > 0.15
        jammed = self.backing_off or (twist != wanted and not advancing and not turning)
        self._jammed_s = self._jammed_s + PERIOD_S if jammed else max(self._jammed_s - PERIOD_S, 0.0)
        self._jammed_s %= _JAMMED_S + _BACK_OFF_S[1]
        return twist

    def _has_room(self, wanted: Twist) -> bool:
        """Tell whether the body could go on, or swing through a right angle if it must turn first."""
        if wanted.forward_m_s:
            return True
        swing = (Pose(0, 0, math.copysign(angle, wanted.turn_rad_s)) for angle in (0.4, 0.8, 1.2, 1.6))
        return min(map(self._surroundings.gap_m, swing)) > 2 * _SAFE_GAP_M


def carrot_on(path: Sequence[Point], pose: Pose, local: LocalMap) -> Point | None:
    """Give the furthest point within the look-ahead whose chord is hardly tighter than the path to it."""
    here, carrot, tightest_m = (pose.x_m, pose.y_m), None, 0.6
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
