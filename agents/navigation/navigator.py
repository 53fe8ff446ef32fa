"""The chair's course, the ways that open from it, and driving them."""

import math
from collections import deque
from dataclasses import dataclass

from agents.contract import Command, Senses, Status
from agents.navigation.following import Follower
from agents.navigation.progress import Progress
from agents.navigation.ways import ReachableSet, Way, wall_axis
from agents.perception.local_map import LocalMap, Point
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer, Direction, Meaning, Prompt
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan

DEAD_END_M = 2.0
"""A way ahead that is shorter than this is about to end."""

_PLAN_EVERY = 5
_TURN_PLANS = 28
_FORK_M = 1.8  # a turn begins once its fork is this near
_TURNS_RAD = {Direction.LEFT: math.pi / 2, Direction.RIGHT: -math.pi / 2, Direction.BACK: math.pi}
_SIGNS = {Direction.LEFT: 1, Direction.RIGHT: -1}
_ARRIVED_M, _BACK_M = 0.8, 1.6
_CORNER_M, _CORNER_ARRIVED_M = 1.5, 0.25
_ROOMY_M, _LONG_M = 1.3, 2.0
_TRACK_STEP_M = 0.3
_SNAP_RAD = math.radians(25)
_MOST_DEFERRED = 6000  # periods: 10 minutes, and 40 MB of a URG-04LX's scans


@dataclass
class _Turn:
    """A turn from the spot `fork` to the spot `target`. `resume` is the way on along the old course."""

    direction: Direction
    fork: Point
    target: Point
    resume: Way | None
    plans_left: int = _TURN_PLANS


class Navigator:
    """Finds the open ways with the laser, and drives one. It needs no map, and leaves the choice to you.

    In each control period, call `update` and return what `command` gives. Unless you `take` another way, the
    chair follows its course, which leans to the line of the walls.

    Attributes:
        ways: The open ways by their `Direction`: on along the course, the next turning on each side, and
            back. Once one is taken, that is the way `AHEAD`, and the other side resumes the old course.
    """

    def __init__(self, robot: RobotSpec) -> None:
        self._robot = robot
        self._map = LocalMap()
        self._follower = Follower(robot, self._map)
        self._progress = Progress()
        self._pose = Pose()
        self._course_rad = 0.0
        self._axis_rad: float | None = None
        self._track = deque([self.here], maxlen=round(_BACK_M / _TRACK_STEP_M))
        self._turnings: dict[Direction, Way] = {}
        self._chosen: tuple[Direction, Way] | None = None
        self._turn: _Turn | None = None
        self._steps = 0
        self._deferred: list[Senses] = []
        self._speed = 0.0
        self.ways: dict[Direction, Way] = {}
        _warm_up(robot)

    @property
    def here(self) -> Point:
        """The place by odometry, in the frame of the ways' spots."""
        return self._pose.x_m, self._pose.y_m

    @property
    def is_turning(self) -> bool:
        """Whether a way was taken, and the chair is not yet on its new course."""
        return self._turn is not None or self._chosen is not None

    def update(self, senses: Senses) -> bool:
        """Take in a control period. Tell whether the `ways` were renewed, as they are twice a second."""
        self._catch_up()
        if is_due := self._perceive(senses):
            self._plan()
        return is_due

    def stand(self, senses: Senses, *, defer: bool = False) -> bool:
        """Stand for a period without planning, in place of `update` and `command`. Tell if a plan was due.

        With `defer`, the next `update` first works through these periods, so the chair then knows all that it
        would have known, passers-by included. That may take too long for a run in real time.
        """
        self._deferred.append(senses)
        if not defer or len(self._deferred) == _MOST_DEFERRED:
            self._catch_up()
        return (self._steps + len(self._deferred) - 1) % _PLAN_EVERY == 0

    def answer(self, direction: Direction) -> Answer:
        """Give what a prompt should say of a direction. `STOP` parks, and a closed way has no distance."""
        if direction is Direction.STOP:
            return Answer(Meaning.PARK)
        is_ahead = direction is Direction.AHEAD
        if (way := self.ways.get(direction)) is None:
            return Answer(Meaning.GO_ON if is_ahead else Meaning.GO_TO, direction=direction)
        turn_rad = wrap(self._direction(way.spot) - self._pose.heading_rad)
        distance_m = math.dist(way.spot, self.here)
        if not is_ahead or self.is_turning:
            return Answer(Meaning.GO_TO, turn_rad, distance_m, direction)
        if self._speed:
            return Answer(Meaning.GO_ON, turn_rad, distance_m, direction)
        # A chair that stands cannot carry on: it offers to go there.
        return Answer(Meaning.GO_TO, turn_rad, min(distance_m, _LONG_M), direction)

    def take(self, direction: Direction) -> None:
        """Take one of the `ways`. The chair first drives up to a turning. A closed way changes nothing."""
        way = self.ways.get(direction)
        if way is None or direction is Direction.AHEAD:
            return
        resume = next((one for one in self.ways.values() if one.resumes), self.ways.get(Direction.AHEAD))
        self._turn = self._chosen = None
        if direction is Direction.BACK:
            self._turn = _Turn(direction, self.here, way.spot, resume)
        elif not way.resumes:
            self._chosen = direction, way
        self._plan()

    def command(self, prompt: Prompt | None = None, speed: float = 1.0) -> Command:
        """Drive on at a share of the top speed. At 0 the chair stands, and does not turn.

        A chair that has long tried to move, and got nowhere, stands and reports `STUCK`. Time at speed 0 does
        not count, nor does waiting at a dead end.
        """
        senses, follower = self._senses, self._follower
        self._speed = speed
        if not speed:
            follower.follow([], self._pose)
        if follower.has_path:
            self._progress.update(self.here)
            if self._progress.is_stuck:
                return Command(prompt=prompt, status=Status.STUCK)
        follower.update(senses.time_s, senses.scan, senses.velocity, senses.rear_scan)
        twist = follower.twist(senses.velocity, self._pose, speed * self._robot.max_speed_m_s)
        return Command(twist, prompt, Status.AVOIDING if follower.backing_off else Status.DRIVING)

    def _catch_up(self) -> None:
        for senses in self._deferred:
            if self._perceive(senses):
                self._lean_to_walls()
            self.command(speed=0.0)
        self._deferred.clear()

    def _perceive(self, senses: Senses) -> bool:
        self._senses = senses
        self._pose = self._pose.moved(senses.velocity, PERIOD_S)
        is_due = self._steps % _PLAN_EVERY == 0
        self._steps += 1
        if is_due:
            self._map.update(senses.scan, self._pose, senses.rear_scan)
            self._axis_rad = wall_axis(senses.scan, self._pose)
            if math.dist(self.here, self._track[-1]) > _TRACK_STEP_M:
                self._track.append(self.here)
        return is_due

    def _plan(self) -> None:
        if self._turn and self._follow_turn(self._turn):
            return
        self._turn = None
        reach = ReachableSet(self._map, self._robot.width_m, self._course_rad, self._follower.path)
        ahead = reach.ahead(self._course_rad)
        self._turnings = self._find_turnings(reach, ahead)
        self._follower.follow(reach.path(ahead.spot) if ahead else [], self._pose)
        back = Way(self._behind(cramped=ahead is None), -_BACK_M)
        self.ways = self._turnings | ({Direction.AHEAD: ahead} if ahead else {}) | {Direction.BACK: back}
        if self._chosen is None:
            return
        (side, chosen), self._chosen = self._chosen, None
        way = self._turnings.get(side)
        is_next = way is not None and way.is_same(chosen)
        if not is_next:
            way = reach.again(chosen, self._course_rad, _SIGNS[side])
        if way is None:
            return
        if way.fork_m < _FORK_M or not ahead or not is_next:
            self._turn = _Turn(side, self.here, way.spot, ahead)
            self._plan()
        else:
            self._chosen = side, chosen
            self.ways = _ways_in_turn(side, way, ahead, back)

    def _find_turnings(self, reach: ReachableSet, ahead: Way | None) -> dict[Direction, Way]:
        """Lean the course to the walls or to the way ahead, and find the next turning on each side of it."""
        if not self._lean_to_walls() and ahead is not None and ahead.along_m > _LONG_M:
            self._course_rad += 0.3 * wrap(self._direction(ahead.spot) - self._course_rad)
        cramped = ahead is None or ahead.along_m < DEAD_END_M
        found = {
            side: reach.turning(self._course_rad, sign, self._turnings.get(side))
            or (reach.corner(self._course_rad, sign) if cramped else None)
            for side, sign in _SIGNS.items()
        }
        return {side: way for side, way in found.items() if way}

    def _lean_to_walls(self) -> bool:
        """Tell whether the course nearly has their direction, and bring it nearer."""
        if (aligned := self._aligned(self._course_rad)) is not None:
            self._course_rad += 0.5 * wrap(aligned - self._course_rad)
        return aligned is not None

    def _follow_turn(self, turn: _Turn) -> bool:
        """Drive towards a turn's target. Once there, change course instead, and give False."""
        self._turnings = {}
        turn.plans_left -= bool(self._speed) and not self._follower.backing_off
        reach = ReachableSet(self._map, self._robot.width_m, None, self._follower.path)
        path = reach.path(turn.target)
        self._follower.follow(path, self._pose)
        arrived_m = _ARRIVED_M if math.dist(turn.fork, turn.target) > _CORNER_M else _CORNER_ARRIVED_M
        heading = self._pose.heading_rad
        # Turning back ends early, since the turning that was missed may be at hand.
        round_again = turn.direction is Direction.BACK and math.cos(heading - self._course_rad) < -0.85
        if (
            len(path) > 1
            and math.dist(self.here, path[-1]) >= arrived_m
            and turn.plans_left >= 0
            and not round_again
        ):
            back = Way(Pose(*turn.fork, self._course_rad).point(-_BACK_M), -_BACK_M)
            self.ways = _ways_in_turn(turn.direction, Way(turn.target, _LONG_M), turn.resume, back)
            return True
        # Square to the old course, unless the chair is in the open or its own heading is far freer.
        square = self._course_rad + _TURNS_RAD[turn.direction]
        square = square if (aligned := self._aligned(square)) is None else aligned
        square_m, heading_m = (way.along_m if (way := reach.ahead(one)) else 0.0 for one in (square, heading))
        in_the_open = self._map.clearance(turn.target) > _ROOMY_M
        self._course_rad = (
            heading if (in_the_open and not round_again) or heading_m > square_m + 1.5 else square
        )
        return False

    def _behind(self, *, cramped: bool) -> Point:
        """Give the spot to turn back to. Among clutter, only the chair's own track is sure to have room."""
        straight = Pose(*self.here, self._course_rad).point(-_BACK_M)
        if self._map.clearance(straight) > self._robot.width_m / 2 and not cramped:
            return straight
        been = self._track[0]
        is_behind = math.cos(self._direction(been) - self._course_rad) < (0.0 if cramped else -0.5)
        if is_behind and math.dist(been, self.here) > _TRACK_STEP_M:
            return been
        return self._pose.point(-self._robot.rear_m) if cramped else straight

    def _aligned(self, course_rad: float) -> float | None:
        """Give the direction along or across the walls that a course nearly has."""
        if self._axis_rad is None:
            return None
        off_rad = wrap(4 * (self._axis_rad - course_rad)) / 4
        return course_rad + off_rad if abs(off_rad) < _SNAP_RAD else None

    def _direction(self, spot: Point) -> float:
        return math.atan2(spot[1] - self._pose.y_m, spot[0] - self._pose.x_m)


def _ways_in_turn(direction: Direction, target: Way, resume: Way | None, back: Way) -> dict[Direction, Way]:
    """The old course lies to the other side of a turn. Turning back goes by the left."""
    ways = {Direction.AHEAD: target} | ({} if direction is Direction.BACK else {Direction.BACK: back})
    if resume:
        other = Direction.LEFT if direction is Direction.RIGHT else Direction.RIGHT
        ways[other] = Way(resume.spot, resume.along_m, resumes=True)
    return ways


def _warm_up(robot: RobotSpec) -> None:
    """Search an empty floor in every way, since compiling takes seconds and must not stall a moving chair."""
    local, scan = LocalMap(), Scan.nothing(robot.ranger)
    local.update(scan, Pose())
    wall_axis(scan, Pose())
    reach = ReachableSet(local, robot.width_m, 0.0)
    reach.ahead(0.0), reach.turning(0.0, 1), reach.corner(0.0, 1), reach.path((0.0, 0.0))
