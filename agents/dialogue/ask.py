"""`--dialogue ask`: one proposal at a time, with one task for yes and one for no."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from agents.dialogue.questions import SIDES, Ways, command_classes
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import REST, SELF_PACED_S, Answer, Direction, Meaning, Prompt
from hardware.contracts.eeg import Floats

SHORTEST_S = 4.5
"""No proposal is shown for less, so that a person has time to read it, and to put right a slip."""

# These are tuned, on the people and seeds that `evidence.py` names.
_SETTLING_S = 3.0  # beyond the decoder's lag, before an answer counts
_DECLINED = 0.08  # the belief under which a turning is answered with no
_REPHRASE_S = 14.0  # a proposal that gets no clear answer gives way to another
_STOP_EVERY_S = 20.0  # turnings may keep the stop from being proposed for so long


class Ask:
    """Proposes each turning as it comes, and otherwise to stop. Whoever wants to turn back stops first.

    At a standstill it proposes the likeliest way. Yes and no are the two most distinct classes, and rest is
    never yes. Where rest is no command, it stops the chair whatever is proposed.
    """

    insistence = 0.0

    def __init__(self, classes: Sequence[str], likelihoods: Likelihoods) -> None:
        count = command_classes(classes)
        pair = max(combinations(range(count), 2), key=likelihoods.distances.__getitem__)
        self._yes, self._no = sorted(pair, key=lambda task: classes[task] == REST)
        self._n_classes = len(classes)
        self._rest = count if count < len(classes) else None
        self._settling_s = _SETTLING_S + likelihoods.lag_s
        self._asked_s = dict.fromkeys(Direction, 0.0)
        self._since_stop_s = 0.0
        self._propose(Direction.AHEAD)

    def support(self, posterior: Floats, ways: Ways) -> Floats:
        return posterior

    def is_answered(self, direction: Direction) -> bool:
        return self._asked_s[direction] >= self._settling_s

    def may_take(self, direction: Direction) -> bool:
        if direction is Direction.STOP and self._rest is not None:
            return True
        return (
            direction is self._proposal and min(self._shown_s, self._asked_s[direction]) >= self._settling_s
        )

    def forget(self, direction: Direction) -> None:
        self._asked_s[direction] = 0.0

    def note_taken(self, direction: Direction) -> None:
        self._asked_s = dict.fromkeys(Direction, 0.0)

    def update(self, posterior: Floats, ways: Ways, *, undecided: bool) -> None:
        self._shown_s += SELF_PACED_S
        self._asked_s[self._proposal] += SELF_PACED_S
        self._since_stop_s = 0.0 if self._proposal is Direction.STOP else self._since_stop_s + SELF_PACED_S
        if self._shown_s < max(SHORTEST_S, self._settling_s):
            return
        choice = self._likeliest(posterior, ways) if undecided else self._next_turning(posterior, ways)
        if choice is not self._proposal:
            self._propose(choice, with_back=not undecided)

    def _likeliest(self, posterior: Floats, ways: Ways) -> Direction:
        """A steady output may be bias, so a proposal that stays in doubt makes way for another."""
        first, second, *_ = sorted(
            Direction, key=lambda one: -posterior[one] * (one in (*ways, Direction.STOP))
        )
        if self._with_back:
            is_wanted = posterior[Direction.BACK] + posterior[Direction.STOP] > posterior[Direction.AHEAD] / 2
            if is_wanted and Direction.BACK in ways:
                return Direction.BACK
        if self._proposal in (*ways, Direction.STOP) and self._shown_s < _REPHRASE_S:
            return self._proposal if posterior[self._proposal] > posterior[first] / 2 else first
        return second if first is self._proposal else first

    def _next_turning(self, posterior: Floats, ways: Ways) -> Direction:
        waiting = [
            side
            for side in SIDES
            if side in ways
            and (posterior[side] > _DECLINED or not (self.is_answered(side) or ways[side].resumes))
        ]
        if self._proposal in waiting:
            return self._proposal if self._shown_s < _REPHRASE_S else Direction.AHEAD
        if self._proposal is Direction.AHEAD and waiting and self._shown_s < _REPHRASE_S / 2:
            return Direction.AHEAD
        if not waiting or self._since_stop_s > _STOP_EVERY_S:
            return Direction.STOP
        return min(waiting, key=lambda side: ways[side].fork_m)

    def _propose(self, direction: Direction, *, with_back: bool = False) -> None:
        self._proposal = direction
        self._with_back = with_back and direction is Direction.STOP
        self._shown_s = 0.0
        agreeing = (direction, Direction.BACK) if self._with_back else (direction,)
        self.tasks = [self._yes if one in agreeing else self._no for one in Direction]
        if self._rest is not None:
            self.tasks[Direction.STOP] = self._rest

    def prompt(self, answers: Mapping[Direction, Answer]) -> Prompt:
        firsts: dict[int, Answer] = {}
        further = []
        for direction in sorted(
            Direction, key=lambda one: (one is not self._proposal, one is not Direction.AHEAD)
        ):
            task = self.tasks[direction]
            if firsts.setdefault(task, answers[direction]) is not answers[direction]:
                further.append((task, answers[direction]))
        nothing = Answer(Meaning.NOTHING)
        tiles = tuple(firsts.get(task, nothing) for task in range(self._n_classes))
        return Prompt(tiles, tuple(further), yes=self._yes)
