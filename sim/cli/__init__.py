"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Annotated

import typer

from hardware._common.errors import (
    ENDING_SIGNALS,
    DeviceError,
    InputError,
    Terminated,
    TwinWarning,
    require_one_line,
)
from hardware._common.wording import Flags, worded_as
from sim.cli import export, feedback, fitting, grids, papers, recordings, replay, rigs, run
from sim.cli.output import exit_code, say
from sim.cli.streams import filtering, owning_stdout

app = typer.Typer(
    help="A digital-twin testbed for brain-controlled robots.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    run.run, fitting.calibrate, feedback.feedback, replay.replay,
    grids.compare, recordings.synthesize, recordings.info, papers.reproduce,
    fitting.fit, grids.sweep, fitting.train, papers.play, rigs.emulate, rigs.doctor, export.export,
):  # fmt: skip
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from sim.settings.digests import package_versions

        print(f"bci-twin {package_versions()['bci-twin'] or '(not installed)'}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its code. Without `arguments` it is the command of this process."""
    # Starting pools of threads takes longer than the small matrices that they would work on.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # MNE would compile loops that NumPy runs in less time than that takes.
    os.environ.setdefault("MNE_USE_NUMBA", "false")
    # The libraries make a million objects as they load, none of them garbage.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    is_ours = arguments is None and (sys.stdout, sys.stderr) == (sys.__stdout__, sys.__stderr__)
    with owning_stdout() if is_ours else nullcontext():
        arguments = _as_typed() if arguments is None else arguments
        as_json = "--json" in arguments or "emulate" in arguments[:1]
        with filtering(as_json=as_json and {"-h", "--help"}.isdisjoint(arguments)):
            _run(arguments)


def _run(arguments: Sequence[str]) -> None:
    flags = Flags(() if "sweep" in arguments[:1] else arguments)  # a sweep takes its settings from a file
    try:
        with _ending_gently(), worded_as(flags), warnings.catch_warnings():
            warnings.simplefilter("default", TwinWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            for word in arguments:
                require_one_line("the argument", word)
            app(arguments, prog_name="bci-twin")
    except (InputError, DeviceError, OSError) as error:
        say(f"error: {error}")
        sys.exit(exit_code(error))
    except KeyboardInterrupt as error:
        sys.exit(exit_code(error))


def _as_typed() -> list[str]:
    """Left to itself on Windows, Typer would expand even a quoted glob. No shell there expands `~`."""
    if sys.platform == "win32":
        return [os.path.expanduser(word) for word in sys.argv[1:]]  # noqa: PTH111
    return sys.argv[1:]


@contextmanager
def _ending_gently() -> Iterator[None]:
    """Let SIGTERM and its like unwind a command as Ctrl-C does, with an exit code of their own."""
    arrived: list[Terminated] = []

    def unwind(number: int, frame: object) -> None:
        arrived.append(Terminated())
        raise arrived[0]

    # A signal that is ignored, as under nohup, stays so.
    heeded = [number for number in ENDING_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    usual = {number: signal.signal(number, unwind) for number in heeded}
    try:
        yield
    except SystemExit as stop:  # Typer has turned every interruption into one code
        raise arrived[0] if arrived else stop from None
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
