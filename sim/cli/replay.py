"""The `replay` command."""

from typing import Annotated, Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say
from sim.settings.commands import ReplayArguments

_MOST_LISTED = 10


@flags.of(ReplayArguments)
def replay(
    folder: Annotated[
        str,
        typer.Argument(
            help=ReplayArguments.declarations["folder"].help, metavar="FOLDER", show_default=False
        ),
    ],
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Put a stored drive through the same or another decoder or controller."""
    settings["out"] = settings.get("out") or True
    with aside():
        result = sim.replay(folder, **settings)
    assert result.folder
    if as_json:
        print_json(result)
    else:
        print(*result["answer"], sep="\n")
        rows = [[one["seed"], *row.values()] for one in result["episodes"] for row in one["differences"]]
        if rows:
            print_table(["seed", "what", "from s", "to s", "recorded", "replayed"], rows[:_MOST_LISTED])
        if rows[_MOST_LISTED:]:
            print(f"These are the first {_MOST_LISTED} of {len(rows)} differences.")
        print(result["note"])
    say(f"Report: {result.folder / 'report.html'}")
