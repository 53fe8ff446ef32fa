"""Self-paced imagery (Millán 2003): the person changes task at will, and is decoded twice a second."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from agents.interface import Confirmed, EvidenceSource, Interface, SelfPacedInterface
from eegsynth.replay.imagery import TrialBank
from eegsynth.replay.self_paced import SelfPacedBank
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.sessions import SPELL_S, Schedule, self_paced_runs, switching_schedules
from eegsynth.synthetic.subjects import Subject
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Recording
from sim.paradigms.contract import RUNS, Script
from sim.paradigms.imagery import Imagery


class SelfPaced(Imagery):
    pacing = Pacing.SELF_PACED
    flags = ("mode", "tasks", "errp", "adapt")
    paper_trials = 32
    trials: ClassVar[type[TrialBank]] = SelfPacedBank

    def session(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> list[Recording]:
        return self_paced_runs(subject, channels, sfreq, self.classes(), seed=seed)

    def schedules(self, classes: Sequence[str], rng: np.random.Generator) -> list[Schedule]:
        return switching_schedules(classes, rng=rng)

    def scripts(self, trials: int, rng: np.random.Generator) -> list[Script]:
        classes, runs = self.classes(), min(RUNS, trials)
        duration_s = trials * len(classes) * sum(SPELL_S) / 2 / runs
        return list(map(self.script, switching_schedules(classes, runs=runs, duration_s=duration_s, rng=rng)))

    def paced(self, evidence: EvidenceSource, classes: Sequence[str]) -> Interface:
        source = Confirmed(evidence) if self.settings.mode == "II" else evidence
        return SelfPacedInterface(source, self.robot, classes)

    def accuracy_in(self, fitted: Decisions) -> tuple[float | None, int]:
        return fitted.self_paced_accuracy, fitted.classes
