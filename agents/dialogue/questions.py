"""Which class stands for which hypothesis: the question that this person's classes answer best."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.dialogue.belief import READING_S, Belief, Hypothesis
from agents.likelihoods import Likelihoods
from hardware._common.compiled import kernel
from hardware.contracts.dialogue import REST, SELF_PACED_S, Answer, Meaning, Prompt
from hardware.contracts.eeg import Floats

_POWER = 0.65  # the bound has 0.5; a choice need not wait for every unlikely hypothesis to be ruled out
_URGENCY = 2.5  # parking counts so many times
_HORIZON = 8  # decisions
_UNUSUAL, _MOVED, _RETASKED = (0.03, 0.3), 0.02, 0.25
"""An assignment's gain falls by these shares: for each hypothesis off its usual class, for each that is
moved, and times the chance that the person must change task."""
_ALL_DISTINCT = (1.5, 3.5)  # over this distance between the closest classes, convention comes to count more
_NEGLIGIBLE, _ALIKE = 0.02, 0.4
_HYPOTHESIS, _ROOT, _IS_ALIKE, _USUAL, _UNUSUAL_COST, _PRESENT, _MOVING_COST, _BARRED = range(8)
"""The columns of the table of hypotheses on offer. `_USUAL`, `_PRESENT` and `_BARRED` are classes."""


def command_classes(names: Sequence[str]) -> int:
    """Count the classes that give commands. Beside three others, rest is no command."""
    return len(names) - (len(names) > 3 and names[-1] == REST)


class Questioner:
    """Assigns the hypotheses to the classes so that the least confusion is left after the next few seconds.

    That follows Bhattacharyya's bound on the error: the sum over pairs of sqrt(p q) exp(-n d^2 / 8),
    where n independent decisions are made and d is the distance between the outputs that the two predict.
    Hypotheses may share a class; they are separated when they become likely. Where two have explained the
    same output by different biases, swapping their classes separates them best.

    Attributes:
        assignment: The class of each `Hypothesis`.
    """

    def __init__(self, likelihoods: Likelihoods, names: Sequence[str]) -> None:
        self._n_classes, self._count = len(names), command_classes(names)
        self._exponent = _HORIZON / likelihoods.memory / 8
        self._settling = round((READING_S + likelihoods.lag_s + likelihoods.rise_s / 2) / SELF_PACED_S) + 1
        # Faint classes are given longer, since each change of task blurs a few decisions.
        self._settling += round(min(4 / (likelihoods.distances.max() ** 2 + 1e-9), 6))
        closest = likelihoods.distances[np.triu_indices(self._count, 1)].min()
        self._unusual_cost = float(np.interp(closest, _ALL_DISTINCT, _UNUSUAL))
        self._age = 0
        self._offered: tuple[int, ...] = ()
        self.assignment = [*self.usual(), self._n_classes - 1]

    def usual(self, spare: int = 0) -> list[int]:
        """Give each hypothesis's conventional class, or else `spare`. With two, the second means on."""
        if self._count == 2:
            return [0, 0, 1, 0, 0]
        return [one if one < self._count else spare for one in range(Hypothesis.IDLE)]

    def ask(
        self,
        belief: Belief,
        offered: Sequence[int],
        usual: Sequence[int],
        held: int | None = None,
        alike: Sequence[int] = (),
    ) -> None:
        """Choose the assignment, once for each decision. A class that is still `held` can only mean to go on.

        Those that are `alike` need the same of the chair for now, so it matters less to separate them.
        """
        offered = tuple(sorted(offered))
        self._age += 1
        posterior = belief.posterior.tolist()
        count = self._count
        retasking = _RETASKED if self._age >= self._settling else 1.0
        rows = [
            (
                hypothesis,
                (posterior[hypothesis] * (_URGENCY if hypothesis == Hypothesis.PARK else 1.0)) ** _POWER,
                hypothesis in alike,
                usual[hypothesis],
                self._unusual_cost * (1.0 if hypothesis < max(count, Hypothesis.BACK) else 0.2),
                self.assignment[hypothesis],
                (_MOVED + retasking * posterior[hypothesis]) * (hypothesis in self._offered),
                -1 if held is None or hypothesis == Hypothesis.ON else held,
            )
            for hypothesis in map(int, offered)
        ]
        table, candidates = np.array(rows, float), _assignments(count, len(offered))
        overlaps = np.empty((len(offered), count) * 2)
        retasked = 0.0
        before = _overlap(table, belief.means, self._exponent, overlaps)
        best = candidates[_best(candidates, table, overlaps, before)].tolist()
        for hypothesis, chosen in zip(offered, best, strict=True):
            moved = chosen != self.assignment[hypothesis] and hypothesis in self._offered
            retasked += posterior[hypothesis] * moved
            self.assignment[hypothesis] = chosen
        self._offered = offered
        self._age = 0 if retasked > 0.2 else self._age

    def prompt(self, answers: Mapping[Hypothesis, Answer], posterior: Floats) -> Prompt:
        """Show under each class the likeliest of its hypotheses first."""
        firsts: dict[int, Answer] = {}
        further = []
        for hypothesis in sorted(answers, key=lambda one: (one > Hypothesis.ON, -posterior[one])):
            if firsts.setdefault(self.assignment[hypothesis], answers[hypothesis]) is not answers[hypothesis]:
                further.append((self.assignment[hypothesis], answers[hypothesis]))
        nothing = Answer(Meaning.NOTHING)
        return Prompt(tuple(firsts.get(one, nothing) for one in range(self._n_classes)), tuple(further))


@cache
def _assignments(n_classes: int, n_offered: int) -> NDArray[Any]:
    return np.array(list(product(range(n_classes), repeat=n_offered)))


@kernel
def _overlap(table: Floats, means: Floats, exponent: float, out: Floats) -> float:
    """Write in `out[i, a, j, b]`, for j < i, the confusion left between rows i and j on classes a and b.

    Give the confusion before any decision.
    """
    before = 0.0
    for i in range(len(table)):
        for j in range(i):
            weight = table[i, _ROOT] * table[j, _ROOT]
            weight *= _ALIKE if table[i, _IS_ALIKE] and table[j, _IS_ALIKE] else 1.0
            before += weight
            first, second = int(table[i, _HYPOTHESIS]), int(table[j, _HYPOTHESIS])
            for a in range(out.shape[1]):
                for b in range(out.shape[1]):
                    square = 0.0
                    for d in range(means.shape[2]):
                        square += (means[first, a, d] - means[second, b, d]) ** 2
                    out[i, a, j, b] = weight * math.exp(-exponent * square)
    return before


@kernel
def _best(candidates: NDArray[Any], table: Floats, overlaps: Floats, before: float) -> int:
    best, most = 0, -np.inf
    for row in range(len(candidates)):
        confusion, share, barred = 0.0, 1.0, False
        for i in range(len(table)):
            one = candidates[row, i]
            for j in range(i):
                confusion += overlaps[i, one, j, candidates[row, j]]
            share -= table[i, _UNUSUAL_COST] * (one != table[i, _USUAL])
            share -= table[i, _MOVING_COST] * (one != table[i, _PRESENT])
            barred |= one == table[i, _BARRED]
        gain = (math.log((before + _NEGLIGIBLE) / (confusion + _NEGLIGIBLE)) + 1e-9) * share - 10 * barred
        if gain > most:
            best, most = row, gain
    return best
