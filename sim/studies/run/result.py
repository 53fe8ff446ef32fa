"""The result of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hardware._common.errors import InputError, look_up, noting_warnings, warn
from hardware._common.text import read_text
from hardware.robots.catalogue import load_robot
from sim.mission.course import Courses
from sim.records.episode import EpisodeRecord, Floor
from sim.records.folder import trace_path
from sim.report import notebook, plots
from sim.report.headlines import controls_line
from sim.settings.objects import title_in
from sim.studies.result import Episodes, position
from worlds.plans.catalogue import GENERATED, load_world

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_SHOWN = (
    "seed", "end", "balanced_accuracy", "accuracy", "efficiency", "time_s", "path_m", "contacts", "decisions",
)  # fmt: skip
_MOST_FLOORS = 6


class RunResult(Episodes):
    """What `simulate` gives: `config`, `summary`, `intervals`, `episodes`, `warnings` and more."""

    def __init__(
        self, figures: Any = (), *, folder: Path | None = None, records: Sequence[EpisodeRecord] = ()
    ) -> None:
        super().__init__(figures, folder=folder)
        self._records = records

    def to_frame(self, table: str | None = None) -> DataFrame:
        """Give a table.

        Args:
            table: `"episodes"` (the default) has a row for each episode. `"summary"` has a row for each
                figure, with its `value` and the `low` and `high` ends of its 95 % interval.
        """
        look_up("table", table or "episodes", dict.fromkeys(("episodes", "summary")))
        if table != "summary":
            return notebook.frame(self["episodes"])
        rows = [{"figure": key} | self._estimate(key) for key in self["summary"]]
        return notebook.frame(rows).set_index("figure")

    def plot(self, episode: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw the paths on the floor plan, and for a single episode its decisions too.

        Args:
            episode: One episode's position, from 0. By default all are drawn; where each has a floor of
                its own, the first six.
            ax: The axes to draw in, in place of a new figure. They hold one floor.
        """
        count = len(self["episodes"])
        chosen = range(count) if episode is None and count else [position(episode or 0, count)]
        is_apart = self["config"]["world"] in GENERATED
        groups = [[one] for one in chosen[: 1 if ax else _MOST_FLOORS]] if is_apart else [list(chosen)]
        panels = [
            [
                plots.Route(
                    self["episodes"][one], self.trajectory(one), self.decisions(one), self._floor(one)
                )
                for one in group
            ]
            for group in groups
        ]
        return plots.routes(panels, ax)

    def _trace_csv(self, episode: int) -> str:
        episode = position(episode, len(self["episodes"]))
        if self._records:
            return self._records[episode].trace_csv
        path = trace_path(self.folder or Path(), self["episodes"][episode]["seed"])
        text = read_text(path, max_bytes=1_000_000_000)
        if not text.startswith("time_s,x_m,y_m,") or ",intent,decision," not in text.partition("\n")[0]:
            raise InputError(f"{path} is not the trace of an episode. Put back the file that the run wrote.")
        return text

    def _floor(self, episode: int) -> Floor | None:
        """A folder does not hold its world, so that is built again, and must give the same start."""
        if self._records:
            return self._records[episode].floor
        config, seed = self["config"], self["episodes"][episode]["seed"]
        if config["backend"] == "real":
            return None
        try:
            with noting_warnings(shown=False):
                robot = load_robot(config["robot"])
                plan = load_world(config["world"], seed=seed, robot=robot)
                floor = Floor.of(Courses(plan, robot).draw(seed, config["start"], config["goal"]))
            first = self.trajectory(episode).iloc[0]
            if math.dist((first["x_m"], first["y_m"]), (floor.start.x_m, floor.start.y_m)) > 0.1:
                raise InputError(f"{config['world']} has changed since the run.")
        except InputError as error:
            warn(f"the path is drawn without its floor plan: {error}")
            return None
        return floor

    def _estimate(self, key: str) -> dict[str, float | None]:
        low, high = self.get("intervals", {}).get(key) or (None, None)
        return {"value": self["summary"].get(key), "low": low, "high": high}

    def _repr_html_(self) -> str:
        config, episodes = self["config"], self["episodes"]
        arrived = sum(episode["success"] for episode in episodes)
        null = "sham" if config.get("sham") else config.get("null")
        answer = (
            f"{f'The null ({null}) arrived' if null else 'Arrived'} in {arrived} of {len(episodes)} "
            f"episodes: a rate of {notebook.estimate(self._estimate('success_rate'))}."
        )
        if chance := self.get("chance"):
            decoded = notebook.estimate(self._estimate("balanced_accuracy"))
            answer += f" Balanced accuracy {decoded}, where chance is {chance:.2f}."
        if controls := controls_line(self.get("calibration")):
            answer += f" {controls}"
        parts = {key: config[key] for key in ("world", "robot", "controller", "eeg", "subject", "decoder")}
        if isinstance(parts["eeg"], list):
            parts["eeg"] = "recorded"
        setting = ", ".join(f"{key} {title_in(value)}" for key, value in parts.items() if value)
        shown = [key for key in _SHOWN if key != "accuracy" or "chance" not in self]
        rows = [{key: episode[key] for key in shown if key in episode} for episode in episodes]
        return notebook.page(
            answer, f"With {setting}. Intervals are 95 %.", rows, self.get("warnings", ()), self.folder
        )
