"""A self-paced dialogue: evidence for each open way adds up until the chair is sure.

The numbers here are tuned, not published: on PhysioNet's S001 to S008, three SSVEP people and the subject
`trained`, on `offices` seeds from 500 to 999. The chair plans twice a second.
"""

import math

import numpy as np

from agents.contract import Command, Senses, Setup
from agents.dialogue.belief import Belief
from agents.dialogue.checks import Checks
from agents.dialogue.halting import StopQuestion
from agents.dialogue.parking import Challenge
from agents.dialogue.priors import Priors
from agents.dialogue.questions import SIDES, Questions, command_classes
from agents.likelihoods import Likelihoods
from agents.navigation.navigator import Navigator
from agents.navigation.ways import Way
from hardware.contracts.dialogue import REST, Direction, Evidence, Meaning, Prompt
from hardware.contracts.eeg import Floats

LEFT, RIGHT, AHEAD, BACK, STOP = Direction

SURE_TO_TURN, RIVAL = 0.82, 0.15
"""A turning is taken at the first belief in it, unless the other side has more than the second."""
SURE_TO_START, SURE_ONWARD = 0.7, 0.85
"""A waiting chair sets off at the first belief in one way, or the second in all that begin straight ahead."""
SURE_TO_PARK, LIKELY_TO_PARK, PLANS_TO_PARK = 0.96, 0.6, 10
"""The chair parks at the first belief in a stop, or once the second has lasted for so many plans."""
INSISTENT = 0.4
"""It also parks at this `Questions.insistence`, if a stop is then more likely than not."""
UNSURE = (0.08, 0.16)
"""Between these beliefs in a turning, the chair goes from passing it to holding before it."""
AGAINST = (0.3, 0.65)
"""Between these beliefs in giving up the course, the chair goes from top speed to a standstill."""
STOPPING = (0.15, 0.3)
"""The chair stands at the higher of these beliefs in a stop, and goes on again at the lower."""
KEPT_UP = {BACK: 0.06, STOP: 0.15}
"""The chance that whoever took a turning meant what its task does when it is kept up."""
NEAR_M, HOLD_M, LATE_M = 1.8, 0.6, 1.3
"""From a fork: where it is at hand, where the chair holds in doubt, and within which it shows late."""
SILENCE = 6
"""After so many decisions in a row that say nothing at all, the chair stops and waits."""

_RELAXATION, _MOST_RELAXATION = 0.004, 0.2  # the thresholds fall by this for each plan at low speed
_HASTE, _MOST_HASTE, _NOT_AHEAD = 0.03, 0.35, 0.2  # faster, if the only doubt is which other way to take
_BACK_FADES = 0.015  # in a decision, or else a slight lean to its task would in time turn the chair round
_CRAWL, _SLOW = 0.1, 0.5  # of top speed. The chair stands rather than crawl
_LOGGED = [f"belief_{one.name.lower()}" for one in Direction]
_STAND = Command()


class Dialogue:
    """It waits for a first command, takes a way when it is sure, and holds before a turning while it is not.

    Resting EEG would pass for that first command, so a ride begins parked. With exact input, such as keys,
    it does so only where rest or no task means ahead.

    Attributes:
        is_waiting: Whether the chair has had no command since the start, or since the decisions fell silent.
        challenge: While the chair is parked, the cues that somebody must follow to set it off.
        question: While it has halted to ask whether to stop, that question.
    """

    def __init__(self, setup: Setup, likelihoods: Likelihoods, questions: Questions) -> None:
        self._likelihoods = likelihoods
        self._questions = questions
        self._navigator = Navigator(setup.robot)
        self._real_time = setup.real_time
        self._n_classes, self._count = len(setup.classes), command_classes(setup.classes)
        self._rng = np.random.default_rng(setup.seed)
        self._stops_by_rest = self._count < self._n_classes
        self._priors = Priors(self._navigator, likelihoods.distances.max(), stops_by_rest=self._stops_by_rest)
        self._belief = Belief(likelihoods, self._priors.even())
        self._turnings: dict[Direction, Way] = {}
        self._at_hand: set[Direction] = set()
        self._prompt: Prompt | None = None
        self._progress: tuple[float, ...] = ()
        self._speed = self._relaxation = self._haste = 0.0
        self._silence = self._stopping = 0
        self.is_waiting = True
        self.challenge: Challenge | None = None
        self.question: StopQuestion | None = None
        self._checks = Checks(setup.classes, likelihoods, setup.robot)
        ahead = questions.tasks[AHEAD]
        if math.isfinite(likelihoods.trials) or ahead == self._n_classes or setup.classes[ahead] == REST:
            self._park(begins_ride=True)
        _warm_up(likelihoods)

    def step(self, senses: Senses) -> Command:
        taken = None
        if senses.evidence and self.question:
            taken = self._follow_answer(self.question, senses.evidence)
        elif senses.evidence:
            self._listen(senses.evidence)
        is_halted = bool(self.challenge or self.question)
        if is_halted:
            is_due = self._navigator.stand(senses, defer=not self._real_time)
        elif is_due := self._navigator.update(senses):
            self._follow_ways()
            taken = self._decide(senses.velocity.forward_m_s)
        if self.challenge and (is_due or senses.evidence):
            self._cue(self.challenge)
        elif self.question:
            self._prompt, self._progress = self.question.prompt, self.question.progress
        elif is_due:
            self._ask()
        log = dict(zip(_LOGGED, self._belief.posterior.tolist(), strict=True)) if is_due else None
        command = _STAND if is_halted else self._navigator.command(speed=self._speed)
        return Command(command.twist, self._prompt, command.status, taken, self._progress, log)

    def _listen(self, evidence: Evidence) -> None:
        is_flat = _is_flat(evidence)
        if self.challenge:
            observation = self._belief.scaler.rescale(self._likelihoods.whiten(evidence.probabilities))
            if self.challenge.update(None if is_flat else observation):
                self._belief.assume_task(self.challenge.cue)
                self.challenge = None
                self._silence = 0
            return
        # Keys and models say nothing while there is no task. From EEG, that is a fault.
        means_no_task = self._n_classes in self._questions.tasks and not self._likelihoods.lag_s
        self._silence = self._silence + 1 if is_flat and not means_no_task else 0
        if self._silence == SILENCE:
            self.is_waiting = True
            self._belief.reset(self._priors.even())
        if self._prompt and not self._silence:
            self._belief.update(evidence.probabilities, self._questions.tasks, moving=self._speed > _CRAWL)
            self._shift_belief()

    def _follow_answer(self, question: StopQuestion, evidence: Evidence) -> int | None:
        """Park, and give the class that does; or return to the ways, whose evidence still holds."""
        prompt = question.prompt
        question.update(None if _is_flat(evidence) else self._likelihoods.whiten(evidence.probabilities))
        if question.parks:
            self._park()
            return prompt.class_of(Meaning.PARK)
        if question.goes_on:
            self._belief.transition({STOP: {AHEAD: 1.0}})
            self._belief.assume_task(prompt.class_of(Meaning.GO_ON) or 0)
            self._halt()
        return None

    def _shift_belief(self) -> None:
        """Let the belief in turning back fade, and that in a stop return while the rider insists on one."""
        returning = self._questions.insistence**2
        fading = 0.0 if self.is_waiting else _BACK_FADES
        rows = {one: {one: 1 - returning, STOP: returning} for one in (*SIDES, AHEAD)}
        self._belief.transition(rows | {BACK: {BACK: 1 - returning - fading, AHEAD: fading, STOP: returning}})

    def _follow_ways(self) -> None:
        """Bring the belief up to date with the ways. A door's evidence is not the next one's."""
        priors, before = self._priors, self._turnings
        self._turnings = self._open_turnings()
        for side in SIDES:
            old, new = before.get(side), self._turnings.get(side)
            if old and new and old.is_same(new):
                continue
            self._questions.forget(side)
            is_late = new and new.along_m < LATE_M and self._speed > _CRAWL and not priors.is_searching
            priors.late = priors.late | {side} if is_late else priors.late - {side}
            if old:
                missed = 0.5 * (old.fork_m < 2 * HOLD_M)
                self._belief.transition({side: {BACK: missed, AHEAD: 1 - missed}})
                self._belief.set_prior([one * (i != side) for i, one in enumerate(self._belief.prior)])
        self._belief.set_prior(self._prior())

    def _decide(self, speed_m_s: float) -> int | None:
        """Take a way, park, or set the speed. Give the class acted on, if any."""
        questions = self._questions
        support = questions.support(self._belief.posterior, self._navigator.ways)
        self._lower_thresholds(support)
        self._stopping = self._stopping + 1 if support[STOP] >= LIKELY_TO_PARK else 0
        if self._should_park(support):
            return self._park()
        self._checks.update(support[STOP], speed_m_s)
        if self._checks.is_due and questions.may_change:
            self._speed, self.question = 0.0, self._checks.question()
            return None
        if not self._silence:
            for direction in (BACK, *SIDES):
                if self._should_take(direction, support):
                    return self._take(direction)
        if self.is_waiting:
            if not self._should_start(support):
                self._speed = 0.0
                return None
            self.is_waiting = False
            self._belief.transition({}, self._prior())
        self._speed = self._speed_for(support)
        at_hand = {side for side, way in self._turnings.items() if way.fork_m < NEAR_M and not way.resumes}
        passed, self._at_hand = self._at_hand - at_hand, at_hand
        has_passed = passed and self._speed  # a turning also comes and goes in the scans of a standing chair
        return questions.tasks[AHEAD] if has_passed and questions.tasks[AHEAD] < self._n_classes else None

    def _lower_thresholds(self, support: Floats) -> None:
        """A chair that hesitates grows bolder, so that a rider with faint classes still gets on."""
        is_slow = self._speed < _SLOW
        self._relaxation = min(self._relaxation + _RELAXATION, _MOST_RELAXATION) if is_slow else 0.0
        step = _HASTE if is_slow and support[AHEAD] < _NOT_AHEAD else -_HASTE
        self._haste = min(max(self._haste + step, 0.0), _MOST_HASTE)

    @property
    def _needed(self) -> float:
        usual = SURE_TO_START - self._relaxation / 2 if self.is_waiting else SURE_TO_TURN - self._relaxation
        return min(usual, SURE_TO_TURN - self._haste)

    def _should_park(self, support: Floats) -> bool:
        is_sure = support[STOP] >= SURE_TO_PARK and not self._stops_by_rest
        is_insisted = self._questions.insistence > INSISTENT and support[STOP] > 0.5
        return (is_sure or is_insisted or self._stopping >= PLANS_TO_PARK) and self._questions.may_take(STOP)

    def _should_take(self, direction: Direction, support: Floats) -> bool:
        rival = support[1 - direction] if direction in SIDES else 0.0
        is_sure = support[direction] >= self._needed and rival <= RIVAL + self._relaxation + self._haste
        return is_sure and direction in self._navigator.ways and self._questions.may_take(direction)

    def _should_start(self, support: Floats) -> bool:
        may_take = self._questions.may_take
        later = [side for side, way in self._turnings.items() if way.along_m > NEAR_M and may_take(side)]
        onward = support[AHEAD] + self._belief.posterior[later].sum()
        is_sure = support[AHEAD] >= self._needed or onward >= SURE_ONWARD - self._relaxation / 2
        return is_sure and not self._silence and may_take(AHEAD)

    def _speed_for(self, support: Floats) -> float:
        """Give the share of top speed: less as going on seems unwanted, and none if a stop seems wanted.

        Nor does the chair move while its rider has no way to ask for one, or while a question is due.
        """
        if self._questions.is_stop_overdue or self._checks.is_due:
            return 0.0
        if support[STOP] > (STOPPING[1] if self._speed else STOPPING[0]):
            return 0.0
        speed = float(np.interp(self._against(support), AGAINST, (1.0, 0.0)))
        for side, way in self._turnings.items():
            if way.resumes:
                continue
            is_answered = self._questions.is_answered(side)
            wanted = self._belief.posterior[side]
            if way.fork_m < HOLD_M and wanted < UNSURE[0] and is_answered:
                self._priors.late.add(side)
            unsure = float(np.interp(wanted - self._relaxation, UNSURE, (0.0, 1.0))) if is_answered else 1.0
            holding = min(max((way.fork_m - HOLD_M) / 0.5, 0.0), 1.0)
            speed = min(speed, 1 - unsure * (1 - holding))
        return speed if speed > _CRAWL else 0.0

    def _against(self, support: Floats) -> float:
        resuming = sum(support[side] for side, way in self._turnings.items() if way.resumes)
        return float(support[STOP] + support[BACK] + resuming)

    def _take(self, direction: Direction) -> int:
        navigator, questions = self._navigator, self._questions
        if direction is BACK:
            self._priors.turned_back_at = None if self.is_waiting else navigator.here
        navigator.take(direction)
        questions.note_taken(direction)
        self.is_waiting = False
        self._turnings = self._open_turnings()
        self._haste = 0.0
        self._at_hand.clear()
        self._priors.late.clear()
        self._believe_after(direction)
        self._speed = self._speed_for(questions.support(self._belief.posterior, navigator.ways))
        return questions.tasks[direction]

    def _believe_after(self, taken: Direction) -> None:
        """Whoever wanted this way now wants to go on, and the others want the old course back."""
        undoing = next((side for side, way in self._turnings.items() if way.resumes), BACK)
        rows = {one: {undoing: 1.0} for one in (*SIDES, AHEAD)} | {taken: {AHEAD: 1.0}}
        prior, tasks = self._prior(), self._questions.tasks
        self._belief.transition(rows, [one * (i not in SIDES or i == undoing) for i, one in enumerate(prior)])
        self._belief.set_prior(prior)
        for later, share in KEPT_UP.items():
            if later is not taken and tasks[later] == tasks[taken]:
                self._belief.transition({AHEAD: {AHEAD: 1 - share, later: share}})

    def _park(self, *, begins_ride: bool = False) -> int:
        means = np.einsum("w,wkd->kd", self._belief.posterior, self._belief.means)
        self.challenge = Challenge(self._likelihoods, means, self._count, self._rng, begins_ride=begins_ride)
        self._belief.reset(self._priors.parked())
        self._turnings = {}
        self._halt()
        return self._questions.tasks[STOP]

    def _halt(self) -> None:
        """Stand, with the matter of a stop settled."""
        self._questions.note_taken(STOP)
        self._checks.reset(parked=self.challenge is not None)
        self.question = None
        self._speed = 0.0
        self._stopping = 0

    def _cue(self, challenge: Challenge) -> None:
        self._prompt = challenge.prompt
        self._progress = tuple(challenge.progress * (one == challenge.cue) for one in range(self._n_classes))

    def _ask(self) -> None:
        questions, ways, posterior = self._questions, self._navigator.ways, self._belief.posterior
        is_halted = not self._speed and self._against(posterior) > STOPPING[0]
        questions.update(posterior, ways, undecided=self.is_waiting or is_halted or AHEAD not in ways)
        self._prompt = questions.prompt({one: self._navigator.answer(one) for one in Direction})
        needed = [SURE_TO_PARK if one is STOP else self._needed for one in Direction]
        bars = np.zeros(self._n_classes + 1)  # the last is for no task
        np.maximum.at(bars, questions.tasks, questions.support(posterior, ways) / needed)
        self._progress = tuple(np.minimum(bars[:-1], 1.0).tolist())

    def _open_turnings(self) -> dict[Direction, Way]:
        return {side: way for side, way in self._navigator.ways.items() if side in SIDES}

    def _prior(self) -> list[float]:
        return self._priors.of_ways(self._turnings, is_waiting=self.is_waiting)


def _is_flat(evidence: Evidence) -> bool:
    return not np.ptp(evidence.probabilities) > 1e-9


def _warm_up(likelihoods: Likelihoods) -> None:
    """Run the kernels on a copy, since compiling takes seconds and must not stall a moving chair."""
    n_classes = len(likelihoods.means)
    belief = Belief(likelihoods, [1.0] * len(Direction))
    belief.update(np.full(n_classes, 1 / n_classes), [0] * len(Direction))
    for _ in range(round(likelihoods.memory) + 1):
        belief.scaler.update(*np.zeros((2, n_classes - 1)))
