"""The one loop: devices, a person and an interface, whether simulated or real."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from agents.control.contract import Command, Senses, Status
from agents.interface import EvidenceSource
from hardware.devices import Clock
from hardware.dialogue import Evidence, Flash, KeyPress, Screen
from sim.backend import Backend
from sim.clock import StepClock
from sim.experiment import Experiment
from sim.person import Mind, Person, Shuffler
from sim.pilot import Pilot
from sim.referee import End
from sim.seeds import Stream
from sim.settings import KEYBOARD, LSL, REAL
from sim.twin import Twin

if TYPE_CHECKING:
    from sim.live.station import Station


class Loop:
    """It is also the `Display` of its interface: a screen goes to everybody who is looking."""

    source: EvidenceSource
    end: End | None

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, settings = experiment, experiment.settings
        self.station: Station | None = None
        self.person: Person | None = None
        with ExitStack() as opened:
            self.backend = self._open_backend()
            opened.callback(self.backend.close)
            classes = experiment.classes
            if settings.is_live:
                from sim.live import station

                self.station = station.Station(
                    settings, experiment.rig, experiment.robot, classes, experiment.pacing
                )
                opened.callback(self.station.close)
            self._opened = opened.pop_all()

    def _open_backend(self) -> Backend:
        experiment = self.experiment
        if experiment.settings.backend != REAL:
            return Twin(experiment.settings, experiment.plan, experiment.robot, camera=experiment.uses_camera)
        from sim.live.robot import RealRobot

        _ = experiment.participant  # slow work comes before devices are opened
        return RealRobot(experiment.rig, experiment.robot, camera=experiment.uses_camera)

    @property
    def intent(self) -> int | None:
        """The simulated person's class; None while they idle, and for a real person."""
        return self.person.mind.intent if self.person else None

    @property
    def eeg_layout(self) -> tuple[tuple[str, ...], float] | None:
        """The channels and the rate of the EEG, if there is any."""
        participant = self.experiment.participant
        eeg = (self.station and self.station.eeg) or (participant and participant.decoder)
        return (eeg.channels, eeg.sfreq) if eeg else None

    def reset(self, seed: int) -> Senses:
        self.backend.reset(seed)
        self._clock: Clock = self.station.clock if self.station else StepClock()
        self.source = self._new_source(seed)
        self._interface = self.experiment.interface(seed, self.source, self)
        self.end = None
        if self.station:
            self.station.ask_leave()
            self.station.begin()
        self.backend.start()
        return self._sense(None)

    def step(self, command: Command) -> Senses:
        """Let one control period pass. However it fails, the robot is stopped first."""
        try:
            self.backend.drive.command(command.twist)
            screen = self._interface.present(command.prompt, self._clock.now_s())
            self.show(screen)
            self._clock.tick()
            end = self.backend.advance(screen.light) or (self.station.verdict() if self.station else None)
            senses = self._sense(self._interface.listen(self._clock.now_s()))
        except BaseException:
            self.backend.stop()
            raise
        if end is None and command.status is Status.STUCK:
            end = End.STUCK
        if end is None and senses.time_s >= self.experiment.max_time_s:
            end = End.TIMEOUT
        if end is not None:
            self.finish(end)
        return senses

    def finish(self, end: End) -> None:
        self.backend.stop()
        self.end = end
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
        self.backend.stop()
        self._opened.close()

    def _new_source(self, seed: int) -> EvidenceSource:
        experiment, station, referee = self.experiment, self.station, self.backend.referee
        if station and station.eeg and experiment.settings.source == LSL:
            return experiment.decoding(station.eeg)
        if station and station.window and experiment.settings.source == KEYBOARD:
            from sim.window.keyboard import Keyboard

            return Keyboard(station.window, len(experiment.classes), experiment.pacing)
        mind: Mind = Pilot(referee, experiment.robot) if referee else Shuffler(Stream.MISSION.rng(seed))
        self.person = Person(mind, self._clock, presses=bool(experiment.settings.keypress))
        return experiment.source(seed, self.person, self._clock)

    def _sense(self, evidence: Evidence | None) -> Senses:
        backend = self.backend
        frame = backend.camera.read() if backend.camera else None
        senses = Senses(self._clock.now_s(), backend.drive.velocity(), backend.ranger.read(), evidence, frame)
        if self.station and self.station.window:
            if referee := backend.referee:
                self.station.window.observe(
                    senses, course=referee.course, pose=referee.pose, reached=referee.reached
                )
            else:
                self.station.window.observe(senses)
        return senses
