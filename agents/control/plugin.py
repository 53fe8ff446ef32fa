"""A user's own controller, wrapped so that its mistakes are named instead of traced back."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from agents.contract import Command, Senses, Setup, Status
from agents.plugins import blaming
from hardware._common.errors import InputError
from hardware.contracts.dialogue import CLASS_COUNTS, Answer, Direction, Meaning, Pacing, Prompt
from hardware.contracts.motion import Twist

MOST_LOGGED, LONGEST_NAME = 32, 60
"""The names that one episode may log, and the characters in each."""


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
        dialogue = getattr(controller, "dialogue", None)
        self.dialogue = dialogue if isinstance(dialogue, str) else None
        self._n_classes = len(setup.classes)
        self._logged: set[str] = set()

    def step(self, senses: Senses) -> Command:
        with blaming(self._name, f"after {senses.time_s:.1f} s"):
            command = self._step(senses)
        command = Command(command) if isinstance(command, Twist) else command
        if not isinstance(command, Command):
            raise InputError(f"{self._name} returned {command!r:.80}; step must return a Command or a Twist.")
        if problem := _problem_with(command, self._n_classes):
            raise InputError(f"{self._name} returned {command!r:.200}.\n{problem}")
        if command.log is not None and (problem := self._problem_with_log(command.log)):
            raise InputError(f"{self._name} logged {problem}")
        if command.taken is None and not len(command.progress):
            return replace(command, progress=())
        return replace(
            command,
            taken=None if command.taken is None else int(command.taken),
            progress=tuple(min(max(float(share), 0.0), 1.0) for share in command.progress),
        )

    def _problem_with_log(self, log: object) -> str | None:
        if not isinstance(log, Mapping):
            return f'{log!r:.80}.\nIts log must be a dictionary of names and numbers, such as {{"gap": 0.4}}.'
        for name, value in log.items():
            if name not in self._logged:
                if not (isinstance(name, str) and name.strip() and name.isprintable()) or name[LONGEST_NAME:]:
                    return f"the name {name!r:.80}.\nA name is one line of 1 to {LONGEST_NAME} characters."
                if len(self._logged) == MOST_LOGGED:
                    return (
                        f"more than {MOST_LOGGED} names in one episode, the last being {name!r}.\n"
                        "Each name is a column of the trace, so put what changes into the values."
                    )
                self._logged.add(name)
            if not _are_numbers(value):
                return f"{value!r:.80} as {name!r}.\nEach value must be one plain number."
        return None


def _problem_with(command: Command, n_classes: int) -> str | None:
    twist, progress = command.twist, command.progress
    if not isinstance(twist, Twist) or not _are_numbers(twist.forward_m_s, twist.turn_rad_s):
        return "Its twist must be a Twist of two plain numbers."
    if not isinstance(command.status, int) or command.status not in list(Status):
        return "Its status must be an agents.Status."
    if not _is_index(command.taken, n_classes):
        return f"Its taken must be None or a class from 0 to {n_classes - 1}, and is {command.taken!r:.40}."
    is_row = isinstance(progress, tuple | list) or getattr(progress, "ndim", None) == 1
    if not (is_row and len(progress) in (0, n_classes) and _are_numbers(*progress)) or any(
        map(math.isnan, progress)
    ):
        return f"Its progress must be a number for each of the {n_classes} classes, and is {progress!r:.80}."
    return None if command.prompt is None else _problem_with_prompt(command.prompt, n_classes)


def _problem_with_prompt(prompt: object, n_classes: int) -> str | None:
    malformed = "Its prompt must be a hardware.Prompt of Answers, each a Meaning and two plain numbers."
    if not isinstance(prompt, Prompt) or not isinstance(prompt.answers, Sequence):
        return malformed
    if not isinstance(prompt.further, Sequence) or not all(
        isinstance(one, tuple) and len(one) == 2 and _are_numbers(one[0]) for one in prompt.further
    ):
        return "The further answers of its prompt must be pairs of a class and an Answer."
    if not _is_index(prompt.yes, n_classes):
        return (
            f"Its prompt's yes must be None or a class from 0 to {n_classes - 1}, and is {prompt.yes!r:.40}."
        )
    if not isinstance(prompt.idle, Answer | None):
        return f"Its prompt's idle must be None or an Answer, and is {prompt.idle!r:.40}."
    for one in (*(answer for _, answer in prompt.offers()), *([prompt.idle] if prompt.idle else [])):
        if not (
            isinstance(one, Answer)
            and one.meaning in list(Meaning)
            and _are_numbers(one.turn_rad, one.advance_m)
        ):
            return malformed
        if not _is_index(one.direction, len(Direction)):
            return (
                f"An answer's direction must be None or a hardware.Direction, and is {one.direction!r:.40}."
            )
    return None


def _is_index(value: object, count: int) -> bool:
    """Tell whether a value is None, or a whole number under `count`. True is a slip for a class."""
    if value is None:
        return True
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < count


def _are_numbers(*values: Any) -> bool:
    return all(isinstance(value, float) or _is_number(value) for value in values)


def _is_number(value: Any) -> bool:
    """NumPy's and PyTorch's scalars count, unless they hold text or a complex number."""
    try:
        plain = value.item() if getattr(value, "shape", None) == () else value
        return isinstance(plain, Real) and isinstance(float(plain), float)
    except (AttributeError, OverflowError):
        return False
