"""The car race of Kumar et al. 2024: the Cybathlon's BrainDriver, cut down to left and right curves.

The rules and the decoder's timing were inferred from the logs of 305 races (doi:10.5281/zenodo.10694880).
"""

import math

import numpy as np

from agents.integrator import ROUNDING_S, Integrator
from hardware.contracts.dialogue import LEFT, RIGHT, Evidence

TRACKS = tuple(
    tuple(LEFT if side == "L" else RIGHT for side in track)
    for track in ("RLRLLLRRLRLR", "RLRLLLRRLRLR", "LRRLRLRLRRLL")
)
"""Races take these in turn. The first was driven twice as often as the other."""

START_S = 2.71
FAST_CURVE_S, SLOW_CURVE_S = 8.12, 31.8  # with the right command in force; with a wrong one, or none
FAST_STRAIGHT_S, SLOW_STRAIGHT_S = 0.25, 0.55  # after a curve that ended so
COMMANDED_STRAIGHT_S = 1.0
SHORTEST_S = START_S + len(TRACKS[0]) * (FAST_CURVE_S + FAST_STRAIGHT_S)
LONGEST_S = START_S + len(TRACKS[0]) * (SLOW_CURVE_S + COMMANDED_STRAIGHT_S)

PAUSE_S, TIMEOUT_S = 1.0, 7.0
"""The people's decoder paused for 1.1 s, which falls between two of our decisions."""
THRESHOLD, TIME_CONSTANT_S = 0.65, 1.25
"""Theirs are not known. With these, a command can follow its pause at once, as theirs could."""


class Race:
    """The car follows the road by itself. Within a curve, the latest command sets its speed.

    Attributes:
        curve: The curve that the car is in or, on a straight, comes to next. It is counted from 0.
        progress: The share of that curve, or of the straight, that lies behind the car.
        command: The side that is in force.
        wishes: The time at which each curve began, and its side.
        commands: The time and the side of each command so far.
    """

    def __init__(self, track: tuple[int, ...]) -> None:
        self.track = track
        self.time_s = 0.0
        self.curve = 0
        self.in_curve = False
        self.progress = 0.0
        self.command: int | None = None
        self.wishes: list[tuple[float, int]] = []
        self.commands: list[tuple[float, int]] = []
        self.is_over = False
        self._straight_s = START_S

    @property
    def wanted(self) -> int | None:
        return self.track[self.curve] if self.in_curve else None

    @property
    def position(self) -> float:
        """The curves that lie behind the car."""
        return self.curve + self.progress * self.in_curve

    @property
    def left_s(self) -> float:
        """The time to the end of this curve or straight, unless another command comes."""
        return (1 - self.progress) * self._duration_s

    @property
    def _duration_s(self) -> float:
        if self.in_curve:
            return FAST_CURVE_S if self.command == self.wanted else SLOW_CURVE_S
        return self._straight_s if self.command is None else COMMANDED_STRAIGHT_S

    def advance(self, seconds: float) -> None:
        """Drive on for so long, or to the finish."""
        if self.is_over:
            return
        while seconds >= (left_s := self.left_s):
            seconds -= left_s
            self.time_s += left_s
            if self.in_curve:
                self._straight_s = FAST_STRAIGHT_S if self.command == self.wanted else SLOW_STRAIGHT_S
                self.curve += 1
            elif self.curve == len(self.track):
                self.is_over = True
                return
            else:
                self.wishes.append((self.time_s, self.track[self.curve]))
            self.in_curve = not self.in_curve
            self.progress = 0.0
            self.command = None
        self.progress += seconds / self._duration_s
        self.time_s += seconds

    def give(self, command: int | None) -> None:
        """Take a command, if there is one and the race is on."""
        if command is not None and self.wishes and not self.is_over:
            self.command = command
            self.commands.append((self.time_s, command))


class Commander:
    """Accumulates decisions until they give a command or time out, pauses, and begins again.

    It knows nothing of the track. Of more classes than its own, the later ones are left out.
    """

    def __init__(self, n_classes: int = 2) -> None:
        self._n_classes = n_classes
        self._integrator = Integrator(n_classes, threshold_for(n_classes), TIME_CONSTANT_S, PAUSE_S + 1e-3)
        self._begin(0.0)

    @property
    def bars(self) -> tuple[float, ...]:
        return tuple(self._integrator.bars.tolist())

    def step(self, time_s: float, evidence: Evidence | None) -> int | None:
        if evidence is None:
            return None
        if len(evidence.probabilities) > self._n_classes:
            own = np.maximum(evidence.probabilities[: self._n_classes], math.ulp(1.0))
            evidence = Evidence(own / own.sum(), None)
        command = self._integrator.step(time_s, evidence)
        if command is not None or time_s >= self._timeout_s:
            self._begin(time_s)
        return command

    def _begin(self, time_s: float) -> None:
        self._integrator.begin(time_s)
        self._timeout_s = time_s + PAUSE_S + TIMEOUT_S - ROUNDING_S


def threshold_for(n_classes: int) -> float:
    """Give the threshold that lies as far from even odds towards certainty as `THRESHOLD` does for two."""
    return 1 / n_classes + (2 * THRESHOLD - 1) * (1 - 1 / n_classes)
