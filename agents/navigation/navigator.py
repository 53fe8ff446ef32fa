"""The chair's course, the ways that open from it, and driving them."""

import math
from collections import deque
from collections.abc import Sequence

from agents.navigation.following import Follower
from agents.navigation.ways import ReachableSet, Way, wall_axis
from agents.perception.local_map import LocalMap, Point
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer, Meaning
from hardware.contracts.motion import Pose, Twist, wrap
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan

DEAD_END_M = 2.0
"""A way ahead that is shorter than this is about to end."""

_ARRIVED_M, _BACK_M = 0.8, 1.6
_CORNER_M, _CORNER_ARRIVED_M = 1.5, 0.25
_ROOMY_M, _LONG_M = 1.3, 2.0
_TRACK_STEP_M = 0.3
_SNAP_RAD = math.radians(25)


class Navigator:
    """Keeps a pose by odometry, a local map, and a course that leans to the line of the walls."""

    def __init__(self, robot: RobotSpec) -> None:
        self._robot, self._map = robot, LocalMap()
        self._follower = Follower(robot, self._map)
        self._pose, self._course_rad = Pose(), 0.0
        self._axis_rad: float | None = None
        self._reach: ReachableSet | None = None
        self._track = deque([self.here], maxlen=round(_BACK_M / _TRACK_STEP_M))
        _warm_up(robot)

    @property
    def here(self) -> Point:
        return self._pose.x_m, self._pose.y_m

    @property
    def backing_off(self) -> bool:
        return self._follower.backing_off

    def move(self, velocity: Twist) -> None:
        self._pose = self._pose.moved(velocity, PERIOD_S)

    def update_map(self, scan: Scan, rear_scan: Scan | None) -> None:
        self._map.update(scan, self._pose, rear_scan)
        self._axis_rad = wall_axis(scan, self._pose)
        if math.dist(self.here, self._track[-1]) > _TRACK_STEP_M:
            self._track.append(self.here)

    def twist(
        self, time_s: float, scan: Scan, velocity: Twist, rear_scan: Scan | None, speed_m_s: float
    ) -> Twist:
        """Follow the path; at no speed, stand without turning."""
        if not speed_m_s:
            self._follower.follow([], self._pose)
        self._follower.update(time_s, scan, velocity, rear_scan)
        return self._follower.twist(velocity, self._pose, speed_m_s)

    def ways(self, before: Sequence[Way | None]) -> tuple[Way | None, list[Way | None]]:
        """Give the way ahead, and the next turning to the left and to the right, given the last two."""
        self._reach = reach = ReachableSet(self._map, self._robot.width_m, self._course_rad)
        ahead = reach.ahead(self._course_rad)
        if (aligned := self._aligned(self._course_rad)) is not None:
            self._course_rad += 0.5 * wrap(aligned - self._course_rad)
        elif ahead is not None and ahead.along_m > _LONG_M:
            self._course_rad += 0.3 * wrap(self._direction(ahead.spot) - self._course_rad)
        cramped = ahead is None or ahead.along_m < DEAD_END_M
        course_rad = self._course_rad
        return ahead, [
            reach.turning(course_rad, side, last) or (reach.corner(course_rad, side) if cramped else None)
            for side, last in zip((1, -1), before, strict=True)
        ]

    def head_for(self, spot: Point | None) -> None:
        """Drive towards one of the last `ways`, or stand."""
        self._follower.follow(self._reach.path(spot) if spot and self._reach else [], self._pose)

    def turn_into(self, fork: Point, target: Point, angle_rad: float, *, give_up: bool) -> bool:
        """Drive towards a turning's spot. Once there, change course by about `angle_rad`, and say so."""
        reach = ReachableSet(self._map, self._robot.width_m, None)
        path = reach.path(target)
        self._follower.follow(path, self._pose)
        arrived_m = _ARRIVED_M if math.dist(fork, target) > _CORNER_M else _CORNER_ARRIVED_M
        # Turning back ends early, since the turning that was missed may be at hand.
        round_again = angle_rad == math.pi and math.cos(self._pose.heading_rad - self._course_rad) < -0.85
        if len(path) > 1 and math.dist(self.here, path[-1]) >= arrived_m and not (give_up or round_again):
            return False
        # Square to the old course, unless the chair is in the open or its own heading is far freer.
        square = self._course_rad + angle_rad
        square, heading = self._aligned(square) or square, self._pose.heading_rad
        square_m, heading_m = (way.along_m if (way := reach.ahead(one)) else 0.0 for one in (square, heading))
        in_the_open = self._map.clearance(target) > _ROOMY_M
        self._course_rad = (
            heading if (in_the_open and not round_again) or heading_m > square_m + 1.5 else square
        )
        return True

    def behind(self, *, cramped: bool) -> Point:
        """Give the spot to turn back to. Among clutter, only the chair's own track is sure to have room."""
        straight = Pose(*self.here, self._course_rad).point(-_BACK_M)
        if self._map.clearance(straight) > self._robot.width_m / 2 and not cramped:
            return straight
        been = self._track[0]
        is_behind = math.cos(self._direction(been) - self._course_rad) < (0.0 if cramped else -0.5)
        if is_behind and math.dist(been, self.here) > _TRACK_STEP_M:
            return been
        return self._pose.point(-self._robot.rear_m) if cramped else straight

    def answer(self, meaning: Meaning, spot: Point) -> Answer:
        return Answer(
            meaning, wrap(self._direction(spot) - self._pose.heading_rad), math.dist(spot, self.here)
        )

    def onward(self, spot: Point, *, standing: bool) -> Answer:
        """Give the answer for the way ahead. A chair that stands cannot carry on: it offers to go there."""
        answer = self.answer(Meaning.GO_ON, spot)
        return Answer(Meaning.GO_TO, answer.turn_rad, min(answer.advance_m, _LONG_M)) if standing else answer

    def _aligned(self, course_rad: float) -> float | None:
        """Give the direction along or across the walls that a course nearly has."""
        if self._axis_rad is None:
            return None
        off_rad = wrap(4 * (self._axis_rad - course_rad)) / 4
        return course_rad + off_rad if abs(off_rad) < _SNAP_RAD else None

    def _direction(self, spot: Point) -> float:
        return math.atan2(spot[1] - self._pose.y_m, spot[0] - self._pose.x_m)


def _warm_up(robot: RobotSpec) -> None:
    """Search an empty floor in every way, since compiling takes seconds and must not stall a moving chair."""
    local, scan = LocalMap(), Scan.nothing(robot.ranger)
    local.update(scan, Pose())
    wall_axis(scan, Pose())
    reach = ReachableSet(local, robot.width_m, 0.0)
    reach.ahead(0.0), reach.turning(0.0, 1), reach.corner(0.0, 1), reach.path((0.0, 0.0))
