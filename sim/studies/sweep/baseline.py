"""The regression check: this sweep against the `results.csv` of an earlier one."""

import math
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean, stdev

from eegsynth.io.formats.text.rows import number, read_rows
from eegsynth.io.tasks import label_key
from hardware._common.errors import InputError
from sim.statistics.sampling import Row
from sim.studies.sweep.grid import Sweep, Tolerance
from sim.studies.sweep.ledger import as_text, by_cell, column_of, title_of

_WORSE_IS = {"success": -1, "accuracy": -1, "contacts": 1, "time_s": 1, "path_m": 1}
_RELATIVE = ("time_s", "path_m")
_TRUTHS = {"true": 1.0, "false": 0.0}

Baseline = dict[tuple[tuple[str, ...], int], dict[str, float]]


def read_baseline(path: Path, sweep: Sweep) -> Baseline:
    """Give the figures of each episode of `sweep`, from a `results.csv` or the folder that holds one."""
    path = path / "results.csv" if path.is_dir() else path
    rows = read_rows(path, "seed", max_bytes=1_000_000_000, ragged=True)
    axes = [label_key(column_of(axis)) for axis in sweep.axes]
    baseline: Baseline = {}
    for line, row in rows:
        if missing := [key for key in (*axes, *_WORSE_IS) if key not in row]:
            raise InputError(
                f"{path} has no column {', '.join(missing)}. A baseline is this sweep's results.csv."
            )
        try:
            # A crash is a failure, though older files leave its success blank.
            figures = {"success": 0.0} | {key: _number(row[key]) for key in _WORSE_IS if row[key]}
            baseline[_key(row[axis] for axis in axes), int(row["seed"])] = figures
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}.") from None
    for cell in sweep.cells:
        if absent := [seed for seed in cell.seeds if (_key(cell.labels.values()), seed) not in baseline]:
            raise InputError(
                f"{path} has no seed {absent[0]} of {title_of(cell.labels)}. Make the baseline again."
            )
    return baseline


def regressions(rows: list[Row], baseline: Baseline, tolerance: Tolerance) -> list[str]:
    """Name the means that got worse by more than both the tolerance and two standard errors.

    Another processor rounds differently, and an episode with decoding errors then takes another
    course. That scatters the paired differences to both sides, whereas a regression shifts them.
    A figure that never varied in the baseline, such as no contact at all, has only its tolerance.
    """
    found = []
    for labels, episodes in by_cell(rows).items():
        title = title_of(episodes[0]["cell"])
        pairs = [(baseline[_key(labels), row["seed"]], row) for row in episodes]
        if errors := [row["error"] for before, row in pairs if "error" in row and "time_s" in before]:
            found.append(f"{title}: {len(errors)} episodes failed: {errors[0]}")
        for figure, sign in _WORSE_IS.items():
            known = [
                (before[figure], float(row[figure]))
                for before, row in pairs
                if figure in before and row.get(figure) is not None
            ]
            if not known:
                continue
            was, now = fmean(pair[0] for pair in known), fmean(pair[1] for pair in known)
            changes = [after - before for before, after in known]
            error = stdev(changes) / math.sqrt(len(changes)) if len({pair[0] for pair in known}) > 1 else 0.0
            allowed = max(getattr(tolerance, figure) * (was if figure in _RELATIVE else 1), 2 * error)
            if sign * (now - was) > allowed:
                found.append(f"{title}: {figure} went from {was:.3g} to {now:.3g}; {allowed:.2g} is allowed.")
    return found


def _key(labels: Iterable[str]) -> tuple[str, ...]:
    """Name a cell as a spreadsheet may have saved it: in another letter case, or with decimal commas."""
    return tuple(as_text(label.strip()).lower().replace(",", ".") for label in labels)


def _number(text: str) -> float:
    value = _TRUTHS.get(text.lower(), number(text))
    if value is None or not math.isfinite(value):
        raise ValueError(f"{text[:30]!r} is not a finite number")
    return value
