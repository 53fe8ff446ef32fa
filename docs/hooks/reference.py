"""The parts of the reference that are written from the code, as Markdown."""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_origin

import griffe
import typer
from pydantic import BaseModel

from sim.cli import app

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("sim", "agents", "hardware", "eegsynth")
ENVIRONMENTS = ("sim.TwinEnv", "sim.envs.flat.FlatEnv", "sim.envs.batch.vector.BatchEnv")

_KINDS = {"array": "list", "boolean": "true or false", "object": "table", "string": "text"}
# Pydantic keeps its own name for a bound that follows a validator.
_BOUNDS = {
    "minimum": "≥", "ge": "≥", "exclusiveMinimum": ">", "gt": ">",
    "maximum": "≤", "le": "≤", "exclusiveMaximum": "<", "lt": "<",
}  # fmt: skip


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def commands() -> str:
    """Give each command with its arguments and flags, as `--help` has them."""
    parts = []
    for name, command in typer.main.get_command(app).commands.items():
        rows = [(f"`{_usage(parameter)}`", parameter.help or "") for parameter in command.params]
        parts += [f"## {name}", command.help, _table(("Argument", "Meaning"), rows)]
    return "\n\n".join(parts)


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    return f"{parameter.opts[0]} {parameter.metavar or ''}".strip()


def exports() -> str:
    """Ask mkdocstrings for every public name."""
    parts = []
    for package in PACKAGES:
        names = (f"{package}.{name}" for name in import_module(package).__all__)
        functions_first = sorted(names, key=lambda name: not name.islower())
        parts += [f"## {package}", *(_export(name) for name in functions_first if name not in ENVIRONMENTS)]
    return "\n\n".join(parts)


def _export(name: str) -> str:
    """A function that `takes` a group of settings has its keywords only once it is imported."""
    package, _, own = name.partition(".")
    function = getattr(import_module(package), own)
    if not inspect.isfunction(function) or "__signature__" not in vars(function):
        return f"::: {name}"
    summary, *sections = re.split(r"^(Args|Returns|Raises):\n", function.__doc__ or "", flags=re.M)
    signature = inspect.signature(function)
    first = [
        one
        for one in signature.parameters.values()
        if one.kind is not one.KEYWORD_ONLY or one.default is one.empty
    ]
    call = signature.replace(
        parameters=[*first, inspect.Parameter("keywords", inspect.Parameter.VAR_KEYWORD)]
    )
    parts = [f'### {name} {{#{name} data-toc-label="{own}"}}', f"```python\n{own}{call}\n```", summary]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        items = [" ".join(item.split()) for item in re.split(r"^    (?=\S)", text, flags=re.M)[1:]]
        if title == "Returns":
            parts += ["**Returns:** " + " ".join(items)]
        else:
            rows = [(f"`{key}`", meaning) for key, meaning in (item.split(": ", 1) for item in items)]
            parts += [_table(("Keyword" if title == "Args" else title, "Meaning"), rows)]
    return "\n\n".join(parts)


def environments() -> str:
    options = "    options: {heading_level: 2, filters: ['!.'], show_root_full_path: false}"
    return "\n\n".join(f"::: {name}\n{options}" for name in ENVIRONMENTS)


def keys(module: str, name: str) -> str:
    """Give a table of keys for a file's model, and one for each model within it."""
    places: dict[type[BaseModel], list[str]] = {}
    for model, place in _models(getattr(import_module(module), name), ""):
        places.setdefault(model, []).append(place)
    parts = []
    for model, names in places.items():
        if any(names):
            parts += [f"**{', '.join(f'`{name}`' for name in names)}**", model.__doc__ or ""]
        parts.append(_table(("Key", "Values", "Default", "Meaning"), _rows(model)))
    return "\n\n".join(parts)


def _models(kind: Any, place: str) -> Iterator[tuple[type[BaseModel], str]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind, place
        for key, field in kind.model_fields.items():
            yield from _models(field.annotation, f"{place}.{field.alias or key}".lstrip("."))
    for inner in get_args(kind):
        yield from _models(inner, f"{place}.NAME" if get_origin(kind) is dict else place)


def _rows(model: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    for key, schema in model.model_json_schema(by_alias=False)["properties"].items():
        field = model.model_fields[key]
        is_plain = isinstance(field.default, str | int | float | tuple) and field.default not in ("", ())
        default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if is_plain else ""
        yield f"`{field.alias or key}`", _values(schema), default, field.description or _docstring(model, key)


def _values(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(_values(one) for one in schema["anyOf"] if one.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if "$ref" in schema:
        return "table, below"
    if "prefixItems" in schema:
        return f"list of {len(schema['prefixItems'])}"
    if "$ref" in schema.get("items", {}):
        return "list of tables, below"
    bounds = {sign: f"{schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema}
    if set(bounds) == {"≥", "≤"}:
        return f"{bounds['≥']}&nbsp;to&nbsp;{bounds['≤']}"
    kind = schema.get("type", "object")
    return ", ".join(f"{sign}&nbsp;{bound}" for sign, bound in bounds.items()) or _KINDS.get(kind, kind)


def _docstring(model: type[BaseModel], key: str) -> str:
    """Give the string that follows a field in the source, which Python itself does not keep."""
    owner = next(base for base in model.__mro__ if key in vars(base).get("__annotations__", ()))
    package, _, inner = owner.__module__.partition(".")
    docstring = _source(package)[f"{inner}.{owner.__name__}.{key}"].docstring
    return " ".join(docstring.value.split()) if docstring else ""


@cache
def _source(package: str) -> Any:
    return griffe.load(package, search_paths=[ROOT])


SECTIONS = {"commands": commands, "exports": exports, "environments": environments}
