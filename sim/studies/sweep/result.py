"""The result of `sweep`, and what that of `compare` shares with it.

Each comparison has a `p_value` for arrival and an `efficiency_p_value`, each also `corrected_`, and `clear`
lists the differences that pass. A cell's `failed` episodes crashed; they count in `success_rate` and
`efficiency`, and not in `episodes`. In the folder, `sweep.json` and `episodes.jsonl` serve `--resume`.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hardware._common.errors import InputError, look_up, noting_warnings
from sim.records.episode import EpisodeRecord
from sim.report import notebook, plots
from sim.statistics.sampling import Row
from sim.studies.result import Episodes, keeping, position
from sim.studies.run.driving import Run
from sim.studies.run.result import RunResult
from sim.studies.sweep.grid import Cell
from sim.studies.sweep.ledger import column_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_INTERNAL = ("sample", "warning", "unprepared")


class GridResult(Episodes):
    """Keeps only the figures of its episodes, which may be thousands. A trace is made by driving again."""

    def __init__(
        self,
        figures: Any = (),
        *,
        folder: Path | None = None,
        rows: Sequence[Row] = (),
        cells: Sequence[Cell] = (),
    ) -> None:
        super().__init__(figures, folder=folder)
        self._rows = [{key: row[key] for key in row if key not in _INTERNAL} for row in rows]
        self._cells = cells
        self._again: dict[int, RunResult] = {}

    def episode(self, episode: int) -> RunResult:
        """Drive one episode again, for its trace and its plot.

        A crash is raised with its traceback, and the exception's `result` has the trace up to it.

        Args:
            episode: Its row in `to_frame("episodes")`, from 0.
        """
        episode = position(episode, len(self._rows))
        if episode not in self._again:
            self._again = {episode: self._driven(self._rows[episode])}
        return self._again[episode]

    def _driven(self, row: Row) -> RunResult:
        cell = next((cell for cell in self._cells if cell.labels == row["cell"]), None)
        if cell is None:
            raise InputError(
                f"{self.folder} holds the figures of its episodes, and no traces.\nMake the same call again "
                "with out= set to it and resume=True. Its result can drive any episode again."
            )
        with (
            noting_warnings(shown=False),
            Run(dict(cell.settings)) as run,
        ):
            records: list[EpisodeRecord] = []
            run.on_episode = lambda episode: records.append(EpisodeRecord.of(episode))
            try:
                run.play(row["seed"])
            except InputError as error:
                keeping(error, RunResult(run.result(), records=records))
                raise
        result = RunResult(run.result(), records=records)
        result["config"]["seed"] = row["seed"]
        if any(result["episodes"][0][key] != row.get(key) for key in ("time_s", "path_m", "decisions")):
            raise InputError(
                "this episode took another course the first time, so its trace cannot be made again.\n"
                "An object or a file has changed since, or your code draws random numbers without a seed."
            )
        return result

    def _trace_csv(self, episode: int) -> str:
        return self.episode(episode).trajectory().to_csv(index=False)

    def _table(self, table: str, *others: str) -> DataFrame:
        rows = look_up("table", table, {name: self[name] for name in others} | {"episodes": self._rows})
        return notebook.frame([_with_settings(row) for row in rows])


def _with_settings(row: Row) -> Row:
    """Put the settings that vary first, each in a column of its own."""
    settings = {column_of(axis): _as_value(axis, label) for axis, label in row.get("cell", {}).items()}
    return settings | {key: value for key, value in row.items() if key != "cell"}


def _as_value(axis: str, label: str) -> object:
    if axis in ("person", "decoder", "controller"):
        return label or None
    for kind in (int, float):
        try:
            return kind(label)
        except ValueError:
            continue
    return {"true": True, "false": False, "": None}.get(label, label)


class SweepResult(GridResult):
    """What `sweep` gives: `cells`, `comparisons`, and with `check=` what got `worse`."""

    def to_frame(self, table: str | None = None) -> DataFrame:
        """Give a table. A figure's 95 % interval is in the columns that end in `_low` and `_high`.

        The setting `accuracy` is in the column `asked_accuracy`, since a figure has its name.

        Args:
            table: `"cells"` (the default) has a row for each combination, `"comparisons"` for each cell
                against one that differs in a single setting, and `"episodes"` for each episode.
        """
        return self._table(table or "cells", "cells", "comparisons")

    def plot(self, figure: str = "success_rate", *, ax: Axes | None = None) -> Figure:
        """Draw a figure with its interval: as curves if a number was swept, or else cell by cell.

        Args:
            figure: A figure of the cells, such as `"efficiency"`, `"time_s"` or `"contacts"`.
            ax: The axes to draw in, in place of a new figure.
        """
        if not any(cell["episodes"] for cell in self["cells"]):
            raise InputError("no episode was played, so there is nothing to draw.")
        cells = self["cells"]
        look_up("figure", figure, {key: one for key, one in cells[0].items() if notebook.is_estimate(one)})
        return plots.cells(cells, figure, ax)

    def _repr_html_(self) -> str:
        cells, shown = (
            self["cells"],
            ("episodes", "failed", "success_rate", "efficiency", "time_s", "contacts"),
        )
        rows = [cell["cell"] | {key: cell[key] for key in shown} for cell in cells]
        answer = f"{self['episodes']} episodes in {len(cells)} cells."
        if self["worse"] is not None:
            answer += f" Worse than the baseline: {' '.join(self['worse']) or 'nothing.'}"
        warned = [
            f"{', '.join(cell['cell'].values())}: {text}" for cell in cells for text in cell["warnings"]
        ]
        return notebook.page(answer, "Means, with 95 % intervals.", rows, warned, self.folder)
