"""The pictures of `plot()`. They are made through pyplot, so that `plt.show()` and notebooks find them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from sim.records.episode import Floor
from sim.report.floor_plan import draw_plan
from sim.report.style import CLASS_COLOURS, INK, NULL_MARKS, VERDICTS, plain, tail
from sim.settings.nulls import TITLES
from sim.statistics.sampling import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_BLUE, _RED, _GRID = CLASS_COLOURS[0], CLASS_COLOURS[1], "#e6eaed"
_TITLES = {"success_rate": "arrival rate", "time_s": "time (s)", "path_m": "path (m)"}
_SHARES = ("success_rate", "efficiency", "accuracy", "balanced_accuracy")
_MOST_CURVES = 10


class Route(NamedTuple):
    figures: Row
    periods: DataFrame
    decisions: DataFrame
    floor: Floor | None


class _ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """As a cell's last value it is shown, and a notebook would then show it again for being open."""
        import matplotlib.pyplot as plt

        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def new_panels(
    ax: Axes | None, size_in: tuple[float, float], rows: int = 1, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    if ax is not None:
        return ax.figure.figure, [ax]  # the first may be a subfigure
    import matplotlib.pyplot as plt

    figure = plt.figure(FigureClass=_ShownOnce, figsize=size_in, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def _title(figure: str) -> str:
    return _TITLES.get(figure, figure.replace("_", " "))


def routes(floors: Sequence[Sequence[Route]], ax: Axes | None) -> Figure:
    """Draw a panel for each floor, with the routes that were driven on it."""
    columns = min(len(floors), 2)
    rows, first = math.ceil(len(floors) / columns), floors[0][0].floor
    xmin, ymin, xmax, ymax = first.plan.bounds if first else (0, 0, 2, 1)
    height_in = float(np.clip(8 / columns * (ymax - ymin) / (xmax - xmin), 1.5, 5.5)) + 0.8
    figure, panels = new_panels(ax, (9, rows * height_in + 0.4), rows, columns)
    for axes, own in zip(panels, floors, strict=False):
        _draw_routes(axes, own)
    for axes in panels[len(floors) :]:
        axes.remove()
    keys = {
        label: handle
        for axes in panels[: len(floors)]
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if ax:
        ax.legend(keys.values(), keys, fontsize="small")
    else:
        figure.legend(
            keys.values(), keys, loc="outside lower center", ncols=7, frameon=False, columnspacing=1
        )
    return figure


def _draw_routes(axes: Axes, own: Sequence[Route]) -> None:
    if floor := own[0].floor:
        draw_plan(axes, floor.plan)
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", "datalim")
    for goal in {(g.x_m, g.y_m, g.radius_m) for route in own if route.floor for g in route.floor.goals}:
        axes.add_patch(Circle(goal[:2], goal[2], color=_BLUE, alpha=0.18, linewidth=0, label="goal"))
    for figures, periods, _, _ in own:
        x_m, y_m = periods["x_m"].to_numpy(), periods["y_m"].to_numpy()
        colour, label = (_BLUE, "arrived") if figures["success"] else (_RED, "did not arrive")
        colour, label = (colour, label) if len(own) > 1 else (_BLUE, "path")
        axes.plot(x_m, y_m, color=colour, linewidth=1.4, alpha=1 if len(own) == 1 else 0.7, label=label)
        axes.plot(x_m[:1], y_m[:1], "D", color=INK, markersize=8, fillstyle="none", label="start")
        if len(own) > 1:
            axes.plot(x_m[-1:], y_m[-1:], "o", color=colour, markersize=4)
    if len(own) > 1:
        axes.set_title(f"Arrived in {sum(route.figures['success'] for route in own)} of {len(own)} episodes")
        return
    figures, _, decisions, _ = own[0]
    axes.set_title(f"Seed {figures['seed']}: {figures['end']} after {figures['time_s']:.0f} s")
    verdicts = decisions["right"].astype(object).map({True: "right", False: "wrong"}).fillna("a")
    size = 8 if len(decisions) < 100 else 3.5
    for verdict, made in decisions.groupby(verdicts.mask(decisions["decision"] == "unknown", "unknown")):
        marker, colour = VERDICTS[str(verdict)]
        style: dict[str, Any] = {"color": colour, "ms": size, "mec": "white", "mew": size / 15}
        name = "correct" if verdict == "right" else verdict  # "right" would read as a turn
        axes.plot(made["x_m"], made["y_m"], marker, label=f"{name} decision", **style)


def _ends(estimates: Sequence[Mapping[str, float | None]]) -> Any:
    return np.array([[one[key] for one in estimates] for key in ("value", "low", "high")], dtype=float)


def _whiskers(
    axes: Axes, places: Any, estimates: Sequence[Any], colour: str, label: str, marker: str = "o"
) -> None:
    value, low, high = _ends(estimates)
    axes.vlines(places, low, high, color=colour, linewidth=2)
    axes.plot(places, value, marker, color=colour, markersize=8, label=label, clip_on=False, zorder=3)


def arms(rows: Sequence[Row], people: Sequence[Row], key: str, ax: Axes | None) -> Figure:
    """Draw each arm's mean and nulls under its verdict, and join each person's figures across the arms."""
    figure, [axes] = new_panels(ax, (max(6.5, 2.2 * len(rows) + 1), 4.4))
    names = [row["arm"] for row in rows]
    places = np.arange(len(names))
    persons = list(dict.fromkeys(one["person"] for one in people))
    for number, person in enumerate(persons):
        rates = {one["arm"]: one[key] for one in people if one["person"] == person}
        values = np.array([rates.get(name) for name in names], dtype=float)
        shifted = places - 0.36 + 0.16 * number / len(persons)
        label = None if number else "a person"
        axes.plot(shifted, values, ".-", color=_BLUE, alpha=0.3, linewidth=0.8, label=label)
    _whiskers(axes, places - 0.1, [row[key] for row in rows], _BLUE, "mean, 95 %")
    for number, (null, (marker, colour)) in enumerate(NULL_MARKS.items()):
        own = [row["nulls"][null] if key == "success_rate" else row.get(f"{null}_{key}") for row in rows]
        if ran := [index for index, one in enumerate(own) if one]:
            shifted = places[ran] + 0.04 + 0.1 * number
            _whiskers(axes, shifted, [own[index] for index in ran], colour, TITLES[null], marker)
    axes.set_xticks(places, [plain(fill(tail(name, 60), 24)) for name in names])
    axes.secondary_xaxis("top").set_ticks(places, [row["verdict"] or "" for row in rows], fontweight="bold")
    axes.set(ylabel=_title(key), ylim=(-0.03, 1.03), xlim=(-0.5, len(names) - 0.5))
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False)
    axes.grid(axis="y", color=_GRID)
    return figure


def cells(rows: Sequence[Row], key: str, ax: Axes | None) -> Figure:
    """Draw curves over the first setting that is a quantity, if there is one; else a line for each cell."""
    limits = (-0.03, 1.03) if key in _SHARES else (0, None)
    for axis in rows[0]["cell"]:
        if not (curves := _curves(rows, axis)):
            continue
        figure, [axes] = new_panels(ax, (6.5, 4))
        for number, (name, points) in enumerate(curves.items()):
            turn, colour = divmod(number, len(CLASS_COLOURS))
            places = sorted(points)
            value, low, high = _ends([points[place][key] for place in places])
            axes.fill_between(places, low, high, color=CLASS_COLOURS[colour], alpha=0.15, linewidth=0)
            axes.plot(places, value, "s--" if turn else "o-", color=CLASS_COLOURS[colour], label=plain(name))
        axes.set(xlabel=axis.replace("_", " "), ylabel=f"{_title(key)}, with 95 % interval", ylim=limits)
        axes.grid(color=_GRID)
        if any(curves):
            axes.legend(frameon=False)
        return figure
    figure, [axes] = new_panels(ax, (7, min(1.2 + 0.35 * len(rows), 30)))
    value, low, high = _ends([row[key] for row in rows])
    axes.hlines(range(len(rows)), low, high, color=_BLUE, linewidth=2)
    axes.plot(value, range(len(rows)), "o", color=_BLUE)
    axes.set_yticks(range(len(rows)), [plain(_name(row) or "the run") for row in rows])
    axes.set(xlabel=f"{_title(key)}, with 95 % interval", xlim=limits, ylim=(len(rows) - 0.5, -0.5))
    axes.grid(color=_GRID)
    return figure


def _name(row: Row, without: str = "") -> str:
    """A bare number or truth value needs the name of its setting."""
    labels = {axis: tail(label, 28) for axis, label in row["cell"].items() if label and axis != without}
    return ", ".join(
        f"{axis}={label}" if label[0].isdigit() or label in ("true", "false") else label
        for axis, label in labels.items()
    )


def _curves(rows: Sequence[Row], axis: str) -> dict[str, dict[float, Row]]:
    curves: dict[str, dict[float, Row]] = {}
    try:
        for row in rows:
            curves.setdefault(_name(row, axis), {})[float(row["cell"][axis])] = row
    except ValueError:
        return {}
    is_sound = sum(map(len, curves.values())) == len(rows) > len(curves) and len(curves) <= _MOST_CURVES
    return curves if is_sound and not axis.endswith("seed") else {}


def confusion(counts: Sequence[Sequence[int]], classes: Sequence[str], title: str, ax: Axes | None) -> Figure:
    figure, [axes] = new_panels(ax, (4.8, 4.4))
    shares = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.6 else INK
        axes.text(column, row, str(counts[row][column]), ha="center", va="center", color=colour)
    axes.set_xticks(range(len(classes)), list(map(plain, classes)), rotation=30 * (len(classes) > 3))
    axes.set_yticks(range(len(classes)), list(map(plain, classes)))
    axes.set(xlabel="decoded", ylabel="meant")
    axes.set_title(plain(title), fontsize="medium")
    return figure


def likeness(pairs: Sequence[Row], ax: Axes | None) -> Figure:
    figure, [axes] = new_panels(ax, (6.5, 1.4 + 0.6 * len(pairs)))
    places = np.arange(len(pairs))
    for shift, who, colour in ((-0.18, "person", _BLUE), (0.18, "twin", _RED)):
        bars = axes.barh(places + shift, [one[who] for one in pairs], 0.34, color=colour, label=who)
        axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.set_yticks(places, [_title(one["figure"]) for one in pairs])
    axes.set(xlim=(0, 1.1), ylim=(len(pairs) - 0.5, -0.5))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure
