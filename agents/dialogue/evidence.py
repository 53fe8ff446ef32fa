"""A self-paced dialogue: evidence for each open way adds up until the chair is sure.

The numbers here are tuned, not published: on PhysioNet's S001 to S008, three SSVEP people and the subject
`trained`, on `offices` seeds from 500 to 999.
"""

import math
from dataclasses import replace

import numpy as np

from agents.contract import Command, Senses, Setup
from agents.dialogue.belief import Belief
from agents.dialogue.parking import Challenge
from agents.dialogue.questions import SIDES, Questions, command_classes
from agents.likelihoods import Likelihoods
from agents.navigation.navigator import DEAD_END_M, Navigator
from agents.navigation.ways import DOOR_M, Way
from agents.perception.local_map import Point
from hardware.contracts.dialogue import Direction, Evidence, Prompt
from hardware.contracts.eeg import Floats

LEFT, RIGHT, AHEAD, BACK, STOP = Direction

# Before any evidence, against 1 for going on down a corridor.
PRIOR_BACK, PRIOR_REST, PRIOR_DEAD_END, PRIOR_WAITING = 0.05, 0.018, 0.15, 0.02
PRIOR_PARK, _AT_DISTANCES = (0.015, 0.07), (1.0, 2.5)  # faint classes are slow to undo a false stop
PRIOR_CORNER, PRIOR_DOOR, PRIOR_CORRIDOR = 0.05, 0.15, 0.6
SURE_TO_TURN = 0.82
UNSURE = (0.08, 0.16)
"""Between these beliefs in a turning, the chair goes from passing it to holding before it."""
SURE_TO_START, SURE_ONWARD, SURE_TO_PARK = 0.7, 0.85, 0.96
STOPPING = (0.15, 0.3)
"""The chair stops at the higher of these beliefs in parking, and goes on again at the lower."""
NEAR_M, HOLD_M = 1.8, 0.6
"""A turning is at hand within the first distance of its fork. In doubt, the chair holds at the second."""
SILENCE = 6
"""After so many decisions in a row that say nothing at all, the chair stops and waits."""

_RELAXATION, _MAX_RELAXATION = 0.004, 0.2  # the thresholds fall by this for each plan at low speed
_CRAWL = 0.1  # of top speed: the chair stands rather than go slower
_MOUTH_M = (DOOR_M - 0.08, DOOR_M + 0.08)  # the room to either side in a door, and in a corridor
_LATE_M, _LATE = 1.3, 0.25  # a turning that shows only this near, or is all but passed, is less likely
_SEARCH_M, _SEARCHING = 8.0, 3.0  # whoever turns back has likely missed a turning not far behind
_RESTS_TO_PARK = 10  # decisions: a weak response to a light looks like rest


class Dialogue:
    """It waits for a first command, takes a way when it is sure, and holds before a turning while it is not.

    Attributes:
        is_waiting: Whether the chair has had no command since the start, or since the decisions fell silent.
        challenge: While the chair is parked, the cues that somebody must follow to set it off.
    """

    def __init__(self, setup: Setup, likelihoods: Likelihoods, questions: Questions) -> None:
        self._likelihoods = likelihoods
        self._questions = questions
        self._navigator = Navigator(setup.robot)
        self._n_classes, self._count = len(setup.classes), command_classes(setup.classes)
        self._rng = np.random.default_rng(setup.seed)
        self._stops_by_rest = self._count < self._n_classes
        park_prior = float(np.interp(likelihoods.distances.max(), _AT_DISTANCES, PRIOR_PARK))
        self._stop_prior = PRIOR_REST if self._stops_by_rest else park_prior
        self._belief = Belief(likelihoods, self._prior(1.0, 1.0, 1.0, 1.0))
        self._turnings: dict[Direction, Way] = {}
        self._at_hand: set[Direction] = set()
        self._late: set[Direction] = set()
        self._turned_back_at: Point | None = None
        self._prompt: Prompt | None = None
        self._progress: tuple[float, ...] = ()
        self._speed = self._relaxation = 0.0
        self._silence = self._sure_of_stop = 0
        self.is_waiting = True
        self.challenge: Challenge | None = None
        _warm_up(likelihoods)

    def step(self, senses: Senses) -> Command:
        is_due = self._navigator.update(senses)
        if senses.evidence:
            self._listen(senses.evidence)
        taken = None
        if is_due and not self.challenge:
            self._follow_ways()
            taken = self._decide()
        if challenge := self.challenge:
            if is_due or senses.evidence:
                self._prompt = challenge.prompt
                self._progress = tuple(
                    challenge.progress * (task == challenge.cue) for task in range(self._n_classes)
                )
        elif is_due:
            self._ask()
        command = self._navigator.command(self._prompt, self._speed)
        log = (
            {f"belief_{one.name.lower()}": self._belief.posterior.item(one) for one in Direction}
            if is_due
            else None
        )
        return replace(command, taken=taken, progress=self._progress, log=log)

    def _listen(self, evidence: Evidence) -> None:
        is_flat = not np.ptp(evidence.probabilities) > 1e-9
        # Keys and models say nothing while there is no task. From EEG, that is a fault.
        means_no_task = self._n_classes in self._questions.tasks and not self._likelihoods.lag_s
        if self.challenge:
            observation = self._belief.scaler.rescale(self._likelihoods.whiten(evidence.probabilities))
            if self.challenge.update(None if is_flat else observation):
                self._belief.assume_task(self.challenge.cue)
                self.challenge = None
                self._silence = 0
            return
        self._silence = self._silence + 1 if is_flat and not means_no_task else 0
        if self._silence == SILENCE:
            self.is_waiting = True
            self._belief.reset(self._prior(1.0, 1.0, 1.0, 1.0))
        if self._prompt and not self._silence:
            self._belief.update(evidence.probabilities, self._questions.tasks, moving=self._speed > _CRAWL)

    def _follow_ways(self) -> None:
        """Bring the belief up to date with the ways. A door's evidence is not the next one's."""
        ways, before = self._navigator.ways, self._turnings
        self._turnings = {side: ways[side] for side in SIDES if side in ways}
        for side in SIDES:
            old, new = before.get(side), ways.get(side)
            if old and new and old.is_same(new):
                continue
            self._questions.forget(side)
            late = new and new.along_m < _LATE_M and self._speed > _CRAWL and not self._is_searching
            self._late = self._late | {side} if late else self._late - {side}
            if old:
                missed = 0.5 * (old.fork_m < 2 * HOLD_M)
                self._belief.transition({side: {BACK: missed, AHEAD: 1 - missed}})
                self._belief.set_prior(
                    [0.0 if i == side else one for i, one in enumerate(self._belief.prior)]
                )
        self._belief.set_prior(self._prior_of_ways())

    def _decide(self) -> int | None:
        """Take a way, park, or set the speed. Give the class acted on, if any."""
        questions, ways = self._questions, self._navigator.ways
        support = questions.support(self._belief.posterior, ways)
        self._relaxation = min(self._relaxation + _RELAXATION, _MAX_RELAXATION) if self._speed < 0.5 else 0.0
        self._sure_of_stop = self._sure_of_stop + 1 if support[STOP] >= SURE_TO_PARK else 0
        if self._sure_of_stop >= (_RESTS_TO_PARK if self._stops_by_rest else 1) and questions.may_take(STOP):
            return self._park()
        for direction in (BACK, *SIDES) if not self._silence else ():
            if direction in ways and support[direction] >= self._needed and questions.may_take(direction):
                return self._take(direction)
        if self.is_waiting:
            onward = support[AHEAD] + sum(
                support[side] for side, way in self._turnings.items() if way.along_m > NEAR_M
            )
            is_sure = support[AHEAD] >= self._needed or onward >= SURE_ONWARD - self._relaxation / 2
            if self._silence or not (is_sure and questions.may_take(AHEAD)):
                self._speed = 0.0
                return None
            self.is_waiting = False
            self._belief.transition({}, self._prior_of_ways())
        self._speed = self._speed_for(support)
        at_hand = {side for side, way in self._turnings.items() if way.fork_m < NEAR_M and not way.resumes}
        passed, self._at_hand = self._at_hand - at_hand, at_hand
        return questions.tasks[AHEAD] if passed and questions.tasks[AHEAD] < self._n_classes else None

    @property
    def _needed(self) -> float:
        return SURE_TO_START - self._relaxation / 2 if self.is_waiting else SURE_TO_TURN - self._relaxation

    def _speed_for(self, support: Floats) -> float:
        """Give the share of top speed: less as going on seems unwanted, and none if a stop seems wanted."""
        if support[STOP] > (STOPPING[1] if self._speed else STOPPING[0]):
            return 0.0
        speed = float(np.interp(self._against(support), (0.3, 0.65), (1.0, 0.0)))
        for side, way in self._turnings.items():
            if way.resumes:
                continue
            is_answered = self._questions.is_answered(side)
            if way.fork_m < HOLD_M and support[side] < UNSURE[0] and is_answered:
                self._late.add(side)
            unsure = (
                float(np.interp(support[side] - self._relaxation, UNSURE, (0.0, 1.0))) if is_answered else 1.0
            )
            holding = min(max((way.fork_m - HOLD_M) / 0.5, 0.0), 1.0)
            speed = min(speed, 1 - unsure * (1 - holding))
        return speed if speed > _CRAWL else 0.0

    def _against(self, support: Floats) -> float:
        resuming = sum(support[side] for side, way in self._turnings.items() if way.resumes)
        return float(support[STOP] + support[BACK] + resuming)

    def _take(self, direction: Direction) -> int:
        """Whoever wanted this way now wants to go on, and the others want the old course back."""
        navigator = self._navigator
        if direction is BACK:
            self._turned_back_at = None if self.is_waiting else navigator.here
        navigator.take(direction)
        self.is_waiting = False
        self._turnings = {side: navigator.ways[side] for side in SIDES if side in navigator.ways}
        self._at_hand = set()
        self._late = set()
        undoing = next((side for side, way in self._turnings.items() if way.resumes), BACK)
        rows = {one: {undoing: 1.0} for one in (*SIDES, AHEAD)} | {direction: {AHEAD: 1.0}}
        prior = self._prior_of_ways()
        self._belief.transition(
            rows, [one if i not in SIDES or i == undoing else 0.0 for i, one in enumerate(prior)]
        )
        self._belief.set_prior(prior)
        for one in Direction:
            self._questions.forget(one)
        self._speed = self._speed_for(self._questions.support(self._belief.posterior, navigator.ways))
        return self._questions.tasks[direction]

    def _park(self) -> int:
        means = np.einsum("w,wkd->kd", self._belief.posterior, self._belief.means)
        self.challenge = Challenge(self._likelihoods, means, self._count, self._rng)
        self._belief.reset(self._prior(0.0, 0.0, 1.0, PRIOR_BACK))
        self._turnings = {}
        self._speed = 0.0
        self._sure_of_stop = 0
        return self._questions.tasks[STOP]

    def _ask(self) -> None:
        questions, navigator, posterior = self._questions, self._navigator, self._belief.posterior
        is_halted = not self._speed and self._against(posterior) > STOPPING[0]
        questions.update(
            posterior, navigator.ways, undecided=self.is_waiting or is_halted or AHEAD not in navigator.ways
        )
        self._prompt = questions.prompt({one: navigator.answer(one) for one in Direction})
        needed = np.array([*[self._needed] * STOP, SURE_TO_PARK])
        filled = np.minimum(questions.support(posterior, navigator.ways) / needed, 1.0).tolist()
        self._progress = tuple(
            max(
                (share for share, own in zip(filled, questions.tasks, strict=True) if own == task),
                default=0.0,
            )
            for task in range(self._n_classes)
        )

    @property
    def _is_searching(self) -> bool:
        turned_at = self._turned_back_at
        return turned_at is not None and math.dist(turned_at, self._navigator.here) < _SEARCH_M

    def _prior_of_ways(self) -> list[float]:
        left, right = map(self._prior_of_turning, SIDES)
        ahead = self._navigator.ways.get(AHEAD)
        if self.is_waiting:
            return self._prior(min(left, 0.3), min(right, 0.3), 1.0, 0.6)
        if self._navigator.is_turning:
            return self._prior(left, right, 1.0, PRIOR_BACK * (BACK in self._navigator.ways))
        on = PRIOR_WAITING if ahead is None else PRIOR_DEAD_END if ahead.along_m < DEAD_END_M else 1.0
        return self._prior(left, right, on, PRIOR_BACK if on == 1 else PRIOR_DEAD_END)

    def _prior_of_turning(self, side: Direction) -> float:
        if (way := self._turnings.get(side)) is None:
            return 0.0
        if not way.mouth_m:
            return PRIOR_BACK if way.resumes else PRIOR_CORNER
        prior = float(np.interp(way.mouth_m, _MOUTH_M, (PRIOR_DOOR, PRIOR_CORRIDOR)))
        if self._is_searching:
            prior = min(prior * _SEARCHING, 1.0)
        return prior * (_LATE if side in self._late else 1.0)

    def _prior(self, left: float, right: float, on: float, back: float) -> list[float]:
        return [left, right, on, back, min(left + right + on + back, 1.0) * self._stop_prior]


def _warm_up(likelihoods: Likelihoods) -> None:
    """Run the kernels on a copy, since compiling takes seconds and must not stall a moving chair."""
    n_classes = len(likelihoods.means)
    belief = Belief(likelihoods, [1.0] * len(Direction))
    belief.update(np.full(n_classes, 1 / n_classes), [0] * len(Direction))
    for _ in range(round(likelihoods.memory) + 1):
        belief.scaler.update(*np.zeros((2, n_classes - 1)))
