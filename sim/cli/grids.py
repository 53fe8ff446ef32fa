"""The commands that drive many cells in parallel: `compare` and `sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import (
    CHECK_FAILED,
    attempt,
    end_if_interrupted,
    pauses_line,
    print_json,
    print_table,
    say,
    with_interval,
)
from sim.settings.commands import CompareArguments, SweepArguments
from sim.settings.kinds import listed
from sim.settings.nulls import NULLS


@flags.of(CompareArguments)
def compare(
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Compare decoders and controllers across people, each against its nulls. A wheelchair drives offices."""
    settings["people"] += more or ()  # a glob without quotes arrives as one value and some more
    if "tasks" in settings:
        settings["tasks"] = list(map(listed, settings["tasks"]))
    settings["out"] = settings.get("out") or True
    result, stop = attempt(lambda: sim.compare(**settings))
    assert result.folder
    if as_json:
        print_json(result)
    else:
        _print_arms(result)
    if (report := result.folder / "report.html").exists():
        say(f"Report: {report}")
    end_if_interrupted(stop)
    if stop:
        raise stop


def _print_arms(result: dict[str, Any]) -> None:
    ran = [null for null in NULLS if any(arm["nulls"][null] for arm in result["arms"])]
    titles = {"success_rate": "arrival"} | {str(null): str(null) for null in ran}
    titles |= {"offline_accuracy": "offline accuracy", "efficiency": "efficiency"}
    titles |= {"prompt_changes_per_min": "prompt changes /min", "task_changes_per_min": "task changes /min"}
    dialogues = ["dialogues"] * any(one["dialogues"] for one in result["people"])
    people = [
        one | {null: rate and rate["value"] for null, rate in one["nulls"].items()}
        for one in result["people"]
    ]
    print_table(
        ["person", "arm", *titles.values(), *dialogues],
        [
            [one[key] for key in ("person", "arm", *titles, *dialogues)]
            for one in sorted(people, key=lambda one: one["person"])
        ],
    )
    arms = [arm | arm["nulls"] for arm in result["arms"]]
    print_table(
        ["", *(arm["arm"] for arm in arms)],
        [
            *([key, *(arm[key] for arm in arms)] for key in ("verdict", "people")),
            *(
                [title, *(arm[key] and with_interval(**arm[key]) for arm in arms)]
                for key, title in titles.items()
            ),
        ],
    )
    for arm in (arm for arm in result["arms"] if "stop_s" in arm):
        means = {
            key: figure["value"]
            for key, figure in arm.items()
            if isinstance(figure, dict) and "value" in figure
        }
        print(f"{arm['arm']}: {pauses_line(means)}")
    print(result["answer"])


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
    assert result.folder
    if (result.folder / "report.html").exists():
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
        "prompt_changes_per_min": "prompt changes /min",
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
