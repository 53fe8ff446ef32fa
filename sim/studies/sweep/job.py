"""`sweep`: the command as a function."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hardware._common.atomic import write_text
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from sim.report.sweep import sweep_page
from sim.settings.kinds import Out, PathLike
from sim.settings.wording import public
from sim.studies.sweep import analysis
from sim.studies.sweep.baseline import read_baseline, regressions
from sim.studies.sweep.grid import Sweep, read_sweep, sweep_from
from sim.studies.sweep.ledger import title_of
from sim.studies.sweep.playing import check_workers, play_sweep
from sim.studies.sweep.result import SweepResult
from sim.studies.sweep.running import check_ended_well, counting, folder_for


@public
def sweep(
    grid: PathLike | Mapping[str, Iterable[Any]] | None = None,
    *,
    run: Mapping[str, Any] | None = None,
    cases: Sequence[Mapping[str, Any]] | None = None,
    tolerance: Mapping[str, float] | None = None,
    check: PathLike | None = None,
    out: Out | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SweepResult:
    """Run every combination of some settings, in parallel.

    `grid`, `run`, `cases` and `tolerance` are the tables of a sweep file. The keys of the first three are
    the keywords of `simulate`, and take the same objects:

        sim.sweep({"accuracy": [0.5, 0.7, 0.9]}, run={"eeg": "statistical", "episodes": 8})

    Args:
        grid: The values of each setting that varies, as a list or as a dictionary from labels to values.
            Or the path of a sweep file, in place of all four tables.
        run: The settings that all cells share.
        cases: Groups of settings that vary together. Each is combined with the whole grid.
        tolerance: How much worse than `check` a cell's `success`, `contacts`, `accuracy`, `time_s` or
            `path_m` may get.
        check: An earlier `results.csv`. The result's `worse` then lists what got worse.
        out: A new folder for the results and the report; True names one in `runs/`. By default nothing is
            kept.
        resume: Go on in `out`, and reuse its episodes; with `out=True`, in the latest folder of this sweep.
            Other settings or another bci-twin are refused. A change within your files or objects is not seen.
        workers: How many processes to use. By default, one for each core.
        scheduler: The address of a Dask cluster, to use in place of this computer.
        progress: Show a progress bar on a terminal or in a notebook.

    Returns:
        The JSON result of `bci-twin sweep`, as a dictionary that also gives tables and a plot.

    Raises:
        hardware.InputError: A setting cannot be used, or no episode could be played. After the latter, and
            after Ctrl-C, the exception's `result` holds what there is.
    """
    check_workers(workers, scheduler)
    if check and resume:
        raise InputError(
            f"a check judges today's code, and never old episodes. Leave out {setting('resume')}."
        )
    plan = _plan({"grid": grid, "run": run, "cases": cases, "tolerance": tolerance})
    baseline = read_baseline(Path(check), plan) if check else None
    with folder_for(out, resume=resume) as folder, counting(progress) as count:
        played = play_sweep(plan, folder, workers, scheduler, count, resume=resume)
    rows = played.rows
    cells, pairs = analysis.cell_summaries(rows), analysis.comparisons(rows, plan.axes)
    if out:
        write_text(played.folder / "report.html", sweep_page(plan.name, plan.axes, cells, pairs))
    worse = regressions(rows, baseline, plan.tolerance) if baseline and not played.interruption else None
    result = SweepResult(
        analysis.sweep_result(cells, pairs, resumed=played.resumed, worse=worse),
        folder=played.folder if out else None,
        rows=rows,
        cells=plan.cells,
    )
    _warn_of(cells)
    check_ended_well(played, result, is_empty=not any(cell["episodes"] for cell in cells))
    return result


def _plan(tables: dict[str, Any]) -> Sweep:
    tables = {name: table for name, table in tables.items() if table is not None}
    if not tables:
        raise InputError('there is nothing to sweep. Give a sweep file, or a grid: {"accuracy": [0.6, 0.8]}.')
    if not isinstance(tables.get("grid"), str | os.PathLike):
        return sweep_from(tables)
    path = Path(tables.pop("grid"))
    if tables:
        raise InputError(f"{path} brings its own tables. Leave out {next(iter(tables))}=.")
    return read_sweep(path)


def _warn_of(cells: Sequence[Mapping[str, Any]]) -> None:
    for cell in (cell for cell in cells if cell["failed"]):
        crashed = f"{cell['failed']} of {cell['episodes'] + cell['failed']} episodes"
        warn(f"{crashed} of {title_of(cell['cell'])} crashed, and count as failures: {cell['note']}")
    if doubted := [cell for cell in cells if cell["warnings"] and not cell["failed"]]:
        warn(f"there are warnings on {len(doubted)} cells, such as: {doubted[0]['warnings'][0]}")
