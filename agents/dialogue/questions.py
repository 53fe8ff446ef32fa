"""Which class stands for which wish: the question that this person's classes answer best."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agents.dialogue.belief import READING_S, Belief, Wish
from agents.likelihoods import Likelihoods
from hardware._common.compiled import kernel
from hardware.contracts.dialogue import REST, SELF_PACED_S, Answer, Meaning, Prompt
from hardware.contracts.eeg import Floats

_FOCUS = 0.65  # the bound has 0.5; a choice need not wait for every unlikely wish to be ruled out
_URGENCY = 2.5  # a wish to stop counts so many times
_HEARD_FOR = 8  # decisions
_UNUSUAL, _MOVED, _RETASKED = (0.03, 0.3), 0.02, 0.25
"""A layout's gain falls by these shares: for each wish off its usual class, for each that is moved, and
times the chance that the person must change task."""
_ALL_DISTINCT = (1.5, 3.5)  # over this distance between the closest classes, custom comes to count more
_NEGLIGIBLE, _ALIKE = 0.02, 0.4
_WISH, _ROOT, _IS_ALIKE, _USUAL, _UNUSUAL_COST, _PRESENT, _MOVING_COST, _BARRED = range(8)
"""The columns of the table of wishes on offer. `_USUAL`, `_PRESENT` and `_BARRED` are classes."""


def command_classes(names: Sequence[str]) -> int:
    """Count the classes that give commands. Beside three others, rest is no command."""
    return len(names) - (len(names) > 3 and names[-1] == REST)


class Questioner:
    """Deals the wishes to the classes so that the least confusion is left after the next few seconds.

    That follows Bhattacharyya's bound on the error: the sum over pairs of sqrt(p q) exp(-n d^2 / 8),
    where n independent decisions are heard and d is the distance between the outputs that the two predict.
    Wishes may share a class; they are parted when they become likely. Where two wishes have explained the
    same output by different biases, swapping their classes parts them best.

    Attributes:
        layout: The class of each `Wish`.
    """

    def __init__(self, likelihoods: Likelihoods, names: Sequence[str]) -> None:
        self._n_classes, self._count = len(names), command_classes(names)
        self._heard = _HEARD_FOR / likelihoods.memory / 8
        self._settling = round((READING_S + likelihoods.lag_s + likelihoods.rise_s / 2) / SELF_PACED_S) + 1
        # Faint classes are given longer, since each change of task blurs a few decisions.
        self._settling += round(min(4 / (likelihoods.distances.max() ** 2 + 1e-9), 6))
        closest = likelihoods.distances[np.triu_indices(self._count, 1)].min()
        self._custom = float(np.interp(closest, _ALL_DISTINCT, _UNUSUAL))
        self._age = 0
        self._offered: tuple[int, ...] = ()
        self.layout = [*self.usual(), self._n_classes - 1]

    def usual(self, spare: int = 0) -> list[int]:
        """Give the class that each wish has by convention, or else `spare`. With two, the second means on."""
        if self._count == 2:
            return [0, 0, 1, 0, 0]
        return [wish if wish < self._count else spare for wish in range(Wish.IDLE)]

    def ask(
        self,
        belief: Belief,
        offered: Sequence[int],
        usual: Sequence[int],
        held: int | None = None,
        alike: Sequence[int] = (),
    ) -> None:
        """Choose the layout, once for each decision. A class that is still `held` can only mean to go on.

        The wishes that are `alike` need the same of the chair for now, so it matters less to part them.
        """
        offered, self._age = tuple(sorted(offered)), self._age + 1
        shares, count = belief.shares.tolist(), self._count
        retasking = _RETASKED if self._age >= self._settling else 1.0
        rows = [
            (
                wish,
                (shares[wish] * (_URGENCY if wish == Wish.PARK else 1.0)) ** _FOCUS,
                wish in alike,
                usual[wish],
                self._custom * (1.0 if wish < max(count, Wish.BACK) else 0.2),
                self.layout[wish],
                (_MOVED + retasking * shares[wish]) * (wish in self._offered),
                -1 if held is None or wish == Wish.ON else held,
            )
            for wish in map(int, offered)
        ]
        wishes, layouts = np.array(rows, float), _layouts(count, len(offered))
        overlaps, retasked = np.empty((len(offered), count) * 2), 0.0
        before = _overlap(wishes, belief.means, self._heard, overlaps)
        for wish, chosen in zip(
            offered, layouts[_best(layouts, wishes, overlaps, before)].tolist(), strict=True
        ):
            retasked += shares[wish] * (chosen != self.layout[wish] and wish in self._offered)
            self.layout[wish] = chosen
        self._offered, self._age = offered, 0 if retasked > 0.2 else self._age

    def prompt(self, answers: Mapping[Wish, Answer], shares: Floats) -> Prompt:
        """Show under each class the likeliest of its wishes first."""
        firsts: dict[int, Answer] = {}
        further = []
        for wish in sorted(answers, key=lambda wish: (wish > Wish.ON, -shares[wish])):
            if firsts.setdefault(self.layout[wish], answers[wish]) is not answers[wish]:
                further.append((self.layout[wish], answers[wish]))
        nothing = Answer(Meaning.NOTHING)
        return Prompt(tuple(firsts.get(one, nothing) for one in range(self._n_classes)), tuple(further))


@cache
def _layouts(n_classes: int, n_wishes: int) -> NDArray[Any]:
    return np.array(list(product(range(n_classes), repeat=n_wishes)))


@kernel
def _overlap(wishes: Floats, means: Floats, heard: float, out: Floats) -> float:
    """Write in `out[i, a, j, b]`, for j < i, the confusion left between wishes i and j on classes a and b.

    Give the confusion if nothing were heard.
    """
    before = 0.0
    for i in range(len(wishes)):
        for j in range(i):
            stake = wishes[i, _ROOT] * wishes[j, _ROOT]
            stake *= _ALIKE if wishes[i, _IS_ALIKE] and wishes[j, _IS_ALIKE] else 1.0
            before += stake
            for a in range(out.shape[1]):
                for b in range(out.shape[1]):
                    square = 0.0
                    for d in range(means.shape[2]):
                        square += (
                            means[int(wishes[i, _WISH]), a, d] - means[int(wishes[j, _WISH]), b, d]
                        ) ** 2
                    out[i, a, j, b] = stake * math.exp(-heard * square)
    return before


@kernel
def _best(layouts: NDArray[Any], wishes: Floats, overlaps: Floats, before: float) -> int:
    best, most = 0, -np.inf
    for row in range(len(layouts)):
        confusion, share, barred = 0.0, 1.0, False
        for i in range(len(wishes)):
            one = layouts[row, i]
            for j in range(i):
                confusion += overlaps[i, one, j, layouts[row, j]]
            share -= wishes[i, _UNUSUAL_COST] * (one != wishes[i, _USUAL])
            share -= wishes[i, _MOVING_COST] * (one != wishes[i, _PRESENT])
            barred |= one == wishes[i, _BARRED]
        gain = (math.log((before + _NEGLIGIBLE) / (confusion + _NEGLIGIBLE)) + 1e-9) * share - 10 * barred
        if gain > most:
            best, most = row, gain
    return best
