"""The `feedback` command."""

from typing import Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import attempt, exit_code, print_json, print_table, say
from sim.settings.commands import FeedbackArguments


@flags.of(FeedbackArguments)
def feedback(as_json: flags.Json = False, **settings: Any) -> None:
    """Practise cued trials, and see the decoder's evidence build up."""
    from sim.report.feedback import feedback_answer

    settings["out"] = settings.get("out") or True
    result, cut_short = attempt(lambda: sim.feedback(**settings))
    assert result.folder
    if as_json:
        print_json(result)
    else:
        keys = ("trials", "hits", "misses", "timeouts", "hit_rate", "command_s")
        rows = [[name, *(own[key] for key in keys)] for name, own in result["classes"].items()]
        print_table(["cue", *keys], rows, ["all", *(result[key] for key in keys)])
        print(*feedback_answer(result), sep="\n")
    if cut_short:
        say(f"Stopped early. Trials kept in {result.folder}: {result['trials']}.")
    say(f"Report: {result.folder / 'report.html'}")
    if cut_short:
        raise cut_short if isinstance(cut_short, Exception) else typer.Exit(exit_code(cut_short))
