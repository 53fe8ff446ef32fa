"""`--dialogue ask`: one proposal at a time, with one task for yes and one for no."""

from collections.abc import Mapping, Sequence

from agents.dialogue.questions import SIDES, Ways, command_classes, yes_and_no
from agents.likelihoods import Likelihoods
from hardware.contracts.dialogue import SELF_PACED_S, Answer, Direction, Meaning, Prompt
from hardware.contracts.eeg import Floats

SHORTEST_S = 4.5
"""No proposal is shown for less, so that a person has time to read it, and to put right a slip."""
STOP_WITHIN_S = 10.0
"""The chair stands once the stop has been off the screen so long. That allows for a turning on each side."""

# These are tuned, on the people and seeds that `evidence.py` names.
_SETTLING_S = 3.0  # beyond the decoder's lag, before an answer counts
_DECLINED = 0.08  # the belief under which a turning is answered with no
_REPHRASE_S = 14.0  # a proposal that gets no clear answer gives way to another
_STOP_IN_DOUBT = 0.1  # the belief in a yes to the stop over which it does not make way for a turning


class Ask:
    """Proposes each turning as it comes, and otherwise to stop. Whoever wants to turn back stops first.

    The stop comes before a turning that would keep it off the screen for over `STOP_WITHIN_S`. A proposal
    that stays in doubt may last longer, and the chair then stands. At a standstill it proposes the likeliest
    way. Yes and no are the two most distinct classes, and rest is never yes. Where rest is no command, it
    stops the chair whatever is proposed.
    """

    insistence = 0.0

    def __init__(self, classes: Sequence[str], likelihoods: Likelihoods) -> None:
        count = command_classes(classes)
        self._yes, self._no = yes_and_no(classes, likelihoods)
        self._n_classes = len(classes)
        self._rest = count if count < len(classes) else None
        self._settling_s = _SETTLING_S + likelihoods.lag_s
        self._shortest_s = max(SHORTEST_S, self._settling_s)
        self._asked_s = dict.fromkeys(Direction, 0.0)
        self._since_stop_s = 0.0
        self._propose(Direction.AHEAD)

    @property
    def is_stop_overdue(self) -> bool:
        return self._since_stop_s + SELF_PACED_S >= STOP_WITHIN_S  # `update` follows the choice of a speed

    @property
    def may_change(self) -> bool:
        return self._shown_s + SELF_PACED_S >= self._shortest_s

    def support(self, posterior: Floats, ways: Ways) -> Floats:
        return posterior

    def is_answered(self, direction: Direction) -> bool:
        return self._asked_s[direction] >= self._settling_s

    def may_take(self, direction: Direction) -> bool:
        if direction is Direction.STOP and self._rest is not None:
            return True
        # Back is proposed to whoever has just said yes to the stop, and a slip must not turn them round.
        needed_s = self._settling_s + (SHORTEST_S - _SETTLING_S) * (direction is Direction.BACK)
        return direction is self._proposal and min(self._shown_s, self._asked_s[direction]) >= needed_s

    def forget(self, direction: Direction) -> None:
        self._asked_s[direction] = 0.0

    def note_taken(self, direction: Direction) -> None:
        self._asked_s = dict.fromkeys(Direction, 0.0)
        if direction is Direction.STOP:
            self._shown_s = 0.0

    def update(self, posterior: Floats, ways: Ways, *, undecided: bool) -> None:
        self._shown_s += SELF_PACED_S
        self._asked_s[self._proposal] += SELF_PACED_S
        offers_stop = self._proposal is Direction.STOP or self._rest is not None
        self._since_stop_s = 0.0 if offers_stop else self._since_stop_s + SELF_PACED_S
        if self._shown_s < self._shortest_s:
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
        if self._proposal is Direction.STOP:
            agreeing = posterior[Direction.STOP] + posterior[Direction.BACK]
            needs_stop = agreeing > _STOP_IN_DOUBT and self._shown_s < _REPHRASE_S
        else:
            needs_stop = self._since_stop_s + self._shortest_s > STOP_WITHIN_S
        if needs_stop or not waiting:
            return Direction.STOP
        return min(waiting, key=lambda side: ways[side].fork_m)

    def _propose(self, direction: Direction, *, with_back: bool = False) -> None:
        self._proposal = direction
        self._with_back = with_back and direction is Direction.STOP
        self._shown_s = 0.0
        if direction is Direction.BACK and self._rest is None:
            self._since_stop_s = STOP_WITHIN_S  # a no may mean the stop, so that comes before going on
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
