"""When the copilot halts to ask whether its rider wants to stop.

`Belief` takes it that the rider always wants something, and puts a steady output down to bias. So rest passes
for a wish to go on, and with faint classes so does a wish to stop. Only an answer that follows the screen
tells them apart. The numbers are tuned, on day-5 novices and `offices` seeds from 500 to 999.
"""

import math
from collections.abc import Sequence

import numpy as np

from agents.dialogue.halting import UNASKED_M, StopQuestion
from agents.dialogue.questions import command_classes, yes_and_no
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.robots import RobotSpec

UNASKED_S, _AT_DISTANCES = (25.0, 120.0), (1.5, 2.5)
"""The longest time between two questions, from faint classes to distinct ones."""
DOUBT_S = (1.0, 4.0)
"""The chair asks sooner once the belief in a stop, summed over time, comes to this. A rider who then goes
on may have misread the question, so the next comes within the shorter of `UNASKED_S`."""

_DOUBT_FADES_S = 20.0


class Checks:
    """Tells when a question is due. None ever is for exact input, or where rest is a class that stops."""

    def __init__(self, classes: Sequence[str], likelihoods: Likelihoods, robot: RobotSpec) -> None:
        self._likelihoods, self._robot = likelihoods, robot
        self._yes, no = yes_and_no(classes, likelihoods)
        self._is_needed = math.isfinite(likelihoods.trials) and command_classes(classes) == len(classes)
        distance = likelihoods.distances[self._yes, no]
        self._unasked_s = float(np.interp(distance, _AT_DISTANCES, UNASKED_S))
        self._most_doubt_s = float(np.interp(distance, _AT_DISTANCES, DOUBT_S))
        self._left_s = self._unasked_s
        self._left_m = UNASKED_M
        self._doubt_s = 0.0

    @property
    def is_due(self) -> bool:
        return self._is_needed and (
            min(self._left_s, self._left_m) <= 0 or self._doubt_s >= self._most_doubt_s
        )

    def reset(self, *, parked: bool) -> None:
        """Begin again, once the chair has parked or its rider has chosen to go on."""
        was_in_doubt = self._doubt_s >= self._most_doubt_s and not parked
        self._left_s = UNASKED_S[0] if was_in_doubt else self._unasked_s
        self._left_m = UNASKED_M
        self._doubt_s = 0.0

    def update(self, stop: float, speed_m_s: float) -> None:
        """Let a plan's time pass, at this belief in a stop."""
        self._left_s -= SELF_PACED_S
        self._left_m -= SELF_PACED_S * abs(speed_m_s)
        self._doubt_s += SELF_PACED_S * (stop - self._doubt_s / _DOUBT_FADES_S)

    def question(self) -> StopQuestion:
        return StopQuestion(self._likelihoods, self._robot, self._yes)
