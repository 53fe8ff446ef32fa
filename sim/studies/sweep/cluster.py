"""Playing episodes on a Dask cluster, whose workers outlive a sweep and must carry nothing into the next."""

import logging
import math
import sys
import time
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any

from agents.plugins import follows_its_file
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.studies.progress import say
from sim.studies.sweep.watchdog import PATIENCE_S, POLL_S, Key, Watchdog
from sim.studies.sweep.workers import Job, Outcome, pack, play

_CONNECT_S = 10

_imported: dict[str, tuple[int, int] | None] = {}
"""In a worker, each imported file with the size and date that it had then."""


def on_cluster(jobs: Sequence[Job], address: str, watchdog: Watchdog) -> Generator[Outcome, None, None]:
    """The workers need bci-twin installed, and any files at the same paths."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f'{setting("scheduler")} needs Dask. Install the extra "cluster" of bci-twin.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    with ExitStack() as undo, client:
        log = logging.getLogger("distributed.client")  # it would report a lost scheduler with a traceback
        undo.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
        if edited := sorted(set().union(*client.run(_edited_imports).values())):
            raise InputError(
                f"{edited[0]} has changed since the workers of {address} imported it, so they would run "
                "the old code. Restart them."
            )
        yield from _outcomes(client, jobs, watchdog)


def _outcomes(client: Any, jobs: Sequence[Job], watchdog: Watchdog) -> Generator[Outcome, None, None]:
    """A cancelled episode has not failed. It is left out, and the sweep is refused as incomplete."""
    sweep_id = uuid.uuid4().hex
    packed = {cell: pack(settings) for cell, settings in {job.cell: job.settings for job in jobs}.items()}
    waiting = {job[:2]: job for job in jobs}
    news = SimpleQueue[tuple[Key, Any]]()  # an episode with its future, or with None as it starts
    client.subscribe_topic(sweep_id, lambda event: news.put((tuple(event[1]), None)))
    n_hung = 0
    settings, cells, seeds = ([packed[job.cell] for job in jobs], *([job[i] for job in jobs] for i in (0, 1)))
    futures = client.map(_play, settings, cells, seeds, sweep_id=sweep_id, pure=False)
    for key, future in zip(waiting, futures, strict=True):
        future.add_done_callback(lambda done, key=key: news.put((key, done)))
    cancelled = []
    expected_by = time.monotonic() + PATIENCE_S
    while waiting:
        with suppress(Empty):
            key, future = news.get(timeout=POLL_S)
            if key in waiting and future is None:
                expected_by = math.inf
                watchdog.start(key)
            elif job := waiting.pop(key, None):
                watchdog.finish(key)
                try:
                    figures = future.result()
                except CancelledError as error:
                    cancelled.append(getattr(error, "reason", None) or "unknown")
                    continue
                except Exception as error:
                    figures = {"error": f"the worker failed: {error}"}
                yield job, figures
        if not news.empty():
            continue
        if time.monotonic() > expected_by:
            expected_by = math.inf
            say("No episode has begun yet. The cluster has no workers, or they are busy or hang.")
        overdue = watchdog.overdue()
        n_hung += len(overdue)
        for key, cause in overdue.items():
            yield waiting.pop(key), {"error": f"{cause} Dask cannot end it, so restart the workers."}
        if overdue and waiting and n_hung >= sum(client.nthreads().values()):
            raise InputError(
                f"every thread of the cluster is held by an episode past {setting('episode_timeout')}, which "
                "Dask cannot end. Restart the workers."
            )
    if cancelled:
        raise InputError(
            f"Dask cancelled {len(cancelled)} of the episodes (reason: {cancelled[0]}). "
            "Check that its scheduler and workers are running."
        )


def _play(packed: bytes, cell: int, seed: int, sweep_id: str) -> dict[str, Any]:
    from distributed import get_client

    get_client().log_event(sweep_id, (cell, seed))  # a worker's own `log_event` would return before sending
    figures = play(packed, seed, sweep_id)
    for module in list(sys.modules.values()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if isinstance(file, str) and file not in _imported and not follows_its_file(module):
            _imported[file] = _stamp(file)
    return figures


def _edited_imports() -> list[str]:
    return [file for file, stamp in list(_imported.items()) if _stamp(file) != stamp]


def _stamp(file: str) -> tuple[int, int] | None:
    try:
        facts = Path(file).stat()
    except OSError:
        return None
    return facts.st_size, facts.st_mtime_ns
