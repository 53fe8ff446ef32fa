"""The brain-computer interface proper: it times the trials, fills the screen and hands on the decisions."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hardware.contracts.devices import PERIOD_S, Display
from hardware.contracts.dialogue import (
    CELLS,
    READY_S,
    Evidence,
    Flash,
    KeyPress,
    Phase,
    Prompt,
    Screen,
    shuffled_rounds,
    steering_by,
)
from hardware.contracts.robots import RobotSpec

_ROUNDING_S = 1e-6


class EvidenceSource(Protocol):
    """Where decisions come from: a decoder on a stream of EEG, or something in its place."""

    def cue(self, time_s: float) -> None:
        """Start a cued trial, or a P300 selection."""

    def cancel(self) -> None:
        """Drop the trial under way."""

    def mark(self, event: Flash | KeyPress) -> None:
        """Note a flash or a key press."""

    def poll(self, time_s: float) -> Evidence | None:
        """Give the newest decision since the last call, if there is one."""


class Interface(Protocol):
    """Each control period calls `present`, lets the period pass, then calls `listen`."""

    def present(self, prompt: Prompt | None, time_s: float) -> Screen: ...

    def listen(self, time_s: float) -> Evidence | None: ...


def confirm(evidence: Evidence, before: int | None) -> Evidence:
    """Mode II of Millán 2003: a decision counts only if the one before it was the same."""
    return evidence if evidence.choice == before else Evidence(evidence.probabilities, None)


class Confirmed:
    """A source in mode II."""

    def __init__(self, source: EvidenceSource) -> None:
        self._source = source
        self.cue, self.cancel, self.mark = source.cue, source.cancel, source.mark
        self._before: int | None = None

    def poll(self, time_s: float) -> Evidence | None:
        evidence = self._source.poll(time_s)
        if evidence is None:
            return None
        before, self._before = self._before, evidence.choice
        return confirm(evidence, before)


class CuedInterface:
    """One trial for each prompt: a warning, the cue, the task, the decision."""

    def __init__(self, source: EvidenceSource) -> None:
        self._source = source
        self._screen = Screen()
        self._cue_s = 0.0

    def present(self, prompt: Prompt | None, time_s: float) -> Screen:
        screen = self._screen
        if prompt is not screen.prompt and prompt != screen.prompt:
            if screen.phase is Phase.TASK:
                self._source.cancel()
            self._cue_s = time_s + READY_S
            self._screen = Screen(Phase.RELAX if prompt is None else Phase.READY, prompt, screen.evidence)
        elif screen.phase is Phase.READY and time_s >= self._cue_s - _ROUNDING_S:
            self._source.cue(time_s)
            self._screen = Screen(Phase.TASK, prompt, screen.evidence)
        return self._screen

    def listen(self, time_s: float) -> Evidence | None:
        evidence = self._source.poll(time_s)
        if evidence is not None:
            self._screen = Screen(evidence=evidence)
        return evidence


def standing_prompt(classes: Sequence[str], robot: RobotSpec) -> Prompt:
    """Give what a self-paced screen says where the controller has no prompt of its own."""
    return steering_by(classes, math.pi / 4, robot.front_m + robot.rear_m)


class SelfPacedInterface:
    """No cues: the person acts at will, and the screen says what each task would do just now."""

    def __init__(self, source: EvidenceSource, robot: RobotSpec, classes: Sequence[str] = CELLS[:3]) -> None:
        self._source = source
        self._latest: Evidence | None = None
        self._light: int | None = None
        self._screen = Screen()
        self._steering = standing_prompt(classes, robot)

    def present(self, prompt: Prompt | None, time_s: float) -> Screen:
        screen, prompt = self._screen, prompt or self._steering
        if screen.prompt is not prompt or screen.evidence is not self._latest:
            self._screen = Screen(Phase.FREE, prompt, self._latest, self._light)
        return self._screen

    def listen(self, time_s: float) -> Evidence | None:
        evidence = self._source.poll(time_s)
        if evidence is not None:
            self._latest = evidence
            self._light = self._light if evidence.choice is None else evidence.choice
        return evidence


class Stimulator:
    """The schedule of the P300 grid: one cell flashes every `interval_s` (Li 2023, section II.a)."""

    def __init__(self, n_cells: int, interval_s: float, rng: np.random.Generator) -> None:
        self._n_cells, self._interval_s, self._rng = n_cells, interval_s, rng
        self.start(math.inf)

    def start(self, time_s: float) -> None:
        """Begin a new round, whose first flash comes at `time_s`."""
        self._order, self._next_s = shuffled_rounds(self._n_cells, self._rng), time_s

    def due_before(self, time_s: float) -> tuple[Flash, ...]:
        """Give the flashes not yet given whose onset lies before `time_s`."""
        flashes = []
        while self._next_s < time_s - _ROUNDING_S:
            flashes.append(Flash(next(self._order), self._next_s))
            self._next_s += self._interval_s
        return tuple(flashes)


class GridInterface:
    """The P300 grid flashes for as long as there is a prompt, with a short pause after each decision."""

    def __init__(self, source: EvidenceSource, stimulator: Stimulator, display: Display) -> None:
        self._source, self._stimulator, self._display = source, stimulator, display
        self._latest: Evidence | None = None
        self._start_s: float | None = None

    def present(self, prompt: Prompt | None, time_s: float) -> Screen:
        if prompt is None:
            if self._start_s is not None:
                self._source.cancel()
            self._start_s = None
            return Screen(evidence=self._latest)
        if self._start_s is None:
            self._start_s = time_s + READY_S
            self._stimulator.start(self._start_s)
            self._source.cue(time_s)
        flashes = self._stimulator.due_before(time_s + PERIOD_S)
        phase = Phase.READY if time_s < self._start_s - _ROUNDING_S else Phase.ATTEND
        return Screen(phase, prompt, self._latest, flashes=flashes)

    def listen(self, time_s: float) -> Evidence | None:
        for event in self._display.events():
            self._source.mark(event)
        evidence = self._source.poll(time_s)
        if evidence is not None:
            self._latest, self._start_s = evidence, None
        return evidence
