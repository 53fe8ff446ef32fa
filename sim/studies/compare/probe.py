"""Building a user's controller in a worker first, since nothing could end a hang in this process."""

from collections.abc import Mapping
from concurrent.futures import wait
from contextlib import suppress
from typing import Any

import cloudpickle

from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.studies.progress import say
from sim.studies.sweep import watchdog
from sim.studies.sweep.workers import Worker, check_sendable, pack


def check_builds(name: str, settings: Mapping[str, Any], limit_s: float | None) -> None:
    """Refuse a controller that is not built within the limit, or that takes its process with it."""
    check_sendable([settings])
    worker = Worker()
    try:
        built = worker.submit(_build, pack(settings))
        if not wait([built], limit_s or watchdog.PATIENCE_S).done:
            if limit_s:
                raise InputError(
                    f'controller "{name}" was not built within {setting("episode_timeout", limit_s)}. '
                    "It hangs, or needs a higher limit.",
                    setting="controller",
                )
            say(
                f'Controller "{name}" is still being built after {watchdog.PATIENCE_S:.0f} s. '
                "If it hangs, press Ctrl-C. No episode has begun."
            )
        if built.exception():
            raise InputError(f'controller "{name}" ended the process that built it.', setting="controller")
    finally:
        worker.shutdown(kill_workers=True)


def _build(packed: bytes) -> None:
    with suppress(Exception), noting_warnings(shown=False):  # the comparison meets them again, and tells
        Experiment(check_settings(cloudpickle.loads(packed)[0]))
