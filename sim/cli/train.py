"""The `train` command."""

from typing import Any

import sim
from sim.cli import flags
from sim.cli.output import aside, print_json, print_table, say
from sim.settings.commands import TrainArguments


@flags.of(TrainArguments)
def train(as_json: flags.Json = False, **settings: Any) -> None:
    """Train a policy in the batched environment, for run --controller FILE."""
    with aside():
        result = sim.train(**settings)
    if as_json:
        print_json(result)
    else:
        print_table(["", ""], result.items())
    out = settings["out"]
    say(f"Wrote {out}. Try it with: bci-twin run --world offices --controller {out}")
