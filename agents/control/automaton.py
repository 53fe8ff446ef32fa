"""The behaviour-based controller of Millán 2003, section 4: six behaviours, three mental commands."""

import math
from enum import Enum, auto

from agents.contract import Command, Senses, Setup, Status
from agents.perception.situation import Situation, perceive
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT, Answer, Meaning, Pacing, Prompt
from hardware.contracts.motion import Twist, clamp

# The paper gives no figures but the speed. These are ours.
TURN_RAD_S = 0.38
WALL_GAP_M = 0.028
_STEERING_GAIN = 25.0  # rad/s for each metre off the gap
_SIDE_TO_DIAGONAL_M = 0.007  # how much further the diagonal sensor sees a wall that runs alongside
_WALL_IN_SIGHT_M = 0.06
_TOO_NEAR_M = 0.013  # the end of a wall can hide between two sensors' cones when it is any nearer
_DOOR_ARC_M = 0.06


class Behaviour(Enum):
    FORWARD = auto()
    STOP = auto()
    LEFT_TURN = auto()
    RIGHT_TURN = auto()
    FOLLOW_LEFT = auto()
    FOLLOW_RIGHT = auto()


_B = Behaviour
TRANSITIONS = {
    # What the robot perceives, and its behaviour under the mental commands left, right and ahead.
    Situation.FREE: (_B.LEFT_TURN, _B.RIGHT_TURN, _B.FORWARD),
    Situation.FRONT: (_B.LEFT_TURN, _B.RIGHT_TURN, _B.STOP),
    Situation.LEFT_WALL: (_B.FOLLOW_LEFT, _B.RIGHT_TURN, _B.FOLLOW_LEFT),
    Situation.RIGHT_WALL: (_B.LEFT_TURN, _B.FOLLOW_RIGHT, _B.FOLLOW_RIGHT),
    Situation.LEFT_OBSTACLE: (_B.FOLLOW_LEFT, _B.RIGHT_TURN, _B.FOLLOW_LEFT),
    Situation.RIGHT_OBSTACLE: (_B.LEFT_TURN, _B.FOLLOW_RIGHT, _B.FOLLOW_RIGHT),
}
_FOLLOWING = {LEFT: Behaviour.FOLLOW_LEFT, RIGHT: Behaviour.FOLLOW_RIGHT}
_IN_THE_WAY = (Situation.FRONT, Situation.LEFT_OBSTACLE, Situation.RIGHT_OBSTACLE)


class Automaton:
    """The robot never waits: it carries out the last mental command until another is recognised.

    It remembers three things: that command; that it is turning on the spot to get free; and how
    far it has gone since the wall that it follows ended, which takes it through a door.
    """

    pacing = Pacing.SELF_PACED
    uses_camera = False

    def __init__(self, setup: Setup) -> None:
        self._robot = setup.robot
        self.behaviour = Behaviour.FORWARD
        self._command = AHEAD
        self._turning_free = False
        self._past_wall_m = 0.0
        self._prompts = {walled: self._prompt(walled) for walled in (LEFT, RIGHT, None)}

    def step(self, senses: Senses) -> Command:
        if senses.evidence is not None and senses.evidence.choice not in (None, self._command):
            self._command, self._turning_free = senses.evidence.choice, False
        ranges_m = senses.scan.ranges_m.tolist()
        situation = perceive(senses.scan)
        self.behaviour = self._next(situation, senses.velocity.forward_m_s * PERIOD_S)
        twist = self._act(ranges_m, situation)
        if min(ranges_m[:6]) < _TOO_NEAR_M:
            twist = Twist(0.0, twist.turn_rad_s)
        walled = {Situation.LEFT_WALL: LEFT, Situation.RIGHT_WALL: RIGHT}.get(situation)
        status = Status.AVOIDING if self.behaviour is Behaviour.STOP else Status.DRIVING
        return Command(twist, self._prompts[walled], status)

    def _next(self, situation: Situation, moved_m: float) -> Behaviour:
        self._turning_free = self._command != AHEAD and (
            situation is Situation.FRONT or (self._turning_free and situation in _IN_THE_WAY)
        )
        if self._turning_free:
            return TRANSITIONS[Situation.FRONT][self._command]
        self._past_wall_m = self._past_wall_m + moved_m if situation is Situation.FREE else 0.0
        at_door = situation is Situation.FREE and self.behaviour is _FOLLOWING.get(self._command)
        if at_door and self._past_wall_m < math.pi * _DOOR_ARC_M:
            return self.behaviour
        return TRANSITIONS[situation][self._command]

    def _act(self, ranges_m: list[float], situation: Situation) -> Twist:
        speed = self._robot.max_speed_m_s
        match self.behaviour:
            case Behaviour.FORWARD:
                return Twist(speed, 0.0)
            case Behaviour.STOP:
                return Twist()
            case Behaviour.LEFT_TURN | Behaviour.RIGHT_TURN:
                turn = TURN_RAD_S if self.behaviour is Behaviour.LEFT_TURN else -TURN_RAD_S
                return Twist(0.0 if situation in _IN_THE_WAY else speed, turn)
            case Behaviour.FOLLOW_LEFT:
                return Twist(speed, self._towards_wall(ranges_m[0], ranges_m[1], self._command == LEFT))
            case Behaviour.FOLLOW_RIGHT:
                return Twist(speed, -self._towards_wall(ranges_m[5], ranges_m[4], self._command == RIGHT))

    def _towards_wall(self, side_m: float, diagonal_m: float, take_doors: bool) -> float:
        """Give the turn that holds the gap. Where the wall ends, go round its end or else straight on."""
        gap_m = min(side_m, diagonal_m - _SIDE_TO_DIAGONAL_M)
        turn = clamp(_STEERING_GAIN * (gap_m - WALL_GAP_M), self._robot.max_turn_rad_s)
        if take_doors:
            return min(turn, self._robot.max_speed_m_s / _DOOR_ARC_M)
        return min(turn, TURN_RAD_S / 4 if diagonal_m < _WALL_IN_SIGHT_M else 0.0)

    def _prompt(self, walled: int | None) -> Prompt:
        """Beside a wall, the command for that side only hugs it, until there is a door."""
        turns = [math.pi / 4, -math.pi / 4, 0.0]
        if walled is not None:
            turns[walled] /= 4
        return Prompt(tuple(Answer(Meaning.MOVE, turn, self._robot.width_m) for turn in turns))
