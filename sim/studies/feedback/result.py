"""The result of `feedback`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.report import notebook
from sim.report.feedback import class_rows, draw_progress, feedback_answer
from sim.studies.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class FeedbackResult(Result):
    """What `feedback` gives: `hit_rate`, `chance`, `command_s`, `progress` and more.

    Attributes:
        folder: Where its EEG and `report.html` are, if any were written.
    """

    def __init__(self, figures: Any = (), *, folder: Path | None = None) -> None:
        super().__init__(figures)
        self.folder = folder

    def to_frame(self) -> DataFrame:
        """Give a row for each trial."""
        return notebook.frame(self["log"])

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the hit rate of each session beside chance, in a new figure or in `ax`."""
        import matplotlib.pyplot as plt

        ax = ax or plt.subplots(layout="constrained")[1]
        draw_progress(ax, self["progress"], "hit_rate")
        return ax.figure.figure

    def _repr_html_(self) -> str:
        answer, *more = feedback_answer(self)
        return notebook.page(answer, " ".join(more), class_rows(self), self["warnings"])
