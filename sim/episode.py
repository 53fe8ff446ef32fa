"""One episode: the environment stepped with a controller as its policy."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from agents.control.contract import Command
from eegsynth.epoch_replay import EpochReplayBrain
from eegsynth.replay import ReplayBrain, Usage
from hardware.dialogue import CELLS, Pacing
from hardware.eeg import Event, Floats, Recording
from sim.env import TwinEnv
from sim.mission import Course
from sim.person import Headset
from sim.referee import End
from sim.sources import Decoded, Selected
from sim.trace import IDLE, Decision, Row, Trace


@dataclass(frozen=True, eq=False)
class Episode:
    """`figures` is the episode's entry in the JSON result."""

    seed: int
    figures: dict[str, Any]
    course: Course
    trace: Trace
    eeg: Recording | None
    usage: Usage | None


def play_episode(
    env: TwinEnv, seed: int, on_second: Callable[[float], None] = lambda time_s: None
) -> Episode:
    """Drive to the end. The controller sees the observations alone; `info` goes to the trace."""
    started = time.perf_counter()
    experiment, codec = env._experiment, env._codec
    controller = experiment.controller(seed)
    observation, info = env.reset(seed=seed)
    source = env._source
    trace = Trace(experiment.classes)
    chunks: list[Floats] = []
    command = Command()
    while True:
        senses = codec.senses(observation)
        x_m, y_m, heading_rad = info["pose"]
        sent = (command.twist.forward_m_s, command.twist.turn_rad_s, command.status)
        row = Row(senses.time_s, x_m, y_m, heading_rad, *sent, info["contacts"], info["intent"])
        trace.rows.append(row)
        if senses.evidence is not None:
            trace.decisions.append(
                Decision(row, senses.evidence.choice, senses.evidence.probabilities.copy())
            )
        if info["end"]:
            break
        if len(trace.rows) % 10 == 0:
            on_second(senses.time_s)
        command = controller.step(senses)
        if command.taken is not None and row.intent != IDLE:
            trace.obeyed.append(command.taken == row.intent)
        observation, _, _, _, info = env.step(codec.action(command))
        if isinstance(source, Decoded | Selected):
            chunks.append(source.chunk.samples)

    flashed = experiment.pacing is Pacing.P300 and bool(trace.decisions)
    course = env._twin.referee.course
    figures = {
        "seed": seed,
        "success": info["end"] == End.GOAL,
        "end": info["end"],
        "goals": [leg.name for leg in course.legs],
        "time_s": row.time_s,
        "path_m": info["path_m"],
        "shortest_path_m": course.shortest_m,
        "contacts": info["contacts"],
        "interventions": trace.interventions(),
        "decisions": len(trace.decisions),
        "accuracy": trace.share("right"),
        "error_rate": trace.share("wrong"),
        "unknown_rate": trace.share("unknown"),
        "rounds": trace.attended_s() / (len(CELLS) * experiment.interval_s) if flashed else None,
        "against_pilot_rate": 1 - fmean(trace.obeyed) if trace.obeyed else None,
        "wall_s": time.perf_counter() - started,
    }
    if not isinstance(source, Decoded | Selected):
        return Episode(seed, figures, course, trace, None, None)
    events = (*trace.tasks(), *_decision_events(trace))
    eeg = Recording(f"episode {seed}", np.hstack(chunks), source.eeg.sfreq, source.eeg.channels, events)
    brain = source.eeg.brain if isinstance(source.eeg, Headset) else None
    return Episode(
        seed,
        figures,
        course,
        trace,
        eeg,
        brain.usage() if isinstance(brain, ReplayBrain | EpochReplayBrain) else None,
    )


def _decision_events(trace: Trace) -> list[Event]:
    names = {None: "unknown"} | dict(enumerate(trace.classes))
    return [Event(one.row.time_s, 0.0, f"decision/{names[one.choice]}") for one in trace.decisions]
