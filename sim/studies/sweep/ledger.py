"""A sweep's results: the ledger that lets it resume, and `results.csv`."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hardware._common.atomic import write_text
from hardware._common.claims import check_unused
from hardware._common.errors import InputError
from hardware._common.tables import check_format
from hardware._common.text import no_formula, read_text
from hardware._common.wording import setting
from sim.records.folder import RUNS
from sim.settings.digests import installed_digest, package_versions
from sim.statistics.sampling import Row, Sample
from sim.studies.sweep.grid import Sweep

FORMAT = 1
CRASHED: Row = {"success": False, "efficiency": 0.0}
"""What an episode with an `error` counts as. It has no other figures."""


class Ledger:
    """A folder in which each finished episode is one more line of `episodes.jsonl`.

    No digest can see all that an episode depends on, so those of an earlier job are used only with `resume`.
    """

    def __init__(self, folder: Path, sweep: Sweep, *, resume: bool) -> None:
        self._sweep, self._lines = sweep, folder / "episodes.jsonl"
        self.figures: dict[tuple[int, int], Row] = {}
        head = folder / "sweep.json"
        if not head.is_file():
            check_unused(folder)
        if not head.is_file() or not (self._lines.exists() or (folder / "results.csv").exists()):
            cells = [{"labels": cell.labels, "seeds": cell.seeds} for cell in sweep.cells]
            facts = {"format": FORMAT, "digest": sweep.digest, "code": installed_digest(), "cells": cells}
            write_text(head, json.dumps(facts | {"versions": package_versions()}) + "\n")
        elif resume:
            self._check_same(head)
            self._resume()
        else:
            raise InputError(
                f"{folder} holds episodes already, which are never overwritten. Choose another "
                f"{setting('out')}.\nTo go on with them, if none of your files or code has changed since, "
                f"add {setting('resume', True)}."
            )

    def add(self, cell: int, seed: int, figures: Row) -> None:
        try:
            with self._lines.open("a", encoding="utf-8") as file:
                file.write(json.dumps([cell, seed, figures]) + "\n")
        except OSError as error:
            raise InputError(f"cannot write {self._lines}: {error.strerror or error}.") from error
        self.figures[cell, seed] = figures

    def rows(self) -> list[Row]:
        return _in_order([(cell.labels, cell.seeds) for cell in self._sweep.cells], self.figures)

    def _check_same(self, head: Path) -> None:
        facts = _read_head(head, f"Choose another {setting('out')}.")
        if facts.get("code") != installed_digest():
            cause = "was played with another version of bci-twin or of its libraries"
        elif facts.get("digest") != self._sweep.digest:
            cause = "holds another sweep, with other cells, settings or seeds"
        else:
            return
        raise InputError(f"{head.parent} {cause}, so it cannot be resumed. Choose another {setting('out')}.")

    def _resume(self) -> None:
        """Keep the whole lines, and try the failed episodes again."""
        self.figures = {job: one for job, one in _read_lines(self._lines).items() if "error" not in one}
        write_text(self._lines, "".join(json.dumps([*job, one]) + "\n" for job, one in self.figures.items()))


def latest_folder(sweep: Sweep) -> Path:
    """Find the folder in `runs/` where this plan was last begun."""
    for head in sorted(RUNS.glob("*/sweep.json"), key=lambda head: -head.stat().st_mtime_ns):
        with suppress(InputError):
            if _read_head(head, "").get("digest") == sweep.digest:
                return head.parent
    raise InputError(
        f"nothing in {RUNS}/ has these cells, settings and seeds, so there is nothing to resume.\n"
        f"Name the folder with {setting('out')}, or leave out {setting('resume')}."
    )


def stored_rows(folder: Path) -> tuple[tuple[str, ...], list[Row]]:
    """Give the settings that vary in a sweep's folder, and its episodes."""
    cells = _read_head(folder / "sweep.json", "Run the sweep again.")["cells"]
    planned = [(cell["labels"], cell["seeds"]) for cell in cells]
    rows = _in_order(planned, _read_lines(folder / "episodes.jsonl"))
    return tuple(planned[0][0]), [
        row if "sample" in row or "error" in row else _migrated(row) for row in rows
    ]


def _migrated(row: Row) -> Row:
    """A stored episode without a record of what it sampled counts as independent of the others."""
    sample = Sample(
        plays=[], tally=[], by_trial=False, fitted=False, n_answers=0, classes=[], max_time_s=math.inf
    )
    return row | {"sample": sample, "warnings": [row["warning"]] if row.get("warning") else []}


def _read_head(head: Path, remedy: str) -> dict[str, Any]:
    try:
        facts = dict(json.loads(read_text(head, max_bytes=100_000_000)))
    except (TypeError, ValueError):
        raise InputError(f"{head} is damaged. {remedy}") from None
    check_format(str(head), facts.get("format"), FORMAT)
    return facts


def _read_lines(path: Path) -> dict[tuple[int, int], Row]:
    found = {}
    for line in path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else ():
        with suppress(ValueError):
            cell, seed, figures = json.loads(line)
            found[cell, seed] = figures
    return found


def _in_order(
    cells: Sequence[tuple[Mapping[str, str], Sequence[int]]], figures: Mapping[tuple[int, int], Row]
) -> list[Row]:
    """Give the episodes in the sweep's own order. Wall time is left out, so that reruns are identical."""
    return [
        {"cell": labels, "seed": seed}
        | {key: one for key, one in figures[index, seed].items() if key != "wall_s"}
        | (CRASHED if "error" in figures[index, seed] else {})
        for index, (labels, seeds) in enumerate(cells)
        for seed in seeds
        if (index, seed) in figures
    ]


def column_of(axis: str) -> str:
    """Name a setting's column. `accuracy` is a figure too, so the setting steps aside."""
    return "asked_accuracy" if axis == "accuracy" else axis


def as_text(value: object) -> str:
    """Write a value for a CSV cell, such that a spreadsheet never takes text for a formula."""
    text = "" if value is None else ",".join(value) if isinstance(value, list) else str(value)
    return no_formula(text) if isinstance(value, str | list) else text


def write_csv(path: Path, axes: Iterable[str], rows: list[Row]) -> None:
    axes = list(axes)
    figures = [
        key
        for key in dict.fromkeys(key for row in sorted(rows, key=lambda row: "error" in row) for key in row)
        if key not in ("cell", "error", "sample", "warnings", "unprepared", "traceback")
    ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*map(column_of, axes), *figures, "error"])
    for row in rows:
        values = [*(row["cell"][axis] for axis in axes), *(row.get(key) for key in (*figures, "error"))]
        writer.writerow(map(as_text, values))
    write_text(path, text.getvalue())


def by_cell(rows: Iterable[Row]) -> dict[tuple[str, ...], list[Row]]:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row["cell"].values()), []).append(row)
    return groups


def title_of(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{axis}={label}" for axis, label in labels.items() if label) or "the run"
