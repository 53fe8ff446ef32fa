"""The report of `compare`."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.report.style import (
    CLASS_COLOURS,
    INK,
    NARROW_IN,
    NULL_MARKS,
    new_figure,
    pictures,
    plain,
    render_page,
    tail,
)
from sim.settings.nulls import NULLS, TITLES
from sim.statistics.sampling import Row

_MOST_PEOPLE = 60
_MOST_COLUMNS = 3
_STEP = 0.16  # of a row, from one null to the next


def cohort_page(result: dict[str, Any]) -> str:
    ran = [null for null in NULLS if any(arm["nulls"][null] for arm in result["arms"])]
    return render_page(
        "cohort.html",
        result=result,
        answer=result["answer"].splitlines(),
        warnings=_warnings(result),
        people=len({one["person"] for one in result["people"]}),
        picture=pictures(forest_figure, result) if result["people"] else None,
        most=_MOST_PEOPLE,
        nulls={null: TITLES[null] for null in ran},
        meanings=NULLS,
        rows={key: [row | row["nulls"] for row in result[key]] for key in ("arms", "people")},
        descriptions={arm["arm"]: json.dumps(arm["description"], indent=2) for arm in result["arms"]},
    )


def _warnings(result: dict[str, Any]) -> dict[str, list[str]]:
    """Give each warning once, with the people and arms that it arose in."""
    places = [f"{one['person']}, {one['arm']}" for one in result["people"]]
    found: dict[str, list[str]] = {}
    for text in result["warnings"]:
        own = [place for place in places if text.startswith(f"{place}: ")][:1]
        found.setdefault(text.removeprefix(f"{own[0]}: ") if own else text, []).extend(own)
    return found


def forest_figure(result: dict[str, Any], *, narrow: bool = False) -> Figure:
    """Give each arm a panel under its verdict, with the cohort and each person beside their own nulls."""
    arms, rates = result["arms"], dict[str, list[float]]()
    for one in result["people"]:
        rates.setdefault(one["person"], []).append(one["success_rate"])
    names = sorted(rates, key=lambda name: -np.mean(rates[name])) if len(rates) <= _MOST_PEOPLE else []
    columns = 1 if narrow else min(len(arms), _MOST_COLUMNS)
    lines = math.ceil(len(arms) / columns)
    figure = new_figure(NARROW_IN if narrow else 10, 0.6 + lines * (1.3 + 0.4 * len(names)))
    figure.set_layout_engine("constrained")
    panels = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
    labels = ["all people", *(tail(name, 12 if narrow else 28) for name in names)]
    for axes, arm in zip(panels, arms, strict=False):
        _draw_arm(axes, arm, [one for one in result["people"] if one["arm"] == arm["arm"]], names)
        axes.set_yticks(range(len(labels)), map(plain, labels))
    for axes in panels[len(arms) :]:
        axes.remove()
    keys = {
        label: handle
        for axes in panels[: len(arms)]
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2 if narrow else 5, frameon=False)
    return figure


def _draw_arm(axes: Axes, arm: Row, people: Sequence[Row], names: Sequence[str]) -> None:
    _draw_row(axes, 0, arm["success_rate"].values(), arm["nulls"], size=7)
    for one in (one for one in people if one["person"] in names):
        own = (one["success_rate"], *one["success_interval"])
        _draw_row(axes, 1 + names.index(one["person"]), own, one["nulls"], size=5)
    axes.set_title(plain(f"{tail(arm['arm'], 26)}: {arm['verdict']}"), fontweight="bold", fontsize="medium")
    axes.set(xlabel="arrival rate", xlim=(-0.03, 1.03), ylim=(len(names) + 0.5, -0.5))
    for row in range(0, len(names) + 1, 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f4f6f8" if row else "#e3edf5", zorder=0, linewidth=0)
    axes.grid(axis="x", color="#e6eaed")


def _draw_row(
    axes: Axes, row: int, arrival: Iterable[float | None], nulls: Mapping[str, Row | None], size: float
) -> None:
    """The nulls' intervals are drawn for the cohort alone: for each person they would hide the rates."""
    value, low, high = np.array(list(arrival), dtype=float)
    top = row - 2 * _STEP
    axes.plot([low, high], [top, top], color=CLASS_COLOURS[0], linewidth=size / 4)
    axes.plot(value, top, "o", color=CLASS_COLOURS[0], markersize=size + 1, label="the arm", mec=INK, mew=0)
    for number, (null, rate) in enumerate(nulls.items(), start=1):
        if rate:
            (marker, colour), place = NULL_MARKS[null], top + number * _STEP
            axes.plot(rate["value"], place, marker, color=colour, markersize=size, label=TITLES[null])
            if not row and rate["low"] is not None:
                axes.plot([rate["low"], rate["high"]], [place, place], color=colour, linewidth=1)
