"""TOML files that users write, checked against pydantic models, with errors that give the place."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    field_validator,
    model_validator,
)

from hardware._common.errors import InputError, did_you_mean, require_one_line
from hardware._common.text import read_text

MAX_NESTING = 20
_MAX_PROBLEMS = 5
_USUAL_SLIPS = (
    ("\u00a0", "It has a no-break space. Type a plain one."),
    ("[\u201c\u201d\u2018\u2019]", 'It has typographic quotes. Type plain ones: ".'),
    (r"=\s*-?\d+,\d+\s*(#|$)", "Write decimals with a point, as in 0.5."),
    (r"\[.*;.*\]", "Separate the items of a list with commas."),
    (r"(?i)=\s*(true|false)", "Write true and false in small letters."),
    (r'"[^"]*\\', "Write a path with / or within single quotes."),
    (r"^[^=\[#]+$", "Start a title or a comment with #."),
)


def no_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"a number is needed; found {str(value).lower()}.")
    return value


def _no_switch_as_number(value: object, check: Callable[[object], object]) -> object:
    checked = check(value)
    if not isinstance(checked, bool | None):
        no_switch(value)
    return checked


def pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"two numbers in brackets are needed, as in [1.5, 2]; found {value!r:.60}.")
    return value


def _colour(value: object) -> str:
    if isinstance(value, list | tuple) and len(value) == 3:
        if all(type(part) is int and 0 <= part <= 255 for part in value):
            return f"#{bytes(value).hex()}"
    elif isinstance(value, str) and (digits := re.fullmatch(r"#?([0-9a-f]{6})", value.strip().lower())):
        return f"#{digits[1]}"
    raise ValueError(
        f'a colour is needed, as "#c8b48c" or as [200, 180, 140] from 0 to 255; found {value!r:.60}.'
    )


def rgb(colour: str) -> tuple[int, int, int]:
    """Give red, green and blue of a checked `Colour`."""
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


Number = Annotated[float, BeforeValidator(no_switch)]
Colour = Annotated[str, BeforeValidator(_colour)]


class Table(BaseModel):
    """A table of a user's file: frozen, finite, and strict about keys but not about their letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        tidy: dict[str, object] = {}
        for written, value in data.items():
            key = str(written).strip().lower().replace("-", "_")
            if key not in known:
                hint = did_you_mean(key, known) or f" The keys are: {', '.join(known)}."
                raise ValueError(f'unknown key "{written}".{hint}')
            if key in tidy:
                raise ValueError(f'"{key}" is given twice.')
            tidy[key] = value
        return tidy

    _no_switches = field_validator("*", mode="wrap")(_no_switch_as_number)


AnyTable = TypeVar("AnyTable", bound=Table)


def read_table(path: Path, model: type[AnyTable]) -> AnyTable:
    """Read a TOML file into `model`, refusing a `format` that a later release wrote."""
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_toml_hint(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path} nests its tables or lists too deeply.") from None
    check_format(str(path), {key.lower(): value for key, value in data.items()}.get("format"), newest=1)
    if _nesting(data) <= MAX_NESTING:
        _require_plain_names(path, data)
    return check_table(str(path), data, model)


def _require_plain_names(path: Path, data: object) -> None:
    """A rig's `commands` and `options` go to a device, which may need a newline."""
    if isinstance(data, str):
        require_one_line(f"in {path}, the text", data)
    elif isinstance(data, dict):
        _require_plain_names(
            path, [*data, *(data[key] for key in data if key not in ("commands", "options"))]
        )
    elif isinstance(data, list):
        for item in data:
            _require_plain_names(path, item)


def _toml_hint(text: str, message: str) -> str:
    """Quote the line, and name the usual cause if it shows one."""
    number = re.search(r"line (\d+)", message)
    if not number or not (lines := text.split("\n")[int(number[1]) - 1 :]):
        return ""
    hint = next((hint for pattern, hint in _USUAL_SLIPS if re.search(pattern, lines[0])), "")
    return f"\n    {lines[0].strip()[:100]}\n{hint}".rstrip()


def _nesting(data: object) -> int:
    """Count the levels of tables and lists, up to one past the limit."""
    level, depth = [data], 0
    while level and depth <= MAX_NESTING:
        holders = {id(one): one for one in level if isinstance(one, Mapping | list)}.values()
        level = [item for one in holders for item in (one.values() if isinstance(one, Mapping) else one)]
        depth += bool(holders)
    return depth


def check_format(source: str, found: object, newest: int) -> None:
    """Refuse a file whose format number is above the newest that this release reads."""
    if isinstance(found, int) and found > newest:
        raise InputError(f"{source} has format {found}; this release reads up to {newest}. Upgrade bci-twin.")


def check_table(source: str, data: object, model: type[AnyTable]) -> AnyTable:
    """Check parsed data against `model`; `source` names it in errors."""
    if _nesting(data) > MAX_NESTING:
        raise InputError(
            f"{source} nests its tables or lists more than {MAX_NESTING} deep, which is the limit."
        )
    with _describing(source):
        return model.model_validate(data)


def check_value(
    source: str, value: object, kind: Any, parse: Callable[[Any], object], **bounds: float
) -> Any:
    """Check one value as a key of a table would be, once `parse` has read it. An empty list is refused."""
    with _describing(source):
        checked = _adapter(kind, parse, **bounds).validate_python(value)
    if isinstance(checked, tuple) and not checked:
        raise InputError(f"{source}: the list is empty. Give one or more, or leave it out.")
    return checked


@cache
def _adapter(kind: Any, parse: Callable[[Any], object], **bounds: Any) -> TypeAdapter[Any]:
    steps = (
        Field(**bounds),
        BeforeValidator(lambda value: parse(value)),
        WrapValidator(_no_switch_as_number),
    )
    return TypeAdapter(Annotated[kind, *steps], config=ConfigDict(allow_inf_nan=False))


@contextmanager
def _describing(source: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        # A list counts as too short once its bad items are dropped, which is no fault of its own.
        spoilt = {one["loc"][:depth] for one in error.errors() for depth in range(len(one["loc"]))}
        causes = [one for one in error.errors() if one["type"] != "too_short" or one["loc"] not in spoilt]
        problems = [_describe(source, problem) for problem in causes[:_MAX_PROBLEMS]]
        raise InputError("\n".join(problems)) from None


def _describe(source: str, problem: Mapping[str, Any]) -> str:
    parts = (f" {part + 1}" if isinstance(part, int) else f", {part}" for part in problem["loc"])
    place = source + "".join(parts)
    if problem["type"] == "missing":
        return f"{place}: this is needed, and missing."
    if problem["type"] == "value_error":
        return f"{place}: {problem['ctx']['error']}"
    return f"{place}: {problem['msg'][0].lower()}{problem['msg'][1:]}; found {problem['input']!r:.60}."
