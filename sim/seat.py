"""The person's side of the loop, simulated or real: screens go in, and decisions come out."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from agents.interface import EvidenceSource
from hardware.devices import Clock
from hardware.dialogue import Evidence, Flash, KeyPress, Prompt, Screen
from sim.clock import StepClock
from sim.experiment import Experiment
from sim.person import Mind, Person
from sim.referee import End
from sim.settings import KEYBOARD

if TYPE_CHECKING:
    from sim.live.station import Station


class Seat:
    """It is the `Display` of its own interface: a screen goes to everybody who is looking.

    Attributes:
        station: The window, amplifier and wall clock of a live run.
        person: The simulated person, unless a real one is seated.
    """

    clock: Clock
    source: EvidenceSource

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self.station: Station | None = None
        self.person: Person | None = None
        if experiment.settings.is_live:
            from sim.live import station

            setting = (experiment.settings, experiment.rig, experiment.robot)
            self.station = station.Station(*setting, experiment.classes, experiment.pacing)

    @property
    def intent(self) -> int | None:
        """The simulated person's class; None while they idle, and for a real person."""
        return self.person.mind.intent if self.person else None

    @property
    def eeg_layout(self) -> tuple[tuple[str, ...], float] | None:
        """The channels and the rate of the EEG, if there is any."""
        participant = self._experiment.participant
        eeg = (self.station and self.station.eeg) or (participant and participant.decoder)
        return (eeg.channels, eeg.sfreq) if eeg else None

    def reset(self, seed: int, mind: Mind) -> None:
        """Begin an episode at time 0. `mind` is used only if the person is simulated."""
        self.clock = self.station.clock if self.station else StepClock()
        self.source = self._new_source(seed, mind)
        self._interface = self._experiment.interface(seed, self.source, self)
        if self.station:
            self.station.ask_leave()
            self.station.begin()

    def present(self, prompt: Prompt | None) -> Screen:
        screen = self._interface.present(prompt, self.clock.now_s())
        self.show(screen)
        return screen

    def listen(self) -> Evidence | None:
        return self._interface.listen(self.clock.now_s())

    def verdict(self) -> End | None:
        return self.station.verdict() if self.station else None

    def finish(self, end: End) -> None:
        if self.station:
            self.station.show(Screen())
            self.station.mark(end.value)

    def show(self, screen: Screen) -> None:
        if self.person:
            self.person.show(screen)
        if self.station:
            self.station.show(screen)

    def events(self) -> Sequence[Flash | KeyPress]:
        shown = self.station.events() if self.station else ()
        return self.person.events() if self.person else shown

    def close(self) -> None:
        if self.station:
            self.station.close()

    def _new_source(self, seed: int, mind: Mind) -> EvidenceSource:
        experiment, station = self._experiment, self.station
        if station and station.eeg:
            return experiment.decoding(station.eeg)
        if station and station.window and experiment.settings.source == KEYBOARD:
            from sim.window.keyboard import Keyboard

            return Keyboard(station.window, len(experiment.classes), experiment.pacing)
        self.person = Person(mind, self.clock, presses=bool(experiment.settings.keypress))
        return experiment.source(seed, self.person, self.clock)
