"""The trials of a practice session: a warning, the cue with its bar, then hit, miss or time-out."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from agents.decoding.online import Selected
from agents.integrator import ROUNDING_S, Integrator
from agents.interface import standing_prompt
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import READY_S, USUAL_TRIAL_S, Flash, KeyPress, Phase, Prompt, Screen
from hardware.contracts.eeg import Event
from sim.live.supervisor import Supervisor
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.records.tape import Tape
from sim.settings.seeds import Stream
from sim.studies.feedback.accumulators import Accumulator, Selection, settling_s

# With the warning, these keep the gap between trials under 3 s. A longer one would be read as rest.
_OUTCOME_S = 1.0
_RELAX_S = (0.4, 0.8)
_LEAD_IN_S = 1.0  # lets a causal filter settle
_TRIALS_A_RUN = 24


@dataclass(frozen=True)
class Rules:
    """When a trial ends. A P300 decoder stops by its own rule, so it has no threshold or time constant."""

    timeout: float
    threshold: float | None
    time_constant: float | None


@dataclass(frozen=True)
class Trial:
    """`cue_s` counts from the start of its run, and `time_s` from the cue. A time-out has no `command`."""

    run: int
    cue_s: float
    wanted: str
    command: str | None
    time_s: float

    @property
    def outcome(self) -> str:
        return "timeout" if self.command is None else "hit" if self.command == self.wanted else "miss"


@dataclass
class Run:
    """The EEG and the annotations of one run, which began at `start_s` on the loop's clock."""

    number: int
    start_s: float
    tape: Tape | None
    events: list[Event] = field(default_factory=list)
    is_over: bool = False

    def annotate(self, time_s: float, label: str, duration_s: float = 0.0) -> None:
        self.events.append(Event(time_s - self.start_s, duration_s, label))


class _PauseAsked(Exception):
    pass


class CueFollower:
    """The simulated person's `Mind`. Their reaction time is their brain's own, as in calibration."""

    intent: int | None = None

    def show(self, screen: Screen) -> None:
        self.intent = screen.cue if screen.phase in (Phase.TASK, Phase.ATTEND) else None


def cue_orders(n_classes: int, trials: int, rng: np.random.Generator) -> list[list[int]]:
    """Deal `trials` of each class to runs. Each run is balanced, and every order of it is as likely."""
    shares = np.array_split(np.arange(trials), math.ceil(trials / (_TRIALS_A_RUN // n_classes)))
    return [rng.permutation(np.repeat(np.arange(n_classes), len(share))).tolist() for share in shares]


class Practice:
    """The `Display` of the paradigm's interface, which times the flashes.

    The cue joins a screen only on its way to the person, so neither decoder nor accumulator can know it.

    Attributes:
        trials: Those that have ended, of `n_planned`.
        run: The one under way, once there is one.
    """

    def __init__(self, experiment: Experiment, frontend: Frontend, rules: Rules, trials: int) -> None:
        self._experiment = experiment
        self._frontend = frontend
        self._rules = rules
        self._classes = experiment.source.answers
        self._flashes = experiment.paradigm.pacing.flashes
        self._prompt = standing_prompt(self._classes, experiment.robot)
        # However early the command comes, the task goes on long enough to calibrate on.
        self._shortest_s = USUAL_TRIAL_S if experiment.source.has_samples and not self._flashes else 0.0
        self._shown: list[Flash] = []
        self._trials_a_class = trials
        self._number = 1
        self._supervisor: Supervisor | None = None
        if frontend.station and (source := experiment.source).device:
            needed = source.decoder.channels if source.decoder else ()
            self._supervisor = Supervisor(frontend.station, needed, yes=experiment.settings.yes)
        self.n_planned = trials * len(self._classes)
        self.trials: list[Trial] = []
        self.run: Run | None = None

    def periods(self, on_start: Callable[[], None]) -> Iterator[None]:
        """Play the trials, and yield after each control period.

        A pause ends the run. The trial that it cut does not count, and is the first of the next run.
        """
        seed, supervisor = self._experiment.settings.seed, self._supervisor
        rng = Stream.MISSION.rng(seed)
        orders = cue_orders(len(self._classes), self._trials_a_class, rng)
        cues = [cue for order in orders for cue in order]
        if supervisor:
            supervisor.check_electrodes()
        self._connect(seed, on_start)
        for last in accumulate(map(len, orders)):
            while len(self.trials) < last:
                is_paused = False
                try:
                    yield from self._play_run(cues[len(self.trials) : last], rng)
                except _PauseAsked:
                    is_paused = True
                if supervisor and self.run and len(self.trials) < len(cues):
                    self.run.is_over = True
                    yield  # so that the run is saved before the wait
                    if is_paused:
                        supervisor.wait("Paused.")
                    else:
                        supervisor.await_start(f"{last} of {len(cues)} trials are done. Take a rest.")
                    self._connect(seed + self.run.number, lambda: None)
        self.show(Screen())

    def _play_run(self, cues: Sequence[int], rng: np.random.Generator) -> Iterator[None]:
        feed = self._frontend.feed
        # Replayed trials are never kept: a copy that is cut and joined could pass for a new trial.
        eeg = feed.decoding.eeg if feed.decoding and not feed.usage else None
        number = self.run.number + 1 if self.run else 1
        tape = Tape(eeg.channels, eeg.sfreq) if eeg else None
        self.run = run = Run(number, self._frontend.clock.now_s(), tape)
        yield from self._hold(run, _LEAD_IN_S, Screen())
        for cue in cues:
            self._number = len(self.trials) + 1
            yield from self._hold(run, rng.uniform(*_RELAX_S), Screen())
            yield from self._hold(run, READY_S, Screen(Phase.READY, cue=cue if self._flashes else None))
            yield from self._trial(run, cue)

    def show(self, screen: Screen) -> None:
        self._frontend.show(screen)

    def events(self) -> Sequence[Flash | KeyPress]:
        events = self._frontend.events()
        self._shown += (event for event in events if isinstance(event, Flash))
        return events

    def _connect(self, seed: int, on_start: Callable[[], None]) -> None:
        """Set the clock to zero, and put a fresh decoder and accumulator on the source."""
        source, frontend, rules = self._experiment.source, self._frontend, self._rules
        frontend.reset(seed, CueFollower(), on_start)
        if frontend.station is None:  # only a live start calls it
            on_start()
        feed = frontend.feed
        self._interface = source.paradigm.interface(
            seed, feed.evidence, self, source.interval_s, self._classes
        )
        self._accumulator: Accumulator
        if rules.threshold and rules.time_constant:
            self._accumulator = Integrator(
                len(self._classes), rules.threshold, rules.time_constant, settling_s(source, seed)
            )
        else:
            self._accumulator = Selection(feed.decoding if isinstance(feed.decoding, Selected) else None)

    def _trial(self, run: Run, cue: int) -> Iterator[None]:
        clock, accumulator, command = self._frontend.clock, self._accumulator, None
        cue_s, time_s = clock.now_s(), 0.0
        accumulator.begin(cue_s)
        while command is None and time_s < self._rules.timeout - ROUNDING_S:
            screen = Screen(Phase.TASK, cue=cue, progress=tuple(accumulator.bars.tolist()))
            command = self._period(run, screen, self._prompt)
            time_s = clock.now_s() - cue_s
            yield
        screen = Screen(Phase.TASK, cue=cue, progress=tuple(accumulator.bars.tolist()))
        accumulator.begin(math.inf)
        yield from self._hold(run, self._shortest_s - time_s, screen)

        wanted, chosen = self._classes[cue], None if command is None else self._classes[command]
        trial = Trial(run.number, round(cue_s - run.start_s, 3), wanted, chosen, round(time_s, 3))
        self.trials.append(trial)
        if not self._flashes:
            run.annotate(cue_s, wanted, clock.now_s() - cue_s)
        if chosen:
            run.annotate(cue_s + time_s, f"decision/{chosen}")
        run.annotate(clock.now_s(), f"outcome/{trial.outcome}")
        outcome = replace(screen, phase=Phase.RELAX)
        self._period(run, replace(outcome, taken=command))
        yield from self._hold(run, _OUTCOME_S - PERIOD_S, outcome)

    def _hold(self, run: Run, duration_s: float, screen: Screen) -> Iterator[None]:
        clock = self._frontend.clock
        end_s = clock.now_s() + duration_s - ROUNDING_S
        while clock.now_s() < end_s:
            self._period(run, screen)
            yield

    def _period(self, run: Run, screen: Screen, prompt: Prompt | None = None) -> int | None:
        """Show a screen for one period, and give any command. The cells flash only with a `prompt`."""
        frontend = self._frontend
        if supervisor := self._supervisor:
            supervisor.report(
                f"Trial {self._number} of {self.n_planned}", (self._number - 1) / self.n_planned
            )
            if supervisor.wants_pause():
                raise _PauseAsked
        paced = self._interface.present(prompt, frontend.clock.now_s())
        phase = paced.phase if prompt and self._flashes else screen.phase
        bars = screen.progress or (0.0,) * len(self._classes)
        self.show(replace(screen, phase=phase, evidence=paced.evidence, flashes=paced.flashes, progress=bars))
        frontend.clock.tick()
        if frontend.verdict():
            raise KeyboardInterrupt
        evidence = self._interface.listen(now_s := frontend.clock.now_s())
        flashes, self._shown = self._shown, []
        if run.tape and frontend.feed.decoding:
            chunk = frontend.feed.decoding.chunk
            run.tape.add(replace(chunk, start_s=chunk.start_s - run.start_s))
        for flash in flashes if prompt else ():
            run.annotate(flash.onset_s, "target" if flash.cell == screen.cue else "nontarget")
        return self._accumulator.step(now_s, evidence)
