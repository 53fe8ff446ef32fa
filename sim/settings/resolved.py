"""A run's settings once every name and path is loaded. This is all that the loop sees of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from agents.control.catalogue import ControllerKind
from agents.decoding.custom import Method
from agents.decoding.decoder import Decoder
from agents.decoding.storage import load_decoder, stored_classes
from eegsynth.io.recordings import read_recordings
from eegsynth.statistical.names import Novices
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import noting_warnings, warn
from hardware.contracts.eeg import Recording
from hardware.contracts.robots import RobotSpec
from hardware.rig import Rig
from sim.settings.defaults import Usual
from sim.settings.kinds import flattened
from sim.settings.pilots import PilotTraits
from sim.settings.run import Reading, Values
from sim.settings.sharing import shared
from worlds.geometry.plan import Plan


@dataclass(frozen=True)
class Recordings:
    """One person's EEG, which is read when it is needed. A source may be a function that loads some."""

    sources: Sequence[Any]
    reading: Reading
    _peeked: list[tuple[list[Recording], list[str]]] = field(default_factory=list, compare=False, repr=False)

    def peek(self) -> list[Recording]:
        """Read without warnings. The next `read` without tasks gets the same recordings, and warns."""
        with noting_warnings(shown=False) as noted:
            recordings = self.read()
        self._peeked.append((recordings, noted))
        return recordings

    def read(self, tasks: Sequence[str] | None = None) -> list[Recording]:
        if self._peeked and not tasks:
            recordings, noted = self._peeked.pop()
            for message in noted:
                warn(message)
            return recordings
        reading = self.reading.given(Reading)

        def anew() -> list[Recording]:
            sources = flattened([one() if callable(one) else one for one in self.sources])
            return read_recordings(sources, tasks=tasks, **reading) if sources else []

        return shared("recordings", (self.sources, tasks, reading), anew)


@dataclass(frozen=True)
class SavedDecoder:
    """It is opened when it is needed, since a rig may name the file that a calibration is about to make."""

    origin: Path | Decoder
    plugin: Method | None

    @cached_property
    def decoder(self) -> Decoder:
        return load_decoder(self.origin, plugin=self.plugin) if isinstance(self.origin, Path) else self.origin

    @cached_property
    def classes(self) -> tuple[str, ...]:
        return stored_classes(self.origin) if isinstance(self.origin, Path) else self.origin.classes


class Settings(Values):
    """The plain values, and these objects. A `controller` or `decoder` of None is left to `usual`.

    Attributes:
        plan: The floor of the first seed.
        new_plan: What makes the floor of each seed, if the world is a generated one.
        robot: As it is on the rig.
        described_robot: As its own file has it.
        novices: The statistical people who are drawn, in place of a `subject`.
        written: Every setting as JSON, with the names of the objects, for results and messages.
    """

    plan: Plan
    new_plan: Callable[[int], Plan] | None
    robot: RobotSpec
    described_robot: RobotSpec
    rig: Rig
    pilot: PilotTraits
    usual: Usual
    controller: ControllerKind | None
    decoder: Method | None
    model: SavedDecoder | None
    recordings: Recordings
    subject: Subject | None
    novices: Novices | None
    written: Mapping[str, Any]
