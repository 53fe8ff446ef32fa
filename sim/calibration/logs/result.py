"""What `fit --log` gives, in figures and in words.

| Key | Meaning |
|---|---|
| `file`, `subject`, `classes` | The subject file, its contents, and the log's labels in steering order |
| `runs`, `commands` | How many the log has |
| `person_accuracy`, `twin_accuracy` | The share of right commands, and the share that the model expected |
| `separation` | d' between two classes in one decision, as `value`, `low`, `high` |
| `bias`, `drift`, `shift` | In that unit: lasting (to the left), over seconds, and from run to run |
| `undetermined` | What no log shows, with what is assumed for each |
| `trust`, `warnings` | The above in words, and every warning |
"""

import math
from typing import Any

from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.subjects.parameters import Subject
from sim.calibration.logs.fit import LogFit
from sim.statistics.intervals import Estimate, Z, as_json

_MISFIT = 0.1  # the share by which the fit falls short of the separation of simulated racers

UNDETERMINED = {
    "lag": "0.9 s, since people change task ahead of a curve or a cue",
    "rest": "midway between the classes",
    "scale": "that which gives commands as often in the race, or the novices' if the threshold was higher",
    "calibration": "14 to 32 trials a class, simulated for each episode",
}


def subject_of(fitted: LogFit) -> Subject:
    return Subject(statistical=Decisions(classes=len(fitted.score_model.tasks), habits=fitted.score_model))


def figures_of(fitted: LogFit, runs: int) -> dict[str, Any]:
    model, subject = fitted.score_model, subject_of(fitted)
    value = fitted.traits.separation
    half = Z * math.hypot(fitted.errors.separation, _MISFIT * value)
    control = "" if value > half else " That is no clear sign of control."
    return {
        "classes": list(model.tasks),
        "runs": runs,
        "commands": fitted.commands,
        "person_accuracy": fitted.person_accuracy,
        "twin_accuracy": fitted.model_accuracy,
        "separation": as_json(Estimate(value, value - half, value + half)),
        "bias": fitted.traits.bias,
        "drift": model.drift,
        "shift": model.shift,
        "undetermined": UNDETERMINED,
        "trust": f"Of {fitted.commands} commands, {fitted.person_accuracy:.2f} were right, and the model "
        f"expects {fitted.model_accuracy:.2f}. In one decision, the classes lie {value:.2f} "
        f"({value - half:.2f} to {value + half:.2f}) deviations apart.{control} A log does not show the lag, "
        "the output at rest, the scale of the probabilities or the calibration. These are assumed, so a "
        "drive is only a prediction.",
        "subject": subject.model_dump(mode="json", exclude_none=True, include=subject.own_keys),
    }
