"""The result of `feedback`, which its folder keeps as `feedback.json`.

| Key | Meaning |
|---|---|
| `trials`, `hits`, `misses`, `timeouts` | Counts of the trials that ended. `complete` is false after an interruption |
| `hit_rate` | Hits among all trials. A time-out is no hit |
| `chance`, `p_value` | The hit rate of the same commands and time-outs if they had no regard to the cues; a permutation test of that |
| `accuracy` | Hits among the trials that gave a command |
| `command_s` | Mean time from the cue to a command, right or wrong |
| `intervals` | The 95 % intervals of `hit_rate`, `accuracy` and `command_s`. A replayed trial counts once in them and in `p_value` |
| `classes`, `confusion` | Those figures for each cue; counts by cue and command, with time-outs last |
| `log` | Each trial's `run`, `cue_s`, `wanted`, `command`, `time_s` and `outcome` |
| `source`, `progress` | `live`, `emulated`, or the kind of rehearsal; the participant's sessions on that source and `signal`, from the folders beside this one, oldest first |
| `eeg_files` | `run-N_raw.fif`, with cues or flashes to calibrate on. Replayed recordings are not kept |

`commands.csv` has the columns `run`, `time_s`, `wanted` and `command`: a row for each cue, with an empty
`command`, and one for each command.
"""  # noqa: E501

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import random_table

from sim.statistics.intervals import mean_of, share_of
from sim.studies.feedback.trials import Trial

FORMAT = 1
_PERMUTATIONS = 9999


def figures_of(
    trials: Sequence[Trial], classes: Sequence[str], *, n_effective: float = math.inf
) -> dict[str, Any]:
    """`n_effective` is the number of distinct trials, where a replay reuses them."""
    confusion = np.zeros((len(classes), len(classes) + 1), int)
    for trial in trials:
        confusion[classes.index(trial.wanted), [*classes, None].index(trial.command)] += 1
    weight = min(n_effective / max(len(trials), 1), 1.0)
    by_class = {name: [trial for trial in trials if trial.wanted == name] for name in classes}
    return _scores(trials, weight) | {
        "chance": chance_of(confusion),
        "p_value": p_above_chance(np.rint(weight * confusion).astype(int)),
        "classes": {name: _scores(own, weight) for name, own in by_class.items()},
        "confusion": confusion.tolist(),
        "log": [asdict(trial) | {"outcome": trial.outcome} for trial in trials],
    }


def chance_of(confusion: NDArray[Any]) -> float | None:
    """Give sum_k P(cue k) P(command k). With balanced cues, that is (1 - share of time-outs) / n."""
    total = int(confusion.sum())
    return float(confusion.sum(axis=1) @ confusion.sum(axis=0)[:-1]) / total**2 if total else None


def p_above_chance(confusion: NDArray[Any]) -> float | None:
    """Give the share of the orders of the cues in which the same commands hit at least as often."""
    if not confusion.any():
        return None
    margins = confusion.sum(axis=1), confusion.sum(axis=0)
    tables = random_table(*margins, seed=np.random.default_rng(0)).rvs(_PERMUTATIONS, method="boyett")
    as_good = np.trace(tables, axis1=1, axis2=2) >= np.trace(confusion)
    return (int(as_good.sum()) + 1) / (_PERMUTATIONS + 1)


def _scores(trials: Sequence[Trial], weight: float) -> dict[str, Any]:
    hits = sum(trial.outcome == "hit" for trial in trials)
    times_s = [trial.time_s for trial in trials if trial.command]
    estimates = {
        "hit_rate": share_of(hits, len(trials), n_effective=weight * len(trials)),
        "accuracy": share_of(hits, len(times_s), n_effective=weight * len(times_s)),
        "command_s": mean_of(times_s, n_effective=weight * len(times_s)),
    }
    return {
        "trials": len(trials),
        "hits": hits,
        "misses": len(times_s) - hits,
        "timeouts": len(trials) - len(times_s),
        **{key: one.value for key, one in estimates.items()},
        "intervals": {
            key: None if one.low is None else [one.low, one.high] for key, one in estimates.items()
        },
    }
