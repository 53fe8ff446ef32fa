"""The sweep file, and the cells that it stands for."""

import glob
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from agents.control.catalogue import is_policy_file
from hardware._common.errors import InputError, did_you_mean
from hardware._common.tables import Table, check_table, read_table
from hardware._common.wording import FileKeys, worded_as
from hardware.robots.catalogue import NAMES
from sim.settings.checking import check_settings
from sim.settings.digests import digest
from sim.settings.kinds import flattened, reference
from sim.settings.objects import described, is_object, name_of, title_in
from sim.settings.run import RunSettings
from sim.sources.catalogue import kind_of, named_sources, source_for, takers_of

MAX_EPISODES = 1_000_000
MAX_CELLS = 10_000

_LIVE = [name for name, one in RunSettings.declarations.items() if one.is_live]

Slack = Annotated[float, Field(ge=0)]


class Tolerance(Table):
    """How much worse a cell's mean may get: a share of the baseline for time and path, else a difference."""

    success: Slack = 0.1
    contacts: Slack = 0.2
    accuracy: Slack = 0.08
    time_s: Slack = 0.15
    path_m: Slack = 0.15


class _SweepFile(Table):
    format: Literal[1] = 1
    run: dict[str, Any] = Field(default_factory=dict)
    """Flags of `run`, the same for all, except those of live runs."""
    grid: dict[str, Any] = Field(default_factory=dict)
    """Lists of values, all combined. Where `eeg` varies, a setting that a source cannot use is dropped."""
    cases: list[dict[str, Any]] = Field(default_factory=list)
    """Tables of settings that belong together. Each is combined with the grid."""
    tolerance: Tolerance = Tolerance()


@dataclass(frozen=True, eq=False)
class Cell:
    """One combination. `labels` are its varied settings as written; `settings` are all, with full paths."""

    labels: Mapping[str, str]
    settings: Mapping[str, Any]
    seeds: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Sweep:
    name: str
    axes: tuple[str, ...]
    cells: tuple[Cell, ...]
    tolerance: Tolerance

    @property
    def digest(self) -> str:
        """Changes with the cells, their seeds, and their objects' parameters. Files count by name alone."""
        given = (cell.settings.get(key) for cell in self.cells for key in ("decoder", "controller"))
        objects = {id(one): one for one in given if is_object(one)}
        cells = [[cell.labels, name_of(cell.settings), cell.seeds] for cell in self.cells]
        return digest(cells, list(map(described, objects.values())))


def read_sweep(path: Path) -> Sweep:
    with worded_as(FileKeys()):
        return _planned(str(path), read_table(path, _SweepFile), path.parent, path.stem)


def sweep_from(tables: Mapping[str, Any]) -> Sweep:
    """Plan a sweep from what a file would hold. Values may be objects, and a grid's may come with labels."""
    return _planned("the sweep", check_table("the sweep", tables, _SweepFile), Path(), "sweep")


def _planned(place: str, written: _SweepFile, folder: Path, name: str) -> Sweep:
    run = {key: _kept(key, value) for key, value in _flags(place, "run", written.run).items()}
    grid = {key: _choices(place, key, values) for key, values in _flags(place, "grid", written.grid).items()}
    cases = [_flags(place, f"cases {n}", case) for n, case in enumerate(written.cases, start=1)] or [{}]
    first_seeds = [seed for _, seed in grid.pop("seed")] if "seed" in grid else None
    if (count := len(cases) * math.prod(map(len, grid.values()))) > MAX_CELLS:
        raise InputError(f"{place} has {count:,} combinations; the limit is {MAX_CELLS:,}. Split it.")
    in_cases = list(dict.fromkeys(key for case in cases for key in case))
    axes = tuple(key for key in dict.fromkeys([*in_cases, *grid]) if key not in ("seed", "episodes"))
    for key in in_cases:
        having = [case for case in cases if key in case]
        for case, pair in zip(having, labelled(key, [case[key] for case in having]), strict=True):
            case[key] = pair
    cells: dict[str, Cell] = {}
    room = MAX_EPISODES
    for case, pairs in product(cases, product(*grid.values())):
        varied = case | dict(zip(grid, pairs, strict=True))
        chosen = _applicable(run | {key: value for key, (_, value) in varied.items()}, axes)
        seeds = _seeds(place, chosen, first_seeds, room)
        labels = {
            axis: varied[axis][0] if axis in varied and axis in chosen else _label(chosen.get(axis))
            for axis in axes
        }
        settings = {
            key: located(key, value, folder)
            for key, value in chosen.items()
            if key not in ("seed", "episodes")
        }
        if (known := cells.get(key := digest(labels))) is not None:
            seeds = tuple(dict.fromkeys([*known.seeds, *seeds]))
        cells[key], room = Cell(labels, settings, seeds), room - len(seeds)
    return Sweep(name, axes, tuple(cells.values()), written.tolerance)


def _choices(place: str, key: str, values: Any) -> list[tuple[str, Any]]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, list | tuple | range | Mapping) or not values:
        raise InputError(
            f"{place}, grid, {key}: a list of one or more values is needed; found {values!r:.60}."
        )
    return labelled(key, values)


def labelled(key: str, values: Iterable[Any]) -> list[tuple[str, Any]]:
    """Give each value of a setting with its label: its key in a mapping, or else its own name.

    Objects of one name are numbered, so that no two share a cell.
    """
    if isinstance(values, Mapping):
        return [(str(label), _kept(key, value)) for label, value in values.items()]
    pairs, values, counts = dict[int, tuple[str, Any]](), list(values), Counter[str]()
    counts.update(value for value in values if isinstance(value, str))
    for value in (value for value in values if id(value) not in pairs):
        label = _label(kept := _kept(key, value))
        if is_object(kept):
            counts[label] += 1
            label += f" ({counts[label]})" if counts[label] > 1 else ""
        pairs[id(value)] = label, kept
    return [pairs[id(value)] for value in values]


def _kept(key: str, value: Any) -> Any:
    if key == "eeg":
        return flattened(value) if isinstance(value, Mapping | list | tuple) else reference(value)
    return value.tolist() if hasattr(value, "tolist") else reference(value)


def _flags(source: str, place: str, table: Mapping[str, Any]) -> dict[str, Any]:
    known = [name for name in RunSettings.declarations if name not in _LIVE]
    flags = {}
    for written, value in table.items():
        key = written.strip().lower().lstrip("-").replace("-", "_")
        if key not in known:
            hint = " A sweep is never live." if key in _LIVE else did_you_mean(key, known)
            hint = " Only the command can give it." if key == "trust" else hint
            raise InputError(
                f'{source}, {place}: unknown key "{written}".{hint or " The keys are the flags of run."}'
            )
        if key in flags:
            raise InputError(f'{source}, {place}: "{key}" is given twice.')
        flags[key] = value
    return flags


def _applicable(settings: dict[str, Any], axes: tuple[str, ...]) -> dict[str, Any]:
    """Where the source varies, drop what means nothing with this one, as a subject does with `ideal`."""
    kind = kind_of(settings.get("eeg", "synthetic"))
    return {key: value for key, value in settings.items() if "eeg" not in axes or kind in takers_of(key)}


def _seeds(place: str, chosen: dict[str, Any], first_seeds: list[Any] | None, room: int) -> tuple[int, ...]:
    """Give a cell's seeds. Values of the wrong type are refused here, before anything runs."""
    try:
        source = source_for(settings := check_settings(chosen))
        firsts = (
            [settings.seed]
            if first_seeds is None
            else [check_settings({"seed": one}).seed for one in first_seeds]
        )
    except InputError as error:
        raise InputError(f"{place}: {error}", setting=error.setting) from None
    if source.device:
        raise InputError(f"{place}: a sweep is never live, so eeg cannot be {source.name}.")
    if len(firsts) * settings.episodes > room:
        raise InputError(f"{place} has over {MAX_EPISODES:,} episodes, which is the limit. Split it.")
    return tuple(dict.fromkeys(first + step for first in firsts for step in range(settings.episodes)))


def _label(value: object) -> str:
    if is_object(value):
        return title_in(name_of(flattened(value)[0]))
    if isinstance(value, list | tuple):
        return ",".join(map(_label, value))
    if isinstance(value, bool | None):
        return "" if value is None else str(value).lower()
    return str(round(value, 12)) if isinstance(value, float) else str(value)


_PATHS = [name for name, one in RunSettings.declarations.items() if one.is_file]
_PLUGINS = ("controller", "decoder")


def located(key: str, value: Any, folder: Path) -> Any:
    """Make paths absolute, looking beside the sweep file and then in the working folder."""
    if key == "eeg" and isinstance(value, list):
        return [located(key, one, folder) for one in value]
    if not isinstance(value, str) or value in named_sources() or (key == "robot" and value in NAMES):
        return value
    for base in (folder.resolve(), Path.cwd()):
        if key in _PLUGINS and ":" in value and not is_policy_file(value):
            source, _, name = value.rpartition(":")
            if (file := base / (source if source.endswith(".py") else f"{source}.py")).is_file():
                return f"{file}:{name}"
        elif (key in _PATHS or is_policy_file(value)) and _exists(key, base / value):
            return str(base / value)
    return value


def _exists(key: str, path: Path) -> bool:
    return path.is_file() or (key == "eeg" and (path.is_dir() or bool(glob.glob(str(path)))))  # noqa: PTH207
