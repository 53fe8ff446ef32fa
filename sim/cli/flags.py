"""A command's flags, from the declarations of its settings."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeAlias, get_args

import typer

from sim.settings.declaration import REQUIRED, Arguments, Declared

_Command: TypeAlias = Callable[..., None]


def flag(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


Json = Annotated[bool, flag("Print the result as one JSON object.", None, "--json")]


def of(group: type[Arguments], only: str = "") -> Callable[[_Command], _Command]:
    """Give a command the flags of a group, all or those named, beside its own. Spaces part the names.

    Its `**settings` get those that the user set.
    """

    def with_flags(command: _Command) -> _Command:
        own = inspect.signature(command).parameters
        known = group.declarations
        shared = [
            _parameter(known[name])
            for name in only.split() or known
            if known[name].has_flag and name not in own
        ]

        @wraps(command)
        def call(**given: Any) -> None:
            command(
                **{name: value for name, value in given.items() if name in own or value not in (None, [])}
            )

        kept = [one.replace(kind=one.KEYWORD_ONLY) for one in own.values() if one.kind is not one.VAR_KEYWORD]
        vars(call)["__signature__"] = inspect.Signature([*shared, *kept])
        return call

    return with_flags


def _parameter(declared: Declared[Any, Any]) -> inspect.Parameter:
    number = next((kind for kind in (int, float) if kind in (declared.kind, *get_args(declared.kind))), str)
    kind: Any = bool if declared.metavar is None else list[str] if declared.repeats else number
    option = flag(
        declared.described + " Repeatable." * declared.repeats,
        declared.metavar,
        f"--{declared.name.replace('_', '-')}",
    )
    return inspect.Parameter(
        declared.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=REQUIRED if declared.default is REQUIRED else None,
        annotation=Annotated[kind | None, option],
    )
