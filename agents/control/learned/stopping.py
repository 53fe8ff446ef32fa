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

from agents.dialogue.belief import READING_S
from agents.interface import standing_prompt
from agents.likelihoods import Likelihoods, log_ratios
from hardware.contracts.dialogue import CELLS, RIGHT, SELF_PACED_S, Answer, Direction, Meaning, Prompt
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec

UNASKED_S, _AT_DISTANCES = (20.0, 60.0), (1.5, 3.5)
"""The longest drive between two questions, from faint classes to distinct ones. Exact input has no limit."""
KEPT_UP, _KEPT_UP_S = 0.7, 4.0
"""The chair asks at this running mean of its decisions, which are 1 for right and -1 for the other tasks."""
SURE_TO_PARK, SURE_TO_GO_ON = 3.5, -2.0
"""The log likelihood ratios of a stop that end a question."""
PROPOSAL_S, QUESTION_S = 6.0, 30.0
"""How long each proposal is shown, and after how long without an answer the chair parks."""

_KEPT_UP_SD = 0.85  # that mean must also lie so many deviations of a decision beyond the middle
_OUTLIER_SD = 2.0
_BIAS_SD = 0.6
_MISREADING = 1.2  # times d' squared is the least variance: no answer is surer than that it was read rightly


def driving_prompt(n_classes: int, robot: RobotSpec) -> Prompt:
    """Give the prompt while the chair drives: left, right and any third class ahead, whatever the tasks."""
    return replace(standing_prompt(CELLS[:n_classes], robot), further=((RIGHT, Answer(Meaning.PARK)),))


class StopMonitor:
    """Tells when the chairs of several riders must halt and ask. Every array has a row a rider.

    Attributes:
        kept_up: The running mean of the decisions, as a share of that at which the chair asks.
        driven_s: The time since it last set off.
        overdue: That time, as a share of the longest.
    """

    def __init__(self, people: Sequence[Likelihoods], n_riders: int) -> None:
        self._people = [np.array(part) for part in zip(*map(_contrast, people), strict=True)]
        self.kept_up, self.driven_s, self.overdue = np.zeros((3, n_riders))

    @property
    def asks(self) -> NDArray[np.bool_]:
        return np.maximum(self.kept_up, self.overdue) >= 1

    def reset(self, riders: NDArray[np.bool_] | int) -> None:
        self.kept_up[riders] = self.driven_s[riders] = self.overdue[riders] = 0

    def update(self, probabilities: Floats, people: NDArray[np.int64]) -> None:
        """Take each rider's newest decision, and the index of their person."""
        graded, middles, axes, distances, longest_s = (part[people] for part in self._people)
        likeliest = probabilities == probabilities.max(axis=1, keepdims=True)
        features = np.where(graded[:, None], log_ratios(probabilities), likeliest)
        along = _clipped(((features - middles) * axes).sum(axis=1), distances) * ~likeliest.all(axis=1)
        needed = np.maximum(KEPT_UP * distances / 2, _KEPT_UP_SD)
        self.kept_up += (along / needed - self.kept_up) * (SELF_PACED_S / _KEPT_UP_S)
        self.driven_s += SELF_PACED_S
        self.overdue = self.driven_s / longest_s


def _contrast(person: Likelihoods) -> tuple[bool, Floats, Floats, float, float]:
    """Describe the axis from the other classes' mean to right, in deviations of a decision's noise."""
    others = np.arange(len(person.means)) != RIGHT
    signs = np.where(others, -1 / others.sum(), 1.0)
    distance = max(float(np.linalg.norm(signs @ person.centres)), 1e-6)
    longest_s = np.interp(distance, _AT_DISTANCES, UNASKED_S) if math.isfinite(person.trials) else math.inf
    axis = person.linear()[0] @ signs / distance
    return person.graded, np.abs(signs) @ person.means / 2, axis, distance, float(longest_s)


def _clipped(along: Floats, distances: Floats | float) -> Floats:
    return np.asarray(np.clip(along, -distances / 2 - _OUTLIER_SD, distances / 2 + _OUTLIER_SD))


class Question:
    """Proposes in turn to stop and to go on. Right is yes, and the class least like it is no.

    Whoever wants to stop and whoever wants to go on then always do opposite tasks, and bias does neither.
    Let x be a decision's place between the two classes, which lie at d / 2 and -d / 2, and r the share of
    yes less that of no which a wish to stop would show in it. With x = bias +- r d / 2 + noise, a normal bias
    of variance b and noise of variance v, the log likelihood ratio of a stop after n decisions is

        d (sum(r x) - sum(r) sum(x) / (n + v / b)) / v.

    Attributes:
        log_ratio: That ratio.
    """

    def __init__(self, likelihoods: Likelihoods, robot: RobotSpec) -> None:
        self._likelihoods = likelihoods
        centres = likelihoods.centres
        self._no = int(np.where(np.arange(len(centres)) == RIGHT, -1, likelihoods.distances[RIGHT]).argmax())
        self._distance = max(likelihoods.distances.item(RIGHT, self._no), 1e-6)
        self._axis = (centres[RIGHT] - centres[self._no]) / self._distance
        self._middle = (centres[RIGHT] + centres[self._no]) / 2
        self._variance = max(likelihoods.memory, _MISREADING * self._distance**2)
        stop = Answer(Meaning.PARK)
        go_on = Answer(Meaning.GO_ON, 0.0, robot.front_m + robot.rear_m, Direction.AHEAD)
        self._prompts = [self._proposing(stop, go_on), self._proposing(go_on, stop)]
        self._answers: list[tuple[float, float]] = []
        self._asked_s = 0.0
        self.log_ratio = 0.0

    @property
    def parks(self) -> bool:
        return self.log_ratio >= SURE_TO_PARK or self._asked_s >= QUESTION_S

    @property
    def goes_on(self) -> bool:
        return self.log_ratio <= SURE_TO_GO_ON

    @property
    def prompt(self) -> Prompt:
        return self._prompts[int(self._asked_s / PROPOSAL_S) % 2]

    @property
    def progress(self) -> tuple[float, ...]:
        """How near each class's answer is to being taken, from 0 to 1."""
        needed = {Meaning.PARK: SURE_TO_PARK, Meaning.GO_ON: SURE_TO_GO_ON}
        shares = (self.log_ratio / needed.get(answer.meaning, math.inf) for answer in self.prompt.answers)
        return tuple(min(max(share, 0.0), 1.0) for share in shares)

    def update(self, observation: Floats | None) -> None:
        """Take a whitened decision, or None if it says nothing."""
        self._asked_s += SELF_PACED_S
        shown = self._likelihoods.step_response(
            self._asked_s - READING_S - np.arange(0, QUESTION_S, PROPOSAL_S)
        )
        if observation is None or shown[0] < 1:  # what the rider did before the question is not known
            return
        response = 2 * shown @ (-1.0) ** np.arange(len(shown)) - 1
        along = _clipped((observation - self._middle) @ self._axis, self._distance)
        self._answers.append((float(response), float(along)))
        r, x = np.transpose(self._answers)
        from_bias = r.sum() * x.sum() / (len(x) + self._variance / _BIAS_SD**2)
        self.log_ratio = float(self._distance * (r @ x - from_bias) / self._variance)

    def _proposing(self, yes: Answer, no: Answer) -> Prompt:
        answers = {RIGHT: yes, self._no: no}
        classes = range(len(self._likelihoods.means))
        return Prompt(tuple(answers.get(one, Answer(Meaning.NOTHING)) for one in classes), yes=RIGHT)
