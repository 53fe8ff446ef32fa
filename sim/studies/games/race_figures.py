"""Figures of races, from their commands alone, so that real and simulated ones are measured alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from agents.games.race import LONGEST_S, SHORTEST_S, Race
from eegsynth.io.command_log import LoggedRun
from sim.statistics.intervals import ANY, Bounds, Estimate, mean_of

RACE_TIMES_S: Bounds = (SHORTEST_S, LONGEST_S)


def mean_within(values: Sequence[float | None], bounds: Bounds) -> Estimate:
    """Give Student's interval, cut at bounds that lie too far out for `mean_of` to be told of them."""
    return Estimate(*(None if one is None else float(np.clip(one, *bounds)) for one in mean_of(values, ANY)))


def log_of(race: Race) -> LoggedRun:
    return LoggedRun.of(race.wishes, race.commands)


def commands_of(run: LoggedRun) -> pd.DataFrame:
    """Give a row for each command. One on a straight counts for the curve before it."""
    curves = run.spells_at(run.commands_s)
    is_right = (run.wanted[curves] == run.commands).astype(float)
    is_first = np.diff(curves, prepend=-1) > 0
    return pd.DataFrame(
        {
            "curve": curves,
            "right": is_right,
            "last_right": np.where(is_first, np.nan, np.roll(is_right, 1)),
            "gap_s": np.diff(run.commands_s, prepend=np.nan),
            "into_curve_s": run.commands_s - run.wanted_s[curves],
            "turned": (curves > 0) & (run.wanted[curves] != run.wanted[curves - 1]),
        }
    )
