"""The report of a feedback session."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from agents.decoding.scores import SIGNIFICANCE
from sim.report.notebook import estimate
from sim.report.style import (
    CLASS_COLOURS,
    NARROW_IN,
    VERDICTS,
    cell,
    counted,
    new_figure,
    pictures,
    render_page,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {"hit_rate": "hit rate", "command_s": "time a command (s)"}
_MARKS = {"hit": VERDICTS["right"], "miss": VERDICTS["wrong"], "timeout": VERDICTS["unknown"]}


def feedback_answer(result: Mapping[str, Any]) -> list[str]:
    """Say how the session went, in a few sentences."""
    if not result["trials"]:
        return ["The session was stopped before a trial had ended."]
    row, p_value = _with_intervals(result), result["p_value"]
    verdict = "above chance" if p_value and p_value <= SIGNIFICANCE else "not shown to be above chance"
    lines = [
        f"Hit rate {estimate(row['hit_rate'])}, where chance is {result['chance']:.2f}: {verdict} "
        f"(p {cell(p_value, 'p_value')}).",
        f"{counted(result['hits'], 'hit')}, {counted(result['misses'], 'miss', 'misses')} and "
        f"{counted(result['timeouts'], 'time-out')}{'' if result['complete'] else ', until it was stopped'}.",
    ]
    if result["command_s"] is not None:
        lines[1] += f" A command took {estimate(row['command_s'])} s."
    if earlier := result["progress"][:-1]:
        lines.append(
            f"This is session {len(earlier) + 1} of {result['participant']}. The last had a hit rate of "
            f"{estimate(_with_intervals(earlier[-1])['hit_rate'])}."
        )
    return lines


def class_rows(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [{"cue": name} | _with_intervals(own) for name, own in result["classes"].items()]


def _with_intervals(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Give each figure that has an interval as its `value`, `low` and `high`."""
    row = dict(figures)
    for key, bounds in row.pop("intervals").items():
        low, high = bounds or (None, None)
        row[key] = {"value": row[key], "low": low, "high": high}
    return row


def draw_progress(axes: Axes, sessions: Sequence[Mapping[str, Any]], key: str) -> None:
    from matplotlib.ticker import MaxNLocator

    numbers = np.arange(1, len(sessions) + 1)
    figures = [list(_with_intervals(one)[key].values()) for one in sessions]
    value, low, high = np.array(figures, float).reshape(-1, 3).T
    axes.plot(numbers, value, "o-", color=CLASS_COLOURS[0], clip_on=False)
    axes.vlines(numbers, low, high, color=CLASS_COLOURS[0])
    if key == "hit_rate":
        chances = [one["chance"] for one in sessions]
        axes.hlines(chances, numbers - 0.4, numbers + 0.4, _MARKS["timeout"][1], "dashed", label="chance")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, frameon=False)
        axes.set_ylim(top=1)
    axes.set(xlabel="session", ylabel=_TITLES[key], xlim=(0.5, max(len(sessions), 1) + 0.5))
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)


def _progress_figure(sessions: Sequence[Mapping[str, Any]], *, narrow: bool) -> Figure:
    figure = new_figure(*((NARROW_IN, 5.4) if narrow else (10, 3.2)))
    figure.set_layout_engine("constrained")
    for place, key in enumerate(_TITLES, start=1):
        draw_progress(figure.add_subplot(1 + narrow, 2 - narrow, place), sessions, key)
    return figure


def _trials_figure(log: Sequence[Mapping[str, Any]], *, narrow: bool) -> Figure:
    figure = new_figure(NARROW_IN if narrow else 10, 2.8)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot()
    for outcome, (marker, colour) in _MARKS.items():
        own = {number: one["time_s"] for number, one in enumerate(log, 1) if one["outcome"] == outcome}
        axes.plot(list(own), list(own.values()), marker, color=colour, label=outcome.replace("eo", "e-o"))
    axes.set(
        xlabel="trial", ylabel="time from the cue (s)", ylim=(0, 1.1 * max(one["time_s"] for one in log))
    )
    axes.locator_params("x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def feedback_page(result: Mapping[str, Any]) -> str:
    has_trials = bool(result["trials"])
    commands = [*result["classes"], "time-out"]
    return render_page(
        "feedback.html",
        result=result,
        answer=feedback_answer(result),
        classes=class_rows(result),
        commands=dict(enumerate(commands)),
        confusion=[
            {"cue": name, **dict(enumerate(counts))}
            for name, counts in zip(result["classes"], result["confusion"], strict=True)
        ],
        sessions=[
            _with_intervals(one) | {"number": number, "started": one["started"][:16].replace("T", " ")}
            for number, one in enumerate(result["progress"], start=1)
        ],
        progress=has_trials and pictures(_progress_figure, result["progress"]),
        trials=has_trials and pictures(_trials_figure, result["log"]),
        warnings=dict.fromkeys(result["warnings"]),
    )
