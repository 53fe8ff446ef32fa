"""The cued calibration session of Mano 2013, section 4.2."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegsynth.brain import Brain
from eegsynth.noise import generator, substream
from eegsynth.subjects import Subject
from eegsynth.synthetic import SyntheticBrain
from hardware.eeg import Event, Recording
from hardware.errors import InputError

READY_S = 1.0
TASK_S = (3.0, 5.0)
RELAX_S = (2.0, 3.0)
_LEAD_IN_S = 2.0  # ours: lets a causal filter settle before the first trial


@dataclass(frozen=True)
class Schedule:
    """The cues of one run. A sign to get ready comes `READY_S` before each."""

    cues: tuple[Event, ...]
    duration_s: float


def cue_schedules(
    tasks: Sequence[str], *, trials: int = 40, runs: int = 4, rng: np.random.Generator
) -> list[Schedule]:
    """Plan `trials` of each task, shared evenly over the runs and shuffled within each.

    A trial is 1 s to get ready, 3 to 5 s of the task and 2 to 3 s to relax. Every run holds every task,
    so there are never more runs than `trials`. A run lasts whole seconds, as an EDF file does.
    """
    if not tasks or len(set(tasks)) < len(tasks):
        raise InputError(f"the tasks to cue are [{', '.join(tasks)}]. Name at least one, and each only once.")
    if trials < 1 or runs < 1:
        raise InputError(
            f"{trials} trials a class in {runs} runs were asked for. Ask for at least 1 of each."
        )
    schedules = []
    for share in np.array_split(np.arange(trials), min(runs, trials)):
        cues, time_s = [], _LEAD_IN_S
        for index in rng.permutation(len(share) * len(tasks)):
            cue = Event(time_s + READY_S, rng.uniform(*TASK_S), tasks[index % len(tasks)])
            cues.append(cue)
            time_s = cue.onset_s + cue.duration_s + rng.uniform(*RELAX_S)
        schedules.append(Schedule(tuple(cues), float(np.ceil(time_s))))
    return schedules


def record(brain: Brain, schedule: Schedule, name: str) -> Recording:
    """Cue a brain through one run. The recording's events are the cues, moved to the nearest sample."""
    sfreq, now = brain.sfreq, 0
    pieces, events = [], []
    for cue in schedule.cues:
        onset, length = round(cue.onset_s * sfreq), round(cue.duration_s * sfreq)
        pieces.append(brain.generate(onset - now))
        brain.think(cue.label)
        pieces.append(brain.generate(length))
        brain.think(None)
        events.append(Event(onset / sfreq, length / sfreq, cue.label))
        now = onset + length
    pieces.append(brain.generate(round(schedule.duration_s * sfreq) - now))
    return Recording(name, np.hstack(pieces), sfreq, brain.channels, tuple(events))


def cued_runs(
    subject: Subject,
    channels: Sequence[str],
    sfreq: float,
    tasks: Sequence[str],
    *,
    trials: int = 40,
    runs: int = 4,
    seed: np.random.SeedSequence,
) -> list[Recording]:
    """Record one session of a synthetic subject: `trials` a class in all, in one recording a run."""
    brain = SyntheticBrain(subject, channels, sfreq, substream(seed, "session"))
    schedules = cue_schedules(tasks, trials=trials, runs=runs, rng=generator(seed, "cues"))
    return [record(brain, schedule, f"synthetic run {n}") for n, schedule in enumerate(schedules, start=1)]
