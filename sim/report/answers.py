"""The sentences that a report opens with. The first holds the answer and its interval."""

from collections.abc import Mapping
from typing import Any

from sim.report.style import cell
from sim.settings.nulls import NULLS, TITLES
from sim.statistics.intervals import Estimate

Entry = Mapping[str, Any]

_FEW_EPISODES = 5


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
