"""Telling of episodes that may hang, and finding those that are past the user's time limit.

Nothing tells a hang from slow work, such as a network that is being trained. So without a limit no episode is
ended. The clock is in the sweep's own process, where C code that never returns cannot hold it up.
"""

import math
import time
from collections.abc import Sequence

from hardware._common.wording import setting
from sim.studies.progress import say

POLL_S = 0.5
PATIENCE_S = 60.0

Key = tuple[int, int]
"""An episode's cell and seed."""


class Watchdog:
    """Times the episodes that are running. `titles` name the cells."""

    def __init__(self, titles: Sequence[str], limit_s: float | None) -> None:
        self._titles = titles
        self._limit_s = limit_s or math.inf
        self._patience_s = PATIENCE_S
        self._started: dict[Key, float] = {}

    def start(self, key: Key) -> None:
        self._started[key] = time.monotonic()

    def finish(self, key: Key) -> None:
        self._started.pop(key, None)

    def overdue(self) -> dict[Key, str]:
        """Give the episodes to end, each with its error. With no limit, tell of slow ones at times."""
        found = {}
        for (cell, seed), started in list(self._started.items()):
            taken_s = time.monotonic() - started
            if taken_s > self._limit_s:
                del self._started[cell, seed]
                found[cell, seed] = (
                    f"seed {seed} took longer than {setting('episode_timeout', self._limit_s)}. "
                    "Its controller or decoder hangs, or needs a higher limit."
                )
            elif taken_s > self._patience_s and self._limit_s == math.inf:
                self._patience_s = 2 * taken_s
                say(
                    f"Seed {seed} of {self._titles[cell]} has run for {taken_s:.0f} s. If its controller or "
                    "decoder hangs, press Ctrl-C: the finished episodes are kept.\nThen add "
                    f"{setting('resume', True)} and {setting('episode_timeout', round(taken_s))}, which "
                    "counts such an episode as crashed."
                )
        return found
