"""What a paradigm knows. No other code asks which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from agents.decoding.calibration.paths import signal_path_for
from agents.decoding.custom import Method
from agents.decoding.decoder import Decoder
from agents.decoding.online import Decoding
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.recipes import load_method
from agents.interface import EvidenceSource, Interface
from eegsynth.replay.bank import Bank
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.sessions import Schedule
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.devices import Display, EEGSource
from hardware.contracts.dialogue import CLASS_COUNTS, Pacing
from hardware.contracts.eeg import Recording
from hardware.contracts.robots import RobotSpec
from sim.paradigms.script import Script
from sim.settings.defaults import Usual
from sim.settings.resolved import Settings
from sim.settings.trust import checked_default

RUNS = 4  # of a live calibration session


class Paradigm(ABC):
    """How the person gives commands, from calibration to driving.

    Attributes:
        flags: The settings that only some paradigms take, and this one does.
        signal: What its recordings hold, for messages.
        paper_trials: Trials a class in its paper's calibration.
        control_sites: The nulls of channels that apply. Lights and flashes are meant to be seen: none.
        interval_s: The time between its stimuli, if it has any.
        class_counts: The numbers of classes that the controller takes.
        counts_stated: Whether the controller says so itself.
    """

    pacing: ClassVar[Pacing]
    flags: ClassVar[tuple[str, ...]]
    signal: ClassVar[str]
    paper_trials: ClassVar[int]
    control_sites: ClassVar[tuple[str, ...]] = ()
    interval_s: float | None = None
    class_counts: tuple[int, ...] = CLASS_COUNTS
    counts_stated = True

    def __init__(self, settings: Settings, usual: Usual, robot: RobotSpec) -> None:
        self.settings, self.usual, self.robot = settings, usual, robot

    @classmethod
    def defaults(cls, settings: Settings, usual: Usual) -> Usual:
        """Change the world's defaults, if the settings ask for this paradigm before any controller does."""
        return usual

    @classmethod
    def suits(cls, pacing: Pacing, settings: Settings) -> bool:
        """Tell whether this is the paradigm for a controller of that pacing, with these settings."""
        return pacing is cls.pacing

    @cached_property
    def method(self) -> Method:
        """The decoder that was asked for, or else one that suits the paradigm."""
        return self.settings.decoder or load_method(
            checked_default("decoder", self.usual_decoder(), self.settings.written["world"])
        )

    def signal_path(self) -> SignalPath:
        """Give the band and the window to calibrate on."""
        return signal_path_for(self.method, self.pacing, self.settings.band, self.settings.window)

    @abstractmethod
    def usual_decoder(self) -> str: ...

    @abstractmethod
    def classes(self, recordings: Sequence[Recording] = ()) -> tuple[str, ...]:
        """Give the classes to fit a decoder on: those of the recordings, or else of a new session.

        With `--tasks auto` these are the tasks to choose among.
        """

    def answers(self, classes: tuple[str, ...]) -> tuple[str, ...]:
        """Name the answers that a decoder of these classes chooses among."""
        return classes

    def tasks(self, classes: tuple[str, ...]) -> tuple[str, ...]:
        """Give the mental task of each answer, if answers are given by mental tasks."""
        return classes

    @abstractmethod
    def session(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> list[Recording]:
        """Record a synthetic subject's calibration session."""

    def schedules(self, classes: Sequence[str], rng: np.random.Generator) -> list[Schedule]:
        """Plan a further session of mental tasks. Only a paradigm that takes `--adapt` is asked to."""
        raise NotImplementedError

    @abstractmethod
    def scripts(self, trials: int, rng: np.random.Generator) -> list[Script]:
        """Plan a real person's calibration session, with that many trials a class."""

    def interval_in(self, recordings: Sequence[Recording]) -> float | None:
        """Give the time between stimuli in a replay of these recordings, if the paradigm has any."""
        return None

    @abstractmethod
    def bank(self, recordings: Sequence[Recording], classes: Sequence[str]) -> Bank:
        """Cut recordings up for replay."""

    @abstractmethod
    def decoding(self, eeg: EEGSource, decoder: Decoder) -> Decoding:
        """Put a decoder on a stream of EEG."""

    @abstractmethod
    def interface(
        self,
        seed: int,
        evidence: EvidenceSource,
        display: Display,
        interval_s: float | None,
        answers: Sequence[str],
    ) -> Interface:
        """Give what times the trials or the stimuli of one episode."""

    @abstractmethod
    def accuracy_in(self, fitted: Decisions) -> tuple[float | None, int]:
        """Give a subject's share of right decisions in this paradigm, and among how many answers."""
