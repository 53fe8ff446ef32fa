"""What commands print: results on standard output, all else on standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from typing import Any, TypeVar

import typer

from hardware._common.errors import DeviceError, InputError, Terminated
from hardware._common.terminal import one_line, printable, unfiltered
from sim.cli.streams import JSON_STREAM
from sim.report.style import cell
from sim.studies.progress import Show, progress_bar
from sim.studies.progress import say as say

T = TypeVar("T")

CHECK_FAILED = 1
_EXIT_CODES = {InputError: 2, OSError: 2, DeviceError: 3, Terminated: 143, KeyboardInterrupt: 130}


def exit_code(cause: BaseException) -> int:
    return next(code for kind, code in _EXIT_CODES.items() if isinstance(cause, kind))


def aside() -> AbstractContextManager[object]:
    """Send whatever a user's code prints to standard error."""
    return redirect_stdout(sys.stderr)


@contextmanager
def working(title: str) -> Iterator[Show]:
    with aside(), progress_bar(title) as show:
        yield show


def attempt(job: Callable[[], T]) -> tuple[T, BaseException | None]:
    """Give a job's result. If something cut it short, give that too, with the result so far."""
    try:
        with aside():
            return job(), None
    except (KeyboardInterrupt, DeviceError, InputError) as stop:
        if not hasattr(stop, "result"):
            raise
        return stop.result, stop


def end_if_interrupted(stop: BaseException | None) -> None:
    if isinstance(stop, KeyboardInterrupt):
        say(str(stop))
        raise typer.Exit(exit_code(stop))


def with_interval(
    value: float | None, low: float | None = None, high: float | None = None, *, name: str = ""
) -> str:
    return cell(value, name) + ("" if low is None else f" ({cell(low, name)} to {cell(high, name)})")


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=1, allow_nan=False), file=JSON_STREAM.get())


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], footer: Sequence[object] = ()
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    out = unfiltered(sys.stdout)
    encoding = getattr(out, "encoding", None) or "utf-8"

    def text(value: object, name: str = "") -> str:
        """Spell out beforehand what the stream would, so that the columns line up."""
        return printable(one_line(cell(value, name))).encode(encoding, "backslashreplace").decode(encoding)

    table = Table(box=box.SIMPLE, show_header=any(header), show_footer=bool(footer), collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(text(title), text(footer[index], title) if footer else "", overflow="fold")
    for row in rows:
        # A table without a header names each value in its first column.
        table.add_row(*map(text, row, header if any(header) else [str(row[0])] * len(row)))
    console = Console(
        file=out, markup=False, highlight=False, emoji=False, width=None if out.isatty() else 160
    )
    console.print(table)


def pauses_line(means: Mapping[str, float | None]) -> str:
    """Say how the robot honoured the rider's pauses."""
    stop_s, starts, restart_s = means["stop_s"], means["false_starts_per_min"], means["restart_s"]
    if stop_s is None or starts is None:
        return "The episodes ended before the rider had rested."
    again = "never stood to the end of a rest" if restart_s is None else f"set off again in {restart_s:.1f} s"
    rested = f"stopped in {stop_s:.1f} s, made {starts:.2f} false starts a minute"
    return f"In pauses the robot {rested}, and {again}."
