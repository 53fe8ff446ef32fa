"""Shared control over the open ways: the chair finds them and drives, the person chooses."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from agents.contract import Command, Senses, Setup, Status
from agents.dialogue.belief import Belief, Hypothesis
from agents.dialogue.parking import Challenge
from agents.dialogue.questions import Questioner, command_classes
from agents.likelihoods import Likelihoods
from agents.navigation.navigator import DEAD_END_M, Navigator
from agents.navigation.ways import DOOR_M, Way
from agents.perception.local_map import Point
from hardware.contracts.dialogue import Answer, Evidence, Meaning, Pacing, Prompt

# Before any evidence, against 1 for going on down a corridor.
PRIOR_BACK, PRIOR_IDLE, PRIOR_DEAD_END, PRIOR_WAITING = 0.05, 0.018, 0.15, 0.02
PRIOR_PARK, _AT_DISTANCES = (0.015, 0.07), (1.0, 2.5)  # faint classes are slow to undo a false stop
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

_RELAXATION, _MAX_RELAXATION = 0.004, 0.2  # the thresholds fall by this for each plan at low speed
_CRAWL = 0.1  # of top speed: the chair stands rather than go slower
_PLAN_EVERY = 5
_FAR_M = 2.5
_MOUTH_M = (DOOR_M - 0.08, DOOR_M + 0.08)  # the room to either side in a door, and in a corridor
_LATE_M, _LATE = 1.3, 0.25  # a turning that shows only this near, or is all but passed, is less likely
_SEARCH_M, _SEARCHING = 8.0, 3.0  # whoever turns back has likely missed a turning not far behind
_TURN_PLANS = 28
_IDLE_TO_PARK = 10
_SIDES = (Hypothesis.LEFT, Hypothesis.RIGHT)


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
        self._count = command_classes(setup.classes)
        self._rng = np.random.default_rng(setup.seed)
        self._park_prior = float(np.interp(self._likelihoods.distances.max(), _AT_DISTANCES, PRIOR_PARK))
        self._idle_prior = PRIOR_IDLE * (self._count < len(setup.classes))
        self._belief = Belief(self._likelihoods, self._prior(1.0, 1.0, 1.0, 1.0))
        self._questioner = Questioner(self._likelihoods, setup.classes)
        self._navigator = Navigator(setup.robot)
        self._top_m_s = setup.robot.max_speed_m_s
        self._state = State.WAIT
        self._challenge: Challenge | None = None
        self._turning = _Turn((0.0, 0.0), (0.0, 0.0), 0.0, 0)
        self._ways: dict[Hypothesis, Way] = {}
        self._answers: dict[Hypothesis, Answer] = {}
        self._at_fork: set[Hypothesis] = set()
        self._back: Point = (0.0, 0.0)
        self._late: set[Hypothesis] = set()
        self._turned_back_at: Point | None = None
        self._prompt: Prompt | None = None
        self._speed = self._relaxation = 0.0
        self._steps = self._silence = self._idling = 0
        self._warm_up(setup)

    def _warm_up(self, setup: Setup) -> None:
        """Run the kernels on copies, since compiling takes seconds and must not stall a moving chair."""
        belief = Belief(self._likelihoods, [1.0] * len(Hypothesis))
        questioner = Questioner(self._likelihoods, setup.classes)
        belief.update(np.full(len(setup.classes), 1 / len(setup.classes)), [0] * len(Hypothesis))
        for _ in range(round(self._likelihoods.memory) + 1):
            belief.scaler.update(*np.zeros((2, len(setup.classes) - 1)))
        questioner.ask(belief, [Hypothesis.ON, Hypothesis.BACK], questioner.usual())

    @property
    def state(self) -> State:
        return State.PARKED if self._challenge else self._state

    def step(self, senses: Senses) -> Command:
        self._navigator.move(senses.velocity)
        taken = None if senses.evidence is None else self._update(senses.evidence)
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

    def _update(self, evidence: Evidence) -> int | None:
        """Take in a decision, and give the class that parks the chair if it does."""
        silent = not np.ptp(evidence.probabilities) > 1e-9
        if self._challenge:
            observation = self._belief.scaler.rescale(self._likelihoods.whiten(evidence.probabilities))
            set_off = self._challenge.update(None if silent else observation)
            self._prompt = self._challenge.prompt
            if set_off:
                self._belief.assume_task(self._challenge.cue)
                self._challenge = None
                self._prompt = None
                self._silence = 0
            return None
        self._silence = self._silence + 1 if silent else 0
        if self._silence == SILENCE:
            self._state = State.WAIT
            self._belief.reset(self._prior(1.0, 1.0, 1.0, 1.0))
        if silent or self._prompt is None:
            return None
        self._belief.update(evidence.probabilities, self._questioner.assignment, moving=self._speed > _CRAWL)
        # A weak response to a light looks like rest, so giving no command parks only if it lasts.
        self._idling = self._idling + 1 if self._stop_probability() >= SURE_TO_PARK else 0
        asked = self._belief.posterior[Hypothesis.PARK] > self._belief.posterior[Hypothesis.IDLE]
        return self._park() if self._idling >= (1 if asked else _IDLE_TO_PARK) else None

    def _park(self) -> int:
        means = np.einsum("w,wkd->kd", self._belief.posterior, self._belief.means)
        self._challenge = Challenge(self._likelihoods, means, self._count, self._rng)
        self._prompt = self._challenge.prompt
        self._speed = 0.0
        taken = self._questioner.assignment[
            max(Hypothesis.PARK, Hypothesis.IDLE, key=self._belief.posterior.item)
        ]
        self._belief.reset(self._prior(0.0, 0.0, 1.0, PRIOR_BACK))
        self._ways = {}
        self._idling = 0
        return taken

    def _cruise(self) -> int | None:
        """Offer the ways, and give the class acted on, if any."""
        ahead, turnings = self._navigator.ways([self._ways.get(side) for side in _SIDES])
        self._offer(ahead, {side: way for side, way in zip(_SIDES, turnings, strict=True) if way})
        self._relaxation = min(self._relaxation + _RELAXATION, _MAX_RELAXATION) if self._speed < 0.5 else 0.0
        posterior = self._belief.posterior
        needed = SURE_TO_TURN - self._relaxation
        if self._state is State.WAIT:
            self._speed = 0.0
            needed = SURE_TO_START - self._relaxation / 2
            onward = posterior[Hypothesis.ON] + sum(
                posterior[s] for s, way in self._ways.items() if way.along_m > FORK_M
            )
            if (
                posterior[: Hypothesis.PARK].max() < needed and onward < SURE_ONWARD - self._relaxation / 2
            ) or self._silence:
                self._ask()
                return None
        if posterior[Hypothesis.BACK] >= needed:
            self._turned_back_at = self._navigator.here if self._state is State.CRUISE else None
            return self._begin_turn(Hypothesis.BACK, self._back, math.pi)
        self._speed = self._cautious_speed()
        at_fork = set()
        for side, way in self._ways.items():
            if way.fork_m < FORK_M or not ahead:
                if posterior[side] >= needed:
                    return self._begin_turn(
                        side, way.spot, math.pi / 2 * (1 if side is Hypothesis.LEFT else -1)
                    )
                at_fork.add(side)
            if way.fork_m < HOLD_M and posterior[side] < UNSURE[0]:
                self._late.add(side)
            unsure = float(np.interp(posterior[side] - self._relaxation, UNSURE, (0.0, 1.0)))
            holding = min(max((way.fork_m - HOLD_M) / 0.5, 0.0), 1.0)
            self._speed = min(self._speed, 1 - unsure * (1 - holding))
        self._speed *= self._speed > _CRAWL
        if self._state is State.WAIT:
            self._state = State.CRUISE
            self._belief.transition({}, self._prior_of(ahead))
        self._navigator.head_for(ahead.spot if ahead else None)
        passed, self._at_fork = self._at_fork - at_fork, at_fork
        self._ask()
        return self._questioner.assignment[Hypothesis.ON] if passed else None

    def _offer(self, ahead: Way | None, ways: dict[Hypothesis, Way]) -> None:
        """Bring the belief and the answers up to date with the ways. A door's evidence is not the next's."""
        navigator = self._navigator
        before = self._ways
        self._ways = ways
        for side in _SIDES:
            old, new = before.get(side), ways.get(side)
            if old and new and old.is_same(new):
                continue
            late = new and new.along_m < _LATE_M and self._speed > _CRAWL and not self._searching
            self._late = self._late | {side} if late else self._late - {side}
            if old:
                missed = 0.5 * (old.fork_m < 2 * HOLD_M)
                self._belief.transition({side: {Hypothesis.BACK: missed, Hypothesis.ON: 1 - missed}})
                self._belief.set_prior(
                    [0.0 if i == side else one for i, one in enumerate(self._belief.prior)]
                )
        self._belief.set_prior(self._prior_of(ahead))
        self._answers = {side: navigator.answer(Meaning.GO_TO, way.spot) for side, way in ways.items()}
        self._back = navigator.behind(cramped=ahead is None)
        self._answers[Hypothesis.BACK] = navigator.answer(Meaning.GO_TO, self._back)
        if ahead:
            self._answers[Hypothesis.ON] = navigator.onward(ahead.spot, standing=not self._speed)
        else:
            self._answers[Hypothesis.ON] = Answer(Meaning.GO_ON)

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

    def _prior_of_turning(self, side: Hypothesis) -> float:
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
        questioner, answers = self._questioner, self._answers | {Hypothesis.PARK: Answer(Meaning.PARK)}
        spare = (
            int(Hypothesis.LEFT in answers and Hypothesis.RIGHT not in answers)
            if held is None
            else int(held == 0)
        )
        far = [side for side, way in self._ways.items() if way.fork_m > _FAR_M]
        questioner.ask(self._belief, list(answers), questioner.usual(spare), held, [Hypothesis.ON, *far])
        self._prompt = questioner.prompt(answers, self._belief.posterior)

    def _begin_turn(self, hypothesis: Hypothesis, target: Point, angle_rad: float) -> int:
        held = self._questioner.assignment[hypothesis]
        self._turning = _Turn(self._navigator.here, target, angle_rad, held)
        self._state = State.TURN
        self._ways = {}
        self._at_fork = set()
        rows = {
            one: {Hypothesis.ON if one is hypothesis else Hypothesis.BACK: 1.0}
            for one in Hypothesis
            if one < Hypothesis.PARK
        }
        self._belief.transition(rows, self._prior(0.0, 0.0, 1.0, PRIOR_BACK))
        self._questioner.assignment[Hypothesis.ON] = held
        self._turn()
        return held

    def _turn(self) -> int | None:
        """Drive to the turning's spot, while the person may still call that off."""
        turn, navigator, posterior = self._turning, self._navigator, self._belief.posterior
        if posterior[Hypothesis.BACK] >= SURE_TO_CALL_OFF:
            taken = self._questioner.assignment[Hypothesis.BACK]
            self._state = State.CRUISE
            self._belief.transition(
                {
                    Hypothesis.ON: {Hypothesis.BACK: 1.0},
                    Hypothesis.BACK: {Hypothesis.ON: 0.8, Hypothesis.BACK: 0.2},
                }
            )
            self._cruise()
            return taken
        self._speed = self._cautious_speed()
        turn.plans_left -= self._stop_probability() < STOPPING[0] and not navigator.backing_off
        if navigator.turn_into(turn.fork, turn.target, turn.angle_rad, give_up=turn.plans_left < 0):
            self._state = State.CRUISE
            return self._cruise()
        self._answers = {
            Hypothesis.ON: navigator.answer(Meaning.GO_TO, turn.target),
            Hypothesis.BACK: navigator.answer(Meaning.GO_TO, turn.fork),
        }
        self._ask(turn.held if posterior[Hypothesis.ON] > 0.5 else None)
        return None

    def _stop_probability(self) -> float:
        return float(self._belief.posterior[Hypothesis.PARK :].sum())

    def _cautious_speed(self) -> float:
        """Give the share of top speed: less as going on seems unwanted, and none if a stop seems wanted."""
        against = self._stop_probability() + self._belief.posterior[Hypothesis.BACK]
        stops = self._stop_probability() > (STOPPING[1] if self._speed else STOPPING[0])
        return 0.0 if stops else float(np.interp(against, (0.3, 0.65), (1.0, 0.0)))
