"""The person's side of the loop, simulated or real: screens go in, and decisions come out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from hardware.contracts.devices import Clock
from hardware.contracts.dialogue import Evidence, Flash, KeyPress, Prompt, Screen
from sim.live.clock import StepClock
from sim.live.station import Station
from sim.loop.experiment import Experiment
from sim.mission.pauses import Pauses
from sim.mission.referee import End
from sim.pilot.body import Mind, Rider, Shuffler
from sim.settings.seeds import Stream
from sim.sources.contract import Feed


class Frontend:
    """It is the `Display` of its own interface: a screen goes to everybody who is looking.

    Attributes:
        station: The window, amplifier and wall clock of a live run.
        rider: The simulated person, unless a real one gives the decisions.
        screen: What they were last shown.
        last_events: The flashes and key presses that the interface was last given.
    """

    clock: Clock
    feed: Feed
    screen: Screen

    def __init__(self, experiment: Experiment, *, needs_map: bool = False) -> None:
        self._experiment, self._interval_s = experiment, experiment.source.interval_s
        self._decisions_are_commands = experiment.paradigm.pacing.beat_s is None
        self.station: Station | None = None
        self.rider: Rider | None = None
        if experiment.is_live:
            self.station = experiment.station(experiment.source.answers, needs_map=needs_map)
            if self.station.eeg and experiment.settings.is_real and (decoder := experiment.source.decoder):
                self.station.eeg.watched = decoder.channels

    @property
    def intent(self) -> int | None:
        """The simulated person's class; None while they idle, and for a real person."""
        return self.rider.mind.intent if self.rider else None

    def reset(
        self,
        seed: int,
        mind: Mind,
        get_ready: Callable[[], None] = lambda: None,
        *,
        after_fault: bool = False,
        pauses: Pauses | None = None,
    ) -> None:
        """Begin an episode at time 0. `mind` is used only if the person is simulated.

        A live run calls `get_ready` once the start is confirmed, which `yes` cannot do `after_fault`.
        """
        self.clock = self.station.clock if self.station else StepClock()
        source, self.screen = self._experiment.source, Screen()
        self._paced = self.screen
        self._progress: Sequence[float] = ()
        self._decided: int | None = None
        self.last_events: Sequence[Flash | KeyPress] = ()
        sham = Shuffler(Stream.SHAM.rng(seed)) if source.settings.sham else None
        rider = Rider(mind, self.clock, presses=bool(source.settings.keypress), sham=sham, pauses=pauses)
        self.rider = None if source.device else rider
        self.feed = source.feed(seed, rider, self.station)
        self._interface = source.paradigm.interface(
            seed, self.feed.evidence, self, self._interval_s, source.answers_for(seed)
        )
        if self.station:
            self.station.confirm_start(after_fault=after_fault)
            get_ready()
            self.station.begin()

    def present(
        self, prompt: Prompt | None, progress: Sequence[float] = (), taken: int | None = None
    ) -> Screen:
        """Show a command's prompt, bars and choice.

        A cued or P300 decision counts as taken, unless the controller weighs it in bars of its own.
        """
        paced = self._interface.present(prompt, self.clock.now_s())
        if taken is None and not len(progress):
            taken = self._decided
        self._decided = None
        screen = self.screen
        if paced is not self._paced or progress is not self._progress or taken != screen.taken:
            self._paced = screen = paced
            self._progress = progress
            if len(progress) or taken is not None:
                screen = replace(paced, progress=tuple(progress), taken=taken)
        self.show(screen)
        return screen

    def listen(self) -> Evidence | None:
        evidence = self._interface.listen(self.clock.now_s())
        if evidence and self._decisions_are_commands and (prompt := self.screen.prompt):
            acts = any(
                task == evidence.choice and one.symbol and not one.is_closed for task, one in prompt.offers()
            )
            self._decided = evidence.choice if acts else None
        return evidence

    def verdict(self) -> End | None:
        return self.station.verdict() if self.station else None

    def finish(self, end: End) -> None:
        if self.station:
            self.station.show(Screen())
            self.station.mark(end.value)

    def show(self, screen: Screen) -> None:
        self.screen = screen
        if self.rider:
            self.rider.show(screen)
        if self.station:
            self.station.show(screen)

    def events(self) -> Sequence[Flash | KeyPress]:
        shown = self.station.events() if self.station else ()
        self.last_events = self.rider.events() if self.rider else shown
        return self.last_events

    def close(self) -> None:
        if self.station:
            self.station.close()
