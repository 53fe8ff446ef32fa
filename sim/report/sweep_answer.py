"""The sentences that a sweep's report opens with."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sim.report.answers import written
from sim.report.style import counted, tail
from sim.statistics.significance import ALPHA

Entry = Mapping[str, Any]

_LABEL = 40  # letters


def sweep_answer(cells: Sequence[Entry], pairs: Sequence[Entry]) -> list[str]:
    """Name the best cell and the worst, and tell whether pairing by seed shows any difference."""
    if not any(one["episodes"] for one in cells):
        return ["No episode could be played."]
    ranked = sorted(cells, key=lambda one: (-one["success_rate"].value, -(one["efficiency"].value or 0)))
    best, worst = ranked[0], ranked[-1]
    rate = written(best["success_rate"], "95 % interval ")
    if best is worst:
        sentences = [f"The arrival rate is {rate}."]
    elif best["success_rate"].value > worst["success_rate"].value:
        ties = sum(one["success_rate"].value == best["success_rate"].value for one in ranked[1:])
        sentences = [
            f"The highest arrival rate is {rate}, with {cell_name(best)}.",
            (f"It is as high in {counted(ties, 'other cell')}. " if ties else "")
            + f"The lowest is {written(worst['success_rate'])}, with {cell_name(worst)}.",
        ]
    else:
        widest = min(cells, key=lambda one: one["success_rate"].low - one["success_rate"].high)
        sentences = [
            f"Every cell has an arrival rate of {written(widest['success_rate'], '95 % interval ')}."
        ]
        if best["efficiency"].value != worst["efficiency"].value:
            sentences.append(
                f"Efficiency is highest with {cell_name(best)}, at {written(best['efficiency'])}, "
                f"and lowest with {cell_name(worst)}, at {written(worst['efficiency'])}."
            )
    if pairs:
        sentences.append(_differences(pairs))
    if failed := sum(one["failed"] for one in cells):
        sentences.append(f"{counted(failed, 'episode')} crashed, and each crash counts as a failure.")
    return sentences


def cell_name(entry: Entry) -> str:
    """Name a cell of a sweep by its settings."""
    return " and ".join(f"{axis} {tail(label, _LABEL)}" for axis, label in entry["cell"].items() if label)


def _differences(pairs: Sequence[Entry]) -> str:
    """Give the largest clear difference: in arrival, or else in efficiency."""
    for key, name in (("success_difference", "arrival rate"), ("efficiency_difference", "efficiency")):
        if clear := [one for one in pairs if key in one["clear"]]:
            one = max(clear, key=lambda one: abs(one[key].value))
            return (
                f"The {name} differs clearly in {len(clear)} of {counted(len(pairs), 'paired comparison')}. "
                f"The largest such difference is {written(one[key])}, for {cell_name(one)} "
                f"against {one['setting']} {tail(one['against'], _LABEL)}."
            )
    none = "No paired comparison shows a clear difference in arrival rate or efficiency."
    # A gain on each of n seeds has p = 2 / 2^n, and each comparison is two tests.
    fewest = math.ceil(math.log2(2 * 2 * len(pairs) / ALPHA))
    is_short = all(one["pairs"] < fewest for one in pairs)
    return none + f" None could: that takes at least {fewest} episodes a cell, on the same seeds." * is_short
