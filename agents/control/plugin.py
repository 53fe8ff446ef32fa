"""A user's own controller, wrapped so that its mistakes are named instead of traced back."""

from collections.abc import Callable, Collection, Sequence
from numbers import Real
from typing import Any

from agents.contract import Command, Senses, Setup, Status
from agents.plugins import blaming
from hardware._common.errors import InputError
from hardware.contracts.dialogue import CLASS_COUNTS, Answer, Meaning, Pacing, Prompt
from hardware.contracts.motion import Twist


def _declared(build: object, attribute: str) -> object:
    """Give an attribute of a user's class or function, looking through a `partial`; None if it has none."""
    return getattr(build, attribute, getattr(getattr(build, "func", None), attribute, None))


def declares_parking(spec: str, build: object) -> bool:
    """Tell whether a user's class or function has `can_park = True`."""
    parks = _declared(build, "can_park")
    if not isinstance(parks, bool | None):
        raise InputError(
            f'controller "{spec}" has can_park = {parks!r:.80}.\nSet it to True or False, on the class.'
        )
    return bool(parks)


def declared_counts(spec: str, build: object) -> tuple[int, ...] | None:
    """Give the attribute `class_counts` of a user's class or function, if it has one."""
    counts = _declared(build, "class_counts")
    if counts is None:
        return None
    listed: list[Any] = list(counts) if isinstance(counts, Collection) else [counts]
    if not listed or not all(isinstance(count, int) and count in CLASS_COUNTS for count in listed):
        raise InputError(
            f'controller "{spec}" has class_counts = {counts!r}.\n'
            "List the numbers of classes that it takes, from 2 to 5, such as (2, 3)."
        )
    return tuple(sorted(set(listed)))


class Checked:
    def __init__(self, spec: str, build: Callable[..., object], setup: Setup) -> None:
        self._name = f'controller "{spec}"'
        with blaming(self._name, "when called with a Setup"):
            controller = build(setup)
        step = getattr(controller, "step", None)
        if not callable(step):
            raise InputError(f"{self._name} gave a {type(controller).__name__}, which has no step(senses).")
        self._step = step
        pacing = getattr(controller, "pacing", Pacing.SELF_PACED)
        if pacing not in list(Pacing):
            raise InputError(f"{self._name} has pacing {pacing!r}. Choose from: {', '.join(Pacing)}.")
        self.pacing = Pacing(pacing)
        self.uses_camera = getattr(controller, "uses_camera", None)

    def step(self, senses: Senses) -> Command:
        with blaming(self._name, f"after {senses.time_s:.1f} s"):
            command = self._step(senses)
        command = Command(command) if isinstance(command, Twist) else command
        if not isinstance(command, Command):
            raise InputError(f"{self._name} returned {command!r:.80}; step must return a Command or a Twist.")
        if problem := _problem_with(command):
            raise InputError(f"{self._name} returned {command!r:.200}.\n{problem}")
        return command


def _problem_with(command: Command) -> str | None:
    twist, prompt = command.twist, command.prompt
    if not isinstance(twist, Twist) or not _are_numbers(twist.forward_m_s, twist.turn_rad_s):
        return "Its twist must be a Twist of two plain numbers."
    if not isinstance(command.status, int) or command.status not in list(Status):
        return "Its status must be an agents.Status."
    if prompt is None:
        return None
    answers = (
        prompt.answers if isinstance(prompt, Prompt) and isinstance(prompt.answers, Sequence) else [None]
    )
    further = prompt.further if isinstance(prompt, Prompt) else ()
    if not isinstance(further, Sequence) or not all(
        isinstance(one, tuple) and len(one) == 2 for one in further
    ):
        return "The further answers of its prompt must be pairs of a class and an Answer."
    if not all(
        isinstance(one, Answer) and one.meaning in list(Meaning) and _are_numbers(one.turn_rad, one.advance_m)
        for one in (*answers, *(answer for _, answer in further))
    ):
        return "Its prompt must be a hardware.Prompt of Answers, each a Meaning and two plain numbers."
    return None


def _are_numbers(*values: object) -> bool:
    return all(isinstance(value, Real) or getattr(value, "shape", None) == () for value in values)
