"""The rests that a rider wants on the way, and how the robot honours them.

A pause begins once the robot has been in motion for 10 to 90 % of the shortest route's time at top speed, so
never while it is parked or stands. It has three parts:

- Stop. The pilot chooses the answer that parks, or else one that does not move, or else does no task. This
  ends once the robot stands and no longer offers to park, or after 30 s.
- Rest. The pilot does no task for 60 s, whatever the robot does. A recording replays its real rest.
- Restart. The pilot follows the prompt again. This ends when the robot moves, or after 120 s.

A robot stands once it has kept under 2 % of its top speeds for 1 s, and until it is 5 % of its length, or 0.1
rad, from that spot. One that is still moving when a rest begins has made a false start, and one that is
moving when it ends has no `restart_s`. Decisions during a rest are never right, so they lower `accuracy`.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from statistics import fmean

import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Meaning, Prompt
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.robots import RobotSpec

REST_S = 60.0
STOP_LIMIT_S, RESTART_LIMIT_S = 30.0, 120.0
"""The rider tries so long to stop, and then rests anyway. The clock waits so long for a restart."""
LONGEST_PAUSE_S = STOP_LIMIT_S + REST_S + RESTART_LIMIT_S
REST_FIGURES = ("stop_s", "false_starts_per_min", "restart_s")

_MOMENTS = (0.1, 0.9)  # of the shortest route's time at top speed, so that each comes before the goal
_STILL_SHARE, _STILL_S = 0.02, 1.0  # of top speed; and how long before that counts as standing
_MOVED_LENGTHS, _MOVED_RAD = 0.05, 0.1


class Aim(Enum):
    """What the rider wants just now."""

    DRIVE = auto()
    STOP = auto()
    REST = auto()
    RESTART = auto()


@dataclass
class Pause:
    """One pause's figures. Its times grow until the robot obeys, so one that never does gets the limit."""

    stop_s: float = 0.0
    rest_s: float = 0.0
    false_starts: int = 0
    rest_path_m: float = 0.0
    restart_s: float | None = None


class Pauses:
    """Leads the rider through `count` pauses, at moments drawn on the robot's time in motion.

    Attributes:
        paused_s: The time that the pauses have taken.
    """

    def __init__(
        self, count: int, fastest_s: float, robot: RobotSpec, start: Pose, rng: np.random.Generator
    ) -> None:
        self._due_s: list[float] = sorted((fastest_s * rng.uniform(*_MOMENTS, count)).tolist())
        self._robot, self._pose = robot, start
        self._stands_at: Pose | None = start
        self._still_s = self._driven_s = self._aimed_s = self.paused_s = 0.0
        self._stopped = False
        self.aim = Aim.DRIVE
        self.taken: list[Pause] = []

    def watch(self, pose: Pose, prompt: Prompt | None) -> None:
        """Let a control period pass, at whose end the robot is at `pose`."""
        step_m, stood = _metres(self._pose, pose), self._stands_at is not None
        self._follow(pose)
        standing = self._stands_at is not None
        self._aimed_s = round(self._aimed_s + PERIOD_S, 6)
        if self.aim is Aim.DRIVE:
            if standing or self._still_s or (prompt and prompt.class_of(Meaning.RESUME) is not None):
                return
            self._driven_s += PERIOD_S
            if self._due_s and self._driven_s >= self._due_s[0]:
                del self._due_s[0]
                self.taken.append(Pause())
                self._stopped = False
                self._turn_to(Aim.STOP)
            return
        pause, self.paused_s = self.taken[-1], round(self.paused_s + PERIOD_S, 6)
        if self.aim is Aim.STOP:
            pause.stop_s = max(self._aimed_s - self._still_s * standing, 0.0)
            # A robot that still offers to park is only hesitating.
            self._stopped = standing and not (prompt and prompt.class_of(Meaning.PARK) is not None)
            if self._stopped or self._aimed_s >= STOP_LIMIT_S:
                pause.false_starts, self._stopped = int(not standing), standing
                self._turn_to(Aim.REST)
        elif self.aim is Aim.REST:
            pause.rest_s, pause.rest_path_m = self._aimed_s, pause.rest_path_m + step_m
            pause.false_starts += stood and not standing
            if not self._stopped:
                pause.stop_s = STOP_LIMIT_S + self._aimed_s - self._still_s * standing
                self._stopped = standing
            if self._aimed_s >= REST_S:
                self._turn_to(Aim.RESTART if standing else Aim.DRIVE)
        else:
            pause.restart_s = self._aimed_s
            if not standing or self._aimed_s >= RESTART_LIMIT_S:
                self._turn_to(Aim.DRIVE)

    def figures(self) -> dict[str, float | None]:
        """Give the means over the pauses so far. A robot that was moving anyway has no time to set off."""
        rest_s = sum(one.rest_s for one in self.taken)
        restarts_s = [one.restart_s for one in self.taken if one.restart_s is not None]
        starts = sum(one.false_starts for one in self.taken)
        return {
            "stop_s": round(fmean(one.stop_s for one in self.taken), 6) if self.taken else None,
            # A rest that the episode's end cut short counts in full, so that no rate rests on a moment.
            "false_starts_per_min": 60 * starts / (REST_S * math.ceil(rest_s / REST_S)) if rest_s else None,
            "restart_s": round(fmean(restarts_s), 6) if restarts_s else None,
            "rest_path_m": sum(one.rest_path_m for one in self.taken) if rest_s else None,
            "paused_s": self.paused_s,
        }

    def _turn_to(self, aim: Aim) -> None:
        self.aim, self._aimed_s = aim, 0.0

    def _follow(self, pose: Pose) -> None:
        """The robot stands once it has been still for a moment, and until it has left that spot."""
        robot, before, self._pose = self._robot, self._pose, pose
        if (spot := self._stands_at) is not None:
            self._still_s += PERIOD_S
            left = _metres(spot, pose) > _MOVED_LENGTHS * (robot.front_m + robot.rear_m)
            if left or _radians(spot, pose) > _MOVED_RAD:
                self._stands_at, self._still_s = None, 0.0
            return
        speed = max(
            _metres(before, pose) / robot.max_speed_m_s, _radians(before, pose) / robot.max_turn_rad_s
        )
        self._still_s = round(self._still_s + PERIOD_S, 6) if speed < _STILL_SHARE * PERIOD_S else 0.0
        if self._still_s >= _STILL_S:
            self._stands_at = pose


def _metres(one: Pose, other: Pose) -> float:
    return math.hypot(one.x_m - other.x_m, one.y_m - other.y_m)


def _radians(one: Pose, other: Pose) -> float:
    return abs(wrap(one.heading_rad - other.heading_rad))
