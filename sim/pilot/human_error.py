"""The pilot's errors: in judging the robot's pose, and lapses of attention, in which it does no task."""

import math
from dataclasses import replace

import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer
from hardware.contracts.eeg import Floats
from hardware.contracts.motion import Pose, wrap
from sim.settings.pilots import PilotTraits
from worlds.routes import FreeSpace


def error_process(traits: PilotTraits, length_m: float) -> tuple[Floats, float]:
    """Give the deviations of x, y and heading, and the share of an error that lasts a control period."""
    position_m = traits.position_error_lengths * length_m
    deviations = np.array([position_m, position_m, math.radians(traits.heading_error_deg)])
    return deviations, math.exp(-PERIOD_S / traits.error_memory_s)


class Judgement:
    """Errors of x, y and heading, each a stationary Gauss-Markov process.

    An error stops at a wall: nobody takes the robot, or a spot that it offers, to be in the next room.
    """

    def __init__(
        self, traits: PilotTraits, length_m: float, space: FreeSpace, rng: np.random.Generator
    ) -> None:
        self._deviations, self._kept = error_process(traits, length_m)
        self._exact = not self._deviations.any()
        self._space = space
        self._rng = rng
        self._errors = self._deviations * rng.standard_normal(3)

    def step(self) -> None:
        """Let one control period pass."""
        if not self._exact:
            fresh = self._deviations * self._rng.standard_normal(3)
            self._errors = self._kept * self._errors + math.sqrt(1 - self._kept**2) * fresh

    def of_pose(self, pose: Pose) -> Pose:
        """Give the pose that the pilot takes this one for."""
        if self._exact:
            return pose
        dx_m, dy_m, turn_rad = self._errors.tolist()
        x_m, y_m = self._towards((pose.x_m, pose.y_m), (pose.x_m + dx_m, pose.y_m + dy_m))
        return Pose(x_m, y_m, wrap(pose.heading_rad + turn_rad))

    def of_spot(self, answer: Answer, pose: Pose) -> Answer:
        """Move an answer's spot, which is given from `pose`, to where the pilot takes it to be."""
        if self._exact or not answer.advance_m:
            return answer
        x_m, y_m = self._towards(_spot(answer, pose), _spot(answer, self.of_pose(pose)))
        dx_m, dy_m = x_m - pose.x_m, y_m - pose.y_m
        turn_rad = wrap(math.atan2(dy_m, dx_m) - pose.heading_rad)
        return replace(answer, turn_rad=turn_rad, advance_m=math.hypot(dx_m, dy_m))

    def _towards(self, true: tuple[float, float], seeming: tuple[float, float]) -> tuple[float, float]:
        course_rad = math.atan2(seeming[1] - true[1], seeming[0] - true[0])
        run_m = self._space.free_run(*true, course_rad, math.dist(true, seeming))
        return true[0] + run_m * math.cos(course_rad), true[1] + run_m * math.sin(course_rad)


def _spot(answer: Answer, pose: Pose) -> tuple[float, float]:
    course_rad = pose.heading_rad + answer.turn_rad
    return (
        pose.x_m + answer.advance_m * math.cos(course_rad),
        pose.y_m + answer.advance_m * math.sin(course_rad),
    )


def lapse_chances(traits: PilotTraits) -> tuple[float, float]:
    """Give the chances that a lapse begins, and that one ends, in a control period."""
    rate_hz = traits.lapses_per_min / 60
    # A lapse can begin only in the share of the time that is not one already.
    return PERIOD_S * rate_hz / (1 - rate_hz * traits.lapse_s), PERIOD_S / traits.lapse_s


class Lapses:
    """A chain of two states, whose lapses have the rate and the mean length of the traits.

    An episode begins with the person attending.
    """

    def __init__(self, traits: PilotTraits, rng: np.random.Generator) -> None:
        self._onset, self._recovery = lapse_chances(traits)
        self._rng = rng
        self._absent = False

    def step(self) -> bool:
        """Let one control period pass, and tell whether it falls in a lapse."""
        if self._onset and self._rng.random() < (self._recovery if self._absent else self._onset):
            self._absent = not self._absent
        return self._absent
