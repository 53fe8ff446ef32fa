"""The report of a sweep."""

import re
from itertools import takewhile
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sim.report.headlines import cell_name, sweep_answer
from sim.report.style import CLASS_COLOURS, NARROW_IN, new_figure, pictures, plain, render_page, tail

Curves = dict[str, dict[float, dict[str, Any]]]

_MOST_DRAWN, _MOST_CURVES = 60, 10
_SHARES = ("success_rate", "efficiency")
_PANELS = {
    "success_rate": "arrival rate",
    "efficiency": "efficiency",
    "time_s": "time (s)",
    "contacts": "mean contacts",
}


def sweep_page(
    name: str, axes: tuple[str, ...], cells: list[dict[str, Any]], pairs: list[dict[str, Any]]
) -> str:
    cells, pairs = _without_folders(cells, cells), _without_folders(pairs, cells)

    def row(entry: dict[str, Any]) -> dict[str, Any]:
        # An axis may have a figure's name, as `accuracy` does.
        return entry | {f"axis {axis}": label or None for axis, label in entry["cell"].items()}

    warnings: dict[str, list[str]] = {}
    for cell in cells:
        for text in cell["warnings"]:
            warnings.setdefault(text, []).extend(filter(None, [cell_name(cell)]))
    is_empty = not any(cell["episodes"] for cell in cells)
    return render_page(
        "sweep.html",
        name=name,
        answer=sweep_answer(cells, pairs),
        warnings=warnings,
        labels={f"axis {axis}": axis.replace("_", " ") for axis in axes},
        cells=[row(cell) | {"episodes": cell["episodes"] + cell["failed"]} for cell in cells],
        pairs=[row(pair) | {"against": f"{pair['setting']} {pair['against']}"} for pair in pairs],
        picture=None if is_empty else pictures(sweep_figure, axes, cells),
        drawn=len(cells) if _any_curves(cells, axes) else min(len(cells), _MOST_DRAWN),
    )


def sweep_figure(axes: tuple[str, ...], cells: list[dict[str, Any]], *, narrow: bool = False) -> Figure:
    """Draw the cells as curves if a setting is a number, and otherwise as rows."""
    cells = _without_folders(cells, cells)
    if curves := _any_curves(cells, axes):
        return _curve_figure(*curves, narrow=narrow)
    return _figure(cells[:_MOST_DRAWN], narrow=narrow)


def _without_folders(entries: list[dict[str, Any]], cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Leave out of each label the folders that all the paths of its axis lie in."""
    skipped = {}
    for axis in cells[0]["cell"] if cells else ():
        paths = [re.findall(r"[^/\\]*[/\\](?=.)", cell["cell"][axis]) for cell in cells]
        shared = takewhile(lambda folders: len(set(folders)) == 1, zip(*paths, strict=False))
        skipped[axis] = sum(len(folders[0]) for folders in shared)
    return [
        entry
        | {"cell": {axis: label[skipped[axis] :] for axis, label in entry["cell"].items()}}
        | ({"against": entry["against"][skipped[entry["setting"]] :]} if "against" in entry else {})
        for entry in entries
    ]


def _figure(cells: list[dict[str, Any]], *, narrow: bool = False) -> Figure:
    """Draw each cell's means with their intervals, coloured by its first setting."""
    names = [[tail(one, 20 if narrow else 24) for one in cell["cell"].values() if one] for cell in cells]
    row_in = max(0.3, 0.1 + 0.15 * max(map(len, names))) if narrow else 0.3
    figure = new_figure(NARROW_IN if narrow else 10, 0.9 + row_in * len(cells))
    figure.set_layout_engine("constrained")
    groups = [next(iter(cell["cell"].values()), "") for cell in cells]
    colours = dict(zip(dict.fromkeys(groups), CLASS_COLOURS * len(cells), strict=False))
    keys = _SHARES if narrow else tuple(_PANELS)
    panels = figure.subplots(1, len(keys), sharey=True)
    for axes, key in zip(panels, keys, strict=True):
        for row, (cell, group) in enumerate(zip(cells, groups, strict=True)):
            value, low, high = np.array(cell[key], dtype=float)
            axes.plot([low, high], [row, row], color=colours[group], linewidth=1.5)
            axes.plot(value, row, "o", color=colours[group], clip_on=False)
        axes.set(xlabel=_PANELS[key], xlim=(0, 1.02 if key in _SHARES else max(axes.get_xlim()[1], 1)))
        axes.grid(color="#e6eaed")
    labels = [plain("\n".join(name) if narrow else tail(", ".join(name), 60)) for name in names]
    panels[0].set_yticks(range(len(cells)), labels, fontsize=9)
    panels[0].set_ylim(len(cells) - 0.5, -0.5)
    return figure


def _any_curves(cells: list[dict[str, Any]], axes: tuple[str, ...]) -> tuple[str, Curves] | None:
    return next(filter(None, (_curves(cells, axis) for axis in axes)), None)


def _curves(cells: list[dict[str, Any]], axis: str) -> tuple[str, Curves] | None:
    """Group the cells by their other settings, if `axis` is a quantity with several values in each group."""
    curves: Curves = {}
    for cell in cells:
        try:
            value = float(cell["cell"][axis])
        except ValueError:
            return None
        name = ", ".join(tail(label, 24) for key, label in cell["cell"].items() if key != axis and label)
        curves.setdefault(name, {})[value] = cell
    sound = sum(map(len, curves.values())) == len(cells) > len(curves) and len(curves) <= _MOST_CURVES
    return (axis, curves) if sound and not axis.endswith("seed") else None


def _curve_figure(axis: str, curves: Curves, *, narrow: bool = False) -> Figure:
    """Draw each figure against the swept number, with its interval as a band."""
    figure = new_figure(NARROW_IN, 7.5 + 0.22 * len(curves)) if narrow else new_figure(10, 5.6)
    figure.set_layout_engine("constrained")
    across = 1 if narrow else 2
    panels = figure.subplots(len(_PANELS) // across, across, sharex=True).ravel()
    for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
        for index, (name, cells) in enumerate(curves.items()):
            turn, colour = divmod(index, len(CLASS_COLOURS))
            values = sorted(cells)
            middle, low, high = np.array([cells[value][key] for value in values], dtype=float).T
            axes.fill_between(values, low, high, color=CLASS_COLOURS[colour], alpha=0.15, linewidth=0)
            axes.plot(
                values,
                middle,
                "s--" if turn else "o-",
                color=CLASS_COLOURS[colour],
                label=plain(name),
                clip_on=False,
            )
        axes.set(ylabel=title, ylim=(0, 1.02 if key in _SHARES else None))
        axes.grid(color="#e6eaed")
    for axes in panels[-across:]:
        axes.set_xlabel(axis.replace("_", " "))
    if any(curves):
        lines, names = panels[0].get_legend_handles_labels()
        names = [tail(name, 40) for name in names]
        figure.legend(lines, names, loc="outside upper center", ncols=1 if narrow else 3, frameon=False)
    return figure
