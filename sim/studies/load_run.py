"""`load_run`: a folder that was written earlier, as a result."""

import json
from pathlib import Path
from typing import Any

from hardware._common.errors import InputError, did_you_mean
from hardware._common.tables import check_format
from hardware._common.text import read_text
from sim.records import summary
from sim.settings.kinds import PathLike
from sim.studies.compare.result import FORMAT, ComparisonResult, migrated
from sim.studies.result import Episodes
from sim.studies.run.result import RunResult
from sim.studies.sweep import analysis
from sim.studies.sweep.ledger import stored_rows
from sim.studies.sweep.result import SweepResult

_HEADS = ("run.json", "compare.json", "sweep.json")


def load_run(folder: PathLike) -> Episodes:
    """Open the folder of a run, a comparison or a sweep, of this release or an earlier one.

    No code that the folder names is run.

    Args:
        folder: What `out=` or a command wrote, or the `run.json` in it.

    Returns:
        A `RunResult`, a `ComparisonResult` or a `SweepResult`.

    Raises:
        hardware.InputError: The folder holds no results, or they are damaged or of a later release.
    """
    head = _head(Path(folder).expanduser().absolute())
    try:
        if head.name == "sweep.json":
            axes, rows = stored_rows(head.parent)
            cells, pairs = analysis.cell_summaries(rows), analysis.comparisons(rows, axes)
            return SweepResult(analysis.sweep_result(cells, pairs), folder=head.parent, rows=rows)
        if head.name == "compare.json":
            figures = migrated(_read(head, FORMAT, ("answer", "people", "arms", "comparisons")))
            has_rows = head.with_name("sweep.json").is_file()
            return ComparisonResult(
                figures, folder=head.parent, rows=stored_rows(head.parent)[1] if has_rows else ()
            )
        figures = _read(head, summary.FORMAT, ("config", "summary", "episodes"))
        if not all(isinstance(episode["seed"], int) for episode in figures["episodes"]):
            raise ValueError("a seed is no whole number")
        return RunResult(figures, folder=head.parent)
    except InputError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(
            f"{head} is damaged, or is not a result ({error!r}). Give an untouched folder."
        ) from error


def _head(path: Path) -> Path:
    if path.is_file() and path.suffix == ".json":
        return path
    if path.is_file():
        raise InputError(f"{path} is a file. Give the folder of the results: {path.parent}.")
    if not path.is_dir():
        hint = did_you_mean(path.name, (one.name for one in path.parent.glob("*")))
        raise InputError(f"there is no folder {path}.{hint}")
    if head := next((path / name for name in _HEADS if (path / name).is_file()), None):
        return head
    inner = [found.parent for name in _HEADS for found in path.glob(f"*/{name}")]
    latest = f", such as {max(inner, key=lambda one: one.stat().st_mtime)}" if inner else ""
    raise InputError(f"{path} holds no {' or '.join(_HEADS)}. Give the folder of one run{latest}.")


def _read(path: Path, newest: int, needed: tuple[str, ...]) -> dict[str, Any]:
    figures = dict(json.loads(read_text(path, max_bytes=1_000_000_000)))
    check_format(str(path), figures.get("format"), newest)
    if missing := [key for key in needed if key not in figures]:
        raise KeyError(missing[0])
    return figures
