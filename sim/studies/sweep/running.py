"""What `compare` and `sweep` share: their folder, their progress, and how they end."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.settings.commands import Parallel
from sim.studies.progress import progress_bar, say
from sim.studies.result import Episodes, keeping
from sim.studies.sweep.playing import Played, Progress


class WorkerTraceback(Exception):
    """The traceback of an exception in another process, as text."""


@contextmanager
def folder_for(arguments: Parallel) -> Iterator[Path | None]:
    """None leaves the sweep to choose a folder in `runs/`."""
    if arguments.workers and arguments.scheduler:
        raise InputError(
            f"{setting('workers')} does not go with {setting('scheduler')}. Give one.", setting="workers"
        )
    if out := arguments.out:
        yield None if out is True else out
    elif arguments.resume:
        raise InputError("resume=True goes on in a folder, but there is none. Give out= as well.")
    else:
        with TemporaryDirectory(prefix="bci-twin-") as scratch:
            yield Path(scratch)


@contextmanager
def counting(shown: bool) -> Iterator[Progress]:
    """Give what shows the episodes done, and says so if the first count is of resumed ones."""
    with progress_bar("Preparing", shown=shown) as show:
        is_first = True

        def count(done: int, total: int) -> None:
            nonlocal is_first
            if done and is_first and shown:
                say(f"Resuming: {done} of {total} episodes are reused as they were played.")
            is_first = False
            show(f"{done} of {total} episodes", done, total)

        yield count


def check_ended_well(played: Played, result: Episodes, *, is_empty: bool) -> None:
    if played.interruption:
        stopped = f"Stopped after {len(played.rows)} of {played.planned} episodes."
        remedy = (
            f" To go on in {result.folder}, repeat this with {setting('resume', True)}."
            if result.folder
            else ""
        )
        played.interruption.args = (stopped + remedy,)
        raise keeping(played.interruption, result)
    if is_empty:
        failed = next((row for row in played.rows if "error" in row), {})
        error = InputError(f"no episode could be played. The first cause: {failed.get('error', 'unknown.')}")
        cause = WorkerTraceback(f"\n{failed['traceback']}") if "traceback" in failed else None
        raise keeping(error, result) from cause
