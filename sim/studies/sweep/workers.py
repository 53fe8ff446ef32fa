"""Playing episodes in other processes: on this computer's cores, or on a Dask cluster."""

import os
import re
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import groupby
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, cast

import cloudpickle
from loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from agents.plugins import blaming
from hardware._common.errors import InputError, is_disk_full, noting_warnings
from hardware._common.terminal import Filtered
from hardware._common.wording import WORDING, setting, worded_as
from sim.settings.objects import is_object, name_of, title_in
from sim.settings.sharing import sharing
from sim.sources.synthetic import SESSIONS
from sim.studies.run.driving import Run
from sim.studies.sweep.watchdog import POLL_S, Watchdog

_kept = threading.local()


class Job(NamedTuple):
    cell: int
    seed: int
    settings: Mapping[str, Any]


Outcome = tuple[Job, dict[str, Any]]


def pack(settings: Mapping[str, Any]) -> bytes:
    """Objects travel by value, so that a class from a notebook reaches another process."""
    return bytes(cloudpickle.dumps((dict(settings), type(WORDING.get())())))


def play(packed: bytes | None, seed: int, sweep_id: str = "") -> dict[str, Any]:
    """Give one episode's figures, or `error`. That is `unprepared` if it came before any drive could begin.

    A worker keeps its last run, and so calibrates once a cell, and what that run may share with the next.
    None stands for the last settings, which may hold hours of EEG. A worker that serves several sweeps is
    told which this is, since the files behind the same settings may have changed between them.
    """
    if packed is not None and (last := getattr(_kept, "cell", None)) != (sweep_id, packed):
        if last is None or last[0] != sweep_id:
            _kept.store = {}
        if getattr(_kept, "run", None):
            _kept.run.close()
        _kept.cell, _kept.run = (sweep_id, packed), None
    try:
        if _kept.run is None:
            with blaming("an object among the settings", "to be unpickled"):
                _kept.settings, _kept.wording = cloudpickle.loads(_kept.cell[1])
        with worded_as(_kept.wording), sharing(_kept.store), noting_warnings(shown=False):  # the run has them
            _kept.run = _kept.run or Run(_kept.settings)
            figures: dict[str, Any] = _kept.run.figures_of(seed)
        # Which other folds or sessions this worker has met is chance, and must not show in the results.
        others = rf"fold (?!{figures['fold']}:)|session (?!{seed % SESSIONS}:)"
        own = [text for text in _kept.run.warnings if not re.match(others, text)]
        return figures | {"warning": " ".join(own), "warnings": own}
    except Exception as error:
        cause = (
            " ".join(str(error).split())
            if isinstance(error, InputError)
            else f"{type(error).__name__}: {error}"
        )
        if is_disk_full(error):
            return {"error": cause, "disk_full": True}
        failure = {"error": cause, "unprepared": _kept.run is None}
        origin = error.__cause__ if isinstance(error, InputError) else error
        return failure | ({"traceback": "".join(traceback.format_exception(origin))} if origin else {})


def check_sendable(settings: Iterable[Mapping[str, Any]]) -> None:
    """Refuse now an object that cannot reach a worker."""
    objects = {
        (key, id(one)): one for own in settings for key, one in own.items() if key != "eeg" and is_object(one)
    }
    for (key, _), one in objects.items():
        try:
            cloudpickle.dumps(one)
        except Exception as error:
            raise InputError(
                f"{setting(key, title_in(name_of(one)))} cannot be sent to a worker process: {error}.\n"
                "Let it open files, locks and connections when it is built or fitted, and not before.",
                setting=key,
            ) from error


class Schedule:
    """The jobs still to play. A worker keeps to one cell, whose EEG and decoders it has ready.

    It then keeps to the cells on the same seeds, which in a comparison are one person's, and share their
    files and floors. With nothing new to begin, a free worker helps where most is left.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        cells = (deque(own) for _, own in groupby(jobs, lambda job: job.cell))
        self._groups = deque(deque(own) for _, own in groupby(cells, lambda cell: cell[0].seed))
        self._group_of: dict[int, deque[deque[Job]]] = {}
        self._cell_of: dict[int, deque[Job]] = {}

    def take(self, worker: int) -> Job | None:
        groups, cells = self._group_of, self._cell_of
        if not cells.get(worker):
            if not groups.get(worker):
                groups[worker] = self._groups.popleft() if self._groups else max(groups.values(), key=len)
            cells[worker] = groups[worker].popleft() if groups[worker] else max(cells.values(), key=len)
        return cells[worker].popleft() if cells[worker] else None


def on_cores(jobs: Sequence[Job], workers: int, watchdog: Watchdog) -> Generator[Outcome, None, None]:
    """Each worker has a pool of its own, so one that dies or hangs takes only its own episode with it."""
    waiting = Schedule(jobs)
    pools = [Worker() for _ in range(min(workers, len(jobs)))]
    running: dict[Future[dict[str, Any]], tuple[int, Job]] = {}

    def start(worker: int) -> None:
        if job := waiting.take(worker):
            running[pools[worker].start(job)] = worker, job
            watchdog.start(job[:2])

    try:
        for worker in range(len(pools)):
            start(worker)
        while running:
            for future in wait(running, POLL_S, FIRST_COMPLETED).done:
                worker, job = running.pop(future)
                watchdog.finish(job[:2])
                try:
                    figures = future.result()
                except BrokenProcessPool:
                    figures, pools[worker] = {"error": "the worker process died."}, Worker()
                start(worker)
                yield job, figures
            overdue = watchdog.overdue()
            for future in [one for one, (_, job) in running.items() if job[:2] in overdue]:
                worker, job = running.pop(future)
                pools[worker].shutdown(kill_workers=True)
                pools[worker] = Worker()
                start(worker)
                yield job, {"error": overdue[job[:2]]}
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))


class Worker(ProcessPoolExecutor):  # type: ignore[misc]
    """A pool of one process. Unlike the standard library's, loky's never runs the user's script again."""

    def __init__(self) -> None:
        self._cell: int | None = None
        self._pipe = Pipe(duplex=False)
        # The workers fill the cores already. And loky must not replace one for the memory that its run takes.
        environment = {
            "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1"),
            "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
        }
        super().__init__(1, initializer=_end_with_parent, initargs=self._pipe[:1], env=environment)

    def start(self, job: Job) -> Future[dict[str, Any]]:
        packed = None if job.cell == self._cell else pack(job.settings)
        self._cell = job.cell
        return cast(Future[dict[str, Any]], self.submit(play, packed, job.seed))


def _end_with_parent(pipe: Connection) -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it does, even by `kill -9`."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os._exit(1)

    os.dup2(2, 1)
    sys.stdout = sys.stderr = Filtered(sys.stderr)
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
