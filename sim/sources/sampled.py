"""What the sources that have EEG share: a decoder, and for a simulated person a brain."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from agents.decoding.calibration.prequential import prequential
from agents.decoding.decoder import Decoder
from agents.likelihoods import Likelihoods
from eegsynth.brain import Brain
from eegsynth.replay.split import split
from eegsynth.synthetic.noise import generator
from hardware.contracts.eeg import Floats, Recording
from sim.calibration.decoders import fit
from sim.calibration.saved import saved_decoder
from sim.live.station import Station
from sim.pilot.body import Headset, Rider
from sim.settings.nulls import NULLS, SITES, Null
from sim.settings.seeds import Stream
from sim.sources.contract import Feed, Source

DECODER_FLAGS = (
    "decoder", "model", "channels", "sfreq", "keypress", "band", "window", "errp", "adapt", "mode",
)  # fmt: skip


class Sampled(Source):
    has_samples = True

    @cached_property
    def decoder(self) -> Decoder:
        return saved_decoder(self.settings, self.paradigm.pacing) or self.calibrate()

    @property
    def classes(self) -> tuple[str, ...]:
        return (
            self.decoder.classes
            if self.settings.model or self.settings.chooses_tasks
            else self.paradigm.classes()
        )

    def answers_for(self, seed: int) -> tuple[str, ...]:
        return self.paradigm.answers(self.decoder_for(seed).classes)

    def calibrate(self) -> Decoder:
        """Give the decoder, where `--model` names none."""
        raise NotImplementedError

    def session(self) -> list[Recording]:
        """Record the calibration session, for a source that brings no recordings."""
        raise NotImplementedError

    def adaptation(self, decoder: Decoder, recordings: Sequence[Recording]) -> dict[str, float]:
        """Give the prequential accuracies on EEG later than that fitted on: the recordings' last third."""
        parts = split(recordings, decoder.classes)
        early = fit(decoder.method, parts.calibration, decoder.classes, decoder.pacing, decoder.signal_path)
        return prequential(early, parts.replay)

    def decoder_for(self, seed: int) -> Decoder:
        return self.decoder

    def decoder_facts(self, seed: int) -> dict[str, Any]:
        decoder = self.decoder_for(seed)
        scores = decoder.scores.as_json()
        return {"sfreq": decoder.sfreq} | {
            key: scores[key] for key in ("channels", "accuracy", "cross_validated")
        }

    def outcomes(self, seed: int) -> Floats:
        decodes_answers = self.decoder.classes == self.answers
        return self.decoder_for(seed).scores.outcomes.copy() if decodes_answers else super().outcomes(seed)

    def likelihoods(self, seed: int) -> Likelihoods | None:
        return self.decoder_for(seed).likelihoods


class Simulated(Sampled):
    """EEG that follows the simulated rider's task."""

    @abstractmethod
    def brain(self, seed: int) -> Brain:
        """Give one episode's brain, whose EEG the decoder has never seen."""

    def fold(self, seed: int) -> int | None:
        """Give the fold of a recording that an episode replays."""
        return None

    def nulls(self) -> tuple[Null, ...]:
        """All but the sham calibrate anew, which a saved decoder cannot."""
        if self.settings.model:
            return ("sham",)
        return tuple(null for null in NULLS if null not in SITES or null in self.paradigm.control_sites)

    def labelled(self, recordings: list[Recording], classes: Sequence[str], part: str) -> list[Recording]:
        """Give recordings as they are, or for that null with the labels dealt anew across all files."""
        if self.settings.null != "shuffled":
            return recordings
        rng = generator(Stream.SHUFFLE.of(self.settings.calibration_seed), part)
        labels = [event.label for one in recordings for event in one.events if event.label in classes]
        dealt = iter(rng.permutation(labels).tolist())
        return [
            replace(
                one,
                events=tuple(replace(e, label=next(dealt)) if e.label in classes else e for e in one.events),
            )
            for one in recordings
        ]

    def layout(self, station: Station | None) -> tuple[tuple[str, ...], float]:
        brain = self.brain(self.settings.seed)
        return brain.channels, brain.sfreq

    def headset(self, brain: Brain, rider: Rider, decoder: Decoder | None = None) -> Headset:
        return Headset(rider, brain, self.paradigm.tasks((decoder or self.decoder).classes))

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        brain, decoder = self.brain(seed), self.decoder_for(seed)
        decoding = self.paradigm.decoding(self.headset(brain, rider, decoder), decoder)
        return Feed(
            decoding, decoding, getattr(brain, "usage", None), self.fold(seed), self.settings.model is None
        )
