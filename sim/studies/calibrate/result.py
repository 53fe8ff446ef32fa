"""The result of `calibrate`, which carries the decoder.

- `accuracy`, `chance`: the share of held-out windows whose likeliest class is right, averaged over classes.
- `error_rate`, `unknown_rate`: the shares of wrong and of rejected decisions at the decoder's threshold.
- `confusion`, `outcomes`: for each true class, counts by likeliest class; and shares by decision, with
  unknown last.
- `auc`: the area under the ROC curve, for two classes. `p_value`: a binomial test against chance, over
  trials.
- `controls`: the accuracy from the `eyes` and `visual` channels alone.
- `cross_validated`: False for a frozen estimator, and where a class is one file or stretch. `calibrate` gives
  the latter no figures.
- `selection`: with `--tasks auto`, the best sets. `confusion` and `outcomes` are then flattered by the
  choice.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.decoding.decoder import Decoder
from hardware._common.errors import InputError
from sim.calibration.saved import save_as_asked
from sim.report import notebook, plots
from sim.settings.objects import title_in
from sim.studies.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class CalibrationResult(Result):
    """What `calibrate` gives: `accuracy`, `chance`, `confusion`, `controls` and more. Give it as `model=`."""

    def __init__(self, figures: Any = (), *, decoder: Decoder | None = None) -> None:
        super().__init__(figures)
        self.model = decoder

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the decoder to a new file, for `model=` or `--model`. `overwrite` lets it replace a decoder.

        The file holds no code. For a decoder of your own, give it again as `decoder=` beside `model=`.
        """
        assert self.model
        save_as_asked(self.model, Path(path), overwrite=overwrite)

    def to_frame(self) -> DataFrame:
        """Give the confusion: a row for each class meant, and a column for each class decoded."""
        import pandas as pd

        meant, decoded = (pd.Index(self["classes"], name=name) for name in ("meant", "decoded"))
        return pd.DataFrame(self._confusion(), meant, decoded)

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the confusion, in a new figure or in `ax`."""
        confusion = self._confusion()
        title = f"{title_in(self['decoder'])}\naccuracy {self['accuracy']:.2f}, chance {self['chance']:.2f}"
        title += "" if self["cross_validated"] else ", not cross-validated"
        return plots.confusion(confusion, self["classes"], title, ax)

    def _confusion(self) -> Any:
        if self["confusion"] is None:
            raise InputError("this decoder has no score, since its classes were not mixed in time.")
        return self["confusion"]

    def _repr_html_(self) -> str:
        if self["accuracy"] is None:
            answer = f"{title_in(self['decoder'])} is fitted, and has no score."
            return notebook.page(answer, "", [], self["warnings"])
        trials = "held-out trials" if self["cross_validated"] else "trials that it may have seen"
        answer = (
            f"{title_in(self['decoder'])} scores {self['accuracy']:.2f} on {self['trials']} {trials}, "
            f"where chance is {self['chance']:.2f} (p = {self['p_value']:.2g})."
        )
        controls = [f"{name} {score:.2f}" for name, score in self["controls"].items() if score is not None]
        note = f"Calibrated for {self['pacing']} control on {', '.join(self['channels'])}."
        note += f" From control channels alone: {', '.join(controls)}." if controls else ""
        rows = [
            {"meant \\ decoded": name} | dict(zip(self["classes"], counts, strict=True))
            for name, counts in zip(self["classes"], self["confusion"], strict=True)
        ]
        return notebook.page(answer, note, rows, self["warnings"])
