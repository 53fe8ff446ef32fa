"""The sentences that a report opens with. The first holds the answer and its interval."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sim.report.style import cell, counted, tail
from sim.settings.nulls import NULLS, TITLES
from sim.statistics.intervals import Estimate
from sim.statistics.significance import ALPHA

Entry = Mapping[str, Any]

_FEW_EPISODES = 5
_LABEL = 40  # letters


def controls_line(calibration: Entry | None) -> str | None:
    """Give a recording's offline control scores, if it has any."""
    controls = (calibration and calibration.get("controls")) or {}
    scores = [
        f"{TITLES[name]} alone score {cell(score)}" for name, score in controls.items() if score is not None
    ]
    if not (calibration and scores):
        return None
    return (
        f"Offline, {' and '.join(scores)}, against {cell(calibration['accuracy'])} for the decoder "
        f"(chance {cell(calibration['chance'])}). `compare` drives these as nulls."
    )


def run_answer(result: Entry) -> list[str]:
    episodes, summary, calibration = result["episodes"], result["summary"], result["calibration"]

    def figure(key: str) -> Estimate:
        return Estimate(summary[key], *result["intervals"][key] or ())

    arrived = sum(episode["success"] for episode in episodes)
    outcome = f"reached the goal in {arrived} of {len(episodes)} episodes"
    if len(episodes) == 1:
        outcome = f"{'reached' if arrived else 'did not reach'} the goal in its one episode"
    rate = written(figure("success_rate"), "95 % interval ")
    sentences = [f"The robot {outcome}: an arrival rate of {rate}."]
    if null := result["config"]["null"]:
        sentences.append(f"This is a null, which should not arrive: {NULLS[null]}.")
    if chance := result["chance"]:
        accuracy = figure("balanced_accuracy")
        sentences.append(f"Balanced accuracy was {written(accuracy)}, where chance is {cell(chance)}.")
    elif calibration and calibration["accuracy"] is not None:
        sentences.append(
            f"The decoder's accuracy could not be measured on this drive. In calibration it was "
            f"{cell(calibration['accuracy'])}, where chance is {cell(calibration['chance'])}."
        )
    if controls := controls_line(calibration):
        sentences.append(controls)
    if len(episodes) < _FEW_EPISODES:
        sentences.append("With so few episodes the intervals are wide. More will narrow them.")
    return sentences


def written(estimate: Estimate, named: str = "") -> str:
    value, low, high = estimate
    return cell(value) + ("" if low is None else f" ({named}{cell(low)} to {cell(high)})")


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
