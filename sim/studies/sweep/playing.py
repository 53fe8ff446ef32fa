"""A sweep from its plan to its rows: resuming, playing what is left, and writing `results.csv`."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from loky import cpu_count

from hardware._common.claims import holding
from sim.records.folder import fresh_path
from sim.settings.commands import Parallel
from sim.statistics.sampling import Row
from sim.studies.sweep.cluster import on_cluster
from sim.studies.sweep.grid import Sweep
from sim.studies.sweep.ledger import Ledger, latest_folder, write_csv
from sim.studies.sweep.workers import Job, check_sendable, on_cores

Progress = Callable[[int, int], None]
"""Is told how many episodes are done, and of how many: first those that were resumed, then after each."""


@dataclass(frozen=True)
class Played:
    """The rows so far. They are all there unless `interruption` holds a Ctrl-C."""

    plan: Sweep
    folder: Path
    rows: list[Row]
    planned: int
    resumed: int
    interruption: KeyboardInterrupt | None


def play_sweep(plan: Sweep, out: Path | None, arguments: Parallel, progress: Progress) -> Played:
    """Play every episode, or with `resume` those that the folder lacks.

    Without `out`, the folder is a new one in `runs/`, or with `resume` the latest there of this plan.
    """
    check_sendable(cell.settings for cell in plan.cells)
    out = out or (latest_folder(plan) if arguments.resume else fresh_path(plan.name))
    with holding(out):
        return _play(plan, out, Ledger(out, plan, resume=arguments.resume), arguments, progress)


def _play(plan: Sweep, out: Path, ledger: Ledger, arguments: Parallel, progress: Progress) -> Played:
    interruption = None
    jobs = [Job(index, seed, cell.settings) for index, cell in enumerate(plan.cells) for seed in cell.seeds]
    to_do = [job for job in jobs if job[:2] not in ledger.figures]
    progress(len(ledger.figures), len(jobs))
    scheduler, workers = arguments.scheduler, arguments.workers
    outcomes = on_cluster(to_do, scheduler) if scheduler else on_cores(to_do, workers or cpu_count())
    with closing(outcomes):
        try:
            for job, figures in outcomes:
                ledger.add(job.cell, job.seed, figures)
                progress(len(ledger.figures), len(jobs))
        except KeyboardInterrupt as error:
            interruption = error
    write_csv(out / "results.csv", plan.axes, rows := ledger.rows())
    return Played(plan, out, rows, len(jobs), len(jobs) - len(to_do), interruption)
