"""The arms of a comparison: every combination of decoder, controller and tasks, and what each is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from agents.decoding.custom import Custom
from agents.decoding.fitted import frozen_steps, is_estimator, is_frozen
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.settings.nulls import Null
from sim.settings.objects import described, is_object
from sim.settings.trust import names_code
from sim.statistics.sampling import Row
from sim.studies.compare.people import Person
from sim.studies.compare.probe import check_builds
from sim.studies.sweep.grid import labelled

ARM_KEYS = ("decoder", "controller", "tasks")


@dataclass(frozen=True)
class Arm:
    """`labels` name its decoder, controller and tasks, defaults filled in; `settings` are as given.

    `experiment` is the arm for one of the people, before any calibration.
    """

    title: str
    labels: Mapping[str, str | None]
    settings: Mapping[str, Any]
    experiment: Experiment

    @property
    def nulls(self) -> tuple[Null, ...]:
        return self.experiment.source.nulls()

    def description(self, people: Sequence[Row]) -> dict[str, Any]:
        """Give all that is needed to build it again. A factory is called as it was for the first person."""
        experiment = self.experiment
        method, controller = experiment.paradigm.method, experiment.controller_kind
        first = next((one for one in people if one["channels"]), None)
        made = method.is_own and first and Custom(method, first["sfreq"], first["channels"]).make()
        return {
            "decoder": method.name if experiment.source.has_samples else None,
            "estimator": described(made) if is_estimator(made) else None,
            "frozen": is_estimator(made) and bool(is_frozen(made) or frozen_steps(made)),
            **experiment.paradigm.signal_path().as_json(),
            "pacing": experiment.paradigm.pacing.value,
            "classes": sorted({classes for one in people for classes in one["classes"]}),
            "channels": sorted({",".join(one["channels"]) for one in people if one["channels"]}),
            "controller": controller.name,
            "controller_code": controller.code and described(controller.code),
            "guard": experiment.settings.is_guarded,
        }


def arms_of(people: Sequence[Person], shared: Mapping[str, Any], settings: Mapping[str, Any]) -> list[Arm]:
    """Give every combination once. A mistake in one is refused now, and not once for each person."""
    found: dict[tuple[str | None, ...], tuple[dict[str, Any], Experiment]] = {}
    # Recordings take the most flags, so one of those people stands for the cohort if there is any.
    somebody = max(people, key=lambda person: ("eeg" in person.settings, not person.is_statistical))
    probed = set()
    for pairs in product(*(labelled(key, _choices(key, settings.get(key))) for key in ARM_KEYS)):
        own = {key: value for key, (_, value) in zip(ARM_KEYS, pairs, strict=True)}
        checked = check_settings(given := somebody.among({**shared, **own}))
        name, controller = pairs[ARM_KEYS.index("controller")]
        if name not in probed and (is_object(controller) or names_code("controller", controller)):
            probed.add(name)
            check_builds(name, given, settings.get("episode_timeout"))
        experiment = Experiment(checked)
        decoder = experiment.paradigm.method.name if experiment.source.has_samples else experiment.source.name
        tasks = experiment.settings.tasks
        experiment.paradigm.signal_path()
        if (named := experiment.settings.named_tasks) and (problem := experiment.misfit(named)):
            raise InputError(problem)
        filled = (decoder, experiment.controller_kind.name, ",".join(tasks) if tasks else None)
        labels = tuple(
            label if is_object(value) or isinstance(settings.get(key), Mapping) else usual
            for key, (label, value), usual in zip(ARM_KEYS, pairs, filled, strict=True)
        )
        found.setdefault(labels, (own, experiment))
    varied = [at for at, column in enumerate(zip(*found, strict=True)) if len(set(column)) > 1] or [0, 1]
    return [
        Arm(
            " with ".join(labels[at] or "-" for at in varied), dict(zip(ARM_KEYS, labels, strict=True)), *rest
        )
        for labels, rest in found.items()
    ]


def _choices(key: str, given: Any) -> Sequence[Any] | Mapping[str, Any]:
    if not isinstance(given, list | tuple | Mapping):
        return [given]
    if not given:
        raise InputError(f"{setting(key)} is empty. Give one or more, or leave it out.", setting=key)
    are_single_tasks = all(isinstance(one, str) and "," not in one and one != "auto" for one in given)
    return [given] if key == "tasks" and are_single_tasks and not isinstance(given, Mapping) else given
