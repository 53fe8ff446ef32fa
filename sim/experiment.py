"""From settings to the parts of a run: the world, the robot, the controller and the source of decisions."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from agents.control.catalogue import find_controller
from agents.control.contract import Controller, Setup
from agents.interface import (
    Confirmed,
    CuedInterface,
    EvidenceSource,
    GridInterface,
    Interface,
    SelfPacedInterface,
)
from agents.stimulator import Stimulator
from hardware.devices import Clock, Display, EEGSource
from hardware.dialogue import CELLS, FLASH_INTERVAL_S, Pacing
from hardware.errors import InputError, look_up
from hardware.robots import ROBOTS
from sim.defaults import usual_for
from sim.person import Headset, Person
from sim.seeds import Stream
from sim.settings import IDEAL, RECORDED, STATISTICAL, SYNTHETIC, Settings
from sim.sources import Decoded, Selected, Statistical, even_outcomes
from worlds.catalogue import load_world

if TYPE_CHECKING:
    from sim.participant import Participant

_PACINGS_OF = {
    "mode": [Pacing.SELF_PACED],
    "tasks": [Pacing.CUED, Pacing.SELF_PACED],
    "interval": [Pacing.P300],
    "keypress": [Pacing.P300],
}


class Experiment:
    """Names are checked at once; calibration, which takes seconds, waits until it is needed."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.plan = load_world(settings.world, seed=settings.seed)
        self.robot = look_up("robot", settings.robot or self.plan.defaults.robot or "wheelchair", ROBOTS)
        self.usual = usual_for(self.plan, self.robot)
        self.max_time_s = settings.max_time or self.plan.mission.max_time_s
        self.accuracy = settings.accuracy or 1.0
        self._controller = settings.controller or self.usual.controller
        self._build = find_controller(self._controller, self.robot)
        # The decoder is calibrated for the controller's pacing, which a first controller is built to tell.
        probe = self._build(Setup(self.robot, self.usual.tasks, even_outcomes(1.0, len(self.usual.tasks))))
        self.pacing = probe.pacing
        for flag, pacings in _PACINGS_OF.items():
            if getattr(settings, flag) is not None and self.pacing not in pacings:
                raise InputError(
                    f"--{flag} goes with {' or '.join(pacings)} control, "
                    f'and controller "{self._controller}" is {self.pacing}.'
                )
        self.uses_camera = self.robot.camera is not None and getattr(probe, "uses_camera", True)

    @cached_property
    def participant(self) -> "Participant | None":
        """The brain and its decoder; None where decisions come without EEG."""
        if self.settings.source in (IDEAL, STATISTICAL):
            return None
        from sim.participant import prepare_participant  # loads scikit-learn and SciPy

        return prepare_participant(self.settings, self.usual, self.pacing)

    @property
    def classes(self) -> tuple[str, ...]:
        if self.pacing is Pacing.P300:
            return CELLS
        return self.participant.decoder.classes if self.participant else self.usual.tasks

    @property
    def interval_s(self) -> float:
        """From one P300 flash to the next. A recording is replayed at its own interval."""
        return (
            (self.participant and self.participant.interval_s) or self.settings.interval or FLASH_INTERVAL_S
        )

    def source(self, seed: int, person: Person, clock: Clock) -> Decoded | Selected | Statistical:
        """Give what turns a simulated person's intent into decisions, for one episode."""
        if self.participant is None:
            rng, mind = Stream.BRAIN.rng(seed), person.mind
            return Statistical(lambda: mind.intent, len(self.classes), self.accuracy, self.pacing, rng)
        brain = self.participant.brain(Stream.BRAIN.of(seed))
        return self.decoding(
            Headset(person, brain, () if self.pacing is Pacing.P300 else self.classes, clock)
        )

    def decoding(self, eeg: EEGSource) -> Decoded | Selected:
        """Put the decoder on a stream of EEG."""
        assert self.participant is not None
        if self.pacing is Pacing.P300:
            return Selected(eeg, self.participant.decoder, len(CELLS), keypress=bool(self.settings.keypress))
        return Decoded(eeg, self.participant.decoder)

    def interface(self, seed: int, source: EvidenceSource, display: Display) -> Interface:
        """Give what times the trials or flashes of one episode."""
        if self.pacing is Pacing.CUED:
            return CuedInterface(source)
        if self.pacing is Pacing.P300:
            return GridInterface(
                source, Stimulator(len(CELLS), self.interval_s, Stream.FLASHES.rng(seed)), display
            )
        return SelfPacedInterface(Confirmed(source) if self.settings.mode == "II" else source, self.robot)

    def controller(self, seed: int) -> Controller:
        """Build the controller for one episode."""
        if self.participant and self.pacing is not Pacing.P300:
            outcomes = self.participant.decoder.scores.outcomes.copy()
        else:
            outcomes = even_outcomes(self.accuracy, len(self.classes))
        own_seed = int(Stream.CONTROLLER.of(seed).generate_state(1)[0])
        return self._build(Setup(self.robot, self.classes, outcomes, own_seed))

    def config(self) -> dict[str, Any]:
        """Give the settings as JSON, with every default filled in."""
        settings, decoder = self.settings, self.participant and self.participant.decoder
        sources = [source if isinstance(source, str) else type(source).__name__ for source in settings.eeg]
        return settings.model_dump(mode="json", exclude={"eeg"}) | {
            "robot": self.robot.name,
            "controller": self._controller,
            "pacing": self.pacing.value,
            "eeg": sources if settings.source == RECORDED else settings.source,
            "subject": (settings.subject or self.usual.subject) if settings.source == SYNTHETIC else None,
            "decoder": decoder.name if decoder else None,
            "channels": list(decoder.channels) if decoder else None,
            "sfreq": decoder.sfreq if decoder else None,
            "tasks": list(self.classes),
            "interval": self.interval_s if self.pacing is Pacing.P300 else None,
            "max_time": self.max_time_s,
        }
