"""Playing episodes on a Dask cluster, whose workers outlive a sweep and must carry nothing into the next."""

import sys
import uuid
from collections.abc import Generator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from agents.plugins import follows_its_file
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.studies.sweep.workers import Job, Outcome, pack, play

_CONNECT_S = 10

_imported: dict[str, tuple[int, int] | None] = {}
"""In a worker, each imported file with the size and date that it had then."""


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """The workers need bci-twin installed, and any files at the same paths."""
    try:
        from distributed import Client, as_completed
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
    with client:
        if edited := sorted(set().union(*client.run(_edited_imports).values())):
            raise InputError(
                f"{edited[0]} has changed since the workers of {address} imported it, so they would run "
                "the old code. Restart them."
            )
        packed = {cell: pack(settings) for cell, settings in {job.cell: job.settings for job in jobs}.items()}
        settings, seeds = [packed[job.cell] for job in jobs], [job.seed for job in jobs]
        futures = client.map(_play, settings, seeds, sweep_id=uuid.uuid4().hex, pure=False)
        by_key = {future.key: job for future, job in zip(futures, jobs, strict=True)}
        for future in as_completed(futures, loop=client.loop):
            failure = future.exception()
            yield (
                by_key[future.key],
                {"error": f"the worker failed: {failure}"} if failure else future.result(),
            )


def _play(packed: bytes, seed: int, sweep_id: str) -> dict[str, Any]:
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
