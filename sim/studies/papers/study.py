"""What the papers' experiments share: seeds, progress and the rows of the result."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from sim.records.episode import Episode
from sim.settings.pilots import USUAL_PILOT
from sim.statistics.intervals import Estimate
from sim.studies.run.driving import Run

Role = Literal["input", "prediction"]


@dataclass(frozen=True)
class Row:
    """`role` is "input" where we set the subject to match the figure, "prediction" where the loop gave it."""

    figure: str
    paper: float | None
    estimate: Estimate
    role: Role = "prediction"

    def as_json(self) -> dict[str, Any]:
        ours, low, high = self.estimate
        return {
            "figure": self.figure,
            "paper": self.paper,
            "ours": ours,
            "low": low,
            "high": high,
            "role": self.role,
        }


@dataclass(frozen=True)
class Study:
    seeds: range
    eeg: dict[str, object] = field(default_factory=dict)
    """The settings that name recordings, for the papers that can run on them."""
    announce: Callable[[str], None] = lambda stage: None
    pilot: str = USUAL_PILOT

    def episodes(self, title: str, **settings: object) -> Iterator[Episode]:
        """Play one episode a seed, with the study's pilot."""
        self.announce(f"{title}: preparing")
        with Run({"pilot": self.pilot} | settings) as run:
            for seed in self.seeds:
                self.announce(f"{title}: episode {run.n_done + 1} of {len(self.seeds)}")
                yield run.play(seed)

    def drive(self, title: str, **settings: object) -> list[dict[str, Any]]:
        """Give the figures of one episode a seed, each with what it sampled."""
        return [episode.figures for episode in self.episodes(title, **settings)]
