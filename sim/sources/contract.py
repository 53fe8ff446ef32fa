"""What a source of decisions knows. No other code asks which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from agents.decoding.decoder import Decoder
from agents.decoding.online import Decoding
from agents.interface import EvidenceSource
from agents.likelihoods import Likelihoods
from eegsynth.replay.bank import Usage
from eegsynth.statistical.plain import even_outcomes
from hardware.contracts.eeg import Floats
from sim.live.station import Station
from sim.paradigms.contract import Paradigm
from sim.pilot.body import Rider
from sim.settings.nulls import Null
from sim.settings.resolved import Settings
from sim.settings.run import RunSettings

RIDER_FLAGS = ("sham", "null", "pilot", "pauses")


@dataclass(frozen=True, eq=False)
class Feed:
    """One episode's decisions. `decoding` is the same object as `evidence`, if they come from samples.

    A replay has a `usage` and a `fold`. `fitted` says that the decoder was calibrated for this run.
    """

    evidence: EvidenceSource
    decoding: Decoding | None = None
    usage: Usage | None = None
    fold: int | None = None
    fitted: bool = False


class Source(ABC):
    """One kind of `--eeg`. Building it is quick; calibration waits until `decoder` is asked for.

    Attributes:
        flags: The settings that only some sources take, and this one does.
        device: What a real person decides through, "amplifier" or "keys"; None for the simulated rider.
        has_samples: Whether there is EEG, and a decoder.
    """

    name: ClassVar[str]
    flags: ClassVar[tuple[str, ...]]
    device: ClassVar[str | None] = None
    has_samples: ClassVar[bool] = False

    def __init__(self, settings: Settings, paradigm: Paradigm) -> None:
        self.settings, self.paradigm = settings, paradigm

    @classmethod  # noqa: B027
    def check(cls, given: RunSettings) -> None:
        """Refuse settings that lack what this source needs."""

    @property
    def decoder(self) -> Decoder | None:
        return None

    def decoder_for(self, seed: int) -> Decoder | None:
        """Give that of one episode. Folds and sessions have their own."""
        return self.decoder

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes of the decoder, or of what stands in for it. Only `--tasks auto` fits it to tell."""
        return self.paradigm.classes()

    @property
    def answers(self) -> tuple[str, ...]:
        """The names of what the person chooses among, in the first episode."""
        return self.paradigm.answers(self.classes)

    def answers_for(self, seed: int) -> tuple[str, ...]:
        """Give those of one episode. They differ where each fold of a recording chooses its own classes."""
        return self.answers

    def keep_answers(self) -> None:  # noqa: B027
        """Give every episode the answers of the first, as fixed spaces and an open window need."""

    @property
    def interval_s(self) -> float | None:
        return self.paradigm.interval_s

    def layout(self, station: Station | None) -> tuple[tuple[str, ...], float] | None:
        """Give the channels and the rate of the EEG, if there is any."""
        return (station.eeg.channels, station.eeg.sfreq) if station and station.eeg else None

    def outcomes(self, seed: int) -> Floats:
        """Give the shares of decisions that the controller is told to expect."""
        return even_outcomes(1.0, len(self.answers))

    def likelihoods(self, seed: int) -> Likelihoods | None:
        """Give the distribution of the probabilities that the controller is told to expect, if known."""
        return None

    @abstractmethod
    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        """Start one episode. A source with a `device` reads it at the station, and leaves the rider out."""

    def config(self) -> dict[str, Any]:
        """Give this source's part of the result's `config`."""
        return {"eeg": self.name}

    def decoder_facts(self, seed: int) -> dict[str, Any] | None:
        """Give the channels, the rate and the offline score of one episode's decoder, if there is one."""
        return None

    def nulls(self) -> tuple[Null, ...]:
        """Give the nulls that can drive in this source's place."""
        return ("sham",)

    def controls(self) -> dict[str, float | None] | None:
        """Give the offline accuracy of the eye and the visual channels, for a recording."""
        return None

    def replay(self, played: Sequence[tuple[int, list[int]]]) -> dict[str, Any] | None:
        """Give the result's `replay`, from each episode's fold and its plays of each trial."""
        return None
