"""The command `export`."""

from typing import Annotated, Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say
from sim.settings.commands import ExportArguments


@flags.of(ExportArguments)
def export(
    folders: Annotated[
        list[str],
        typer.Argument(
            help=ExportArguments.declarations["folders"].help, metavar="FOLDER...", show_default=False
        ),
    ],
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Add sessions to a BIDS data set, under a code and with shifted dates."""
    with aside():
        result = sim.export(folders, **settings)
    if as_json:
        print_json(result)
    else:
        rows = [(run["source"], run["files"][0].rpartition("/")[2], run["status"]) for run in result["runs"]]
        print_table(["source", "exported as", "status"], rows)
    written = sum(run["status"] == "written" for run in result["runs"])
    say(f"Runs added to {result['bids']}: {written}. There already: {len(result['runs']) - written}.")
    if result["date_shifts"]:
        say(f"Keep {result['date_shifts']} for later exports, and never share it: it gives the true dates.")
