"""The controllers by name, and a user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from agents.contract import Controller, Setup
from agents.control.adaptive import Adaptive, TurnByTurn
from agents.control.automaton import Automaton
from agents.control.copilot import Copilot, FlashingCopilot
from agents.control.learned.driver import Learned
from agents.control.learned.policy import SHIPPED, load_policy
from agents.control.plugin import Checked, declared_counts, declares_parking
from agents.control.potential_field import PotentialField, Tuning
from agents.control.steps import Steps
from agents.plugins import load_callable
from hardware._common.errors import InputError, look_up
from hardware._common.wording import setting
from hardware.contracts.dialogue import CELLS, CLASS_COUNTS
from hardware.contracts.robots import RobotSpec


@dataclass(frozen=True)
class ControllerKind:
    """What builds a controller for each episode, and what is known of it beforehand.

    Attributes:
        robot: The kind of robot that it drives; None for any.
        stated_counts: The numbers of classes that it takes; None if it does not say, and may expect three.
        guarded: Whether it never drives without the guard, in the simulator either.
        parks: Whether it stops on its rider's command, and stays still while they rest.
        code: A user's own class or function.
    """

    name: str
    build: Callable[[Setup], Controller]
    robot: str | None = "wheelchair"
    stated_counts: tuple[int, ...] | None = (3,)
    guarded: bool = False
    parks: bool = False
    code: object = None

    @property
    def class_counts(self) -> tuple[int, ...]:
        return self.stated_counts or CLASS_COUNTS

    def for_robot(
        self, robot: RobotSpec, *, time_constant_s: float | None = None, dialogue: str | None = None
    ) -> "ControllerKind":
        """Give it with its options, or refuse a robot that it does not drive."""
        for key, value, taker in (
            ("time_constant", time_constant_s, "potential-field"),
            ("dialogue", dialogue, "copilot"),
        ):
            if value is not None and self.name != taker:
                advice = (
                    f", or give {setting('controller', taker)}"
                    if CONTROLLERS[taker].robot == robot.kind
                    else f": that controller does not drive the {robot.name}"
                )
                raise InputError(
                    f'{setting(key)} goes with controller "{taker}", not "{self.name}".\n'
                    f"Leave it out{advice}.",
                    setting=key,
                )
        if self.robot not in (None, robot.kind):
            suitable = [name for name, kind in CONTROLLERS.items() if kind.robot == robot.kind]
            raise InputError(
                f'controller "{self.name}" drives the {self.robot}, not the {robot.name}.\n'
                f"For the {robot.name}, choose from: {', '.join(suitable)}, module:callable.",
                setting="controller",
            )
        if dialogue == "p300":
            return replace(self, build=FlashingCopilot, stated_counts=(len(CELLS),))
        if dialogue is not None:
            return replace(self, build=partial(Copilot, dialogue=dialogue))
        if time_constant_s is None:
            return self
        return replace(self, build=partial(PotentialField, tuning=Tuning(time_constant_s=time_constant_s)))

    def refusal(self, robot: RobotSpec, classes: Sequence[str]) -> str | None:
        """Say why it cannot drive with these classes, and which controllers can; else None."""
        if len(classes) in self.class_counts:
            return None
        first, *others = [
            name
            for name, kind in CONTROLLERS.items()
            if kind.robot == robot.kind and len(classes) in kind.class_counts
        ] or ["module:callable"]
        able, taken = [setting("controller", first), *others], " or ".join(map(str, self.class_counts))
        return (
            f'controller "{self.name}" takes {taken} classes, and there are {len(classes)}: '
            f"{', '.join(classes)}.\nGive {' or '.join(able)}, or name {taken} classes in {setting('tasks')}."
        )


def _learned(setup: Setup) -> Learned:
    return Learned(setup, load_policy(SHIPPED[len(setup.classes)]))


CONTROLLERS = {
    kind.name: kind
    for kind in (
        ControllerKind("adaptive", Adaptive),
        ControllerKind("turn-by-turn", TurnByTurn),
        ControllerKind("copilot", Copilot, stated_counts=CLASS_COUNTS, parks=True),
        ControllerKind("potential-field", PotentialField, stated_counts=CLASS_COUNTS),
        ControllerKind("learned", _learned, stated_counts=tuple(SHIPPED), guarded=True, parks=True),
        ControllerKind("steps", Steps, "nao", (len(CELLS),)),
        ControllerKind("automaton", Automaton, "khepera"),
    )
}


def is_policy_file(name: str) -> bool:
    return name.lower().endswith(".npz")


def load_controller(name: str) -> ControllerKind:
    """Give a built-in controller by its name, one that follows a policy file, or a `module:callable`."""
    if is_policy_file(name):
        policy = load_policy(Path(name).expanduser())
        build = partial(Learned, policy=policy)
        return ControllerKind(name, build, stated_counts=(policy.n_classes,), guarded=True, parks=True)
    if ":" in name:
        return own_controller(name, load_callable("controller", name))
    return look_up("controller", name, CONTROLLERS, also="a policy file, module:callable")


def own_controller(name: str, code: object) -> ControllerKind:
    """Take a user's class or function, which is given a `Setup` and gives an object with `step(senses)`."""
    if not callable(code):
        raise InputError(
            f"{setting('controller')} is of type {type(code).__name__}, and each episode needs a new "
            "controller.\n"
            "Give the class itself, without brackets, or a function that takes a Setup and builds one."
        )
    counts, parks = declared_counts(name, code), declares_parking(name, code)
    return ControllerKind(name, partial(Checked, name, code), None, counts, parks=parks, code=code)
