"""How a rider stops `learned`. These are rules beside the policy, so they hold whatever it has learnt.

Two classes leave no task for a stop, and their decoder was never calibrated on doing neither. So, as under
`copilot`'s `steer`, the rider keeps up the task for right. With faint classes that looks much like bias, and
so it only halts the chair, which then asks. It also asks unprompted, since bias can as well hide the task.

The numbers are chosen from the noise of the statistics, and were checked on `offices` seeds 500 to 999.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from agents.dialogue.halting import UNASKED_M, clipped
from agents.interface import standing_prompt
from agents.likelihoods import Likelihoods, log_ratios
from hardware.contracts.dialogue import CELLS, RIGHT, SELF_PACED_S, Answer, Meaning, Prompt
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec

UNASKED_S, _AT_DISTANCES = (20.0, 60.0), (1.5, 3.5)
"""The longest drive between two questions, from faint classes to distinct ones. Exact input has no limit."""
KEPT_UP, _KEPT_UP_S = 0.7, 4.0
"""The chair asks at this running mean of its decisions, which are 1 for right and -1 for the other tasks."""

_KEPT_UP_SD = 0.85  # that mean must also lie so many deviations of a decision beyond the middle


def driving_prompt(n_classes: int, robot: RobotSpec) -> Prompt:
    """Give the prompt while the chair drives: left, right and any third class ahead, whatever the tasks."""
    return replace(standing_prompt(CELLS[:n_classes], robot), further=((RIGHT, Answer(Meaning.PARK)),))


class StopMonitor:
    """Tells when the chairs of several riders must halt and ask. Every array has a row a rider.

    Attributes:
        kept_up: The running mean of the decisions, as a share of that at which the chair asks.
        driven_s: The time since it last set off.
        overdue: That time or the way since, whichever is the larger share of its limit.
    """

    def __init__(self, people: Sequence[Likelihoods], n_riders: int) -> None:
        self._people = [np.array(part) for part in zip(*map(_contrast, people), strict=True)]
        self.kept_up, self.driven_s, self._driven_m, self.overdue = np.zeros((4, n_riders))

    @property
    def asks(self) -> NDArray[np.bool_]:
        return np.maximum(self.kept_up, self.overdue) >= 1

    def reset(self, riders: NDArray[np.bool_] | int) -> None:
        self.kept_up[riders] = self.driven_s[riders] = self._driven_m[riders] = self.overdue[riders] = 0

    def update(self, probabilities: Floats, speeds_m_s: Floats, people: NDArray[np.int64]) -> None:
        """Take each rider's newest decision, their speed, and the index of their person."""
        graded, middles, axes, distances, longest_s = (part[people] for part in self._people)
        likeliest = probabilities == probabilities.max(axis=1, keepdims=True)
        features = np.where(graded[:, None], log_ratios(probabilities), likeliest)
        along = clipped(((features - middles) * axes).sum(axis=1), distances) * ~likeliest.all(axis=1)
        needed = np.maximum(KEPT_UP * distances / 2, _KEPT_UP_SD)
        self.kept_up += (along / needed - self.kept_up) * (SELF_PACED_S / _KEPT_UP_S)
        self.driven_s += SELF_PACED_S
        self._driven_m += SELF_PACED_S * np.abs(speeds_m_s) * np.isfinite(longest_s)
        self.overdue = np.maximum(self.driven_s / longest_s, self._driven_m / UNASKED_M)


def _contrast(person: Likelihoods) -> tuple[bool, Floats, Floats, float, float]:
    """Describe the axis from the other classes' mean to right, in deviations of a decision's noise."""
    others = np.arange(len(person.means)) != RIGHT
    signs = np.where(others, -1 / others.sum(), 1.0)
    distance = max(float(np.linalg.norm(signs @ person.centres)), 1e-6)
    longest_s = np.interp(distance, _AT_DISTANCES, UNASKED_S) if math.isfinite(person.trials) else math.inf
    axis = person.linear()[0] @ signs / distance
    return person.graded, np.abs(signs) @ person.means / 2, axis, distance, float(longest_s)
