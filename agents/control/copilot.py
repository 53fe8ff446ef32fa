"""Shared control over the open ways: the chair finds them and drives, the person chooses."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from agents.control.contract import Command, Senses, Setup, Status
from agents.dialogue.belief import Belief, Wish
from agents.dialogue.parking import Challenge
from agents.dialogue.questions import Questioner, command_classes
from agents.likelihoods import Likelihoods
from agents.navigation.navigator import DEAD_END_M, Navigator
from agents.navigation.ways import DOOR_M, Way
from agents.perception.local_map import Point
from hardware.contracts.dialogue import Answer, Evidence, Meaning, Pacing, Prompt

# Before any evidence, against 1 for going on down a corridor.
PRIOR_BACK, PRIOR_IDLE, PRIOR_DEAD_END, PRIOR_WAITING = 0.05, 0.018, 0.15, 0.02
PRIOR_PARK, _AT_DISTANCES = (0.015, 0.07), (1.0, 2.5)  # faint classes pay dearly for parking by mistake
PRIOR_CORNER, PRIOR_DOOR, PRIOR_CORRIDOR = 0.05, 0.15, 0.6
SURE_TO_TURN = 0.82
UNSURE = (0.08, 0.16)
"""Between these beliefs in a turning, the chair goes from passing it to holding before it."""
SURE_TO_START, SURE_ONWARD, SURE_TO_PARK, SURE_TO_CALL_OFF = 0.7, 0.85, 0.96, 0.8
STOPPING = (0.15, 0.3)
"""The chair stops at the higher of these beliefs in parking, and goes on again at the lower."""
FORK_M, HOLD_M = 1.8, 0.6
"""A turning can be taken once its fork is this near. In doubt, the chair holds at the second distance."""
SILENCE = 6
"""After so many decisions in a row that say nothing at all, the chair stops and waits."""

_IMPATIENCE, _MOST_IMPATIENT = 0.004, 0.2  # belief, for each plan made in doubt
_CRAWL = 0.1  # of top speed: the chair stands rather than go slower
_PLAN_EVERY = 5
_FAR_M = 2.5
_MOUTH_M = (DOOR_M - 0.08, DOOR_M + 0.08)  # the room to either side in a door, and in a corridor
_LATE_M, _LATE = (
    1.3,
    0.25,
)  # a turning that shows only this near, or is all but passed, is that much less likely
_SEARCH_M, _SEARCHING = 8.0, 3.0  # whoever turns back has likely missed a turning not far behind
_TURN_PLANS, _IDLE_TO_PARK = 28, 10
_SIDES = (Wish.LEFT, Wish.RIGHT)


class State(Enum):
    WAIT = auto()
    CRUISE = auto()
    TURN = auto()
    PARKED = auto()


@dataclass
class _Turn:
    """A turn from the spot `fork` to the spot `target`, chosen with the class `held`."""

    fork: Point
    target: Point
    angle_rad: float
    held: int
    plans_left: float = _TURN_PLANS


class Copilot:
    """Follows its course, and offers the next turning on each side, to go on, to turn back and to park.

    It waits for a first command, takes a turning when it is sure, and holds before one while it is not.
    A turn can be called off. Once parked, it sets off only for somebody who follows its cues.
    """

    pacing = Pacing.SELF_PACED
    uses_camera = False

    def __init__(self, setup: Setup) -> None:
        self._likelihoods = setup.likelihoods or Likelihoods.of_outcomes(setup.outcomes)
        self._count, self._rng = command_classes(setup.classes), np.random.default_rng(setup.seed)
        self._park_prior = float(np.interp(self._likelihoods.distances.max(), _AT_DISTANCES, PRIOR_PARK))
        self._idle_prior = PRIOR_IDLE * (self._count < len(setup.classes))
        self._belief = Belief(self._likelihoods, self._prior(1.0, 1.0, 1.0, 1.0))
        self._questioner = Questioner(self._likelihoods, setup.classes)
        self._navigator, self._top_m_s = Navigator(setup.robot), setup.robot.max_speed_m_s
        self._state = State.WAIT
        self._challenge: Challenge | None = None
        self._turning = _Turn((0.0, 0.0), (0.0, 0.0), 0.0, 0)
        self._ways: dict[Wish, Way] = {}
        self._answers: dict[Wish, Answer] = {}
        self._at_fork: set[Wish] = set()
        self._back: Point = (0.0, 0.0)
        self._late: set[Wish] = set()
        self._turned_back_at: Point | None = None
        self._prompt: Prompt | None = None
        self._speed = self._impatience = 0.0
        self._steps = self._silence = self._idling = 0
        self._rehearse(setup)

    def _rehearse(self, setup: Setup) -> None:
        """Let copies hear and ask, since compiling takes seconds and must not stall a moving chair."""
        belief, questioner = (
            Belief(self._likelihoods, [1.0] * len(Wish)),
            Questioner(self._likelihoods, setup.classes),
        )
        belief.hear(np.full(len(setup.classes), 1 / len(setup.classes)), [0] * len(Wish))
        for _ in range(round(self._likelihoods.memory) + 1):
            belief.gauge.learn(*np.zeros((2, len(setup.classes) - 1)))
        questioner.ask(belief, [Wish.ON, Wish.BACK], questioner.usual())

    @property
    def state(self) -> State:
        return State.PARKED if self._challenge else self._state

    def step(self, senses: Senses) -> Command:
        self._navigator.move(senses.velocity)
        taken = None if senses.evidence is None else self._hear(senses.evidence)
        if self._steps % _PLAN_EVERY == 0 or self._prompt is None:
            self._navigator.update_map(senses.scan, senses.rear_scan)
            if self._challenge is None:
                taken = self._turn() if self._state is State.TURN else self._cruise()
        self._steps += 1
        speed_m_s = self._speed * self._top_m_s
        twist = self._navigator.twist(
            senses.time_s, senses.scan, senses.velocity, senses.rear_scan, speed_m_s
        )
        status = Status.AVOIDING if self._navigator.backing_off else Status.DRIVING
        return Command(twist, self._prompt, status, taken)

    def _hear(self, evidence: Evidence) -> int | None:
        """Take in a decision, and give the class that parks the chair if it does."""
        silent = not np.ptp(evidence.probabilities) > 1e-9
        if self._challenge:
            set_off = self._challenge.hear(
                None if silent else self._belief.gauge.place(evidence.probabilities)
            )
            self._prompt = self._challenge.prompt
            if set_off:
                self._belief.assume(self._challenge.cue)
                self._challenge, self._prompt, self._silence = None, None, 0
            return None
        self._silence = self._silence + 1 if silent else 0
        if self._silence == SILENCE:
            self._state = State.WAIT
            self._belief.forget(self._prior(1.0, 1.0, 1.0, 1.0))
        if silent or self._prompt is None:
            return None
        self._belief.hear(evidence.probabilities, self._questioner.layout, moving=self._speed > _CRAWL)
        # A weak response to a light looks like rest, so giving no command parks only if it lasts.
        self._idling = self._idling + 1 if self._stopping() >= SURE_TO_PARK else 0
        asked = self._belief.shares[Wish.PARK] > self._belief.shares[Wish.IDLE]
        return self._park() if self._idling >= (1 if asked else _IDLE_TO_PARK) else None

    def _park(self) -> int:
        means = np.einsum("w,wkd->kd", self._belief.shares, self._belief.means)
        self._challenge = Challenge(self._likelihoods, means, self._count, self._rng)
        self._prompt, self._speed = self._challenge.prompt, 0.0
        taken = self._questioner.layout[max(Wish.PARK, Wish.IDLE, key=self._belief.shares.item)]
        self._belief.forget(self._prior(0.0, 0.0, 1.0, PRIOR_BACK))
        self._ways, self._idling = {}, 0
        return taken

    def _cruise(self) -> int | None:
        """Offer the ways, and give the class acted on, if any."""
        ahead, turnings = self._navigator.ways([self._ways.get(side) for side in _SIDES])
        self._offer(ahead, {side: way for side, way in zip(_SIDES, turnings, strict=True) if way})
        self._impatience = min(self._impatience + _IMPATIENCE, _MOST_IMPATIENT) if self._speed < 0.5 else 0.0
        shares, needed = self._belief.shares, SURE_TO_TURN - self._impatience
        if self._state is State.WAIT:
            self._speed, needed = 0.0, SURE_TO_START - self._impatience / 2
            onward = shares[Wish.ON] + sum(shares[s] for s, way in self._ways.items() if way.along_m > FORK_M)
            if (
                shares[: Wish.PARK].max() < needed and onward < SURE_ONWARD - self._impatience / 2
            ) or self._silence:
                self._ask()
                return None
        if shares[Wish.BACK] >= needed:
            self._turned_back_at = self._navigator.here if self._state is State.CRUISE else None
            return self._begin_turn(Wish.BACK, self._back, math.pi)
        self._speed, at_fork = self._speed_in_doubt(), set()
        for side, way in self._ways.items():
            if way.fork_m < FORK_M or not ahead:
                if shares[side] >= needed:
                    return self._begin_turn(side, way.spot, math.pi / 2 * (1 if side is Wish.LEFT else -1))
                at_fork.add(side)
            if way.fork_m < HOLD_M and shares[side] < UNSURE[0]:
                self._late.add(side)
            unsure = float(np.interp(shares[side] - self._impatience, UNSURE, (0.0, 1.0)))
            holding = min(max((way.fork_m - HOLD_M) / 0.5, 0.0), 1.0)
            self._speed = min(self._speed, 1 - unsure * (1 - holding))
        self._speed *= self._speed > _CRAWL
        if self._state is State.WAIT:
            self._state = State.CRUISE
            self._belief.pass_on({}, self._prior_of(ahead))
        self._navigator.head_for(ahead.spot if ahead else None)
        passed, self._at_fork = self._at_fork - at_fork, at_fork
        self._ask()
        return self._questioner.layout[Wish.ON] if passed else None

    def _offer(self, ahead: Way | None, ways: dict[Wish, Way]) -> None:
        """Bring the belief and the answers up to date with the ways. A door's evidence is not the next's."""
        navigator, before, self._ways = self._navigator, self._ways, ways
        for side in _SIDES:
            old, new = before.get(side), ways.get(side)
            if old and new and old.is_same(new):
                continue
            late = new and new.along_m < _LATE_M and self._speed > _CRAWL and not self._searching
            self._late = self._late | {side} if late else self._late - {side}
            if old:
                missed = 0.5 * (old.fork_m < 2 * HOLD_M)
                self._belief.pass_on({side: {Wish.BACK: missed, Wish.ON: 1 - missed}})
                self._belief.expect(
                    [0.0 if wish == side else one for wish, one in enumerate(self._belief.prior)]
                )
        self._belief.expect(self._prior_of(ahead))
        self._answers = {side: navigator.answer(Meaning.GO_TO, way.spot) for side, way in ways.items()}
        self._back = navigator.behind(cramped=ahead is None)
        self._answers[Wish.BACK] = navigator.answer(Meaning.GO_TO, self._back)
        if ahead:
            self._answers[Wish.ON] = navigator.onward(ahead.spot, standing=not self._speed)
        else:
            self._answers[Wish.ON] = Answer(Meaning.GO_ON)

    @property
    def _searching(self) -> bool:
        turned_at = self._turned_back_at
        return turned_at is not None and math.dist(turned_at, self._navigator.here) < _SEARCH_M

    def _prior_of(self, ahead: Way | None) -> list[float]:
        left, right = map(self._prior_of_turning, _SIDES)
        if self._state is State.WAIT:
            return self._prior(min(left, 0.3), min(right, 0.3), 1.0, 0.6)
        on = PRIOR_WAITING if ahead is None else PRIOR_DEAD_END if ahead.along_m < DEAD_END_M else 1.0
        return self._prior(left, right, on, PRIOR_BACK if on == 1 else PRIOR_DEAD_END)

    def _prior_of_turning(self, side: Wish) -> float:
        if (way := self._ways.get(side)) is None:
            return 0.0
        if not way.mouth_m:
            return PRIOR_CORNER
        prior = float(np.interp(way.mouth_m, _MOUTH_M, (PRIOR_DOOR, PRIOR_CORRIDOR)))
        if self._searching:
            prior = min(prior * _SEARCHING, 1.0)
        return prior * (_LATE if side in self._late else 1.0)

    def _prior(self, left: float, right: float, on: float, back: float) -> list[float]:
        scale = min(left + right + on + back, 1.0)
        return [left, right, on, back, scale * self._park_prior, scale * self._idle_prior]

    def _ask(self, held: int | None = None) -> None:
        questioner, answers = self._questioner, self._answers | {Wish.PARK: Answer(Meaning.PARK)}
        spare = int(Wish.LEFT in answers and Wish.RIGHT not in answers) if held is None else int(held == 0)
        far = [side for side, way in self._ways.items() if way.fork_m > _FAR_M]
        questioner.ask(self._belief, list(answers), questioner.usual(spare), held, [Wish.ON, *far])
        self._prompt = questioner.prompt(answers, self._belief.shares)

    def _begin_turn(self, wish: Wish, target: Point, angle_rad: float) -> int:
        held = self._questioner.layout[wish]
        self._turning = _Turn(self._navigator.here, target, angle_rad, held)
        self._state, self._ways, self._at_fork = State.TURN, {}, set()
        heirs = {one: {Wish.ON if one is wish else Wish.BACK: 1.0} for one in Wish if one < Wish.PARK}
        self._belief.pass_on(heirs, self._prior(0.0, 0.0, 1.0, PRIOR_BACK))
        self._questioner.layout[Wish.ON] = held
        self._turn()
        return held

    def _turn(self) -> int | None:
        """Drive to the turning's spot, while the person may still call that off."""
        turn, navigator, shares = self._turning, self._navigator, self._belief.shares
        if shares[Wish.BACK] >= SURE_TO_CALL_OFF:
            taken, self._state = self._questioner.layout[Wish.BACK], State.CRUISE
            self._belief.pass_on({Wish.ON: {Wish.BACK: 1.0}, Wish.BACK: {Wish.ON: 0.8, Wish.BACK: 0.2}})
            self._cruise()
            return taken
        self._speed = self._speed_in_doubt()
        turn.plans_left -= self._stopping() < STOPPING[0] and not navigator.backing_off
        if navigator.turn_into(turn.fork, turn.target, turn.angle_rad, give_up=turn.plans_left < 0):
            self._state = State.CRUISE
            return self._cruise()
        self._answers = {
            Wish.ON: navigator.answer(Meaning.GO_TO, turn.target),
            Wish.BACK: navigator.answer(Meaning.GO_TO, turn.fork),
        }
        self._ask(turn.held if shares[Wish.ON] > 0.5 else None)
        return None

    def _stopping(self) -> float:
        return float(self._belief.shares[Wish.PARK :].sum())

    def _speed_in_doubt(self) -> float:
        """Give the share of top speed: less as going on seems unwanted, and none if a stop seems wanted."""
        against = self._stopping() + self._belief.shares[Wish.BACK]
        stops = self._stopping() > (STOPPING[1] if self._speed else STOPPING[0])
        return 0.0 if stops else float(np.interp(against, (0.3, 0.65), (1.0, 0.0)))
