"""The result of `compare`.

An estimate has `value`, `low` and `high`, over people.

- `answer`: a line for each arm, with its verdict, and for each comparison. `methods`: a paragraph for a
  paper.
- `people`: for each person and arm, `success_rate`, that of each of their `nulls`, `offline_accuracy` (the
  mean over their folds' calibrations), `efficiency`, `first_seed` and more.
- `arms`: the `verdict`, and the same figures as estimates. A null that was not driven is `null`.
  `above_nulls` has the tests, and `description` the decoder's parameters and your own code.
- `comparisons`: each arm less the first. It has `success_difference`, other `_difference`s, how many people
  did `better` and `worse`, `p_value`, `corrected_p_value`, `effect_size` (Cohen's dz), and `people_needed`
  for 80 % power in a paired t test at 5 %.
- `excluded`, `warnings`: who was left out of which arm, and why.
- `complete`: False after an interruption.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from hardware._common.errors import look_up
from sim.report import notebook, plots
from sim.settings.nulls import NULLS
from sim.studies.sweep.result import GridResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT = 1


class ComparisonResult(GridResult):
    """What `compare` gives: `answer`, `methods`, `people`, `arms`, `comparisons`, `excluded` and more."""

    def to_frame(self, table: str | None = None) -> DataFrame:
        """Give a table. A figure's 95 % interval is in the columns that end in `_low` and `_high`.

        Args:
            table: `"people"` (the default) has a row for each person and arm, `"arms"` for each arm,
                `"comparisons"` for each arm against the first, and `"episodes"` for each episode.
        """
        return self._table(table or "people", "people", "arms", "comparisons")

    def plot(self, figure: str = "success_rate", *, ax: Axes | None = None) -> Figure:
        """Draw each arm's mean with its interval, each person, and the nulls, under its verdict.

        Args:
            figure: `"success_rate"`, `"efficiency"` or `"balanced_accuracy"`.
            ax: The axes to draw in, in place of a new figure.
        """
        look_up("figure", figure, dict.fromkeys(("success_rate", "efficiency", "balanced_accuracy")))
        return plots.arms(self["arms"], self["people"], figure, ax)

    def _repr_html_(self) -> str:
        ran = [null for null in NULLS if any(arm["nulls"][null] for arm in self["arms"])]
        shown = ("arm", "verdict", "people", "success_rate", *ran, "offline_accuracy", "efficiency")
        rows = [{key: (arm | arm["nulls"]).get(key) for key in shown} for arm in self["arms"]]
        note = "Means over people, with 95 % intervals. The nulls' figures are arrival rates."
        return notebook.page(self["answer"], note, rows, self["warnings"], self.folder)


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """Fill in a comparison that was stored with no null but the sham, and so with no verdict."""
    for arm in stored["arms"]:
        arm.setdefault("verdict", None)
        arm.setdefault("nulls", dict.fromkeys(NULLS) | {"sham": arm["sham_success_rate"]})
    for one in stored["people"]:
        sham = {"value": one["sham_success_rate"], "low": None, "high": None}
        one.setdefault("nulls", dict.fromkeys(NULLS) | {"sham": sham})
    return stored
