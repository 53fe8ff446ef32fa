"""The adaptive navigation platform of Mano 2013, chapter 5, with and without its assistance."""

import math
from collections.abc import Callable
from enum import Enum, IntEnum, auto

from agents.contract import Command, Senses, Setup, Status
from agents.navigation.manoeuvres import drive_onto, hold_heading, turn_to
from agents.perception.paving import Paving, find_paving
from agents.perception.sectors import blocked_sectors, escape_turn_rad
from agents.perception.surroundings import Surroundings
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import AHEAD, LEFT, Answer, Meaning, Pacing, Prompt, steering
from hardware.contracts.motion import Pose, Twist
from hardware.contracts.sensing import Frame

MOVE_S = 3.0  # section 5.3
PENALTY_MOVES = 3  # section 5.3.1
GIVE_UP_RAD = 3 * math.pi  # algorithm 1
CREEP_M_S = 0.03  # the thesis gives no figure for its "minimal speed"
_LINE_LOST_S = 0.6
_POINT_IN_FULL_VIEW_M = 1.3


class State(IntEnum):
    CHOOSE = auto()  # passes at once to an offer or a question
    ASK_DIRECTION = auto()
    TURN = auto()
    FORWARD = auto()
    AVOID = auto()
    STUCK = auto()
    OFFER_HELP = auto()
    FOLLOW_LINE = auto()
    REACH_POINT = auto()
    OFFER_TO_LEAVE = auto()
    ASK_BRANCH = auto()
    TURN_TO_BRANCH = auto()


class Event(Enum):
    DONE = auto()
    LINE = auto()
    NO_LINE = auto()
    POINT = auto()
    OBSTACLE = auto()
    CHANGE_MODE = auto()
    KEEP_MODE = auto()
    GIVE_UP = auto()


TRANSITIONS = {
    State.CHOOSE: {Event.LINE: State.OFFER_HELP, Event.NO_LINE: State.ASK_DIRECTION},
    State.ASK_DIRECTION: {Event.DONE: State.TURN},
    State.TURN: {Event.DONE: State.FORWARD},
    State.FORWARD: {Event.DONE: State.CHOOSE, Event.OBSTACLE: State.AVOID},
    State.AVOID: {Event.DONE: State.FORWARD, Event.GIVE_UP: State.STUCK},
    State.OFFER_HELP: {Event.CHANGE_MODE: State.FOLLOW_LINE, Event.KEEP_MODE: State.ASK_DIRECTION},
    State.FOLLOW_LINE: {
        Event.POINT: State.REACH_POINT,
        Event.NO_LINE: State.ASK_DIRECTION,
        Event.OBSTACLE: State.AVOID,
    },
    State.REACH_POINT: {Event.DONE: State.OFFER_TO_LEAVE, Event.OBSTACLE: State.AVOID},
    State.OFFER_TO_LEAVE: {Event.CHANGE_MODE: State.ASK_DIRECTION, Event.KEEP_MODE: State.ASK_BRANCH},
    State.ASK_BRANCH: {Event.DONE: State.TURN_TO_BRANCH},
    State.TURN_TO_BRANCH: {Event.DONE: State.FOLLOW_LINE},
}

# Left and ahead change the mode; right and "unknown" keep it (section 5.3.1).
_ACCEPT, _REFUSE = Answer(Meaning.ACCEPT_HELP), Answer(Meaning.REFUSE_HELP)
_OFFER_HELP, _OFFER_TO_LEAVE = Prompt((_ACCEPT, _REFUSE, _ACCEPT)), Prompt((_REFUSE, _ACCEPT, _REFUSE))


def follow_line(offset: float, top: Twist) -> Twist:
    """Steer to the line, and slow down as it leaves the picture's middle (eq. 29, sign corrected)."""
    return Twist(top.forward_m_s * max(1 - abs(offset), 0.0), top.turn_rad_s * offset)


class Adaptive:
    """Cued control that offers to follow tactile paving, and asks the way at its decision points."""

    pacing = Pacing.CUED
    uses_camera = True

    def __init__(self, setup: Setup) -> None:
        self._robot = robot = setup.robot
        self._top = Twist(robot.max_speed_m_s, robot.max_turn_rad_s)
        move_m = MOVE_S * robot.max_speed_m_s
        self._direction = steering(math.pi / 4, move_m)  # table 5-2, as is the next
        self._branch = steering(math.pi / 2, move_m)
        self._handlers: dict[State, Callable[[Senses], Command | Event]] = {
            State.CHOOSE: self._choose,
            State.ASK_DIRECTION: self._ask_direction,
            State.TURN: self._turn,
            State.FORWARD: self._forward,
            State.AVOID: self._avoid,
            State.STUCK: lambda _: Command(status=Status.STUCK),
            State.OFFER_HELP: self._offer_help,
            State.FOLLOW_LINE: self._follow_line,
            State.REACH_POINT: self._reach_point,
            State.OFFER_TO_LEAVE: lambda senses: self._offer(senses, _OFFER_TO_LEAVE),
            State.ASK_BRANCH: lambda senses: self._ask(senses, self._branch, Twist()),
            State.TURN_TO_BRANCH: self._turn,
        }
        self.state = State.CHOOSE
        self._odometry = Pose()
        self._surroundings = Surroundings(robot, sweeps=False)
        self._found = Paving()
        self._unread: Frame | None = None
        self._heading_rad = 0.0
        self._point = (0.0, 0.0)
        self._move_left_s = 0.0
        self._line_missing_s = 0.0
        self._escaped_rad = 0.0
        self._penalty = 0

    def step(self, senses: Senses) -> Command:
        self._odometry = self._odometry.moved(senses.velocity, PERIOD_S)
        self._surroundings.update(senses.scan, senses.velocity, senses.rear_scan)
        if self.uses_camera and senses.frame is not None:
            self._unread = senses.frame
        while isinstance(result := self._handlers[self.state](senses), Event):
            self.state = TRANSITIONS[self.state][result]
            self._line_missing_s = self._escaped_rad = 0.0
            if self.state is State.AVOID:
                self._heading_rad = self._odometry.heading_rad
            # An answer settles one question only.
            senses = Senses(senses.time_s, senses.velocity, senses.scan)
        return result

    @property
    def _paving(self) -> Paving:
        """What the newest picture shows. Most states do not ask, and their pictures are never searched."""
        if self._unread is not None:
            self._found, self._unread = find_paving(self._unread), None
        return self._found

    def _choose(self, senses: Senses) -> Event:
        in_view = self._paving != Paving() and not any(blocked_sectors(senses.scan, self._robot))
        self._penalty = max(self._penalty - 1, 0)
        return Event.LINE if in_view and not self._penalty else Event.NO_LINE

    def _ask_direction(self, senses: Senses) -> Command | Event:
        creep = Twist(CREEP_M_S, 0.0)
        self._move_left_s = MOVE_S
        return self._ask(senses, self._direction, Twist() if self._blocked(senses, creep) else creep)

    def _ask(self, senses: Senses, prompt: Prompt, meanwhile: Twist) -> Command | Event:
        if senses.evidence is None:
            return Command(meanwhile, prompt)
        choice = senses.evidence.choice
        self._heading_rad = (
            self._odometry.heading_rad + prompt.answers[AHEAD if choice is None else choice].turn_rad
        )
        return Event.DONE

    def _offer_help(self, senses: Senses) -> Command | Event:
        result = self._offer(senses, _OFFER_HELP)
        if result is Event.KEEP_MODE:
            self._penalty = PENALTY_MOVES
        return result

    def _offer(self, senses: Senses, prompt: Prompt) -> Command | Event:
        if senses.evidence is None:
            return Command(prompt=prompt)
        return Event.CHANGE_MODE if senses.evidence.choice in (LEFT, AHEAD) else Event.KEEP_MODE

    def _turn(self, senses: Senses) -> Command | Event:
        twist = turn_to(self._heading_rad, self._odometry, self._robot)
        if twist is None:
            return Event.DONE
        if self._surroundings.allows(twist):
            return Command(twist)
        self._heading_rad = self._odometry.heading_rad
        return Command(status=Status.AVOIDING)

    def _forward(self, senses: Senses) -> Command | Event:
        if self._move_left_s < PERIOD_S / 2:
            return Event.DONE
        twist = hold_heading(self._heading_rad, self._top.forward_m_s, self._odometry, self._robot)
        if self._blocked(senses, Twist(twist.forward_m_s, 0.0)):
            return Event.OBSTACLE
        self._move_left_s -= PERIOD_S
        return Command(twist)

    def _avoid(self, senses: Senses) -> Command | Event:
        """Algorithm 1: turn by eq. 27 until the way is clear, and give up after one and a half turns."""
        if senses.velocity.forward_m_s > 2 * CREEP_M_S:
            return Command(status=Status.AVOIDING)
        twist = turn_to(self._heading_rad, self._odometry, self._robot)
        if twist is not None and self._surroundings.allows(twist):
            return Command(twist, status=Status.AVOIDING)
        if not self._blocked(senses, Twist(self._top.forward_m_s, 0.0)):
            self._heading_rad = self._odometry.heading_rad
            return Event.DONE
        if self._escaped_rad >= GIVE_UP_RAD:
            return Event.GIVE_UP
        turn_rad = escape_turn_rad(blocked_sectors(senses.scan, self._robot)) or math.pi / 4
        if twist is not None:
            turn_rad = math.copysign(math.pi / 2, -twist.turn_rad_s)
        self._escaped_rad += abs(turn_rad)
        self._heading_rad = self._odometry.heading_rad + turn_rad
        return Command(status=Status.AVOIDING)

    def _follow_line(self, senses: Senses) -> Command | Event:
        self._move_left_s = 0.0
        point, offset = self._paving.decision_point, self._paving.line_offset
        if point is not None and point[0] < _POINT_IN_FULL_VIEW_M:
            self._point = self._odometry.point(*point)
            return Event.POINT
        if offset is None and point is None:
            self._line_missing_s += PERIOD_S
            return Event.NO_LINE if self._line_missing_s > _LINE_LOST_S else Command()
        self._line_missing_s = 0.0
        twist = follow_line(offset or 0.0, self._top)
        return Event.OBSTACLE if self._blocked(senses, twist) else Command(twist)

    def _reach_point(self, senses: Senses) -> Command | Event:
        twist = drive_onto(self._point, self._odometry, self._robot)
        if twist is None:
            return Event.DONE
        return Event.OBSTACLE if self._blocked(senses, twist) else Command(twist)

    def _blocked(self, senses: Senses, twist: Twist) -> bool:
        return any(blocked_sectors(senses.scan, self._robot)) or not self._surroundings.allows(twist)


class TurnByTurn(Adaptive):
    """The unassisted mode: with no eye for paving, the machine never leaves direct control (figure 5-12)."""

    uses_camera = False
