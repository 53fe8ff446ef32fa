"""What a self-paced decoder puts out while the tasks are known: the data of a statistical person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from agents.decoding.decoder import Decoder
from eegsynth.brain import Brain
from eegsynth.statistical.scores import BEAT, IDLE, sample_episode
from eegsynth.synthetic.sessions import Schedule, record
from hardware._common.compiled import Record
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import SELF_PACED_S, shuffled_rounds
from hardware.contracts.eeg import EEGChunk, Event, Floats, Recording

_SPELL = (20, 80)  # periods that a task, or idling, is held: from a correction to a stretch of corridor
_SPELLS_A_TASK = 40
_FLOOR = 1e-6  # under a probability, since some decoders give exactly 0


@dataclass(frozen=True, eq=False)
class DecoderOutput:
    """`tasks` has a class or `IDLE` for each control period, and `ends` the periods before each decision."""

    tasks: NDArray[np.int64]
    ends: NDArray[np.int64]
    probabilities: Floats

    @property
    def scores(self) -> Floats:
        logs = np.log(self.probabilities + _FLOOR)
        return np.asarray(logs - logs.mean(axis=1, keepdims=True))

    def shares(self, delay: int, rise: int) -> Floats:
        """Give each task's part, idling last, of the `rise` periods that end `delay` before each decision."""
        tasks = np.concatenate([np.full(delay + rise + 1, IDLE), self.tasks])
        totals = np.eye(self.probabilities.shape[1] + 1)[tasks].cumsum(axis=0)
        return np.asarray((totals[self.ends + rise] - totals[self.ends]) / rise)

    def simulated(self, parameters: Record, seed: np.random.SeedSequence) -> "DecoderOutput":
        """Give what a statistical person puts out for the same tasks."""
        probabilities = sample_episode(parameters, self.tasks, seed)
        return replace(self, ends=BEAT * np.arange(1, len(probabilities) + 1), probabilities=probabilities)


def record_script(brain: Brain, tasks: Sequence[str], rng: np.random.Generator) -> Recording:
    """Take a brain through spells of each task and of idling, in random order."""
    cues = []
    periods = 0
    kinds = len(tasks) + 1
    for kind in islice(shuffled_rounds(kinds, rng), _SPELLS_A_TASK * kinds):
        length = int(rng.integers(*_SPELL))
        if kind < len(tasks):
            cues.append(Event(periods * PERIOD_S, length * PERIOD_S, tasks[kind]))
        periods += length
    return record(brain, Schedule(tuple(cues), periods * PERIOD_S), "script")


def decode(decoder: Decoder, recording: Recording) -> DecoderOutput:
    """Decode a recording as a drive would."""
    tasks = np.full(round(recording.duration_s / PERIOD_S) + 1, IDLE)
    for event in recording.events:
        if event.label in decoder.classes:
            span = slice(round(event.onset_s / PERIOD_S), round(event.end_s / PERIOD_S))
            tasks[span] = decoder.classes.index(event.label)
    stream = decoder.stream(recording.channels, recording.sfreq)
    sfreq = recording.sfreq
    ends, rows = [], []
    for beat in range(int(recording.duration_s / SELF_PACED_S)):
        first, last = (int(np.ceil(at * SELF_PACED_S * sfreq)) for at in (beat, beat + 1))
        for evidence in stream.push(EEGChunk(recording.samples[:, first:last], first / sfreq)):
            ends.append((beat + 1) * BEAT)
            rows.append(evidence.probabilities)
    return DecoderOutput(
        tasks, np.array(ends, dtype=np.int64), np.reshape(rows, (len(rows), len(decoder.classes)))
    )
