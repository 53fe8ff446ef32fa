"""One progress bar, on a terminal or in a notebook. Anywhere else, nothing is shown."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from hardware._common.terminal import one_line, printable, unfiltered

_REDRAW_S = 0.2


class Show(Protocol):
    def __call__(self, title: str, done: int = 0, total: int | None = None) -> None:
        """Say what goes on, and how far it is if that is known."""


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, *, shown: bool = True) -> Iterator[Show]:
    """Give what moves the bar, which is gone when the block ends."""
    ipython = sys.modules.get("IPython")
    if shown and ipython and getattr(ipython.get_ipython(), "kernel", None):
        bar = _in_notebook(sys.modules["IPython.display"])
    else:
        bar = _on_terminal(shown)
    with bar as show:
        show(title)
        yield show


@contextmanager
def _on_terminal(shown: bool) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(file=unfiltered(sys.stderr), stderr=True, force_jupyter=False)
    if not (shown and console.is_terminal):
        yield lambda title, done=0, total=None: None
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    # What is printed meanwhile goes above the bar, unless it was meant for a file or a pipe.
    above = bool(sys.stdout and unfiltered(sys.stdout).isatty())
    with Progress(*columns, console=console, transient=True, redirect_stdout=above) as bars:
        bar = bars.add_task("", total=None)
        yield lambda title, done=0, total=None: bars.update(
            bar, description=printable(one_line(title)), completed=done, total=total
        )


@contextmanager
def _in_notebook(display: Any) -> Iterator[Show]:
    """Plain HTML needs no widget extension, and so works in every front end."""
    handle = display.display({"text/plain": ""}, raw=True, display_id=True)
    started, drawn, known_total = time.monotonic(), -_REDRAW_S, None

    def show(title: str, done: int = 0, total: int | None = None) -> None:
        nonlocal drawn, known_total
        if (now := time.monotonic() - started) - drawn >= _REDRAW_S or total != known_total:
            drawn, known_total, text = now, total, f"{title} ({now // 60:.0f}:{int(now % 60):02})"
            share = f' value="{done}" max="{total}"' if total else ""
            page = f"<progress{share}></progress> {html.escape(text)}"
            handle.update({"text/html": page, "text/plain": text}, raw=True)

    try:
        yield show
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)
