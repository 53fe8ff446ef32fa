"""The batched environment's own arguments, and those flags of `run` that it can honour."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Annotated

from gymnasium.vector import AutoresetMode
from pydantic import BeforeValidator, Field

from agents.control.learned.policy import SHIPPED
from hardware._common.errors import InputError
from hardware._common.tables import Table, check_table
from hardware._common.wording import setting
from hardware.contracts.devices import PERIOD_S
from sim.envs.flat import with_flat_controller
from sim.envs.options import Rewards
from sim.loop.experiment import Experiment
from sim.loop.period import has_late_sensors
from sim.settings.checking import check_settings
from sim.settings.kinds import flattened
from sim.settings.run import LAST_SEED, RunSettings

FIRST_FLOOR = 1_000_000
"""A number of floors is counted from this seed, far from those that people evaluate on."""

_HONOURED = (
    "robot",
    "eeg",
    "subject",
    "day",
    "accuracy",
    "tasks",
    "pilot",
    "start",
    "goal",
    "max_time",
    "guard",
)


def _seeds(value: object) -> object:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) > 0:
        return range(FIRST_FLOOR, FIRST_FLOOR + int(value))
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ValueError(f"a number of floors, 1 or more, or a list of seeds is needed; found {value!r}.")
    return value


class Batch(Table):
    num_envs: int = Field(ge=1)
    world: Annotated[tuple[str, ...], BeforeValidator(flattened), Field(min_length=1)]
    floors: Annotated[
        tuple[Annotated[int, Field(ge=0, le=LAST_SEED)], ...], BeforeValidator(_seeds), Field(min_length=1)
    ]
    people: int = Field(ge=1)
    skilled: float = Field(ge=0, le=1)
    anywhere: float = Field(ge=0, le=1)
    halts: bool
    repeat: int = Field(ge=1)
    rewards: Rewards
    threads: int = Field(ge=1)
    autoreset_mode: AutoresetMode
    max_episode_steps: int | None = Field(ge=1)


def check_batch(**arguments: object) -> Batch:
    return check_table("the batched environment", arguments, Batch)


def experiment_for(batch: Batch, flags: Mapping[str, object]) -> Experiment:
    """Check the flags as `run` does, and refuse what needs the full loop."""
    given = {key: value for key, value in flags.items() if value is not None}
    if given.get("eeg") == "ideal" and not given.keys() & {"accuracy", "subject"}:
        given |= {"eeg": "statistical", "accuracy": 1}
    if batch.max_episode_steps:
        if "max_time" in given:
            raise InputError("max_episode_steps and max_time both limit an episode. Give one of them.")
        given["max_time"] = round(batch.max_episode_steps * batch.repeat * PERIOD_S, 6)
    if given.setdefault("eeg", "statistical") != "statistical":
        raise InputError(
            f"the batched environment has no samples, so it cannot take eeg={given['eeg']!r:.60}.\n"
            "Give accuracy=0.8, or a subject that `bci-twin fit` made for a recorded person, "
            "or use BciTwin/OfficesFlat-v0."
        )
    settings = with_flat_controller(given)
    if lacking := [key for key in given if key in RunSettings.declarations and key not in _HONOURED]:
        raise InputError(
            f"the batched environment has no {lacking[0]}. Leave it out, or use BciTwin/OfficesFlat-v0.\n"
            f"Of the flags of `run`, it takes: world, {', '.join(_HONOURED)}."
        )
    if "accuracy" not in given:
        settings.setdefault("subject", "cohort")
    experiment = Experiment(check_settings({**settings, "world": batch.world[0]}))
    if experiment.robot.kind != "wheelchair":
        raise InputError(
            f"the batched environment drives a wheelchair by its laser, not the {experiment.robot.name}.\n"
            "Use that world's flat environment, such as BciTwin/HouseFlat-v0."
        )
    if batch.halts and len(answers := experiment.source.answers) not in SHIPPED:
        raise InputError(
            f"a policy like `learned` takes 2 or 3 classes, and there are {len(answers)}: "
            f"{', '.join(answers)}.\nName 2 or 3 in {setting('tasks')}."
        )
    robot = experiment.robot
    if has_late_sensors(robot) or any(one and one.miss_rate for one in (robot.ranger, robot.rear_ranger)):
        raise InputError(
            f"the batched environment has prompt and complete sensors, and {robot.reference} sets rate_hz, "
            "delay_s, miss_rate or odometry_hz.\nLeave those out, or use BciTwin/OfficesFlat-v0."
        )
    return experiment
