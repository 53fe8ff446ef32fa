"""What a sweep's rows say: each cell's means, and paired comparisons between cells."""

import math
from collections.abc import Sequence
from typing import Any

from sim.statistics.intervals import SHARE, Estimate, as_json, mean_of, share_of
from sim.statistics.prompts import prompt_warnings
from sim.statistics.sampling import CHANGE_FIGURES, Row, decoded, effective_size, estimates, paired
from sim.statistics.significance import ALPHA, holm
from sim.studies.sweep.ledger import by_cell

FIGURES = (
    "success_rate", "time_s", "path_m", "contacts", "decisions", "accuracy", "balanced_accuracy",
    "efficiency", "itr_bits_min", "latency_s", *CHANGE_FIGURES, "broken_prompt_rate",
)  # fmt: skip
_TESTED = {"success_difference": "p_value", "efficiency_difference": "efficiency_p_value"}


def cell_summaries(rows: list[Row]) -> list[dict[str, Any]]:
    """`episodes` counts those that ran to their end, and `failed` those that crashed."""
    summaries = []
    for episodes in by_cell(rows).values():
        played = [row for row in episodes if "error" not in row]
        errors = sorted({row["error"] for row in episodes if "error" in row})
        found = estimates(played)
        found |= _with_crashes(played, len(episodes)) if errors else {}
        noted = dict.fromkeys(text for row in played for text in row["warnings"])
        warnings = [*prompt_warnings(played), *noted]
        summaries.append(
            {
                "cell": dict(episodes[0]["cell"]),
                "episodes": len(played),
                "failed": len(episodes) - len(played),
                **{figure: found.get(figure, Estimate(None)) for figure in FIGURES},
                "chance": pooled.chance if (pooled := decoded(played)) else None,
                "note": " ".join((errors or warnings)[:2]),
                "warnings": [*errors, *warnings],
            }
        )
    return summaries


def _with_crashes(played: list[Row], count: int) -> dict[str, Estimate]:
    """Give the figures in which a crash is a failure, over all `count` episodes."""
    n_effective = effective_size(played) * count / len(played) if played else math.inf
    efficiencies = [row.get("efficiency") for row in played] + [0.0] * (count - len(played))
    return {
        "success_rate": share_of(sum(row["success"] for row in played), count, n_effective=n_effective),
        "efficiency": mean_of(efficiencies, SHARE, n_effective=n_effective),
    }


def comparisons(rows: list[Row], axes: Sequence[str]) -> list[dict[str, Any]]:
    """Set each cell against the first that differs from it in one setting alone, seed by seed.

    A cell whose episodes all crashed comes last, so that it is not the one that the others are set against.
    """
    cells = dict(sorted(by_cell(rows).items(), key=lambda cell: all("error" in row for row in cell[1])))
    found = []
    for index, axis in enumerate(axes):
        references: dict[tuple[str, ...], tuple[str, ...]] = {}
        for labels, episodes in cells.items():
            reference = references.setdefault(labels[:index] + labels[index + 1 :], labels)
            if reference != labels:
                facts = {"cell": dict(episodes[0]["cell"]), "setting": axis, "against": reference[index]}
                found.append(facts | paired(episodes, cells[reference]))
    return _judged(found)


def _judged(pairs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Correct all the p-values of a sweep as one family, and list under `clear` the differences that pass."""
    corrected = iter(holm([pair[test] for pair in pairs for test in _TESTED.values()]))
    for pair in pairs:
        own = {figure: next(corrected) for figure in _TESTED}
        pair |= {f"corrected_{_TESTED[figure]}": p for figure, p in own.items()}
        pair["clear"] = [figure for figure, p in own.items() if p is not None and p <= ALPHA]
    return pairs


def sweep_result(
    cells: list[dict[str, Any]],
    pairs: list[dict[str, Any]],
    *,
    resumed: int = 0,
    worse: list[str] | None = None,
) -> dict[str, Any]:
    """Give the JSON result."""
    return {
        "format": 1,
        "episodes": sum(cell["episodes"] + cell["failed"] for cell in cells),
        "resumed": resumed,
        "worse": worse,
        "cells": list(map(as_json, cells)),
        "comparisons": list(map(as_json, pairs)),
    }
