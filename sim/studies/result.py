"""What all results share."""

from __future__ import annotations

import io
import operator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import cloudpickle

from hardware._common.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

Stop = TypeVar("Stop", bound=BaseException)

_PLACE = ["time_s", "x_m", "y_m"]


class Result(dict[str, Any]):
    """The JSON result of a command. `json.dumps` and `==` treat it as the plain dictionary that it is."""

    def __getstate__(self) -> bytes:
        """What a result holds may be a class from a notebook, which only cloudpickle can store."""
        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))

    def to_frame(self) -> DataFrame:
        """Give the main table."""
        raise NotImplementedError

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the main picture, in a new figure or in `ax`."""
        raise NotImplementedError


class Episodes(Result):
    """A result that comes from driving.

    Attributes:
        folder: Where its files and `report.html` are, if any were written.
    """

    def __init__(self, figures: Any = (), *, folder: Path | None = None) -> None:
        super().__init__(figures)
        self.folder = folder

    def to_frame(self, table: str | None = None) -> DataFrame:
        """Give the main table, or another by its name. `"episodes"` has a row for each episode."""
        raise NotImplementedError

    def trajectory(self, episode: int = 0) -> DataFrame:
        """Give one episode, with a row for each control period of 0.1 s.

        Args:
            episode: Its row in `to_frame("episodes")`, from 0.

        Returns:
            The pose (`x_m`, `y_m`, `heading_rad`) at `time_s`, the command, who was steering (`status`), the
            contacts so far, the pilot's `intent`, and any `decision` with a probability `p_` for each class.
        """
        import pandas as pd

        names = dict.fromkeys(("status", "intent", "decision", "guard"), "str")
        text = io.StringIO(self._trace_csv(episode))
        return pd.read_csv(text, dtype=names, keep_default_na=False, na_values=[""])

    def decisions(self, episode: int = 0) -> DataFrame:
        """Give the decoder's decisions in one episode.

        Args:
            episode: Its row in `to_frame("episodes")`, from 0.

        Returns:
            When and where each fell, the pilot's `intent`, the `decision`, whether that is `right`, and a
            probability `p_` for each class. With a live person, intent and `right` are missing values.
        """
        periods = self.trajectory(episode)
        made = periods[periods["decision"].notna()].reset_index(drop=True)
        right = (made["decision"] == made["intent"]).astype("boolean")
        made["right"] = right if periods["intent"].notna().any() else right.mask(right.notna())
        return made[[*_PLACE, "intent", "decision", "right", *(key for key in made if str(key)[:2] == "p_")]]

    def _trace_csv(self, episode: int) -> str:
        raise NotImplementedError


def position(episode: int, count: int) -> int:
    """Check the number of an episode. A negative one counts from the end."""
    try:
        return range(count)[operator.index(episode)]
    except (IndexError, TypeError):
        choices = (
            f"Give its position, from 0 to {count - 1}, and not its seed." if count else "None was driven."
        )
        raise InputError(f"there is no episode {episode!r}. {choices}") from None


def keeping(stop: Stop, result: Result) -> Stop:
    """Let what ends a job carry the result so far."""
    vars(stop)["result"] = result
    return stop
