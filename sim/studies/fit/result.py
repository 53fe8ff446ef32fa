"""The result of `fit`, which carries the twin."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegsynth.synthetic.subjects.files import save_subject
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.report import notebook, plots
from sim.studies.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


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
