"""The results of `calibrate` and `fit`, which carry what was fitted."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.decoding.decoder import Decoder
from eegsynth.synthetic.subjects import Subject, save_subject
from hardware._common.errors import InputError
from hardware._common.given import Given, title_in
from hardware._common.wording import setting
from sim.calibration.saved import save_as_asked
from sim.report import notebook, plots
from sim.studies.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class CalibrationResult(Result):
    """What `calibrate` gives: `accuracy`, `chance`, `confusion`, `controls` and more. Give it as `model=`."""

    def __init__(self, figures: Any = (), *, decoder: Decoder | None = None) -> None:
        super().__init__(figures)
        self.model = Given.of("calibration", decoder)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the decoder to a new file, for `model=` or `--model`. `overwrite` lets it replace a decoder.

        The file holds no code. For a decoder of your own, give it again as `decoder=` beside `model=`.
        """
        save_as_asked(self.model.value, Path(path), overwrite=overwrite)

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


class FitResult(Result):
    """What `fit` gives: how well the person and the twin are decoded, and `trust`. Give it as `subject=`.

    Attributes:
        subject: The twin, an `eegsynth.Subject`.
    """

    def __init__(self, figures: Any = (), *, subject: Subject | None = None, heading: str = "") -> None:
        super().__init__(figures)
        self.subject, self._heading = subject or Subject(), heading

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the twin to a new subject file, whose name ends in `.toml`."""
        check_new_subject(Path(path))
        save_subject(self.subject, Path(path), heading=self._heading)

    def to_frame(self) -> DataFrame:
        """Give a row for each figure that was matched, with the `person` beside the `twin`."""
        return notebook.frame(self._pairs()).set_index("figure")

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the person's figures beside the twin's, in a new figure or in `ax`."""
        return plots.likeness(self._pairs(), ax)

    def _pairs(self) -> list[dict[str, Any]]:
        parts = (("", self, "twin"), ("statistical_", self.get("statistical") or {}, "model"))
        return [
            {"figure": prefix + name, "person": part[f"person_{name}"], "twin": part[f"{own}_{name}"]}
            for prefix, part, own in parts
            for name in (key.removeprefix("person_") for key in part if key.startswith("person_"))
            if part.get(f"{own}_{name}") is not None
        ]

    def _repr_html_(self) -> str:
        kind = "A twin" if self.subject.has_eeg else "A statistical person"
        answer = f"{kind} for {', '.join(self['classes'])}."
        return notebook.page(answer, self["trust"], self._pairs(), self.get("warnings", ()))


def check_new_subject(path: Path) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{setting('out', path)} is no name for a subject file. End it in .toml.")
    if path.exists():
        raise InputError(f"{path} exists already, and is never overwritten. Choose another {setting('out')}.")
