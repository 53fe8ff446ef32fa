"""A P300 decoder's use on a running stream of samples and flashes."""

import math
from bisect import insort
from collections.abc import Callable

from agents.decoding.evoked.stopping import Rule
from agents.decoding.preprocessing.backlog import Backlog
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Evidence, Flash, KeyPress
from hardware.contracts.eeg import EEGChunk, Floats


class Selector:
    """Markers and chunks in, decisions out. Markers wait in order of time until their epoch is complete.

    `score` gives None for an artefact, `epoch_end_s` the end of the epoch that starts at a time, and
    `new_rule` a rule without evidence. A key press waits as long as a flash, and so follows its flash.
    """

    def __init__(
        self,
        backlog: Backlog,
        n_cells: int,
        score: Callable[[Floats], float | None],
        epoch_end_s: Callable[[float], float],
        new_rule: Callable[[], Rule],
    ) -> None:
        self._backlog, self._n_cells = backlog, n_cells
        self._score, self._epoch_end_s, self._new_rule = score, epoch_end_s, new_rule
        self._queue: list[Flash | KeyPress] = []
        self.begin(-math.inf)

    @property
    def progress(self) -> Floats:
        return self._rule.progress

    def begin(self, time_s: float) -> None:
        """Forget all evidence, and ignore markers from before `time_s`."""
        self._begin_s, self._rule = time_s - 1e-6, self._new_rule()
        self._queue = [event for event in self._queue if _time_s(event) >= self._begin_s]

    def mark(self, event: Flash | KeyPress) -> None:
        """Note a flash or a key press, ahead of its time or up to a few seconds after it."""
        if isinstance(event, Flash) and not 0 <= event.cell < self._n_cells:
            raise InputError(f"cell {event.cell} flashed, but the grid has cells 0 to {self._n_cells - 1}.")
        if not math.isfinite(_time_s(event)):
            raise InputError(f"a marker needs a finite time; it got {event}.")
        if _time_s(event) >= self._begin_s:
            insort(self._queue, event, key=_time_s)

    def push(self, chunk: EEGChunk) -> list[Evidence]:
        """Take the next samples, and give the decisions that they complete."""
        if not chunk.samples.shape[1]:
            return []
        self._backlog.append(chunk)
        decisions = []
        while self._queue and self._backlog.has_reached(end_s := self._epoch_end_s(_time_s(self._queue[0]))):
            event = self._queue.pop(0)
            window = self._backlog.window(end_s) if isinstance(event, Flash) else None
            evidence = self._rule.add(event, None if window is None else self._score(window))
            if evidence is not None:
                decisions.append(evidence)
                self._rule = self._new_rule()
        return decisions


def _time_s(event: Flash | KeyPress) -> float:
    return event.onset_s if isinstance(event, Flash) else event.time_s
