"""The report of `replay`: each drive's decisions and commands, as recorded and as replayed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.report.style import CLASS_COLOURS, NARROW_IN, new_figure, pictures, plain, render_page, tail

SIZE_IN = (9.0, 5.5)
_MOST_DRAWN, _MOST_LISTED = 12, 200
_STYLES = {"recorded": ("#9aa4ad", 3.0, 36), "replayed": (CLASS_COLOURS[0], 1.0, 7)}
"""The colour, line width and dot area. The thin one lies within the thick one where they agree."""
_SHADE = "#f8dcc8"


@dataclass
class Timeline:
    """One drive, as recorded and as replayed.

    Attributes:
        decisions: For the two, each decision's time and class. Unknown follows the last class.
        twists: Each period's time, the two speeds and the two turning rates.
        differences: As in the JSON result.
    """

    seed: int
    classes: tuple[str, ...]
    decisions: tuple[list[tuple[float, int]], ...] = field(default_factory=lambda: ([], []))
    twists: list[tuple[float, ...]] = field(default_factory=list)
    differences: list[dict[str, Any]] = field(default_factory=list)


def draw_timeline(panels: Sequence[Axes], timeline: Timeline) -> None:
    """Draw the decisions in the first panel, and the speed and the turning rate in any others."""
    top, twists = panels[0], np.reshape(timeline.twists, (-1, 5))
    for side, (name, (colour, width, area)) in enumerate(_STYLES.items()):
        times_s, choices = np.reshape(timeline.decisions[side], (-1, 2)).T
        top.scatter(times_s, choices, s=area, color=colour, label=name, zorder=2)
        for axes, column in zip(panels[1:], (1, 3), strict=False):
            axes.step(twists[:, 0], twists[:, column + side], where="post", color=colour, linewidth=width)
    names = [plain(tail(name.replace("_", " "), 16)) for name in (*timeline.classes, "unknown")]
    top.set_yticks(range(len(names)), names)
    top.set_ylim(len(names) - 0.5, -0.5)
    for axes, label in zip(panels, ("", "speed (m/s)", "turn (rad/s)"), strict=False):
        what = "decision" if axes is top else "command"
        spans = [
            (one["start_s"], one["end_s"] - one["start_s"])
            for one in timeline.differences
            if one["what"] == what
        ]
        whole = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=whole, color=_SHADE, linewidth=2, zorder=0, label="differs")
        axes.set(ylabel=label, xlim=(0, 1.01 * twists[:, 0].max(initial=1) + 0.1))
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("time (s)")
    top.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, columnspacing=0.6, handletextpad=0.3
    )


def _figure(timeline: Timeline, *, narrow: bool) -> Figure:
    figure = new_figure(NARROW_IN if narrow else SIZE_IN[0], SIZE_IN[1])
    figure.set_layout_engine("constrained")
    draw_timeline(list(figure.subplots(3, sharex=True)), timeline)
    return figure


def _shown(key: str, value: Any) -> Any:
    """A share is rounded down, so that 100 % means all."""
    is_share = key.startswith("same_") and value is not None
    return f"{math.floor(1000 * value + 1e-9) / 10:g} %" if is_share else value


def differences_page(result: dict[str, Any], timelines: Sequence[Timeline]) -> str:
    """Draw the first episodes that differ, or else the first of all."""
    drawn = [one for one in timelines if one.differences][:_MOST_DRAWN] or timelines[:1]
    return render_page(
        "differences.html",
        result=result,
        answer=[*result["answer"], result["note"]],
        warnings=dict.fromkeys(result["warnings"]),
        drawn={one.seed: pictures(_figure, one) for one in drawn},
        rows=[{key: _shown(key, value) for key, value in one.items()} for one in result["episodes"]],
        most_listed=_MOST_LISTED,
    )
