"""How many novices would reach a room? python benchmarks/people/drives.py FOLDER [CONTROLLER ...]

The second table changes, one at a time, what a log cannot determine. FOLDER keeps the episodes, so that the
script can be started again.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import sim
from agents.decoding.recipes import RECIPES
from eegsynth.statistical.novices import DAYS, draw_novice
from eegsynth.statistical.schema import DECODER, Decisions, ScoreModel
from eegsynth.synthetic.subjects.parameters import Subject
from sim.settings.defaults import LIMBS

PEOPLE, EPISODES = 24, 2


def with_session(model: ScoreModel, **changes: Any) -> ScoreModel:
    session = model.sessions[0]
    own = session.model_validate(
        dict(session) | {key: np.array(one).tolist() for key, one in changes.items()}
    )
    return model.model_copy(update={"sessions": (own,)})


def scaled(model: ScoreModel, factor: float) -> ScoreModel:
    powers = {"means": 1, "idle": 1, "covariance": 2}
    return with_session(
        model,
        **{key: np.multiply(getattr(model.sessions[0], key), factor**power) for key, power in powers.items()},
    )


def exactly_calibrated(model: ScoreModel) -> ScoreModel:
    """The memory is that of the window, and of the drift within a trial."""
    session = model.sessions[0]
    return with_session(
        model,
        told_means=session.means,
        told_covariance=np.multiply(session.covariance, 1 + model.drift**2 + model.shift**2),
        told_outcomes=np.eye(2, 3),
        told_memory=3.0,
        told_lag_s=model.delay_s + model.window_s / 2,
        told_trials=100,
    )


CHANGES: dict[str, tuple[str, Callable[[ScoreModel], ScoreModel]]] = {
    "A lag 1 s longer": ("copilot", lambda model: model.model_copy(update={"delay_s": model.delay_s + 1})),
    "Rest looks like the left hand": (
        "copilot",
        lambda model: with_session(model, idle=model.sessions[0].means[0]),
    ),
    "A calibration without error": ("copilot", exactly_calibrated),
    "Log odds twice as large": ("potential-field", lambda model: scaled(model, 2.0)),
}


def written(estimate: dict[str, float]) -> str:
    return "{value:.2f} ({low:.2f} to {high:.2f})".format(**estimate)


def main() -> None:
    folder, controllers = Path(sys.argv[1]), sys.argv[2:] or ["copilot", "potential-field", "learned"]
    for controller in controllers:
        for day in (1, DAYS):
            study = sim.compare(
                f"novice:0-{PEOPLE - 1}",
                controller=controller,
                day=day,
                episodes=EPISODES,
                nulls="sham" if day == DAYS else "none",
                out=folder / f"{controller}-{day}",
                resume=True,
            )
            arm, rates = study["arms"][0], [one["success_rate"] for one in study["people"]]
            counts = f"always {rates.count(1)}, never {rates.count(0)}"
            print(
                controller,
                day,
                written(arm["success_rate"]),
                counts,
                arm["nulls"]["sham"],
                arm["verdict"],
                flush=True,
            )
    threshold = RECIPES[DECODER].threshold_for(2)
    models = [draw_novice(number, DAYS, LIMBS[:2], threshold) for number in range(PEOPLE)]
    for number, (title, (controller, change)) in enumerate(CHANGES.items()):
        if controller in controllers:
            people = {
                str(name): Subject(statistical=Decisions(classes=2, habits=change(one)))
                for name, one in enumerate(models)
            }
            out = folder / f"change-{number}"
            study = sim.compare(
                people, controller=controller, episodes=EPISODES, nulls="none", out=out, resume=True
            )
            print(title, controller, written(study["arms"][0]["success_rate"]), flush=True)


if __name__ == "__main__":
    main()
