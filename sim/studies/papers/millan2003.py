"""Millán 2003: the classifier's two modes on held-out sessions, then mental against manual driving.

As in the paper: eight channels at 128 Hz; four sessions of 5 minutes, with the task changing every 10 to 15
s; the `gaussian` decoder; modes I and II; a 57 mm robot at a third of its diameter a second, with eight
infrared sensors and three lights; a perceptron for six perceptual states; and six behaviours. The tasks are
subject B's; `--tasks left_hand,cube,rest` gives subject A's. Manual control is the same pilot with the
`ideal` source.

We had to decide:

- Both houses and the transition table, from the prose. The houses' size sets the times, so compare ratios.
- That the robot turns at 0.38 rad/s and keeps 28 mm from a wall.
- That the perceptron has 16 hidden units, and learns from 20,000 simulated poses in `house`, labelled by a
  geometric rule. A test requires it to be right on over 93 % of poses in `house-corridor`.

We differ:

- The paper's people and their classifier adapted to each other over days. Ours is calibrated once.
- The paper drives in mode II, as this experiment does. `run` uses mode I unless given `--mode II`.
- Eq. 3 gets a floor under its variances, without which the classifier is sure of most of its errors.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from agents.decoding.decoder import Decoder
from agents.decoding.scores import decide
from agents.interface import confirm
from eegsynth.synthetic.sessions import self_paced_runs
from eegsynth.synthetic.subjects.population import MILLAN_SUBJECT
from hardware.contracts.dialogue import SELF_PACED_S, Evidence
from hardware.contracts.eeg import EEGChunk, Event, Floats, Recording
from sim.loop.experiment import Experiment
from sim.records.trace import IDLE, Trace
from sim.settings.checking import check_settings
from sim.settings.seeds import Stream
from sim.statistics.intervals import Estimate
from sim.studies.papers.estimates import (
    both_arrived,
    failure_rows,
    fresh_effective_size,
    mean_on_arrival,
    pooled_share,
    ratio_on_arrival,
    success_percent,
)
from sim.studies.papers.study import Role, Row, Study

SETTLED_S = 2.0
"""Decisions count from this long after a change of task: a reaction, then a window free of the old task."""

_BOUNDS = {"I": {"wrong": 5.0, "unknown": 30.0}, "II": {"wrong": 2.0, "unknown": 40.0}}
_WORLD = "house-corridor"
_ROUNDING_S = 1e-6


class Scored(NamedTuple):
    """One decision's probabilities, with the class meant at that moment."""

    probabilities: Floats
    meant: int
    settled: bool


def reproduce(study: Study) -> list[Row]:
    study.announce("calibrating")
    decoder = Experiment(check_settings({"world": _WORLD, "subject": MILLAN_SUBJECT})).source.decoder
    assert decoder is not None
    sessions = held_out_sessions(study, decoder)
    mental = []
    drives = []
    for episode in study.episodes("mental control", world=_WORLD, subject=MILLAN_SUBJECT, mode="II"):
        mental.append(episode.figures)
        drives.append(driven(episode.trace))
    manual = study.drive("manual control", world=_WORLD, eeg="ideal")
    mental_arrived, manual_arrived = both_arrived(mental, manual)
    n_settled = [sum(one.settled for one in drive) for drive in drives]
    settled = pooled_share(n_settled, list(map(len, drives)), fresh_effective_size(len(drives)))
    return [
        *_rates(sessions, drives, decoder.threshold),
        Row("drives: decisions that are settled (%)", None, settled.times(100)),
        Row("mental control: success (%)", 100.0, success_percent(mental)),
        Row("manual control: success (%)", None, success_percent(manual)),
        Row("mental control: time (s)", (174 + 194) / 2, mean_on_arrival(mental_arrived, "time_s")),
        Row("manual control: time (s)", (129 + 143) / 2, mean_on_arrival(manual_arrived, "time_s")),
        Row("mental / manual time", 1.35, ratio_on_arrival(mental, manual, "time_s")),
        *failure_rows("mental against manual", mental, manual),
    ]


def held_out_sessions(study: Study, decoder: Decoder) -> list[list[Scored]]:
    """Give the decisions on one new session of the paper's subject for each seed."""
    sessions: list[list[Scored]] = []
    for seed in study.seeds:
        study.announce(f"held-out session {len(sessions) + 1} of {len(study.seeds)}")
        setting = (MILLAN_SUBJECT, decoder.channels, decoder.sfreq, decoder.classes)
        [session] = self_paced_runs(*setting, runs=1, seed=Stream.RECORDING.of(seed))
        sessions.append(streamed(decoder, session))
    return sessions


def streamed(decoder: Decoder, session: Recording) -> list[Scored]:
    """Stream a session through a decoder."""
    stream = decoder.stream(session.channels, session.sfreq)
    step = round(SELF_PACED_S * session.sfreq)
    return [
        _scored(evidence.probabilities, (first + step) / session.sfreq, session.events, decoder.classes)
        for first in range(0, session.samples.shape[1], step)
        for evidence in stream.push(EEGChunk(session.samples[:, first : first + step], first / session.sfreq))
    ]


def driven(trace: Trace) -> list[Scored]:
    """Give the decisions of a drive."""
    tasks = trace.tasks()
    return [_scored(one.probabilities, one.row.time_s, tasks, trace.classes) for one in trace.decisions]


def _scored(probabilities: Floats, time_s: float, tasks: Sequence[Event], classes: Sequence[str]) -> Scored:
    for task in tasks:
        if task.onset_s < time_s - _ROUNDING_S <= task.end_s:
            settled = time_s + _ROUNDING_S >= task.onset_s + SETTLED_S
            return Scored(probabilities, classes.index(task.label), settled)
    return Scored(probabilities, IDLE, False)


def verdicts(decisions: Sequence[Scored], threshold: float, mode: str, *, settled: bool) -> Counter[str]:
    """Count the right, wrong and unknown decisions of one mode: the settled ones, or all."""
    counts: Counter[str] = Counter()
    before = None
    for one in decisions:
        evidence = Evidence(one.probabilities, decide(one.probabilities, threshold))
        choice = (confirm(evidence, before) if mode == "II" else evidence).choice
        before = evidence.choice
        if one.settled or not settled:
            counts["unknown" if choice is None else "right" if choice == one.meant else "wrong"] += 1
    return counts


def percent(sessions: Sequence[Counter[str]], verdict: str) -> Estimate:
    """Give one verdict's share in sessions that have one decoder."""
    hits, counts = [one[verdict] for one in sessions], [one.total() for one in sessions]
    return pooled_share(hits, counts, fresh_effective_size(len(sessions))).times(100)


def _rates(sessions: list[list[Scored]], drives: list[list[Scored]], threshold: float) -> list[Row]:
    """The drives are steered in mode II; their mode I is what the same probabilities would have given."""
    rows = []
    for mode, bounds in _BOUNDS.items():
        for title, group, settled in (
            (f"mode {mode}", sessions, True),
            (f"mode {mode}, drives, settled", drives, True),
            (f"mode {mode}, drives, all", drives, False),
        ):
            role: Role = "input" if mode == "I" and group is sessions else "prediction"
            counts = [verdicts(decisions, threshold, mode, settled=settled) for decisions in group]
            for verdict, bound in bounds.items():
                rows.append(
                    Row(f"{title}: {verdict} (%; paper: at most)", bound, percent(counts, verdict), role)
                )
    return rows
