"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import os
import sys
import warnings
from collections.abc import Sequence

import typer

from hardware.errors import DeviceError, InputError, TwinWarning
from sim.cli import calibrate, reproduce, run, synthesize
from sim.cli.output import BAD_INPUT, DEVICE_FAULT, INTERRUPTED, say

app = typer.Typer(
    help="A digital-twin testbed for brain-controlled robots.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (run.run, calibrate.calibrate, synthesize.synthesize, reproduce.reproduce):
    app.command()(command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its code."""
    # Starting pools of threads takes longer than the small matrices that they would work on.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", TwinWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            app(arguments, prog_name="bci-twin")
    except (InputError, DeviceError) as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else DEVICE_FAULT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
