"""The intervals that the papers share. Their unit is the episode or the session, never the decision."""

from collections.abc import Sequence

import numpy as np

from sim.statistics import sampling
from sim.statistics.intervals import Estimate, Z, ratio_of, share_of, student
from sim.studies.papers.study import Row

Episodes = Sequence[sampling.Row]


def session_row(plays: Sequence[int] = (), fold: int | None = None) -> sampling.Row:
    """Describe a session without a robot, on a decoder fitted for the study, as `effective_size` reads it."""
    return {"fold": fold, "sample": {"plays": list(plays), "fitted": True}}


def fresh_effective_size(count: int) -> float:
    """Give the number of independent sessions in `count` of fresh EEG that share one calibration."""
    return sampling.effective_size([session_row()] * count)


def pooled_share(hits: Sequence[int], counts: Sequence[int], n_effective: float) -> Estimate:
    """Give the share of all decisions that were hits, from each session's hits and decisions.

    The interval is Wilson's, for as many independent decisions as would vary like these sessions do
    (Korn and Graubard's effective sample size), and never more than there were. `n_effective` is that of the
    sessions. One session alone says nothing of how sessions vary.
    """
    top, bottom = np.array(hits, dtype=float), np.array(counts, dtype=float)
    total = sum(counts)
    n_sessions = len(counts)
    if not total or n_sessions < 2:
        return Estimate(sum(hits) / total if total else None)
    share = sum(hits) / total
    variance = float(np.var(top - share * bottom, ddof=1)) * n_sessions / total**2
    decisions = min(share * (1 - share) / variance, total) if variance else total
    return share_of(
        sum(hits), total, n_effective=decisions * n_effective / n_sessions * (Z / student(n_sessions)) ** 2
    )


def success_percent(episodes: Episodes) -> Estimate:
    return sampling.estimates(episodes, resample=False)["success_rate"].times(100)


def mean_on_arrival(episodes: Episodes, key: str) -> Estimate:
    arrived = [episode for episode in episodes if episode["success"]]
    return sampling.estimates(arrived, resample=False).get(key, Estimate(None))


def both_arrived(ours: Episodes, theirs: Episodes) -> tuple[Episodes, Episodes]:
    """Keep the seeds on which both arms arrived."""
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a["success"] and b["success"]]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def ratio_on_arrival(ours: Episodes, theirs: Episodes, key: str) -> Estimate:
    arms = both_arrived(ours, theirs)
    above, below = ([episode[key] for episode in arm] for arm in arms)
    return ratio_of(above, below, n_effective=min(map(sampling.effective_size, arms)))


def failure_rows(title: str, ours: Episodes, theirs: Episodes) -> list[Row]:
    """Give what a ratio on arrival leaves out: the pairs that it drops, and differences that drop none."""
    found = sampling.paired(ours, theirs)
    return [
        Row(f"{title}: pairs dropped for a failure", None, Estimate(found["pairs"] - found["time_pairs"])),
        Row(f"{title}: difference in success (points)", None, found["success_difference"].times(100)),
        Row(f"{title}: difference in efficiency", None, found["efficiency_difference"]),
    ]
