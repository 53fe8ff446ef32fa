"""What a part of the measurement is given, and what it gives."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, TypeAlias, TypeVar

from sklearn.utils.parallel import Parallel, delayed

import sim
from sim.statistics.intervals import Estimate
from sim.statistics.sampling import Row
from sim.studies.compare.result import ComparisonResult

T = TypeVar("T")

Table: TypeAlias = Sequence[Mapping[str, object]]
"""Rows, each from a column's title to its cell. A cell that a row lacks is blank."""
Tables: TypeAlias = Mapping[str, Table]


@dataclass(frozen=True)
class Bench:
    """Episodes that are driven through this are kept, and are driven only once for one state of the code.

    Attributes:
        data: The folder of public recordings, maps and logs.
        folder: For work in progress. All parts share it, so that they can share a study by its name.
        is_trial: Whether this only tries the parts out, on a few samples whose figures are not kept.
    """

    data: Path
    folder: Path
    workers: int | None
    is_trial: bool

    def count(self, full: int, trial: int = 1) -> int:
        """Give a number of episodes or samples."""
        return trial if self.is_trial else full

    def some(self, everybody: Sequence[T], trial: int = 1) -> Sequence[T]:
        return everybody[:trial] if self.is_trial else everybody

    def map(self, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """Like the built-in `map`, in the workers' processes. Nothing is kept."""
        return Parallel(self.workers or -1)(delayed(function)(*one) for one in zip(*arguments, strict=True))

    def compare(self, name: str, people: Any, **settings: Any) -> ComparisonResult:
        return sim.compare(
            people, out=self.folder / name, resume=True, workers=self.workers, **self._cut(settings)
        )

    def drive(self, name: str, cases: Mapping[str, Mapping[str, Any]], **shared: Any) -> dict[str, list[Row]]:
        """Give the episodes of each case, whose settings are added to the `shared` ones of a run."""
        folder, names = self.folder / name, list(cases)
        cut = [self._cut(shared | dict(case)) for case in cases.values()]
        sim.sweep(cases=cut, out=folder, resume=True, workers=self.workers)
        episodes: dict[str, list[Row]] = {name: [] for name in names}
        lines = map(json.loads, (folder / "episodes.jsonl").read_text(encoding="utf-8").splitlines())
        for cell, _, figures in sorted(lines, key=lambda line: line[:2]):
            if "error" in figures:
                raise RuntimeError(f"an episode of {names[cell]} crashed: {figures['error']}")
            episodes[names[cell]].append(figures)
        return episodes

    def _cut(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {**settings, "episodes": 1, "max_time": 20} if self.is_trial else dict(settings)


def written(estimate: Estimate | Mapping[str, float | None] | None, digits: int = 2, sign: str = "") -> str:
    """Write a figure with its interval, or nothing if it is not known."""
    value, low, high = estimate.values() if isinstance(estimate, Mapping) else estimate or Estimate(None)
    if value is None:
        return ""
    form = f"{sign}z.{digits}f"
    return f"{value:{form}}" + ("" if low is None else f" ({low:{form}} to {high:{form}})")


def arrived(episodes: Sequence[Row]) -> str:
    return f"{sum(one['success'] for one in episodes)} of {len(episodes)}"


def mean_time_s(episodes: Sequence[Row]) -> str:
    """Give the mean time of those that arrived."""
    times_s = [one["time_s"] for one in episodes if one["success"]]
    return f"{fmean(times_s):.0f}" if times_s else ""


def total(episodes: Sequence[Row], key: str) -> int:
    return sum(one[key] for one in episodes)
