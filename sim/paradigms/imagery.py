"""The paradigms of mental tasks: cued and self-paced."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from agents.decoding.calibration.trials import decision_times
from agents.decoding.decoder import Decoder
from agents.decoding.online import Decoded
from agents.decoding.recipes import is_p300
from agents.interface import Confirmed, CuedInterface, EvidenceSource, Interface, SelfPacedInterface
from agents.veto import Vetoing
from eegsynth.io.events.classes import USUAL_COUNT, imagery_tasks, recorded_tasks, usable_tasks
from eegsynth.io.tasks import is_oddball, list_labels, list_names
from eegsynth.replay.bank import Bank
from eegsynth.replay.imagery import TrialBank
from eegsynth.replay.responses import RespondingBank
from eegsynth.replay.self_paced import SelfPacedBank
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.sessions import (
    SPELL_S,
    Schedule,
    cue_schedules,
    cued_runs,
    self_paced_runs,
    switching_schedules,
)
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.devices import Display, EEGSource
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import MIN_TRIALS, Recording
from hardware.contracts.lights import lights_in
from sim.paradigms.contract import RUNS, Paradigm
from sim.paradigms.script import Script, Trial
from sim.settings.defaults import SCREENED
from sim.settings.nulls import SITES

_FEWEST_TO_CHOOSE = MIN_TRIALS + 2  # a fifth is replayed, and the others must still calibrate


class Imagery(Paradigm):
    """Each answer is a mental task. A subclass says who sets the pace."""

    signal = "imagery"
    trials: ClassVar[type[TrialBank]] = TrialBank
    control_sites: ClassVar[tuple[str, ...]] = tuple(SITES)

    def usual_decoder(self) -> str:
        return "riemann" if is_p300(self.usual.decoder) else self.usual.decoder

    def classes(self, recordings: Sequence[Recording] = ()) -> tuple[str, ...]:
        if is_oddball(recordings):
            raise InputError(
                f"{recordings[0].name} holds P300 flashes, and no imagery. Use it with "
                f"{setting('world', 'arena')} or {setting('world', 'offices')}."
            )
        if self.settings.chooses_tasks:
            return self._candidates(recordings) if recordings else SCREENED
        if self.settings.tasks or not recordings:
            return self.settings.tasks or self.usual.tasks
        if lights := lights_in(recorded_tasks(recordings)):
            raise InputError(
                f"{recordings[0].name} holds trials of flickering lights ({', '.join(lights)}).\n"
                f"Give {setting('decoder', 'ssvep')}, or name the classes in {setting('tasks')}."
            )
        return imagery_tasks(recordings, self.class_counts if self.counts_stated else (USUAL_COUNT,))

    def _candidates(self, recordings: Sequence[Recording]) -> tuple[str, ...]:
        """Give the recorded tasks that have trials enough to hold some out. No sample is looked at."""
        tasks, path = usable_tasks(recordings), self.signal_path()
        counts = Counter(
            trial.label
            for one in recordings
            for trial, ends_s in decision_times(one, tasks, path, self.pacing)
            if ends_s
        )
        enough = tuple(task for task in tasks if counts[task] >= _FEWEST_TO_CHOOSE)
        if len(enough) < 2:
            raise InputError(
                f"{setting('tasks', 'auto')} needs two tasks with {_FEWEST_TO_CHOOSE} trials each in "
                f"{list_names(recordings)}.\nEvent labels found: {list_labels(recordings)}. "
                f"Name tasks with {setting('events')}, or give more recordings."
            )
        if scarce := [f"{task} ({counts[task]})" for task in tasks if task not in enough]:
            warn(f"{setting('tasks', 'auto')} leaves out, for too few usable trials: {', '.join(scarce)}.")
        return enough

    def bank(self, recordings: Sequence[Recording], classes: Sequence[str]) -> Bank:
        trials = self.trials(recordings, classes)
        return RespondingBank(trials, recordings) if self.settings.errp else trials

    def decoding(self, eeg: EEGSource, decoder: Decoder) -> Decoded:
        return Decoded(eeg, decoder, errp=bool(self.settings.errp), adapt=bool(self.settings.adapt))

    def interface(
        self,
        seed: int,
        evidence: EvidenceSource,
        display: Display,
        interval_s: float | None,
        answers: Sequence[str],
    ) -> Interface:
        paced = self.paced(evidence, answers)
        return Vetoing(paced, evidence) if self.settings.errp and isinstance(evidence, Decoded) else paced

    @abstractmethod
    def paced(self, evidence: EvidenceSource, classes: Sequence[str]) -> Interface:
        """Give the interface, before any veto."""

    def script(self, schedule: Schedule) -> Script:
        classes = self.classes()
        trials = (Trial(classes.index(cue.label), cue.onset_s, cue.end_s) for cue in schedule.cues)
        return Script(tuple(trials), schedule.duration_s)


class Cued(Imagery):
    """Each prompt starts one trial, which gives one decision (Mano 2013)."""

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


class SelfPaced(Imagery):
    """The person changes task at will, and is decoded twice a second (Millán 2003)."""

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
