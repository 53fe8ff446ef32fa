"""A halted chair asks whether to stop, in a way that a decoder's bias cannot answer.

The numbers are chosen from the noise of the statistics, and were checked on `offices` seeds 500 to 999.
`FOLLOWED` is tuned, on the rest and the answers of S001 to S008 and of simulated riders.
"""

import math

import numpy as np

from agents.dialogue.belief import READING_S
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import SELF_PACED_S, Answer, Direction, Meaning, Prompt
from hardware.contracts.eeg import Floats
from hardware.contracts.robots import RobotSpec

UNASKED_M = 10.0
"""The longest way between two questions: so far may a chair drive a rider who has dozed off."""
SURE_TO_PARK, SURE_TO_GO_ON = 3.5, -2.0
"""The log likelihood ratios of a stop that end a question."""
ANSWERED, _ANSWERED_AT = (3.0, 1.5), (0.8, 1.4)
"""The log likelihood ratio against rest that going on needs. One run of errors can outweigh faint classes."""
FOLLOWED = 2.0
"""Going on also needs this z score of the decisions' correlation with the proposals."""
PROPOSAL_S, QUESTION_S = 6.0, 60.0
"""How long each proposal is shown, and after how long without an answer the chair parks."""

_OUTLIER_SD = 2.0
_BIAS_SD = 0.6
_MISREADING = 1.2  # times d' squared is the least variance: no answer is surer than that it was read rightly


def clipped(along: Floats, distances: Floats | float) -> Floats:
    """Limit a decision's place between two classes that lie `distances` apart."""
    return np.asarray(np.clip(along, -distances / 2 - _OUTLIER_SD, distances / 2 + _OUTLIER_SD))


class StopQuestion:
    """Proposes in turn to stop and to go on. The class least like `yes` is no.

    Whoever wants to stop and whoever wants to go on then always do opposite tasks, and bias does neither.
    Let x be a decision's place between the two classes, which lie at d / 2 and -d / 2, and r the share of
    yes less that of no which a wish to stop would show in it. With x = bias +- r d / 2 + noise, a normal bias
    of variance b and noise of variance v, the log likelihood ratio of a stop after n decisions is

        d (sum(r x) - sum(r) sum(x) / (n + v / b)) / v.

    That ratio wanders while the rider rests. So going on is also compared with a steady output, x = bias +
    noise, whose bias has the variance b + d^2 / 4, since rest may look like either class. Real rest also
    swings further than calibration's noise, so going on must pass a test that assumes no scale as well: the
    correlation of x with -r, times the root of the number of independent decisions.

    Attributes:
        log_ratio: That of a stop, against going on.
        log_answered: That of going on, against a steady output.
        followed: The z score of that correlation.
    """

    def __init__(self, likelihoods: Likelihoods, robot: RobotSpec, yes: int) -> None:
        self._likelihoods, self._yes = likelihoods, yes
        centres = likelihoods.centres
        self._no = int(np.where(np.arange(len(centres)) == yes, -1, likelihoods.distances[yes]).argmax())
        self._distance = max(likelihoods.distances.item(yes, self._no), 1e-6)
        self._answered = float(np.interp(self._distance, _ANSWERED_AT, ANSWERED))
        self._axis = (centres[yes] - centres[self._no]) / self._distance
        self._middle = (centres[yes] + centres[self._no]) / 2
        self._variance = max(likelihoods.memory, _MISREADING * self._distance**2)
        stop = Answer(Meaning.PARK)
        go_on = Answer(Meaning.GO_ON, 0.0, robot.front_m + robot.rear_m, Direction.AHEAD)
        self._prompts = [self._proposing(stop, go_on), self._proposing(go_on, stop)]
        self._answers: list[tuple[float, float]] = []
        self._asked_s = 0.0
        self.log_ratio = self.log_answered = self.followed = 0.0

    @property
    def parks(self) -> bool:
        return self.log_ratio >= SURE_TO_PARK or self._asked_s >= QUESTION_S

    @property
    def goes_on(self) -> bool:
        return self._going_on >= 1

    @property
    def prompt(self) -> Prompt:
        return self._prompts[int(self._asked_s / PROPOSAL_S) % 2]

    @property
    def progress(self) -> tuple[float, ...]:
        """How near each class's answer is to being taken, from 0 to 1."""
        shares = {Meaning.PARK: self.log_ratio / SURE_TO_PARK, Meaning.GO_ON: self._going_on}
        return tuple(min(max(shares.get(one.meaning, 0.0), 0.0), 1.0) for one in self.prompt.answers)

    @property
    def _going_on(self) -> float:
        return min(
            self.log_ratio / SURE_TO_GO_ON, self.log_answered / self._answered, self.followed / FOLLOWED
        )

    def update(self, observation: Floats | None) -> None:
        """Take a whitened decision, or None if it says nothing."""
        self._asked_s += SELF_PACED_S
        shown = self._likelihoods.step_response(
            self._asked_s - READING_S - np.arange(0, QUESTION_S, PROPOSAL_S)
        )
        if observation is None or shown[0] < 1:  # what the rider did before the question is not known
            return
        response = 2 * shown @ (-1.0) ** np.arange(len(shown)) - 1
        along = clipped((observation - self._middle) @ self._axis, self._distance)
        self._answers.append((float(response), float(along)))
        r, x = np.transpose(self._answers)
        from_bias = r.sum() * x.sum() / (len(x) + self._variance / _BIAS_SD**2)
        self.log_ratio = float(self._distance * (r @ x - from_bias) / self._variance)
        half, noise = self._distance / 2, self._likelihoods.memory
        going_on = _log_density(x + half * r, noise, _BIAS_SD**2)
        self.log_answered = going_on - _log_density(x, noise, _BIAS_SD**2 + half**2)
        if np.ptp(r) and np.ptp(x):
            self.followed = float(np.corrcoef(-r, x)[0, 1]) * math.sqrt(len(x) / noise)

    def _proposing(self, yes: Answer, no: Answer) -> Prompt:
        answers = {self._yes: yes, self._no: no}
        classes = range(len(self._likelihoods.means))
        return Prompt(tuple(answers.get(one, Answer(Meaning.NOTHING)) for one in classes), yes=self._yes)


def _log_density(residuals: Floats, noise: float, bias: float) -> float:
    """Give that of n residuals with a common bias, less a term in n and `noise`. Both are variances."""
    count = len(residuals)
    squares = residuals @ residuals - residuals.sum() ** 2 / (count + noise / bias)
    return float(-squares / noise - math.log1p(count * bias / noise)) / 2
