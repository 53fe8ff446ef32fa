"""How many novices would reach a room, and how much that depends on what a log cannot determine."""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.decoding.recipes import RECIPES
from benchmarks.bench import Bench, Table, Tables, written
from eegsynth.statistical.novices import DAYS, draw_novice
from eegsynth.statistical.schema import DECODER, Decisions, ScoreModel
from eegsynth.synthetic.subjects.parameters import Subject
from sim.settings.defaults import LIMBS
from sim.statistics.intervals import CHANGE, mean_of

PEOPLE, EPISODES = 24, 2
CONTROLLERS = ("copilot", "learned", "potential-field")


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
    "The lag is 1 s longer": (
        "copilot",
        lambda model: model.model_copy(update={"delay_s": model.delay_s + 1}),
    ),
    "Rest looks like the left hand": (
        "copilot",
        lambda model: with_session(model, idle=model.sessions[0].means[0]),
    ),
    "The calibration has no error": ("copilot", exactly_calibrated),
    "The log odds are twice as large": ("potential-field", lambda model: scaled(model, 2.0)),
}


def undetermined(bench: Bench, count: int, usual: dict[str, list[float]]) -> Table:
    """Change one assumption at a time, for the same people on the same floors."""
    threshold = RECIPES[DECODER].threshold_for(2)
    models = [draw_novice(number, DAYS, LIMBS[:2], threshold) for number in range(count)]
    rows = []
    for number, (title, (controller, change)) in enumerate(CHANGES.items()):
        people = {
            str(name): Subject(statistical=Decisions(classes=2, habits=change(one)))
            for name, one in enumerate(models)
        }
        study = bench.compare(
            f"change-{number}", people, controller=controller, episodes=EPISODES, nulls="none"
        )
        gains = np.subtract([one["success_rate"] for one in study["people"]], usual[controller])
        gain = written(mean_of(gains.tolist(), CHANGE), sign="+")
        rows.append({"If": title, "Controller": f"`{controller}`", f"Change in arrival on day {DAYS}": gain})
    return rows


def measure(bench: Bench) -> Tables:
    count = bench.count(PEOPLE, 2)
    first, last = (
        bench.compare(
            f"novices-{day}",
            f"novice:0-{count - 1}",
            controller=list(CONTROLLERS),
            day=day,
            episodes=EPISODES,
            nulls=nulls,
        )
        for day, nulls in ((1, "none"), (DAYS, "sham"))
    )
    rates = {
        name: [one["success_rate"] for one in last["people"] if one["controller"] == name]
        for name in CONTROLLERS
    }
    gains = {one["controller"]: one["success_difference"] for one in last["comparisons"]}
    drives = [
        {
            "Controller": f"`{name}`",
            "Day 1": written(before["success_rate"]),
            f"Day {DAYS}": written(after["success_rate"]),
            "Less `copilot`'s": written(gains.get(name), sign="+"),
            "Ever arrive": f"{sum(map(bool, rates[name]))} of {count}",
            "Sham": f"{after['nulls']['sham']['value']:.2f}",
        }
        for name, before, after in zip(CONTROLLERS, first["arms"], last["arms"], strict=True)
    ]
    return {"drives": drives, "undetermined": undetermined(bench, count, rates)}
