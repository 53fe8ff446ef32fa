"""From settings to the parts of a run: the world, the robot, the controller and the source of decisions."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.control.catalogue import find_controller
from agents.control.contract import Controller, Setup
from agents.control.potential_field import Tuning
from agents.interface import (
    Confirmed,
    CuedInterface,
    EvidenceSource,
    GridInterface,
    Interface,
    SelfPacedInterface,
)
from agents.stimulator import Stimulator
from agents.veto import Vetoing
from hardware.devices import Clock, Display, EEGSource
from hardware.dialogue import CELLS, FLASH_INTERVAL_S, Pacing
from hardware.errors import InputError, look_up
from hardware.rig import Rig, read_rig
from hardware.robots import ROBOTS
from sim.defaults import HOMES, usual_for
from sim.person import Headset, Person
from sim.seeds import Stream
from sim.settings import IDEAL, KEYBOARD, LSL, REAL, RECORDED, STATISTICAL, SYNTHETIC, Settings
from sim.sources import Decoded, Selected
from sim.statistical import Statistical, accuracy_of, even_outcomes, statistical_source
from worlds.catalogue import load_world

if TYPE_CHECKING:
    from sim.participant import Participant

_PACINGS_OF = {
    "mode": [Pacing.SELF_PACED],
    "tasks": [Pacing.CUED, Pacing.SELF_PACED],
    "errp": [Pacing.CUED, Pacing.SELF_PACED],
    "adapt": [Pacing.CUED, Pacing.SELF_PACED],
    "interval": [Pacing.P300],
    "keypress": [Pacing.P300],
}


def _completed(settings: Settings, rig: Rig) -> Settings:
    """Fill in from the rig, and from the robot, what the flags leave open."""
    real, changes = settings.backend == REAL, {}
    if real and rig.robot and settings.robot not in (None, rig.robot):
        raise InputError(
            f"{settings.rig} is a rig for the {rig.robot}, not the {settings.robot}. Leave out --robot."
        )
    if "world" not in settings.model_fields_set:
        changes["world"] = rig.world or HOMES.get(settings.robot or rig.robot or "", settings.world)
    if rig.robot and not settings.robot and (real or "world" in changes):
        changes["robot"] = rig.robot
    if rig.controller and not settings.controller and (real or "world" in changes):
        changes["controller"] = rig.controller
    if rig.model and not settings.model and settings.source == LSL:
        changes["model"] = rig.model
    return settings.model_copy(update=changes)


class Experiment:
    """Names are checked at once; calibration, which takes seconds, waits until it is needed."""

    def __init__(self, settings: Settings) -> None:
        self.rig = read_rig(Path(settings.rig)) if settings.rig else Rig()
        self.settings = settings = _completed(settings, self.rig)
        self.plan = load_world(settings.world, seed=settings.seed)
        self.robot = look_up("robot", settings.robot or self.plan.defaults.robot or "wheelchair", ROBOTS)
        self.usual = usual_for(self.plan, self.robot)
        self.max_time_s = settings.max_time or self.plan.mission.max_time_s
        self.asked_interval_s = settings.interval or FLASH_INTERVAL_S
        self._controller = settings.controller or self.usual.controller
        self._build = find_controller(self._controller, self.robot, time_constant_s=settings.time_constant)
        # The decoder is calibrated for the controller's pacing, which a first controller is built to tell.
        probe = self._build(Setup(self.robot, self.usual.tasks, even_outcomes(1.0, len(self.usual.tasks))))
        self.pacing = probe.pacing
        for flag, pacings in _PACINGS_OF.items():
            if getattr(settings, flag) is not None and self.pacing not in pacings:
                raise InputError(
                    f"--{flag} goes with {' or '.join(pacings)} control, "
                    f'and controller "{self._controller}" is {self.pacing}.'
                )
        # A user's controller that does not say gets the camera if there is one.
        has_camera = settings.backend != REAL or self.rig.camera is not None
        wanted = getattr(probe, "uses_camera", None)
        self.uses_camera = self.robot.camera is not None and (has_camera if wanted is None else bool(wanted))

    @cached_property
    def participant(self) -> "Participant | None":
        """The brain and its decoder; None where decisions come without EEG."""
        if self.settings.source in (IDEAL, STATISTICAL, KEYBOARD):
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
        return (self.participant and self.participant.interval_s) or self.asked_interval_s

    def source(self, seed: int, person: Person, clock: Clock) -> Decoded | Selected | Statistical:
        """Give what turns a simulated person's intent into decisions, for one episode."""
        if self.participant is None:
            rng, mind = Stream.BRAIN.rng(seed), person.mind
            return statistical_source(self.settings, lambda: mind.intent, len(self.classes), self.pacing, rng)
        return self.decoding(self.headset(seed, person, clock))

    def headset(self, seed: int, person: Person, clock: Clock) -> Headset:
        """Give the amplifier on a simulated person's head, for one episode."""
        assert self.participant is not None and self.participant.brain is not None
        tasks = () if self.pacing is Pacing.P300 else self.classes
        return Headset(person, self.participant.brain(Stream.BRAIN.of(seed)), tasks, clock)

    def decoding(self, eeg: EEGSource) -> Decoded | Selected:
        """Put the decoder on a stream of EEG."""
        assert self.participant is not None
        if self.pacing is Pacing.P300:
            return Selected(eeg, self.participant.decoder, len(CELLS), keypress=bool(self.settings.keypress))
        errp, adapt = bool(self.settings.errp), bool(self.settings.adapt)
        return Decoded(eeg, self.participant.decoder, errp=errp, adapt=adapt)

    def interface(self, seed: int, source: EvidenceSource, display: Display) -> Interface:
        """Give what times the trials or flashes of one episode."""
        if self.pacing is Pacing.P300:
            return GridInterface(
                source, Stimulator(len(CELLS), self.interval_s, Stream.FLASHES.rng(seed)), display
            )
        interface: Interface = (
            CuedInterface(source)
            if self.pacing is Pacing.CUED
            else SelfPacedInterface(Confirmed(source) if self.settings.mode == "II" else source, self.robot)
        )
        return Vetoing(interface, source) if self.settings.errp and isinstance(source, Decoded) else interface

    def controller(self, seed: int) -> Controller:
        """Build the controller for one episode."""
        if self.participant and self.pacing is not Pacing.P300:
            outcomes = self.participant.decoder.scores.outcomes.copy()
        else:
            outcomes = even_outcomes(accuracy_of(self.settings, self.pacing), len(self.classes))
        own_seed = int(Stream.CONTROLLER.of(seed).generate_state(1)[0])
        return self._build(Setup(self.robot, self.classes, outcomes, own_seed))

    def config(self) -> dict[str, Any]:
        """Give the settings as JSON, with every default filled in."""
        settings, decoder = self.settings, self.participant and self.participant.decoder
        sources = [source if isinstance(source, str) else type(source).__name__ for source in settings.eeg]
        accumulates = self._controller == "potential-field"
        return settings.model_dump(mode="json", exclude={"eeg"}) | {
            "robot": self.robot.name,
            "controller": self._controller,
            "time_constant": (settings.time_constant or Tuning().time_constant_s) if accumulates else None,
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
