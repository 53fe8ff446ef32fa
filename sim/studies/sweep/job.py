"""`sweep`: the command as a function."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hardware._common.atomic import write_text
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from sim.report.sweep import sweep_page
from sim.settings.commands import SweepArguments
from sim.settings.declaration import takes
from sim.settings.trust import check_trusted, check_world, names_code
from sim.sources.catalogue import kind_of
from sim.studies.sweep import analysis
from sim.studies.sweep.baseline import read_baseline, regressions
from sim.studies.sweep.grid import Sweep, read_sweep, sweep_from
from sim.studies.sweep.ledger import title_of
from sim.studies.sweep.playing import check_ended_well, counting, folder_for, play_sweep
from sim.studies.sweep.result import SweepResult


@takes(SweepArguments)
def sweep(arguments: SweepArguments) -> SweepResult:
    """Run every combination of some settings, in parallel.

    `grid`, `run`, `cases` and `tolerance` are the tables of a sweep file. The keys of the first three are
    the keywords of `simulate`, and take the same objects:

        sim.sweep({"accuracy": [0.5, 0.7, 0.9]}, run={"eeg": "statistical", "episodes": 8})

    Returns:
        The JSON result of `bci-twin sweep`, as a dictionary that also gives tables and a plot.

    Raises:
        hardware.InputError: A setting cannot be used, or no episode could be played. After the latter, and
            after Ctrl-C, the exception's `result` holds what there is.
    """
    check, out = arguments.check, arguments.out
    if check and arguments.resume:
        raise InputError(
            f"a check judges today's code, and never old episodes. Leave out {setting('resume')}."
        )
    plan = _plan(
        {name: getattr(arguments, name) for name in ("grid", "run", "cases", "tolerance")}, arguments.trust
    )
    _check_worlds(plan)
    baseline = read_baseline(check, plan) if check else None
    with folder_for(arguments) as folder, counting(arguments.progress) as count:
        played = play_sweep(plan, folder, arguments, count)
    rows = played.rows
    cells, pairs = analysis.cell_summaries(rows), analysis.comparisons(rows, plan.axes)
    if out:
        with played.saving():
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


def _plan(tables: dict[str, Any], trust: Sequence[str]) -> Sweep:
    tables = {name: table for name, table in tables.items() if table is not None}
    if not tables:
        raise InputError('there is nothing to sweep. Give a sweep file, or a grid: {"accuracy": [0.6, 0.8]}.')
    if not isinstance(tables.get("grid"), str | os.PathLike):
        return sweep_from(tables)
    path = Path(tables.pop("grid"))
    if tables:
        raise InputError(f"{path} brings its own tables. Leave out {next(iter(tables))}=.")
    plan = read_sweep(path)
    named = (one for cell in plan.cells for key, one in cell.settings.items() if names_code(key, one))
    check_trusted(path, named, trust)
    return plan


def _check_worlds(plan: Sweep) -> None:
    """Refuse before any episode what would be refused in each episode of some cells."""
    needed: dict[str, set[str]] = {}
    for given in (cell.settings for cell in plan.cells if "world" in cell.settings):
        decodes = kind_of(given.get("eeg", "synthetic")).has_samples and "model" not in given
        keys = {"controller", "decoder"} if decodes else {"controller"}
        needed.setdefault(str(given["world"]), set()).update(keys - given.keys())
    for world, keys in needed.items():
        check_world(world, sorted(keys))


def _warn_of(cells: Sequence[Mapping[str, Any]]) -> None:
    for cell in (cell for cell in cells if cell["failed"]):
        crashed = f"{cell['failed']} of {cell['episodes'] + cell['failed']} episodes"
        warn(f"{crashed} of {title_of(cell['cell'])} crashed, and count as failures: {cell['note']}")
    if warned := [cell for cell in cells if cell["warnings"] and not cell["failed"]]:
        warn(f"there are warnings on {len(warned)} cells, such as: {warned[0]['warnings'][0]}")
