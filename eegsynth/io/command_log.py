"""A table of the commands that a person wanted and gave, as `feedback` writes it.

| Column | Holds |
|---|---|
| `run` | Any name for a race, a ride or a block of trials |
| `time_s` | Seconds, from any start within the run |
| `wanted` | The class that is wanted at that time, or nothing. It may be empty in all rows of commands |
| `command` | The class that was given. It is empty in the row where `wanted` is set anew |

The labels are the classes. Those that name a side steer to it, and the others follow in alphabetical order.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.events.classes import in_steering_order
from eegsynth.io.formats.text.rows import number, read_rows
from eegsynth.io.tasks import label_key
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import CELLS, CLASS_COUNTS
from hardware.contracts.eeg import Floats

COLUMNS = ("run", "time_s", "wanted", "command")
NOTHING = -1
FEWEST_OUTCOMES, FEWEST_A_CLASS = 15, 3  # an outcome is a command, or a wish that got none
MOST_ROWS = 50_000

_SHORTEST_USUAL_GAP_S, _LONGEST_USUAL_GAP_S = 0.4, 120.0
_SLOWEST_BEAT_S = 3.0  # about the median gap of real racers
_INSTANT_S = 1e-3
_EMPTY = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")
_SIDES = {"left_hand": r"l|lh|(.*_)?left(_?hand|_.*)?", "right_hand": r"r|rh|(.*_)?right(_?hand|_.*)?"}


@dataclass(frozen=True, eq=False)
class LoggedRun:
    """Class `wanted[i]`, or `NOTHING`, is wanted from `wanted_s[i]` on. Both lists are in order of time."""

    wanted_s: Floats
    wanted: NDArray[np.int64]
    commands_s: Floats
    commands: NDArray[np.int64]

    @classmethod
    def of(cls, wishes: Sequence[tuple[float, int]], commands: Sequence[tuple[float, int]]) -> Self:
        """Take each as pairs of a time and a class."""
        (wanted_s, wanted), (commands_s, given) = (np.reshape(one, (-1, 2)).T for one in (wishes, commands))
        return cls(
            wanted_s.astype(float), wanted.astype(np.int64), commands_s.astype(float), given.astype(np.int64)
        )

    def spells_at(self, times_s: Floats) -> NDArray[np.int64]:
        """Give the index in `wanted` of each time."""
        return np.maximum(np.searchsorted(self.wanted_s, times_s, side="right") - 1, 0)


@dataclass(frozen=True, eq=False)
class CommandLog:
    classes: tuple[str, ...]
    runs: Sequence[LoggedRun]

    @property
    def is_cued(self) -> bool:
        """Whether each wish is a trial, which its command ends."""
        return all((np.diff(run.spells_at(run.commands_s)) > 0).all() for run in self.runs)


class _Row(NamedTuple):
    run: str
    time_s: float
    command: str
    wanted: str


def read_log(path: Path) -> CommandLog:
    """Read a log, and refuse one from which no person can be fitted."""
    table = read_rows(path, "wanted", max_bytes=200 * MOST_ROWS, ragged=True)
    if missing := [name for name in COLUMNS if table and name not in table[0][1]]:
        raise InputError(f"{path} has no column {', '.join(missing)}. A log has {', '.join(COLUMNS)}.")
    if len(table) > MOST_ROWS:
        raise InputError(
            f"{path} has {len(table):,} rows; the limit is {MOST_ROWS:,}. Fit one day at a time."
        )
    rows = list(dict.fromkeys(_row(path, line, cells) for line, cells in table))
    classes = _classes(path, rows)
    places = {name: place for place, name in enumerate(dict.fromkeys(row.run for row in rows))}
    runs = groupby(sorted(rows, key=lambda row: places[row.run]), key=lambda row: row.run)
    says_wanted = any(row.command and row.wanted for row in rows)
    log = CommandLog(
        classes, [_run(path, list(own) if says_wanted else _with_wanted(own), classes) for _, own in runs]
    )
    _require_enough(path, log)
    _refuse_slow_beat(path, log)
    return log


def _row(path: Path, line: int, cells: dict[str, str]) -> _Row:
    time_s = number(cells["time_s"])
    if time_s is None or not math.isfinite(time_s):
        raise InputError(f"{path}, line {line}, has {cells['time_s'][:30]!r} for time_s. Give seconds.")
    if cells["wanted"].lower() == "none":
        raise InputError(f'{path}, line {line}, wants "none". Leave that cell empty, or call the class rest.')
    return _Row(_label(cells["run"]), time_s, _label(cells["command"]), _label(cells["wanted"]))


def _label(cell: str) -> str:
    """A column with empty cells is often saved as floats, so that 1.0 must be the label 1."""
    cell = cell.removeprefix("'")
    if cell.lower() in _EMPTY:
        return ""
    return label_key(cell) if (code := number(cell)) is None else f"{code:.15g}"


def _classes(path: Path, rows: Sequence[_Row]) -> tuple[str, ...]:
    labels = sorted({row.wanted for row in rows} - {""})
    if len(labels) not in CLASS_COUNTS:
        found = f"only {labels[0]}" if len(labels) == 1 else f"{len(labels)} classes"
        raise InputError(f"{path} has {found} under wanted. A fit needs two to five classes.")
    if strays := sorted({row.command for row in rows} - {"", *labels}):
        raise InputError(
            f"{path} has the command {strays[0][:30]!r}, which is never wanted. The classes are "
            f"{', '.join(labels)}.\nSpell each class in one way, and leave out the rows of time-outs."
        )
    if set(labels) == set(map(label_key, CELLS)):
        raise InputError(
            f"{path} has the cells of a P300 selection, and a statistical person is fitted to imagery.\n"
            "If these are mental tasks, label them by the task."
        )
    tasks = {label: label for label in labels}
    for task, pattern in _SIDES.items():
        if task not in tasks and (own := [label for label in labels if re.fullmatch(pattern, label)]):
            tasks[task] = tasks.pop(own[0], own[0])
    return tuple(tasks[task] for task in in_steering_order(list(tasks)))


def _with_wanted(rows: Iterable[_Row]) -> list[_Row]:
    """Give each command what was last set to be wanted."""
    filled: list[_Row] = []
    for row in sorted(rows, key=lambda row: row.time_s):
        filled.append(row._replace(wanted=filled[-1].wanted) if row.command and filled else row)
    return filled


def _within_trials(rows: Sequence[_Row]) -> list[_Row]:
    """Keep a command in the trial that it ends, where the next wish is set at the very same time."""
    wishes = {row.time_s: row.wanted for row in rows if not row.command}
    if all(wishes.get(row.time_s) == row.wanted for row in rows if row.command):
        return list(rows)  # each has the time of its own cue
    ending = {
        row
        for cue, row in pairwise(sorted(rows, key=lambda row: (row.time_s, not row.command)))
        if row.command
        and row.time_s in wishes
        and cue.wanted == row.wanted
        and (not cue.command or row.wanted != wishes[row.time_s])
    }
    return [row._replace(time_s=row.time_s - _INSTANT_S) if row in ending else row for row in rows]


def _run(path: Path, rows: Sequence[_Row], classes: tuple[str, ...]) -> LoggedRun:
    """A change of wish that has no row of its own is put halfway between two commands."""
    is_in_order = all(first.time_s <= then.time_s for first, then in pairwise(rows))
    rows = sorted(_within_trials(rows), key=lambda row: row.time_s)
    wishes = [(rows[0].time_s, rows[0].wanted)]
    for before, row in pairwise(rows):
        if not row.command:
            wishes.append((row.time_s, row.wanted))
        elif row.wanted != wishes[-1][1]:
            if not is_in_order and row.wanted and wishes[-1][1] and row.time_s > before.time_s:
                raise InputError(
                    f"{path}: the times of run {row.run[:30]} go backwards, and at {row.time_s:g} s its rows "
                    "disagree on what is wanted.\nGive each run of each day a name of its own."
                )
            wishes.append(((before.time_s + row.time_s) / 2, row.wanted))
    codes = {"": NOTHING} | {label: code for code, label in enumerate(classes)}
    commands = [(row.time_s, codes[row.command]) for row in rows if row.command]
    return LoggedRun.of([(time_s, codes[label]) for time_s, label in wishes], commands)


def _refuse_slow_beat(path: Path, log: CommandLog) -> None:
    """A fit takes the wait for a command as the time that evidence took, and a clock says nothing of that."""
    gaps_s = np.concatenate(
        [np.diff(run.commands_s)[np.diff(run.spells_at(run.commands_s)) == 0] for run in log.runs]
    )
    if len(gaps_s) < FEWEST_A_CLASS or (beat_s := np.quantile(gaps_s, 0.25)) <= _SLOWEST_BEAT_S + 0.05:
        return
    if np.mean(np.abs(gaps_s / beat_s - np.rint(gaps_s / beat_s)) < 0.06) > 0.9:
        raise InputError(
            f"{path}: the commands come at a fixed beat of {beat_s:.1f} s, which does not show how fast the "
            "person could give one.\nLog commands that come when evidence reaches a threshold, as "
            f"`feedback` does, or fit the EEG with {setting('statistical', True)}."
        )


def _require_enough(path: Path, log: CommandLog) -> None:
    outcomes: Counter[int] = Counter()
    for run in log.runs:
        commands = np.bincount(run.spells_at(run.commands_s), minlength=len(run.wanted))
        outcomes.update(np.repeat(run.wanted, commands.clip(1)).tolist())
    counts = [outcomes[code] for code in range(len(log.classes))]
    if sum(counts) < FEWEST_OUTCOMES or min(counts) < FEWEST_A_CLASS:
        found = ", ".join(f"{count} for {label}" for label, count in zip(log.classes, counts, strict=True))
        raise InputError(
            f"{path} is too short: its commands and time-outs are {found}.\n"
            f"A fit needs {FEWEST_OUTCOMES} in all and {FEWEST_A_CLASS} for each class; 100 are better."
        )
    given = sum(int((run.wanted[run.spells_at(run.commands_s)] != NOTHING).sum()) for run in log.runs)
    if given < FEWEST_A_CLASS:
        raise InputError(f"{path} has {given} commands while a class is wanted, which is too few for a fit.")
    gaps_s = np.concatenate([np.diff(np.union1d(run.wanted_s, run.commands_s)) for run in log.runs])
    if not gaps_s.size:
        raise InputError(f"{path}: no time passes within any run. Give all the rows of a run the same name.")
    if np.median(gaps_s) > _LONGEST_USUAL_GAP_S:
        raise InputError(f"{path}: the rows are {np.median(gaps_s):g} s apart. Give time_s in seconds.")
    gaps_s = np.concatenate([np.diff(run.commands_s) for run in log.runs])
    if gaps_s.size and np.median(gaps_s) < _SHORTEST_USUAL_GAP_S:
        raise InputError(
            f"{path}: the commands are {np.median(gaps_s):.2g} s apart, and a fit needs "
            f"{_SHORTEST_USUAL_GAP_S} s or more.\n"
            "Give time_s in seconds, and a row for each command, not for each output of the decoder."
        )
