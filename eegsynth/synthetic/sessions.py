"""Calibration sessions: cued (Mano 2013, 4.2), self-paced (Millán 2003, 2) and oddball (Li 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from eegsynth.brain import Brain
from eegsynth.io.tasks import RESPONSE_S, STIMULI
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.noise import generator, substream
from eegsynth.synthetic.subjects.parameters import Calibration, Subject
from hardware._common.errors import InputError
from hardware.contracts.dialogue import CELLS, FLASH_INTERVAL_S, FLASH_S, READY_S, RESPONSES, shuffled_rounds
from hardware.contracts.eeg import Event, Recording

TASK_S = (3.0, 5.0)
RELAX_S = (2.0, 3.0)
SPELL_S = (10.0, 15.0)
ROUNDS_A_CELL = (6, 10)  # ours, like the pause in which the person finds the next cell
PAUSE_S = 2.0
COMMANDS = 150
WRONG_SHARE = 0.3
_BEFORE_COMMAND_S, _AFTER_COMMAND_S = (1.5, 3.0), 0.7
_LEAD_OUT_S = 1.0
_LEAD_IN_S = 2.0  # ours: lets a causal filter settle before the first trial


@dataclass(frozen=True)
class Schedule:
    """The cues of one run. In a cued session, a sign to get ready comes `READY_S` before each."""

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
        cues = []
        time_s = _LEAD_IN_S
        for index in rng.permutation(len(share) * len(tasks)):
            cue = Event(time_s + READY_S, rng.uniform(*TASK_S), tasks[index % len(tasks)])
            cues.append(cue)
            time_s = cue.onset_s + cue.duration_s + rng.uniform(*RELAX_S)
        schedules.append(Schedule(tuple(cues), float(np.ceil(time_s))))
    return schedules


def switching_schedules(
    tasks: Sequence[str], *, runs: int = 4, duration_s: float = 300, rng: np.random.Generator
) -> list[Schedule]:
    """Plan runs in which another task takes over every 10 to 15 s, without a pause.

    A run is made of shuffled rounds of all tasks, so it holds each equally often. It lasts the whole
    seconds nearest to `duration_s` that such rounds can fill.
    """
    if len(tasks) < 2 or len(set(tasks)) < len(tasks):
        raise InputError(
            f"the tasks to switch between are [{', '.join(tasks)}]. Name at least two, each once."
        )
    if runs < 1 or not 0 < duration_s < np.inf:
        raise InputError(f"{runs} runs of {duration_s:g} s were asked for. Ask for at least 1, of over 0 s.")
    count = len(tasks) * max(round(duration_s / (len(tasks) * sum(SPELL_S) / 2)), 1)
    total_s = float(np.clip(round(duration_s), count * SPELL_S[0], count * SPELL_S[1]))
    schedules = []
    for _ in range(runs):
        cues = []
        time_s = 0.0
        for task, length_s in zip(_rounds(tasks, count, rng), _spells_s(count, total_s, rng), strict=True):
            cues.append(Event(time_s, length_s, task))
            time_s += length_s
        schedules.append(Schedule(tuple(cues), total_s))
    return schedules


def oddball_schedule(*, interval_s: float, duration_s: float, rng: np.random.Generator) -> Schedule:
    """Plan a run in which the cells flash in shuffled rounds, and the attended one is the `target`.

    After 6 to 10 rounds comes a pause, and another cell is attended. Only whole rounds are flashed.
    """
    if not FLASH_S <= interval_s < np.inf:
        raise InputError(f"flashes cannot be {interval_s:g} s apart. Choose {FLASH_S:g} s or more.")
    round_s = len(CELLS) * interval_s
    if not (shortest_s := _LEAD_IN_S + round_s + _LEAD_OUT_S) <= duration_s < np.inf:
        raise InputError(
            f"a run of {duration_s:g} s holds no round of flashes. Ask for {shortest_s:g} s or more."
        )
    flashes = []
    time_s = _LEAD_IN_S
    attended = None
    while (room := int((duration_s - _LEAD_OUT_S - time_s) / round_s + 1e-9)) > 0:
        attended = rng.choice([cell for cell in CELLS if cell != attended])
        rounds = min(int(rng.integers(*ROUNDS_A_CELL, endpoint=True)), room)
        for cell in _rounds(CELLS, rounds * len(CELLS), rng):
            flashes.append(Event(time_s, 0.0, "target" if cell == attended else "nontarget"))
            time_s += interval_s
        time_s += PAUSE_S
    return Schedule(tuple(flashes), duration_s)


def _rounds(tasks: Sequence[str], count: int, rng: np.random.Generator) -> list[str]:
    """Chain shuffled rounds of the tasks, in which none follows itself."""
    return [tasks[index] for index in islice(shuffled_rounds(len(tasks), rng), count)]


def _spells_s(count: int, total_s: float, rng: np.random.Generator) -> list[float]:
    """Draw lengths, then move each towards one limit, in step with its room, until they sum to `total_s`."""
    lengths_s = rng.uniform(*SPELL_S, count)
    missing_s = total_s - lengths_s.sum()
    room_s = (SPELL_S[1] if missing_s > 0 else SPELL_S[0]) - lengths_s
    return [float(length_s) for length_s in lengths_s + missing_s * room_s / room_s.sum()]


def record(brain: Brain, schedule: Schedule, name: str) -> Recording:
    """Cue a brain through one run. The recording's events are the cues, moved to the nearest sample."""
    sfreq = brain.sfreq
    now = 0
    pieces, events = [], []
    for cue in schedule.cues:
        onset = round(cue.onset_s * sfreq)
        length = round(cue.end_s * sfreq) - onset
        pieces.append(brain.generate(onset - now))
        if cue.label in STIMULI:
            brain.evoke(cue.label)
        else:
            brain.think(cue.label)
            pieces.append(brain.generate(length))
            brain.think(None)
        events.append(Event(onset / sfreq, length / sfreq, cue.label))
        now = onset + length
    pieces.append(brain.generate(max(round(schedule.duration_s * sfreq) - now, 0)))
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
    schedules = cue_schedules(tasks, trials=trials, runs=runs, rng=generator(seed, "cues"))
    return _session(SyntheticBrain(subject, channels, sfreq, substream(seed, "session")), schedules)


def self_paced_runs(
    subject: Subject,
    channels: Sequence[str],
    sfreq: float,
    tasks: Sequence[str],
    *,
    runs: int = 4,
    duration_s: float = 300,
    seed: np.random.SeedSequence,
) -> list[Recording]:
    """Record one day's training of a synthetic subject who switches between tasks, in one recording a run."""
    schedules = switching_schedules(tasks, runs=runs, duration_s=duration_s, rng=generator(seed, "cues"))
    return _session(SyntheticBrain(subject, channels, sfreq, substream(seed, "session")), schedules)


def oddball_runs(
    subject: Subject,
    channels: Sequence[str],
    sfreq: float,
    *,
    interval_s: float = FLASH_INTERVAL_S,
    runs: int = 4,
    duration_s: float = 150,
    seed: np.random.SeedSequence,
) -> list[Recording]:
    """Record a synthetic subject who attends to one flashing cell after another, in one recording a run."""
    if runs < 1:
        raise InputError(f"{runs} runs were asked for. Ask for at least 1.")
    rng = generator(seed, "cues")
    schedules = [oddball_schedule(interval_s=interval_s, duration_s=duration_s, rng=rng) for _ in range(runs)]
    return _session(SyntheticBrain(subject, channels, sfreq, substream(seed, "session")), schedules)


def command_session(brain: Brain, tasks: Sequence[str], rng: np.random.Generator) -> Recording:
    """Cue one task after another, and during each show a command, which is wrong at random."""
    pieces = []
    events = []
    now = 0

    def wait(duration_s: float) -> None:
        nonlocal now
        pieces.append(brain.generate(round(duration_s * brain.sfreq)))
        now += pieces[-1].shape[1]

    for wrong in rng.permutation(COMMANDS) < WRONG_SHARE * COMMANDS:
        brain.think(None)
        wait(_AFTER_COMMAND_S)
        brain.think(tasks[int(rng.integers(len(tasks)))])
        wait(rng.uniform(*_BEFORE_COMMAND_S))
        events.append(Event(now / brain.sfreq, 0.0, RESPONSES[int(wrong)]))
        brain.evoke(events[-1].label)
        wait(RESPONSE_S)
    return Recording("synthetic commands", np.hstack(pieces), brain.sfreq, brain.channels, tuple(events))


def _session(brain: Brain, schedules: Sequence[Schedule]) -> list[Recording]:
    return [record(brain, schedule, f"synthetic run {n}") for n, schedule in enumerate(schedules, start=1)]


def own_seed(plan: Calibration, seed: np.random.SeedSequence) -> np.random.SeedSequence:
    """Give this twin's version of a seed. On one seed, a cohort of twins would all drift the same way."""
    return substream(seed, f"twin {plan.seed}")


def twin_runs(
    subject: Subject, plan: Calibration, seed: np.random.SeedSequence, *, leave_one_out: bool = False
) -> list[Recording]:
    """Record a twin's calibration session, which is as short as the one that its person gave.

    Each run is from a brain of its own, so that they differ as `[changes]` says.
    With `leave_one_out` the last run is not made, as a replay keeps one from its decoder.
    """
    recordings = []
    for run in range(plan.runs - leave_one_out):
        own = substream(own_seed(plan, seed), f"run {run}")
        brain = SyntheticBrain(subject, plan.channels, plan.sfreq, own)
        recordings.append(
            record(brain, _twin_schedule(plan, run, generator(own, "cues")), f"twin run {run + 1}")
        )
    return recordings


def _twin_schedule(plan: Calibration, run: int, rng: np.random.Generator) -> Schedule:
    """Shuffle this run's share of each task, with time to relax before and after every trial."""
    counts = [len(range(run, total, plan.runs)) for total in plan.trials]
    cues = []
    time_s = RELAX_S[0]
    for task in rng.permutation(np.repeat(plan.tasks, counts)):
        cues.append(Event(time_s, plan.trial_s, str(task)))
        time_s += plan.trial_s + rng.uniform(*RELAX_S)
    return Schedule(tuple(cues), float(np.ceil(time_s)))
