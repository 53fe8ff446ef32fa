"""`--tasks auto`: which sets of a person's tasks are tried, and what is reported of the choice.

Every set that the controller takes is tried; `calibrate` tries all sizes unless it is given a world, robot or
controller. A task needs seven trials. A synthetic or live session cues both hands, the feet, the tongue and
rest.

The decoder is cross-validated once on all tasks, and each set is scored by the likeliest of its own classes.
Sets are ranked by Wolpaw's information a decision, which makes their sizes comparable. It is taken one
standard error below the balanced accuracy, since a small set rests on fewer trials and would often win by
luck.

Each fold of a recording chooses on its own calibration trials, so folds may differ (`replay.fold_tasks`).
Compare such arms by arrival or `itr_bits_min`, not by accuracy. An environment, `--view` and a real robot
need fixed classes, so there every episode replays the fold of `--seed`.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from agents.decoding.calibration.selection import Tried, try_sets
from agents.decoding.custom import Method
from agents.decoding.decoder import Decoder
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.scores import SIGNIFICANCE
from eegsynth.io.events.classes import in_steering_order
from eegsynth.statistical.plain import accuracy_for, separation_for
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Recording

_SETS_LISTED = 12


def choose(
    method: Method,
    recordings: Sequence[Recording],
    tasks: Sequence[str],
    counts: Collection[int],
    pacing: Pacing,
    path: SignalPath,
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """Give the best set of as many `tasks` as one of `counts`, and the `selection` of its scores."""
    ranking, nested = try_sets(method, recordings, sets_of(tasks, counts), pacing, path)
    best = ranking[0].classes
    return best, {
        "accuracy": _carried_over(nested, len(best)),
        "among": list(tasks),
        "sets": list(map(_as_json, ranking[:_SETS_LISTED])),
        "nested_folds": list(map(_as_json, nested)),
    }


def sets_of(tasks: Sequence[str], counts: Collection[int]) -> list[tuple[str, ...]]:
    sets = [in_steering_order(chosen) for count in sorted(counts) for chosen in combinations(tasks, count)]
    if not sets:
        raise InputError(
            f"{setting('tasks', 'auto')} has only {', '.join(tasks)} to choose from, and the controller "
            f"takes {min(counts)} classes.\n"
            f"Name more in {setting('events')}, or give another {setting('controller')}."
        )
    return sets


def with_selection(decoder: Decoder, selection: dict[str, Any]) -> Decoder:
    """Give the decoder the nested score, and warn if it was only the choice that lifted it above chance."""
    scores = replace(decoder.scores, selection=selection)
    if decoder.scores.p_value <= SIGNIFICANCE < scores.p_value:
        warn(
            f"{', '.join(decoder.classes)} did best, but on trials that had no part in the choice it scores "
            f"{scores.accuracy:.2f}, which is not clearly above chance ({scores.chance:.2f}). "
            "Expect little control."
        )
    return replace(decoder, scores=scores)


def _carried_over(nested: Sequence[Tried], n_classes: int) -> float:
    """Pool the folds. Those that chose another number of classes are carried over at the same separation."""
    weights, hits = defaultdict[int, float](float), defaultdict[int, float](float)
    for one in nested:
        weights[len(one.classes)] += one.weight
        hits[len(one.classes)] += one.weight * one.accuracy
    shares = {count: hits[count] / weight for count, weight in weights.items()}
    carried = [
        share if count == n_classes else accuracy_for(separation_for(share, count), n_classes)
        for count, share in shares.items()
    ]
    return float(np.average(carried, weights=list(weights.values())))


def _as_json(tried: Tried) -> dict[str, Any]:
    return {"classes": list(tried.classes), "accuracy": tried.accuracy, "bits": max(tried.bits, 0.0)}
