"""The result of `replay`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.report import notebook, plots
from sim.report.differences import SIZE_IN, Timeline, draw_timeline
from sim.studies.result import Result, position

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_COLUMNS = ["seed", "what", "start_s", "end_s", "recorded", "replayed"]


class ReplayResult(Result):
    """What `replay` gives: `same_decisions`, `same_commands`, and each episode's `differences`.

    Attributes:
        folder: Where `replay.json` and `report.html` are, if they were written.
    """

    def __init__(
        self, figures: Any = (), *, folder: Path | None = None, timelines: Sequence[Timeline] = ()
    ) -> None:
        super().__init__(figures)
        self.folder = folder
        self._timelines = timelines

    def to_frame(self) -> DataFrame:
        """Give a row for each stretch in which a decision, the command or the prompt differs."""
        return notebook.frame(self._differences()).reindex(columns=_COLUMNS)

    def plot(self, episode: int = 0, *, ax: Axes | None = None) -> Figure:
        """Draw one episode's decisions and commands, as recorded and as replayed.

        Args:
            episode: Its position, from 0.
            ax: The axes to draw the decisions in, in place of a new figure.
        """
        timeline = self._timelines[position(episode, len(self._timelines))]
        figure, panels = plots.new_panels(ax, SIZE_IN, rows=3)
        draw_timeline(panels, timeline)
        return figure

    def _differences(self) -> list[dict[str, Any]]:
        return [
            {"seed": episode["seed"]} | one for episode in self["episodes"] for one in episode["differences"]
        ]

    def _repr_html_(self) -> str:
        answer = "\n".join(self["answer"])
        return notebook.page(answer, self["note"], self._differences(), self["warnings"], self.folder)
