"""A user's own controller, wrapped so that its mistakes are named instead of traced back."""

from collections.abc import Callable

from agents.control.contract import Command, Controller, Senses, Setup
from agents.plugins import blaming, load_callable
from hardware.dialogue import Pacing
from hardware.errors import InputError
from hardware.motion import Twist


def user_controller(spec: str) -> Callable[[Setup], Controller]:
    """Load `module:callable`, which takes a `Setup` and gives an object with `step(senses)`."""
    build = load_callable("controller", spec)
    return lambda setup: _Checked(spec, build, setup)


class _Checked:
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
        if isinstance(command, Twist):
            return Command(command)
        if not isinstance(command, Command) or not isinstance(command.twist, Twist):
            raise InputError(f"{self._name} returned {command!r:.80}; step must return a Command or a Twist.")
        return command
