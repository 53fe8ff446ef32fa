"""The `fit` command."""

from pathlib import Path
from typing import Annotated, Any

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say
from sim.settings.commands import FitArguments

_SUMMARY = (
    "file",
    "classes",
    "channels",
    "decoders",
    "person_accuracy",
    "twin_accuracy",
    "person_auc",
    "twin_auc",
)


@flags.of(FitArguments)
def fit(
    out: Annotated[Path, flags.flag(FitArguments.declarations["out"].help, "FILE")],
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Fit a synthetic subject and a statistical person to a person's recordings."""
    with aside():
        result = sim.fit(out=out, **settings)
    if as_json:
        print_json(result)
    else:
        print_table(["", ""], [row for row in result.items() if row[0] in _SUMMARY])
        print(result["trust"].replace(". ", ".\n"))
    needed = (
        " --eeg statistical --world offices"
        if "statistical" in settings
        else " --world arena" * ("twin_auc" in result)
    )
    say(f"Wrote {out}. Try it with: bci-twin run --subject {out}{needed}")
