"""How a setting is declared. Its flag, its keyword, its key in a sweep and its reference come from that."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import wraps
from itertools import count
from typing import (
    Any,
    ClassVar,
    Generic,
    ParamSpec,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
)

from hardware._common.errors import InputError, did_you_mean
from hardware._common.wording import setting

In = TypeVar("In")
Out = TypeVar("Out")
T = TypeVar("T")
P = ParamSpec("P")

REQUIRED = inspect.Parameter.empty
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most"}


@dataclass(eq=False)
class Declared(Generic[In, Out]):
    """A setting that takes an `In`, and holds an `Out` once it is checked. None leaves it at its default.

    Attributes:
        help: What it means, in words that suit a flag and a keyword alike.
        metavar: What stands for its value in `--help`. A switch has none.
        parse: Turns what users write into an `Out`, or raises a `ValueError`.
        python: What else it takes in Python.
        has_flag: Whether the command takes it.
        repeats: Whether its flag may be given several times.
        is_file: Whether it may name a file, which a sweep then looks for beside its own.
        is_live: Whether it is for a person or a device, and so for no sweep.
    """

    help: str
    metavar: str | None = None
    _: KW_ONLY
    default: Any = None
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    parse: Callable[[Any], object] = field(default=lambda value: value)
    python: str = ""
    has_flag: bool = True
    repeats: bool = False
    is_file: bool = False
    is_live: bool = False
    is_positional: bool = False
    position: int = field(default_factory=count().__next__)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.kind = name, get_args(inspect.get_annotations(owner)[name])[-1]

    def __get__(self, arguments: object, owner: type | None = None) -> Out:
        return cast(Out, self if arguments is None else vars(arguments).get(self.name, self.default))

    def __set__(self, arguments: object, value: In | None) -> None:
        from hardware._common.tables import check_value

        try:
            vars(arguments)[self.name] = check_value(
                setting(self.name), value, self.kind, self.parse, **self.bounds
            )
        except InputError as error:
            raise InputError(str(error), setting=self.name) from None

    @property
    def bounds(self) -> dict[str, float]:
        return {key: bound for key in _BOUNDS if (bound := getattr(self, key)) is not None}

    @property
    def described(self) -> str:
        """The help, with the range and the default."""
        limits = {key: f"{bound:,}" for key, bound in self.bounds.items() if bound < 2**62}
        ranged = ["{ge} to {le}".format(**limits)] if limits.keys() == {"ge", "le"} else []
        facts = ranged or [f"{_BOUNDS[key]} {bound}" for key, bound in limits.items()]
        facts += [f"default {self.default}"] if type(self.default) in (int, float, str) else []
        first, _, rest = self.help.removesuffix(".").partition(". ")
        return f"{first} ({', '.join(facts)})." + (rest and f" {rest}.") if facts else self.help


Plain: TypeAlias = Declared[T, T]


def argument(declared: T, *, kw_only: bool, default: object = REQUIRED) -> T:
    """Mark a setting as needed, or as one that may come without its keyword, so that type checkers know."""
    vars(declared).update(is_positional=not kw_only, default=default)
    return declared


@dataclass_transform(kw_only_default=True, field_specifiers=(argument,))
class Arguments:
    """Settings, each checked against its declaration. `vars` gives those that were not left out."""

    declarations: ClassVar[dict[str, Declared[Any, Any]]]
    """The group's settings, the inherited ones too, in the order in which they are written."""

    def __init_subclass__(cls) -> None:
        found = inspect.getmembers(cls, lambda one: isinstance(one, Declared))
        cls.declarations = dict(sorted(found, key=lambda pair: (not pair[1].is_positional, pair[1].position)))

    def __init__(self, *positional: object, **given: object) -> None:
        known = self.declarations
        places = [name for name, one in known.items() if one.is_positional]
        if positional[len(places) :]:
            raise TypeError(f"{positional[len(places)]!r:.60} needs its keyword.")
        for name, value in dict(**dict(zip(places, positional, strict=False)), **given).items():
            if name not in known and name not in inspect.get_annotations(type(self)):
                hint = did_you_mean(name, known) or f" The keywords are: {', '.join(known)}."
                raise InputError(f'there is no keyword "{name}".{hint}', setting=name)
            if value is not None or name not in known:
                setattr(self, name, value)
        for name in known:
            if getattr(self, name) is REQUIRED:
                raise InputError(f"{setting(name)} is needed, and missing.", setting=name)

    def replace(self, **changes: object) -> Self:
        """Give a copy with other values, which are not checked."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def given(self, group: "type[Arguments]") -> dict[str, Any]:
        """Give those of the settings in `group` that were not left out."""
        return {name: value for name in group.declarations if (value := vars(self).get(name)) is not None}


def takes(group: Callable[P, T]) -> Callable[[Callable[[T], Out]], Callable[P, Out]]:
    """Give a function the group's settings as keywords: for type checkers, `help` and the manual alike."""

    def with_keywords(job: Callable[[T], Out]) -> Callable[P, Out]:
        @wraps(job, assigned=("__module__", "__name__", "__qualname__"))
        def function(*positional: P.args, **given: P.kwargs) -> Out:
            return job(group(*positional, **given))

        known = cast(type[Arguments], group).declarations.values()
        kinds = {True: inspect.Parameter.POSITIONAL_OR_KEYWORD, False: inspect.Parameter.KEYWORD_ONLY}
        vars(function)["__signature__"] = inspect.Signature(
            [inspect.Parameter(one.name, kinds[one.is_positional], default=one.default) for one in known]
        )
        keywords = "".join(f"    {one.name}: {one.described} {one.python}".rstrip() + "\n" for one in known)
        summary, _, returns = (inspect.getdoc(job) or "").partition("Returns:")
        function.__doc__ = f"{summary}Args:\n{keywords}\nReturns:{returns}"
        return function

    return with_keywords
