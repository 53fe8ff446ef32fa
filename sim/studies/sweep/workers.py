"""Playing episodes in other processes: on this computer's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import re
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from types import ModuleType
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from hardware._common.errors import InputError, noting_warnings
from hardware._common.given import Given, title_in
from hardware._common.wording import setting
from sim.sources.synthetic import SESSIONS
from sim.studies.run.driving import Run

_kept = threading.local()


class Job(NamedTuple):
    cell: int
    seed: int
    settings: Mapping[str, Any]


Outcome = tuple[Job, dict[str, Any]]


def play(settings: Mapping[str, Any], seed: int, sweep_id: str = "") -> dict[str, Any]:
    """Give one episode's figures, or `error`. That is `unprepared` if it came before any drive could begin.

    A worker keeps its last run, and so calibrates once a cell. One that serves several sweeps is told
    which this is, since the files behind the same settings may have changed between them.
    """
    try:
        with noting_warnings(shown=False):  # the run notes them
            asked = {key: one.token if isinstance(one, Given) else one for key, one in settings.items()}
            if getattr(_kept, "settings", None) != (sweep_id, asked):
                if getattr(_kept, "run", None):
                    _kept.run.close()
                _kept.settings = _kept.run = None
                _kept.run, _kept.settings = Run(dict(settings)), (sweep_id, asked)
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
        failure = {"error": cause, "unprepared": getattr(_kept, "run", None) is None}
        origin = error.__cause__ if isinstance(error, InputError) else error
        return failure | ({"traceback": "".join(traceback.format_exception(origin))} if origin else {})


def _play_on(settings: Mapping[str, Any] | None, seed: int) -> dict[str, Any]:
    """None stands for the settings of the last call, which may hold hours of EEG."""
    if settings is not None:
        _kept.sent = settings
    return play(_kept.sent, seed)


def check_sendable(settings: Iterable[Mapping[str, Any]]) -> None:
    """Refuse now an object that cannot reach a worker."""
    objects = {
        (key, one.token): one for own in settings for key, one in own.items() if isinstance(one, Given)
    }
    for (key, _), given in objects.items():
        try:
            if key != "eeg":
                pickle.dumps(given)
        except Exception as error:
            raise InputError(
                f'{setting(key)} "{title_in(given)}" cannot be sent to a worker process: {error}.\n'
                "Let it open files, locks and connections when it is built or fitted, and not before."
            ) from error


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores(jobs: Sequence[Job], workers: int) -> Generator[Outcome, None, None]:
    """Each worker has a pool of its own, so one that dies takes only its own episode with it."""
    waiting = deque(jobs)
    pools = [_Worker() for _ in range(min(workers, len(jobs)))]
    running: dict[Future[dict[str, Any]], tuple[int, Job]] = {}

    def start(worker: int) -> None:
        if waiting:
            job = waiting.popleft()
            running[pools[worker].start(job)] = worker, job

    try:
        for worker in range(len(pools)):
            start(worker)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, job = running.pop(future)
                try:
                    figures = future.result()
                except BrokenProcessPool:
                    figures, pools[worker] = {"error": "the worker process died."}, _Worker()
                start(worker)
                yield job, figures
    finally:
        for pool in pools if running else ():
            pool.kill()
        for pool in pools:
            pool.shutdown(cancel_futures=True)


class _Worker(ProcessPoolExecutor):
    """A pool of one process, which can be killed in the middle of an episode."""

    def __init__(self) -> None:
        super().__init__(1, multiprocessing.get_context("spawn"), _join_parents_fate)
        self._cell: int | None = None

    def start(self, job: Job) -> Future[dict[str, Any]]:
        """A new process would run the user's script again, so it is shown none. Objects come by value."""
        settings, self._cell = None if job.cell == self._cell else job.settings, job.cell
        if not self._processes:
            main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                self.submit(int)
            finally:
                sys.modules["__main__"] = main
        return self.submit(_play_on, settings, job.seed)

    def kill(self) -> None:
        for process in list(self._processes.values()):
            process.kill()


def _join_parents_fate() -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it does, even by `kill -9`."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    os.dup2(2, 1)
    # The workers fill the cores already. The variable is for libraries that the user's code loads later.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
