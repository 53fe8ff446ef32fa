"""The usual self-paced baseline: accumulated evidence moves the attractor of a potential field.

When jammed, the chair backs off for 1.5 s, over floor that it saw free in the last 20 s. The guard allows
less.
"""

import math
from dataclasses import dataclass

import numpy as np

from agents.contract import Command, Senses, Setup, Status
from agents.navigation.following import nearest_safe
from agents.navigation.recovery import Refusals, Retreat
from agents.perception.beams import sparse_echoes
from agents.perception.surroundings import Surroundings
from hardware._common.compiled import kernel
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import (
    AHEAD,
    BACK,
    LEFT,
    REST,
    RIGHT,
    SELF_PACED_S,
    STOP,
    Answer,
    Direction,
    Meaning,
    Pacing,
    Prompt,
)
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Twist, clamp, wrap

_BEARINGS_RAD = np.radians(np.arange(-120, 121, 3))
_COS, _SIN = np.cos(_BEARINGS_RAD), np.sin(_BEARINGS_RAD)
_FURTHEST_RAD = 2.0  # of the attractor from the nose
_EVERY_NTH_ECHO = 4
_SHOWN_M = 1.5
_STEERING_GAIN = 1.8
_JAMMED_S = 1.5
_BACK_OFF_S = 1.5
_REVERSE_M_S = 0.2
# It creeps into its jams. Held to the guard's `LATELY_S`, it arrives less often without the guard.
_FLOOR_MEMORY_S = 20.0


@dataclass(frozen=True)
class Tuning:
    """Chosen for success, then time, on `offices` seeds 100 to 111; they suit the corridor less.

    `rejection` and `threshold` hold for three classes, and lie as far from chance for any other number.
    """

    time_constant_s: float = 1.5
    rejection: float = 0.34
    threshold: float = 0.6
    pause_s: float = 2.0
    turn_rad: float = math.radians(69)
    repulsion: float = 3.0
    reach_m: float = 1.8
    margin_m: float = 0.3
    slowing: float = 0.85
    calibrated: bool = True


def for_classes(level: float, n_classes: int) -> float:
    """Carry a probability for three classes over to `n_classes`, as far on the way from chance to 1."""
    return 1 - (1 - level) * 1.5 * (1 - 1 / n_classes)


def accumulate(evidence: Floats, probabilities: Floats, tuning: Tuning) -> Floats:
    """Give y = a y + (1 - a) p with a = exp(-dt / tau), or y as it is while max p <= `rejection`.

    ROS-Neuro's a = 0.98 at 16 Hz is a time constant of 3.09 s.
    """
    if probabilities.max() <= for_classes(tuning.rejection, len(probabilities)) + 1e-9:
        return evidence
    kept = math.exp(-SELF_PACED_S / tuning.time_constant_s)
    return kept * evidence + (1 - kept) * probabilities


def turn_tendency(probabilities: Floats, ahead: int) -> float:
    """Give 0 while the class `ahead` leads all others by 0.1, rising to 1 where another leads it by 0.2."""
    lead = np.delete(probabilities, ahead).max() - probabilities[ahead]
    return float(np.interp(lead, (-0.1, 0.2), (0.0, 1.0)))


def repellers(points: Floats, half_width_m: float, tuning: Tuning) -> Floats:
    """Give the repulsive potential of each bearing, from 0 to 1: that of the echo most in its way.

    An echo repels by (1 - along / reach) (1 - gap / margin)^2, where `along` is its distance along
    the bearing and `gap` the room that the side of the chair would leave it.
    """
    potentials = np.zeros(len(_BEARINGS_RAD))
    _repel(points, float(half_width_m), float(tuning.reach_m), float(tuning.margin_m), potentials)
    return potentials


@kernel
def _repel(points: Floats, half_width_m: float, reach_m: float, margin_m: float, potentials: Floats) -> None:
    for point in range(len(points)):
        x_m, y_m = points[point, 0], points[point, 1]
        for i in range(len(potentials)):
            along_m, across_m = x_m * _COS[i] + y_m * _SIN[i], y_m * _COS[i] - x_m * _SIN[i]
            near = max(1 - along_m / reach_m, 0.0) * (along_m > half_width_m)
            in_way = min(max(1 - (abs(across_m) - half_width_m) / margin_m, 0.0), 1.0)
            potentials[i] = max(potentials[i], near * in_way**2)


def downhill_rad(attractor_rad: float, repulsion: Floats) -> float:
    """Give the bearing b where the potential |b - attractor| + repulsion(b) + 0.2 |b| is least.

    The last term keeps the chair from dithering between the two sides of an obstacle.
    """
    potential = np.abs(_BEARINGS_RAD - attractor_rad) + repulsion + 0.2 * np.abs(_BEARINGS_RAD)
    return float(_BEARINGS_RAD[potential.argmin()])


class PotentialField:
    """Waits for a first command, then drives towards an attractor that "left" and "right" swing round it.

    The attractor is a direction, held by odometry. The chair slows as soon as the decoder leans to a
    turn, so that the turning is still there when the command comes. A fourth class turns the attractor round,
    and a fifth, or rest as the fourth, stops the chair. With two, the first asks for a turn and the second
    means ahead; the chair then stands and asks which way.
    """

    pacing = Pacing.SELF_PACED
    uses_camera = False

    def __init__(self, setup: Setup, tuning: Tuning | None = None) -> None:
        self._robot, self._tuning = setup.robot, tuning or Tuning()
        self._surroundings = Surroundings(setup.robot, reach_m=1.4)
        self._retreat = Retreat(setup.robot, _REVERSE_M_S, _FLOOR_MEMORY_S)
        self._refusals = Refusals(setup.robot)
        self._likelihoods = setup.likelihoods if self._tuning.calibrated else None
        count = len(setup.classes)
        self._commands = [LEFT, RIGHT, AHEAD, BACK, STOP][:count]
        if count == 4 and setup.classes[-1] == REST:
            self._commands[-1] = STOP
        self._undecided = np.full(count, 1 / count)
        self._which_way = False
        self._evidence = self._undecided
        self._turn_tendency = 0.0
        self._pause_left_s = 0.0
        self._attractor_rad = 0.0
        self._started = False
        self._jammed_s = 0.0
        repellers(np.zeros((1, 2)), 0.0, self._tuning)  # compiles it before the robot moves

    def step(self, senses: Senses) -> Command:
        self._attractor_rad = wrap(self._attractor_rad - senses.velocity.turn_rad_s * PERIOD_S)
        self._surroundings.update(senses.scan, senses.velocity, senses.rear_scan)
        self._retreat.update(senses.time_s, senses.scan, senses.velocity, senses.rear_scan)
        taken = None if senses.evidence is None else self._update(senses.evidence.probabilities)
        if taken is not None:
            self._execute(taken)
        bearing_rad = downhill_rad(self._attractor_rad, self._repulsion(senses))
        twist = self._drive(bearing_rad, senses.velocity) if self._started else Twist()
        self._refusals.update(twist, senses.velocity)
        status = Status.AVOIDING if self._backing_off else Status.DRIVING
        return Command(twist, self._prompt(bearing_rad), status, taken)

    @property
    def _whether_to_turn(self) -> bool:
        """Whether two classes now stand for "turn" and "ahead"."""
        return len(self._commands) == 2 and not self._which_way

    def _prompt(self, bearing_rad: float) -> Prompt:
        turns_rad = (*self._swung_rad(), bearing_rad, wrap(self._attractor_rad + math.pi))
        answers = [Answer(Meaning.MOVE, rad, _SHOWN_M, Direction(i)) for i, rad in enumerate(turns_rad)]
        answers.append(Answer())
        if self._whether_to_turn:
            return Prompt((answers[LEFT], answers[AHEAD]), ((0, answers[RIGHT]),))
        return Prompt(tuple(answers[command] for command in self._commands))

    def _execute(self, taken: int) -> None:
        """The decoder goes on reporting a command after the person has let go of it, hence the pause."""
        command = (STOP, AHEAD)[taken] if self._whether_to_turn else self._commands[taken]
        self._which_way = self._whether_to_turn and command == STOP
        self._started = command != STOP
        self._pause_left_s = self._tuning.pause_s * (command != AHEAD)
        if command == BACK:
            self._attractor_rad = wrap(self._attractor_rad + math.pi)
        elif command in (LEFT, RIGHT):
            self._attractor_rad = self._swung_rad()[command]

    @property
    def _backing_off(self) -> bool:
        return self._jammed_s > _JAMMED_S

    def _update(self, probabilities: Floats) -> int | None:
        """Give the class whose evidence has reached the threshold, if any, and then start afresh."""
        if self._likelihoods and np.ptp(probabilities) > 0:
            probabilities = self._likelihoods.posterior(probabilities)
        self._turn_tendency = turn_tendency(probabilities, min(AHEAD, len(probabilities) - 1))
        if self._pause_left_s > 0:
            self._pause_left_s -= SELF_PACED_S
            return None
        self._evidence = accumulate(self._evidence, probabilities, self._tuning)
        if self._evidence.max() < for_classes(self._tuning.threshold, len(probabilities)):
            return None
        taken, self._evidence = int(self._evidence.argmax()), self._undecided
        return taken

    def _swung_rad(self) -> list[float]:
        """Give the attractor's bearing after "left" and after "right"."""
        return [clamp(self._attractor_rad + side * self._tuning.turn_rad, _FURTHEST_RAD) for side in (1, -1)]

    def _repulsion(self, senses: Senses) -> Floats:
        seen = sparse_echoes(senses.scan, self._tuning.reach_m, _EVERY_NTH_ECHO)
        points = np.concatenate([seen, self._surroundings.points[::2]])
        return self._tuning.repulsion * repellers(points, self._robot.width_m / 2, self._tuning)

    def _drive(self, bearing_rad: float, velocity: Twist) -> Twist:
        """Steer at a bearing behind the collision guard, and back off for a moment when jammed."""
        robot = self._robot
        share = max(min(1.4 - abs(bearing_rad) / 0.75, 1 - self._tuning.slowing * self._turn_tendency), 0.0)
        wanted = Twist(share * robot.max_speed_m_s, clamp(_STEERING_GAIN * bearing_rad, robot.max_turn_rad_s))
        asked = self._retreat.twist(wanted, self._refusals) if self._backing_off else wanted
        twist = nearest_safe(asked, velocity, self._surroundings, robot, self._refusals)
        moving = abs(velocity.forward_m_s) > 0.04 or velocity.turn_rad_s * wanted.turn_rad_s > 0.15
        jammed = self._backing_off or (twist != wanted and not moving)
        self._jammed_s = (self._jammed_s + PERIOD_S) % (_JAMMED_S + _BACK_OFF_S) if jammed else 0.0
        return twist
