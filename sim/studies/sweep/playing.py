"""A sweep or a comparison from its plan to its rows: its folder, resuming, playing, and how it ends."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from loky import cpu_count

from hardware._common.claims import holding
from hardware._common.errors import InputError, is_disk_full
from hardware._common.wording import setting
from sim.records.folder import fresh_path
from sim.settings.commands import Parallel
from sim.statistics.sampling import Row
from sim.studies.progress import progress_bar, say
from sim.studies.result import Episodes, keeping
from sim.studies.sweep.cluster import on_cluster
from sim.studies.sweep.grid import Sweep
from sim.studies.sweep.ledger import Ledger, latest_folder, title_of, write_csv
from sim.studies.sweep.watchdog import Watchdog
from sim.studies.sweep.workers import Job, check_sendable, on_cores

Progress = Callable[[int, int], None]
"""Is told how many episodes are done, and of how many: first those that were resumed, then after each."""


@dataclass
class Played:
    """The rows so far. They are all there unless `interruption` holds a Ctrl-C or a fault."""

    plan: Sweep
    folder: Path
    rows: list[Row]
    planned: int
    resumed: int
    interruption: KeyboardInterrupt | InputError | None

    @contextmanager
    def saving(self) -> Iterator[None]:
        """A file that cannot be written costs no episode: it interrupts the sweep, which can be resumed."""
        try:
            yield
        except InputError as error:
            if not isinstance(self.interruption, InputError):
                self.interruption = error


def play_sweep(plan: Sweep, out: Path | None, arguments: Parallel, progress: Progress) -> Played:
    """Play every episode, or with `resume` those that the folder lacks.

    Without `out`, the folder is a new one in `runs/`, or with `resume` the latest there of this plan.
    """
    check_sendable(cell.settings for cell in plan.cells)
    out = out or (latest_folder(plan) if arguments.resume else fresh_path(plan.name))
    interruption: KeyboardInterrupt | InputError | None = None
    jobs = [Job(index, seed, cell.settings) for index, cell in enumerate(plan.cells) for seed in cell.seeds]
    scheduler, workers = arguments.scheduler, arguments.workers
    with holding(out):
        ledger = Ledger(out, plan, resume=arguments.resume)
        to_do = [job for job in jobs if job[:2] not in ledger.figures]
        progress(len(ledger.figures), len(jobs))
        watchdog = Watchdog([title_of(cell.labels) for cell in plan.cells], arguments.episode_timeout)
        outcomes = (
            on_cluster(to_do, scheduler, watchdog)
            if scheduler
            else on_cores(to_do, workers or cpu_count(), watchdog)
        )
        with closing(outcomes):
            try:
                for job, figures in outcomes:
                    if "disk_full" in figures:  # no failure of the controller, so it must not count as one
                        raise InputError(f"a worker's disk is full: {figures['error']}")
                    ledger.add(job.cell, job.seed, figures)
                    progress(len(ledger.figures), len(jobs))
            except (KeyboardInterrupt, InputError) as error:
                interruption = error
        played = Played(plan, out, ledger.rows(), len(jobs), len(jobs) - len(to_do), interruption)
        with played.saving():
            write_csv(out / "results.csv", plan.axes, played.rows)
    return played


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
    if stop := played.interruption:
        fault = f"{stop}\n" if isinstance(stop, InputError) else ""
        stopped = f"Stopped after {len(played.rows)} of {played.planned} episodes."
        first = "free some space, and " if is_disk_full(stop) else ""
        remedy = f" To go on in {result.folder}, {first}repeat this with {setting('resume', True)}."
        stop.args = (fault + stopped + (remedy if result.folder else ""),)
        raise keeping(stop, result)
    if is_empty:
        failed = next((row for row in played.rows if "error" in row), {})
        error = InputError(f"no episode could be played. The first cause: {failed.get('error', 'unknown.')}")
        cause = WorkerTraceback(f"\n{failed['traceback']}") if "traceback" in failed else None
        raise keeping(error, result) from cause
