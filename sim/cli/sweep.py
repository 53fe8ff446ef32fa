"""The `sweep` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import (
    CHECK_FAILED,
    attempt,
    end_if_interrupted,
    print_json,
    print_table,
    say,
    with_interval,
)
from sim.settings.commands import SweepArguments


@flags.of(SweepArguments)
def sweep(
    file: Annotated[
        Path, typer.Argument(help="A [run] table of flags, and a [grid] of lists.", metavar="FILE.toml")
    ],
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Run a grid of settings in parallel."""
    settings["out"] = settings.get("out") or True
    result, stop = attempt(lambda: sim.sweep(file, **settings))
    if as_json:
        print_json(result)
    else:
        _print_cells(result["cells"])
    say(f"Results and report: {result.folder}")
    end_if_interrupted(stop)
    if result["worse"]:
        say("\n".join([f"Worse than {settings['check']}:", *result["worse"]]))
        raise typer.Exit(CHECK_FAILED)
    if stop:
        raise stop


def _print_cells(cells: list[dict[str, Any]]) -> None:
    axes = cells[0]["cell"] if cells else ()
    figures = {
        "success_rate": "success",
        "balanced_accuracy": "balanced accuracy",
        "time_s": "time s",
        "contacts": "contacts",
    }
    has_crashes = any(cell["failed"] for cell in cells)
    rows = [
        [
            *cell["cell"].values(),
            cell["episodes"] + cell["failed"],
            *[cell["failed"]] * has_crashes,
            *(with_interval(**cell[key], name=key) for key in figures),
        ]
        for cell in cells
    ]
    print_table([*axes, "episodes", *["crashed"] * has_crashes, *figures.values()], rows)
