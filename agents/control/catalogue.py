"""The controllers by name, and a user's own."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from agents.control.adaptive import Adaptive, TurnByTurn
from agents.control.automaton import Automaton
from agents.control.contract import Controller, Setup
from agents.control.copilot import Copilot
from agents.control.learned.driver import Learned
from agents.control.learned.policy import SHIPPED, load_policy
from agents.control.plugin import declared_counts, declares_parking, user_controller
from agents.control.potential_field import PotentialField, Tuning
from agents.control.steps import Steps
from hardware._common.errors import InputError, look_up
from hardware._common.wording import setting
from hardware.contracts.dialogue import CELLS, CLASS_COUNTS
from hardware.contracts.robots import RobotSpec


class Entry(NamedTuple):
    """What builds a controller, the kind of robot that it drives, and the numbers of classes it takes.

    One that is `guarded` never drives without the guard, in the simulator either.
    One that `parks` stops on its rider's command, and stays still while they rest.
    """

    build: Callable[[Setup], Controller]
    robot: str
    class_counts: tuple[int, ...] = (3,)
    guarded: bool = False
    parks: bool = False


def _following(policy_file: Path) -> Entry:
    return Entry(lambda setup: Learned(setup, load_policy(policy_file)), "wheelchair", guarded=True)


CONTROLLERS = {
    "adaptive": Entry(Adaptive, "wheelchair"),
    "turn-by-turn": Entry(TurnByTurn, "wheelchair"),
    "copilot": Entry(Copilot, "wheelchair", CLASS_COUNTS, parks=True),
    "potential-field": Entry(PotentialField, "wheelchair", CLASS_COUNTS),
    "learned": _following(SHIPPED),
    "steps": Entry(Steps, "nao", (len(CELLS),)),
    "automaton": Entry(Automaton, "khepera"),
}


def is_policy_file(name: str) -> bool:
    return name.lower().endswith(".npz")


def _entry(name: str) -> Entry | None:
    """Give that of a built-in controller or a policy file; None for a user's `module:callable`."""
    if is_policy_file(name):
        return _following(Path(name).expanduser())
    return (
        None
        if ":" in name
        else look_up("controller", name, CONTROLLERS, also="a policy file, module:callable")
    )


def find_controller(
    name: str, robot: RobotSpec, *, time_constant_s: float | None = None
) -> Callable[[Setup], Controller]:
    """Give what builds the controller called `name`, which may be a policy file or `module:callable`."""
    if time_constant_s is not None and name != "potential-field":
        raise InputError(
            f'{setting("time_constant")} goes with controller "potential-field", not "{name}".\n'
            f"Leave it out, or give {setting('controller', 'potential-field')}."
        )
    if (entry := _entry(name)) is None:
        return user_controller(name)
    build, driven = entry.build, entry.robot
    if robot.kind != driven:
        suitable = [other for other, entry in CONTROLLERS.items() if entry.robot == robot.kind]
        raise InputError(
            f'controller "{name}" drives the {driven}, not the {robot.name}.\n'
            f"For the {robot.name}, choose from: {', '.join(suitable)}, module:callable."
        )
    if time_constant_s is not None:
        return partial(PotentialField, tuning=Tuning(time_constant_s=time_constant_s))
    return build


def class_counts(name: str) -> tuple[int, ...]:
    """Give the numbers of classes that a controller takes. A user's takes any, unless it says otherwise."""
    return entry.class_counts if (entry := _entry(name)) else declared_counts(name) or CLASS_COUNTS


def states_counts(name: str) -> bool:
    """Tell whether a controller says how many classes it takes. One that does not may expect three."""
    return bool(_entry(name) or declared_counts(name))


def needs_guard(name: str) -> bool:
    return (entry := _entry(name)) is not None and entry.guarded


def can_park(name: str) -> bool:
    """Tell whether a controller lets its rider stop and rest. A user's must say so itself."""
    return entry.parks if (entry := _entry(name)) else declares_parking(name)


def refusal(name: str, counts: Collection[int], robot: RobotSpec, classes: Sequence[str]) -> str | None:
    """Say why a controller that takes `counts` cannot drive with these classes, and which can; else None."""
    if len(classes) in counts:
        return None
    able = [
        other
        for other, entry in CONTROLLERS.items()
        if entry.robot == robot.kind and len(classes) in entry.class_counts
    ] or ["module:callable"]
    taken = " or ".join(map(str, sorted(counts)))
    return (
        f'controller "{name}" takes {taken} classes, and there are {len(classes)}: {", ".join(classes)}.\n'
        f"Give {setting('controller', able[0])}{''.join(f' or {other}' for other in able[1:])}, or name "
        f"{taken} classes in {setting('tasks')}."
    )
