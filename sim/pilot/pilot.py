"""The simulated person's mind: it knows the goal, reads the screen and chooses a mental task."""

import math
from collections import Counter, deque

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Answer, Meaning, Phase, Prompt, Screen
from hardware.contracts.motion import Pose, wrap
from hardware.contracts.robots import RobotSpec
from sim.mission.pauses import Aim, Pauses
from sim.mission.referee import Referee
from sim.pilot.foresight import Foresight, foreseen, triple
from sim.pilot.human_error import Judgement, Lapses
from sim.pilot.reading import Reader
from sim.settings.pilots import PILOTS, USUAL_PILOT, PilotTraits
from sim.settings.seeds import Stream

_WATCHED_STEPS = 3  # over which the pilot tells whether the robot stands still

# Self-paced, the pilot thinks again twice a second, and changes its task only for a clear gain.
RETHINK_STEPS = 5
SHORTEST_HOLD_S = 1.0
HYSTERESIS = 0.1  # body lengths
# It learns from the lights how long the decoder takes to follow a change of task.
EXPECTED_LAG_S, LONGEST_LAG_S, LEARNING_RATE = 1.0, 2.5, 0.3

# An answer that it has tried twice from one spot, only to be back there, seems that much worse each time.
_REPEAT_PENALTY = 0.5  # body lengths
# Once the robot has stood for this long, waiting costs that share of the way that it could have driven.
_PATIENCE_S, _WAITING_COST = 3.0, 0.6

_WAYS = (Meaning.MOVE, Meaning.GO_TO, Meaning.GO_ON)


def _way_to_stop(prompt: Prompt) -> int | None:
    """Give the class that parks, or else one that leads nowhere. With neither, all one can do is no task."""
    if (park := prompt.class_of(Meaning.PARK)) is not None:
        return park
    offers = prompt.offers()
    return next(
        (
            i
            for i, one in offers
            if one.meaning in (Meaning.MOVE, Meaning.GO_ON) and not (one.turn_rad or one.advance_m)
        ),
        None,
    )


def _is_free_running(screen: Screen) -> bool:
    """Tell whether the person may change task at will: self-paced, or among flashing ways to drive."""
    if screen.phase is Phase.ATTEND and screen.prompt:
        return any(one.meaning in (Meaning.GO_TO, Meaning.GO_ON) for one in screen.prompt.answers)
    return screen.phase is Phase.FREE


class Pilot:
    """Imagines what each answer on the screen would do, and wants the one that leaves least to do.

    It judges from where the robot is, not from where it should have been, and so recovers from
    wrong decisions. It knows nothing of the controller beyond the prompt. `traits` say how late and how
    wrongly it sees, and how often its attention lapses; `seed` fixes those errors and lapses. `pauses`
    say when it wants to stop and to rest.
    """

    def __init__(
        self,
        referee: Referee,
        robot: RobotSpec,
        traits: PilotTraits = PILOTS[USUAL_PILOT],
        seed: int = 0,
        pauses: Pauses | None = None,
    ) -> None:
        self._referee = referee
        self._robot = robot
        self._traits = traits
        self._pauses = pauses
        self._foresight = Foresight(referee, robot)
        self._length_m = robot.front_m + robot.rear_m
        attention, eyes, reading = Stream.PILOT.rng(seed).spawn(3)
        self._reader = Reader(traits, reading)
        self._lapses = Lapses(traits, attention)
        self._judgement = Judgement(traits, self._length_m, referee.leg.comfortable.space, eyes)
        self._late_steps = round(traits.reaction_s / PERIOD_S)
        self._poses = deque([referee.pose], maxlen=max(self._late_steps, _WATCHED_STEPS) + 1)
        # What a pilot does not anticipate of a changing screen, it reads late.
        self._screens: deque[tuple[Prompt | None, Pose]] = deque(
            maxlen=round((1 - traits.anticipation) * self._late_steps) + 1
        )
        self._tried: Counter[tuple[int | None, ...]] = Counter()
        self._attempt: tuple[int | None, ...] = ()
        self._steps = 0
        self._still_s = 0.0
        self._since_step = 0
        self._prompt: Prompt | None = None
        self._prompted_at, self._prompted_step = referee.pose, 0
        self._lag_s = EXPECTED_LAG_S
        self._understood = True
        self._is_free_running = False
        self._task: int | None = None
        self.intent: int | None = None
        """The class whose task the pilot is doing; None while idle, and during a lapse."""

    def show(self, screen: Screen) -> None:
        self._watch(screen)
        absent = self._lapses.step()
        read = self._reader.read is not None
        if self._aim() is Aim.REST:
            self._task = None
            self._understood = True
        elif screen.phase in (Phase.RELAX, Phase.READY):
            if screen.withheld and self._task is not None:
                self._tried[self._attempt] -= 1  # an answer that was never carried out has not failed
            self._task = None
        elif screen.prompt is None:
            self._task = screen.cue
        elif not absent and self._is_free_running:
            self._steer(screen.light)
        elif not absent and self._task is None and read and (screen.phase is Phase.TASK or self._at_rest()):
            seen = self._pose_before(self._late_steps)
            self._task = self._reader.task_for(self._choose(screen.prompt, seen, self._prompted_at))
            self._attempt = self._situation(seen, self._task)
            self._tried[self._attempt] += 1
        self.intent = None if absent else self._task

    def _watch(self, screen: Screen) -> None:
        self._poses.append(self._referee.pose)
        self._judgement.step()
        self._steps += 1
        if screen.phase is not Phase.READY:
            self._is_free_running = _is_free_running(screen)
        # A spot on the screen stays where it was when it was drawn, while the robot turns on.
        if screen.prompt is not self._prompt or self._steps - self._prompted_step >= RETHINK_STEPS:
            self._prompt = screen.prompt
            self._prompted_at = self._referee.pose
            self._prompted_step = self._steps
        self._screens.append((screen.prompt, self._prompted_at))
        prompt, drawn_at = self._screens[0]
        is_late = self._is_free_running and prompt is not None
        self._reader.see(*((prompt, drawn_at) if is_late else self._screens[-1]))
        self._still_s = self._still_s + PERIOD_S if self._at_rest() else 0.0
        if not self._understood and screen.light == self._task:
            self._understood = True
            self._lag_s += LEARNING_RATE * (min(self._held_s(), LONGEST_LAG_S) - self._lag_s)

    def _steer(self, light: int | None) -> None:
        if self._reader.read is None:
            return
        prompt, drawn_at = self._reader.read
        is_due = self._reader.is_fresh or self._steps % RETHINK_STEPS == 0
        is_free = self._task is None and prompt.idle is None
        if is_free or (self._held_s() >= SHORTEST_HOLD_S and is_due):
            task = self._reader.task_for(self._choose(prompt, self._foreseen(), drawn_at))
            if task != self._task:
                self._task = task
                self._since_step = self._steps
                self._understood = task == light

    def _aim(self) -> Aim:
        return self._pauses.aim if self._pauses else Aim.DRIVE

    def _held_s(self) -> float:
        return (self._steps - self._since_step) * PERIOD_S

    def _pose_before(self, steps: int) -> Pose:
        return self._poses[max(len(self._poses) - 1 - steps, 0)]

    def _at_rest(self) -> bool:
        """Before a grid of moves, the pilot watches the robot finish one, and only then attends to a cell."""
        first, last = self._pose_before(_WATCHED_STEPS), self._poses[-1]
        moved_m = math.hypot(last.x_m - first.x_m, last.y_m - first.y_m)
        return moved_m / self._length_m + abs(wrap(last.heading_rad - first.heading_rad)) < 0.003

    def _situation(self, pose: Pose, answer: int | None) -> tuple[int | None, ...]:
        place = (round(pose.x_m / self._length_m), round(pose.y_m / self._length_m))
        return *place, round(pose.heading_rad / (math.pi / 4)) % 8, self._referee.reached, answer

    def _foreseen(self) -> Pose:
        """Guess where the robot will be when a new task takes effect, as far as the pilot anticipates."""
        steps = min(max(self._late_steps, 1), len(self._poses) - 1)
        first, second = self._pose_before(steps), self._pose_before(steps - 1)
        seen, earlier, later = map(triple, (self._pose_before(self._late_steps), first, second))
        periods = self._traits.anticipation * (self._traits.reaction_s + self._lag_s) / PERIOD_S
        space = self._referee.leg.comfortable.space
        return Pose(*foreseen(space.frame, space.field, seen, earlier, later, periods))

    def _choose(self, prompt: Prompt, pose: Pose, drawn_at: Pose) -> int | None:
        """Moves start from `pose`; the prompt's spots are given from `drawn_at`."""
        if self._aim() is Aim.STOP:
            return _way_to_stop(prompt)
        if (resume := prompt.class_of(Meaning.RESUME)) is not None:
            return resume
        meanings = [answer.meaning for answer in prompt.answers]
        judged = self._judgement.of_pose(pose)
        if Meaning.ACCEPT_HELP in meanings:
            task = Meaning.ACCEPT_HELP if self._foresight.wants_help(judged) else Meaning.REFUSE_HELP
            if task in meanings:
                return meanings.index(task)
        costs: dict[int | None, float] = {}
        for i, answer in [*prompt.offers(), *([(None, prompt.idle)] if prompt.idle else [])]:
            if answer.meaning in _WAYS and (answer.advance_m or answer.meaning is not Meaning.GO_TO):
                costs[i] = min(costs.get(i, math.inf), self._cost_m(answer, judged, drawn_at))
        for i in costs if self._tried else ():
            costs[i] += _REPEAT_PENALTY * self._length_m * max(self._tried[self._situation(pose, i)] - 1, 0)
        if self._task in costs:
            costs[self._task] -= HYSTERESIS * self._length_m
        return min(costs, key=costs.__getitem__, default=None)

    def _cost_m(self, answer: Answer, judged: Pose, drawn_at: Pose) -> float:
        if answer.meaning is Meaning.MOVE:
            return self._foresight.after_move_m(answer, judged)
        answer = self._judgement.of_spot(answer, drawn_at)
        if answer.meaning is Meaning.GO_TO:
            return self._foresight.by_way_of_m(answer, drawn_at)
        waited_m = _WAITING_COST * self._robot.max_speed_m_s * max(self._still_s - _PATIENCE_S, 0.0)
        return waited_m + self._foresight.carrying_on_m(answer, drawn_at)
