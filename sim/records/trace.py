"""The trace of one episode, a row a control period, and the figures that follow from it.

| Column | Meaning |
|---|---|
| `time_s` | The end of the period. The first row is the start, at 0 |
| `x_m`, `y_m`, `heading_rad` | The true pose; odometry on a real robot |
| `forward_m_s`, `turn_rad_s` | The controller's command |
| `status` | `driving`, `avoiding` or `stuck` |
| `contacts` | Touches so far; empty on a real robot |
| `intent` | The pilot's task; empty while idle, or where it is not known |
| `decision`, `p_CLASS` | The class decoded in this period, or `unknown`, and its probabilities; else empty |
| `allowed_m_s`, `allowed_rad_s` | With a guard: what it let through |
| `guard` | Why it slowed the robot: `echo`, `unseen`, `reverse` or `blind` |
| `log_NAME` | What the controller logged under that name when it saw this row's senses; else empty |
"""

import csv
import io
import math
import pickle
import zlib
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from agents.contract import Status
from hardware._common.text import no_formula
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Prompt
from hardware.contracts.eeg import Event, Floats
from hardware.safety.guard import Ruling
from sim.mission.pauses import Aim
from sim.statistics.scoring import median_wait_s

IDLE = -1
_UNPACKED = 100  # rows; the verdict on a command looks back about ten


class Step(NamedTuple):
    """The state at the end of a period. `intent` is the pilot's class during it, or IDLE."""

    time_s: float
    x_m: float
    y_m: float
    heading_rad: float
    forward_m_s: float
    turn_rad_s: float
    status: int
    contacts: int | None
    intent: int


@dataclass(frozen=True, eq=False)
class Decision:
    row: Step
    choice: int | None
    probabilities: Floats
    trial: int | None = None
    """The recorded trial that was playing."""

    @property
    def verdict(self) -> str:
        if self.choice is None:
            return "unknown"
        return "right" if self.choice == self.row.intent else "wrong"


class Choice(NamedTuple):
    """A class that was decided or taken at the row of this index, under this prompt. None is unknown."""

    row: int
    task: int | None
    prompt: Prompt


class Judged(NamedTuple):
    """A command that was shown for the person's response. `wrong` is against their task at that moment."""

    shown_s: float
    wrong: bool
    withheld: bool


@dataclass(eq=False)
class Trace:
    classes: tuple[str, ...]
    scored: bool = True
    """Whether the person's intent is known."""
    rows: list[Step] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    obeyed: list[bool] = field(default_factory=list)
    """For each choice that the controller reported, whether it was the pilot's."""
    judged: list[Judged] = field(default_factory=list)
    rulings: list[Ruling] | None = None
    """For each row, what the guard let through; None without a guard."""
    aims: list[Aim] = field(default_factory=list)
    """For each row, what the rider wants next; empty without pauses."""
    prompt_changes: int = 0
    """How often a task's meaning or the proposal changed."""
    decided: list[Choice] = field(default_factory=list)
    """The decisions that reached the controller once there had been a prompt."""
    taken: list[Choice] = field(default_factory=list)
    """The choices that the controller reported likewise."""
    log: dict[str, dict[int, float]] = field(default_factory=dict)
    """The controller's own values, by name and by the index of their row. NaN is left out."""
    _packed: list[bytes] = field(default_factory=list)
    _n_packed: int = 0

    @property
    def n_rows(self) -> int:
        """The number of rows, packed ones included."""
        return self._n_packed + len(self.rows)

    def pack(self) -> None:
        """Compress all but the last rows, to a tenth of their memory. Figures need `unpack` first."""
        count = len(self.rows) - _UNPACKED
        if count < _UNPACKED:
            return
        stops = (count, count, count, None, None, None)
        parts = [series[:stop] for series, stop in zip(self._series(), stops, strict=True)]
        self._packed.append(zlib.compress(pickle.dumps((parts, self.log)), 1))
        self._n_packed += count
        self.log = {name: {} for name in self.log}
        for series, part in zip(self._series(), parts, strict=True):
            del series[: len(part)]

    def unpack(self) -> None:
        while self._packed:
            parts, log = pickle.loads(zlib.decompress(self._packed.pop()))
            for series, part in zip(self._series(), parts, strict=True):
                series[:0] = part
            for name, values in log.items():
                self.log[name].update(values)
        if self._n_packed:
            self.log = {name: dict(sorted(values.items())) for name, values in self.log.items()}
        self._n_packed = 0

    def _series(self) -> tuple[list[Any], ...]:
        """The first three have an entry for each row."""
        return self.rows, self.rulings or [], self.aims, self.decisions, self.decided, self.taken

    def add_log(self, values: Mapping[str, float]) -> None:
        """Add values to the last row."""
        index = self.n_rows - 1
        for name, value in values.items():
            series = self.log.setdefault(name, {})
            if not math.isnan(value):
                series[index] = float(value)

    def column(self, name: str) -> Floats:
        index = Step._fields.index(name)
        return np.array([row[index] for row in self.rows], dtype=float)

    def interventions(self) -> int:
        """Count the times that obstacle avoidance took over."""
        return sum(
            a.status != Status.AVOIDING and b.status == Status.AVOIDING for a, b in pairwise(self.rows)
        )

    def guard_figures(self) -> dict[str, float]:
        """Count the times that the guard stepped in, and for how long. Without one there are no figures."""
        if self.rulings is None:
            return {}
        acting = [ruling.cause is not None for ruling in self.rulings]
        return {
            "guard_interventions": sum(now and not before for before, now in pairwise([False, *acting])),
            "guard_s": round(sum(acting) * PERIOD_S, 6),
        }

    def share(self, verdict: str) -> float | None:
        """Give the share of the decisions that were right, wrong or unknown."""
        if not self.decisions or not (self.scored or verdict == "unknown"):
            return None
        return sum(decision.verdict == verdict for decision in self.decisions) / len(self.decisions)

    def executed_errors(self) -> int | None:
        """Count the wrong commands that reached the controller."""
        return sum(decision.verdict == "wrong" for decision in self.decisions) if self.scored else None

    def veto_rate(self, *, wrong: bool) -> float | None:
        """Give the share withheld of the wrong, or of the right, commands that were judged."""
        withheld = [one.withheld for one in self.judged if one.wrong == wrong]
        return sum(withheld) / len(withheld) if withheld and self.scored else None

    def attended_s(self) -> float:
        """Give the time for which the pilot held a task, for each decision."""
        return sum(task.duration_s for task in self.tasks()) / len(self.decisions)

    def confusion(self) -> Floats:
        """Count decisions by the class meant (rows) and the class chosen, with unknown last."""
        counts = np.zeros((len(self.classes), len(self.classes) + 1))
        for decision in self.decisions:
            if decision.row.intent != IDLE:
                counts[decision.row.intent, -1 if decision.choice is None else decision.choice] += 1
        return counts

    def tally(self) -> list[tuple[int, int, int, int]]:
        """Count decisions by trial, class meant and class chosen. In fresh EEG, a spell is a trial."""
        onsets_s = [task.onset_s for task in self.tasks()]
        counts = Counter(
            (
                bisect_left(onsets_s, one.row.time_s) if one.trial is None else one.trial,
                one.row.intent,
                -1 if one.choice is None else one.choice,
            )
            for one in (self.decisions if self.scored else ())
        )
        return [(*key, count) for key, count in counts.items()]

    def task_changes(self) -> int | None:
        """Count the times that the pilot took up another task than its last."""
        return sum(a.label != b.label for a, b in pairwise(self.tasks())) if self.scored else None

    def latency_s(self) -> float | None:
        """Give the median time from taking up a task to its first right decision."""
        rights_s = [*(one.row.time_s for one in self.decisions if one.verdict == "right"), math.inf]
        waits = []
        for task in self.tasks():
            wait_s = round(rights_s[bisect_right(rights_s, task.onset_s)] - task.onset_s, 6)
            held_s = round(task.duration_s, 6)
            waits.append((min(wait_s, held_s), wait_s <= held_s))
        return median_wait_s(waits)

    def tasks(self) -> list[Event]:
        """Give the spells in which the pilot held a task."""
        events = []
        for intent, group in groupby(pairwise(self.rows), key=lambda pair: pair[1].intent):
            periods = list(group)
            if intent != IDLE:
                onset_s = periods[0][0].time_s
                events.append(Event(onset_s, periods[-1][1].time_s - onset_s, self.classes[intent]))
        return events

    def as_csv(self, first: int = 0, n_logged: int | None = None) -> str:
        """Give the rows from `first` on, with the header if that is all of them.

        No row from `first` on may be older than the last `pack`. `n_logged` limits the logged names.
        """
        log = dict(islice(self.log.items(), n_logged))
        text = io.StringIO()
        writer = csv.writer(text)
        if not first:
            guard = () if self.rulings is None else ("guard", "allowed_m_s", "allowed_rad_s")
            shares = (f"p_{name}" for name in self.classes)
            logged = (f"log_{name}" for name in log)
            writer.writerow([*Step._fields, "decision", *shares, *guard, *logged])
        decided = {decision.row.time_s: decision for decision in self.decisions}
        names = [no_formula(name) for name in self.classes]
        for index, row in enumerate(self.rows[first - self._n_packed :], first):
            cells: list[object] = [round(number, 4) for number in row[:6]]
            cells += [Status(row.status).name.lower(), row.contacts]
            cells.append("" if row.intent == IDLE else names[row.intent])
            if decision := decided.get(row.time_s):
                cells.append("unknown" if decision.choice is None else names[decision.choice])
                cells += decision.probabilities.round(4).tolist()
            else:
                cells += [""] * (len(self.classes) + 1)
            if self.rulings:
                ruling = self.rulings[index - self._n_packed]
                cause, allowed = ruling.cause, ruling.twist
                cells += [cause or "", round(allowed.forward_m_s, 4), round(allowed.turn_rad_s, 4)]
            cells += [series.get(index, "") for series in log.values()]
            writer.writerow(cells)
        return text.getvalue()
