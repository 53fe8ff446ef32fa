"""Shared control over the open ways: the chair finds them and drives, the person chooses."""

import math
from enum import Enum, auto

from agents.control.belief import Belief
from agents.control.contract import Command, Senses, Setup, Status
from agents.control.following import carrot_on, nearest_safe, pursue
from agents.perception.local_map import LocalMap, Point
from agents.perception.surroundings import Surroundings
from agents.perception.ways import Reach, Way
from hardware.devices import PERIOD_S
from hardware.dialogue import AHEAD, LEFT, RIGHT, Answer, Meaning, Pacing, Prompt
from hardware.motion import Pose, Twist, wrap

SURE_TO_TURN, SURE_TO_REVERSE, SURE_AT_DEAD_END = 0.8, 0.93, 0.6
FORK_M = 1.9
"""A turning is taken or passed once its spot is this near along the course."""
_LAG_DECISIONS = 3
_PLAN_EVERY = 5
_ARRIVED_M, _BACK_M = 0.9, 1.6
_TURN_TIMEOUT_S = 14.0
_JAMMED_S, _BACK_OFF_S = 2.0, 1.5
_SIDES = {LEFT: 1, RIGHT: -1}


class State(Enum):
    CRUISE = auto()
    TURN = auto()
    HALT = auto()


class Copilot:
    """Follows its course, and offers the next turning on each side; a side with none means "turn back".

    It takes a turning when it is sure, and slows down before one while it is not. Calling off a turn,
    with the task for the other side, halts the chair for as long as the person holds that task.
    """

    pacing = Pacing.SELF_PACED
    uses_camera = False

    def __init__(self, setup: Setup) -> None:
        self._robot = setup.robot
        self._belief = Belief(setup.outcomes)
        self._map, self._surroundings = LocalMap(), Surroundings(setup.robot, reach_m=1.1)
        self.state = State.CRUISE
        self._pose, self._course_rad = Pose(), 0.0
        self._ways: dict[int, Way | None] = {}
        self._side, self._target, self._deadline_s = LEFT, (0.0, 0.0), 0.0
        self._at_fork: set[int] = set()
        self._path: list[Point] = []
        self._carrot: Point | None = None
        self._prompt: Prompt | None = None
        self._steps = 0
        self._jammed_s = 0.0

    def step(self, senses: Senses) -> Command:
        self._pose = self._pose.moved(senses.velocity, PERIOD_S)
        self._surroundings.update(senses.scan, senses.velocity)
        if senses.evidence is not None:
            self._belief.update(senses.evidence)
        taken = None
        if self._steps % _PLAN_EVERY == 0:
            self._map.update(senses.scan, self._pose)
            taken = self._plan(senses.time_s)
            self._carrot = carrot_on(self._path, self._pose, self._map)
        self._steps += 1
        twist, status = self._drive(senses.velocity)
        return Command(twist, self._prompt, status, taken)

    def _plan(self, time_s: float) -> int | None:
        """Look at the ways and the belief, choose the path, and give the class acted on, if any."""
        taken = None
        if self.state is State.TURN:
            taken = self._watch_turn(time_s)
        elif self.state is State.HALT and (
            self._belief.sure_of(AHEAD, SURE_TO_TURN) or self._belief.sure_of(self._side, SURE_TO_TURN)
        ):
            self.state = State.CRUISE
        if self.state is State.TURN:
            return taken
        reach = Reach(self._map, self._robot.width_m, self._course_rad)
        ahead = reach.ahead(self._course_rad)
        if ahead is not None and ahead.along_m > 2:
            self._course_rad += 0.5 * wrap(self._direction(ahead.spot) - self._course_rad)
        self._ways = {wish: reach.turning(self._course_rad, side) for wish, side in _SIDES.items()} | {
            AHEAD: ahead
        }
        spots = {wish: self._spot(wish) for wish in (LEFT, RIGHT, AHEAD)}
        if self.state is State.HALT:
            spots[self._other_side] = None
        self._prompt = Prompt(tuple(map(self._answer, spots.values())))
        self._path = reach.path(ahead.spot) if ahead and self.state is State.CRUISE else []
        return self._choose(time_s) if self.state is State.CRUISE else taken

    def _choose(self, time_s: float) -> int | None:
        dead_end = self._ways[AHEAD] is None
        for wish in _SIDES:
            way = self._ways[wish]
            level = SURE_AT_DEAD_END if dead_end else SURE_TO_TURN if way else SURE_TO_REVERSE
            if self._belief.sure_of(wish, level) and (way is None or dead_end or way.along_m < FORK_M):
                self._begin_turn(wish, time_s)
                return wish
        near = {wish for wish in _SIDES if (way := self._ways[wish]) and way.along_m < FORK_M}
        passed, self._at_fork = self._at_fork - near, near
        return AHEAD if passed else None

    def _begin_turn(self, wish: int, time_s: float) -> None:
        self.state, self._side, self._target = State.TURN, wish, self._spot(wish) or self._target
        self._deadline_s, self._at_fork = time_s + _TURN_TIMEOUT_S, set()
        self._belief.reset(_LAG_DECISIONS)
        self._watch_turn(time_s)

    def _watch_turn(self, time_s: float) -> int | None:
        self._path = path = Reach(self._map, self._robot.width_m, None).path(self._target)
        if self._belief.sure_of(self._other_side, SURE_TO_TURN):
            self.state = State.HALT
            self._belief.hold(self._other_side)
            return self._other_side
        here = (self._pose.x_m, self._pose.y_m)
        if len(path) < 2 or math.dist(here, path[-1]) < _ARRIVED_M or time_s > self._deadline_s:
            self.state, self._course_rad = State.CRUISE, self._pose.heading_rad
            self._belief.reset(1)
            return None
        old_course = self._spot(AHEAD)
        answers = {AHEAD: self._answer(self._target), self._other_side: self._answer(old_course)}
        self._prompt = Prompt(
            tuple(answers.get(wish, Answer(Meaning.NOTHING)) for wish in (LEFT, RIGHT, AHEAD))
        )
        return None

    def _drive(self, velocity: Twist) -> tuple[Twist, Status]:
        if self._carrot is None:
            return Twist(), Status.DRIVING
        wanted = pursue(self._carrot, self._pose, self._speed_m_s(), self._robot)
        if self._jammed_s > _JAMMED_S:
            wanted = Twist(-0.15, 0.0)
        twist = nearest_safe(wanted, velocity, self._surroundings, self._robot)
        stalled = twist != wanted and abs(velocity.forward_m_s) < 0.04
        self._jammed_s = self._jammed_s + PERIOD_S if stalled or self._jammed_s > _JAMMED_S else 0.0
        self._jammed_s %= _JAMMED_S + _BACK_OFF_S
        return twist, Status.AVOIDING if self._jammed_s > _JAMMED_S else Status.DRIVING

    def _speed_m_s(self) -> float:
        """Slow down as the chance grows that the person wants the turning at hand, or to turn back."""
        doubt = 0.0
        if self.state is State.CRUISE:
            for wish in _SIDES:
                way = self._ways[wish]
                if way is None:
                    doubt = max(doubt, self._belief.shares[wish] - 0.4)
                elif way.along_m < FORK_M - 0.5:
                    doubt = max(doubt, self._belief.shares[wish])
        return self._robot.max_speed_m_s * min(max((0.6 - doubt) / 0.4, 0.15), 1.0)

    @property
    def _other_side(self) -> int:
        return RIGHT if self._side == LEFT else LEFT

    def _spot(self, wish: int) -> Point | None:
        """Give where a wish leads. With no way there, a side leads back and ahead leads nowhere."""
        if way := self._ways[wish]:
            return way.spot
        if wish == AHEAD:
            return None
        return self._pose.x_m - _BACK_M * math.cos(self._course_rad), self._pose.y_m - _BACK_M * math.sin(
            self._course_rad
        )

    def _direction(self, spot: Point) -> float:
        return math.atan2(spot[1] - self._pose.y_m, spot[0] - self._pose.x_m)

    def _answer(self, spot: Point | None) -> Answer:
        if spot is None:
            return Answer()
        distance_m = math.dist(spot, (self._pose.x_m, self._pose.y_m))
        return Answer(Meaning.GO_TO, wrap(self._direction(spot) - self._pose.heading_rad), distance_m)
