"""What `fit` gives, in figures and in words.

| Key | Meaning |
|---|---|
| `file`, `subject` | The subject file, and its contents |
| `classes`, `channels` | What the response was fitted on |
| `decoders`, `person_accuracy`, `twin_accuracy` | Held-out cued accuracy; `_auc` for an oddball |
| `sampling_error` | Of that accuracy: its standard deviation between the twin's sessions |
| `person_self_paced_accuracy`, `twin_self_paced_accuracy` | Balanced, from 2 s after a change of task |
| `validation` | Twins' errors in arrival rate |
| `statistical` | The statistical person's `decoder`, `sittings` and `lag_s`; null for an oddball |
| `statistical.person_accuracy`, `.person_unknown_rate` | Of held-out decisions; `model_` for the model's |
| `trust` | The above in words, as in the file's heading |
| `warnings` | Every warning of the fit, as text |

With `--statistical`, the keys that describe the twin are left out.
"""

from dataclasses import asdict, dataclass
from typing import Any

from eegsynth.statistical.schema import DECODER
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.wording import setting
from sim.calibration.twins.search import Twin
from sim.calibration.twins.statistical import StatisticalFit

_NOT_MEASURED = {
    "accuracy": "The evoked responses and any task that was not recorded are assumed.",
    "auc": "Imagery, the error potential and the P300's variability are assumed.",
}
_UNCHECKED = f"Only copilot with {DECODER} in offices was checked, and nobody on another day or driving live."
_TOLERANCE = 0.1
_SELF_PACED_TOLERANCE = 0.07  # about three standard errors of the search and the check together


@dataclass(frozen=True)
class Validation:
    """A kind of model's arrival rates against its people's replay, over `episodes` of each.

    `episode_noise` is the `mean_error` that perfect models would show. A positive `bias` flatters.
    """

    people: int
    episodes: int
    mean_error: float
    episode_noise: float
    bias: float
    largest_error: float

    def statement(self, model: str) -> str:
        return (
            f"For {self.people} people, a {model}'s arrival rate differed from the replay's by "
            f"{self.mean_error:.2f} on average and {self.largest_error:.2f} at most, with a bias of "
            f"{self.bias:+.2f}; chance alone would give {self.episode_noise:.2f}."
        )


VALIDATION = Validation(
    people=12, episodes=12, mean_error=0.08, episode_noise=0.05, bias=0.01, largest_error=0.42
)
STATISTICAL_VALIDATION = Validation(
    people=12, episodes=12, mean_error=0.05, episode_noise=0.05, bias=0.01, largest_error=0.33
)
"""Both from benchmarks/driving/twins.py, on PhysioNet's imagery set; docs/results/twins.md has the table."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A subject, and how well its synthetic and its statistical part fit. It has one of them, or both."""

    subject: Subject
    twin: Twin | None
    statistical_fit: StatisticalFit | None

    def summary(self) -> dict[str, Any]:
        """Give the first keys of the JSON result."""
        if twin := self.twin:
            return {
                "classes": list(twin.classes),
                "channels": list(twin.channels),
                "decoders": list(twin.decoders),
                f"person_{twin.figure}": twin.person,
                f"twin_{twin.figure}": twin.twin,
            }
        assert self.statistical_fit is not None
        return {
            "classes": list(self.statistical_fit.score_model.tasks),
            "decoders": [self.statistical_fit.score_model.decoder],
        }

    def details(self) -> dict[str, Any]:
        """Give its other keys."""
        return (self_paced_figures(self.twin) if self.twin else {}) | {
            "statistical": self.statistical_fit and self.statistical_fit.as_json(),
            "trust": " ".join(self.trust()),
            "subject": self.subject.model_dump(mode="json", exclude_none=True, include=self.subject.own_keys),
        }

    def trust(self) -> list[str]:
        """Say in a few sentences what the subject can be used for."""
        of_twin = validity(self.twin) if self.twin else []
        if not self.statistical_fit:
            return of_twin
        checked = STATISTICAL_VALIDATION.statement("statistical person")
        return [*of_twin, self.statistical_fit.statement(), checked, _UNCHECKED]

    def heading(self, n_recordings: int) -> str:
        """Give the comment that opens the subject's file."""
        lines = [f"Fitted to {n_recordings} recordings of {', '.join(self.summary()['classes'])}."]
        if not (twin := self.twin):
            return "\n".join([*lines, *self.trust(), "It has no EEG, and serves only --eeg statistical."])
        figure = f"{twin.figure.capitalize()} of {' and '.join(twin.decoders)}"
        lines.append(f"{figure}: person {twin.person:.2f}, twin {twin.twin:.2f}.")
        return "\n".join([*lines, *self.trust(), _NOT_MEASURED[twin.figure]])


def misfits(twin: Twin) -> list[str]:
    """Give a warning for each figure in which the twin differs from its person by more than chance."""
    found = []
    if abs(twin.twin - twin.person) > max(_TOLERANCE, 2 * twin.sampling_error):
        figure = "cued accuracy" if twin.self_paced else twin.figure
        verdict = "do not rely on it for cued control" if twin.self_paced else "a poor fit"
        found.append(
            f"the twin's {figure} is {twin.twin:.2f}, and the person's {twin.person:.2f}: {verdict}."
        )
    if twin.self_paced:
        person, own = (one.accuracy for one in twin.self_paced)
        if abs(own - person) > _SELF_PACED_TOLERANCE:
            found.append(
                f"the twin's self-paced accuracy is {own:.2f}, and the person's {person:.2f}: a poor fit. "
                f"Drive with the recordings themselves, through {setting('eeg')}."
            )
    return found


def self_paced_figures(twin: Twin) -> dict[str, Any]:
    """Give the self-paced part of the JSON result. A P300 twin has none of these figures."""
    person, own = twin.self_paced or (None, None)
    return {
        "person_self_paced_accuracy": person and person.accuracy,
        "twin_self_paced_accuracy": own and own.accuracy,
        "sampling_error": person and twin.sampling_error,
        "validation": asdict(VALIDATION) if person else None,
    }


def validity(twin: Twin) -> list[str]:
    """Say in a few sentences what this twin can be used for."""
    if not twin.self_paced:
        return ["The driving of P300 twins has not been checked against their people's."]
    person, own = twin.self_paced
    return [
        f"Cued accuracy: person {twin.person:.2f}, twin {twin.twin:.2f}; one session this short has a "
        f"standard error of {twin.sampling_error:.2f}.",
        f"Self-paced accuracy of {DECODER}: person {person.accuracy:.2f} ({person.accuracies.min():.2f} to "
        f"{person.accuracies.max():.2f} by fold), twin {own.accuracy:.2f}.",
        VALIDATION.statement("twin"),
    ]
