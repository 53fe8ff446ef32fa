"""Cued imagery (Mano 2013): each prompt starts one trial, which gives one decision."""

from collections.abc import Sequence

import numpy as np

from agents.interface import CuedInterface, EvidenceSource, Interface
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.sessions import Schedule, cue_schedules, cued_runs
from eegsynth.synthetic.subjects import Subject
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Recording
from sim.paradigms.contract import RUNS, Script
from sim.paradigms.imagery import Imagery


class Cued(Imagery):
    pacing = Pacing.CUED
    flags = ("tasks", "errp", "adapt")
    paper_trials = 40

    def session(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> list[Recording]:
        return cued_runs(subject, channels, sfreq, self.classes(), seed=seed)

    def schedules(self, classes: Sequence[str], rng: np.random.Generator) -> list[Schedule]:
        return cue_schedules(classes, rng=rng)

    def scripts(self, trials: int, rng: np.random.Generator) -> list[Script]:
        return list(map(self.script, cue_schedules(self.classes(), trials=trials, runs=RUNS, rng=rng)))

    def paced(self, evidence: EvidenceSource, classes: Sequence[str]) -> Interface:
        return CuedInterface(evidence)

    def accuracy_in(self, fitted: Decisions) -> tuple[float | None, int]:
        return fitted.cued_accuracy, fitted.classes
