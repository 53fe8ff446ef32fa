"""The report of a sweep."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sim.report.style import CLASS_COLOURS, data_url, new_figure, plain, render_page

_MOST_DRAWN = 60
_PANELS = {"success_rate": "success rate", "time_s": "time (s)", "contacts": "contacts"}


def sweep_page(
    name: str, axes: tuple[str, ...], cells: list[dict[str, Any]], pairs: list[dict[str, Any]]
) -> str:
    drawn = [cell for cell in cells if cell["episodes"]][:_MOST_DRAWN]
    picture = data_url(_figure(drawn)) if drawn else None
    return render_page(
        "sweep.html", name=name, axes=axes, cells=cells, pairs=pairs, picture=picture, drawn=len(drawn)
    )


def _tail(text: str, length: int) -> str:
    return text if len(text) <= length else "\u2026" + text[1 - length :]


def _figure(cells: list[dict[str, Any]]) -> Figure:
    """Draw each cell's means with their intervals, coloured by its first setting."""
    height_in = 0.9 + 0.3 * len(cells)
    figure = new_figure(10, height_in)
    names = [_tail(", ".join(_tail(one, 24) for one in cell["cell"].values() if one), 60) for cell in cells]
    left = 0.03 + 0.0066 * max(map(len, names))
    figure.subplots_adjust(left=left, right=0.98, bottom=0.6 / height_in, top=1 - 0.1 / height_in, wspace=0.2)
    groups = [next(iter(cell["cell"].values()), "") for cell in cells]
    colours = dict(zip(dict.fromkeys(groups), CLASS_COLOURS * len(cells), strict=False))
    panels = figure.subplots(1, len(_PANELS), sharey=True)
    for axes, (key, title) in zip(panels, _PANELS.items(), strict=True):
        for row, (cell, group) in enumerate(zip(cells, groups, strict=True)):
            value, low, high = np.array(cell[key], dtype=float)
            axes.plot([low, high], [row, row], color=colours[group], linewidth=1.5)
            axes.plot(value, row, "o", color=colours[group], clip_on=False)
        axes.set(xlabel=title, xlim=(0, 1.02 if key == "success_rate" else max(axes.get_xlim()[1], 1)))
        axes.grid(color="#e6eaed")
    panels[0].set_yticks(range(len(cells)), map(plain, names), fontsize=8)
    panels[0].set_ylim(len(cells) - 0.5, -0.5)
    return figure
