"""The sentences that a report opens with. The first holds the answer and its interval."""

from collections.abc import Mapping
from typing import Any

from sim.records.intervals import Estimate
from sim.report.style import cell

Entry = Mapping[str, Any]

_FEW_EPISODES = 5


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
    if result["config"]["sham"]:
        sentences.append(
            "This is a sham: the EEG's task was drawn without regard to the pilot's, so it shows luck."
        )
    if chance := result["chance"]:
        accuracy = figure("balanced_accuracy")
        sentences.append(f"Balanced accuracy was {written(accuracy)}, where chance is {cell(chance)}.")
    elif calibration:
        sentences.append(
            f"The decoder's accuracy could not be measured on this drive. In calibration it was "
            f"{cell(calibration['accuracy'])}, where chance is {cell(calibration['chance'])}."
        )
    if len(episodes) < _FEW_EPISODES:
        sentences.append("With so few episodes the intervals are wide. More will narrow them.")
    return sentences


def written(estimate: Estimate, named: str = "") -> str:
    value, low, high = estimate
    return cell(value) + ("" if low is None else f" ({named}{cell(low)} to {cell(high)})")
