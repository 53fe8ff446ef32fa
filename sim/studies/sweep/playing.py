"""A sweep from its plan to its rows: resuming, playing what is left, and writing `results.csv`."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from hardware._common.claims import holding
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.records.folder import fresh_path
from sim.statistics.sampling import Row
from sim.studies.sweep.cluster import on_cluster
from sim.studies.sweep.grid import Sweep
from sim.studies.sweep.ledger import Ledger, latest_folder, write_csv
from sim.studies.sweep.workers import Job, check_sendable, on_cores, usable_cores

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


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (workers < 1 or scheduler):
        raise InputError(
            f"{setting('workers')} takes a number from 1 up, and does not go with {setting('scheduler')}."
        )


def play_sweep(
    plan: Sweep,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
    *,
    resume: bool = False,
) -> Played:
    """Play every episode, or with `resume` those that the folder lacks.

    Without `out`, the folder is a new one in `runs/`, or with `resume` the latest there of this plan.
    """
    check_sendable(cell.settings for cell in plan.cells)
    out = out or (latest_folder(plan) if resume else fresh_path(plan.name))
    with holding(out):
        return _play(plan, out, Ledger(out, plan, resume=resume), workers, scheduler, progress)


def _play(
    plan: Sweep, out: Path, ledger: Ledger, workers: int | None, scheduler: str | None, progress: Progress
) -> Played:
    interruption = None
    jobs = [Job(index, seed, cell.settings) for index, cell in enumerate(plan.cells) for seed in cell.seeds]
    to_do = [job for job in jobs if job[:2] not in ledger.figures]
    progress(len(ledger.figures), len(jobs))
    outcomes = on_cluster(to_do, scheduler) if scheduler else on_cores(to_do, workers or usable_cores())
    with closing(outcomes):
        try:
            for job, figures in outcomes:
                ledger.add(job.cell, job.seed, figures)
                progress(len(ledger.figures), len(jobs))
        except KeyboardInterrupt as error:
            interruption = error
    write_csv(out / "results.csv", plan.axes, rows := ledger.rows())
    return Played(plan, out, rows, len(jobs), len(jobs) - len(to_do), interruption)
