"""How far a twin can be trusted: how well this one fits, and how twins have driven beside their people."""

from dataclasses import asdict, dataclass
from typing import Any

from hardware._common.wording import setting
from sim.calibration.twins.rehearsal import DECODER
from sim.calibration.twins.search import Twin

_TOLERANCE = 0.1
_SELF_PACED_TOLERANCE = 0.07  # about three standard errors of the search and the check together


@dataclass(frozen=True)
class Validation:
    """Twins' arrival rates against their people's, over `episodes` of each.

    `episode_noise` is the `mean_error` that perfect twins would show. A positive `bias` flatters.
    """

    people: int
    episodes: int
    mean_error: float
    episode_noise: float
    bias: float
    largest_error: float


VALIDATION = Validation(
    people=12, episodes=12, mean_error=0.09, episode_noise=0.12, bias=0.01, largest_error=0.25
)
"""From benchmarks/driving/twins.py, on PhysioNet's imagery set; docs/results/twins.md has the table."""


def doubts(twin: Twin) -> list[str]:
    """Give a warning for each figure in which the twin is unlike its person."""
    found = []
    if abs(twin.twin - twin.person) > _TOLERANCE:
        figure, verdict = twin.figure, "a poor fit"
        if twin.rehearsals:
            figure, verdict = "cued accuracy", "do not rely on it for cued control"
        found.append(
            f"the twin's {figure} is {twin.twin:.2f}, and the person's {twin.person:.2f}: {verdict}."
        )
    if twin.rehearsals:
        person, own = (one.accuracy for one in twin.rehearsals)
        if abs(own - person) > _SELF_PACED_TOLERANCE:
            found.append(
                f"the twin's self-paced accuracy is {own:.2f}, and the person's {person:.2f}: a poor fit. "
                f"Drive with the recordings themselves, through {setting('eeg')}."
            )
    return found


def figures(twin: Twin) -> dict[str, Any]:
    """Give the self-paced part of the JSON result. A P300 twin has none of these figures."""
    person, own = twin.rehearsals or (None, None)
    return {
        "person_self_paced_accuracy": person and person.accuracy,
        "twin_self_paced_accuracy": own and own.accuracy,
        "validation": asdict(VALIDATION) if person else None,
    }


def statement(twin: Twin) -> list[str]:
    """Say in a few sentences what this twin can be used for."""
    if not twin.rehearsals:
        return ["The driving of P300 twins has not been checked against their people's."]
    (person, own), known = twin.rehearsals, VALIDATION
    return [
        f"Self-paced accuracy of {DECODER}: person {person.accuracy:.2f} ({person.accuracies.min():.2f} to "
        f"{person.accuracies.max():.2f} by fold), twin {own.accuracy:.2f}.",
        f"Over {known.people} people in offices with release 1's copilot and {DECODER}, a twin's arrival "
        f"rate was off by {known.mean_error:.2f} on average and {known.largest_error:.2f} at most, "
        f"with a bias of {known.bias:+.2f}.",
        f"The noise of {known.episodes} episodes alone would give {known.episode_noise:.2f}. "
        "Other worlds, controllers and decoders, and the person on another day, are unchecked.",
    ]
