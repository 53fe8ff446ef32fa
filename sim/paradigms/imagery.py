"""What the paradigms of mental tasks have in common."""

from abc import abstractmethod
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import ClassVar

from agents.decoding.calibration.trials import decision_times
from agents.decoding.decoder import Decoder
from agents.decoding.online import Decoded
from agents.decoding.recipes import is_p300
from agents.interface import EvidenceSource, Interface
from agents.veto import Vetoing
from eegsynth.io.events.classes import USUAL_COUNT, imagery_tasks, recorded_tasks, usable_tasks
from eegsynth.io.tasks import is_oddball, list_labels, list_names
from eegsynth.replay.bank import Bank
from eegsynth.replay.imagery import TrialBank
from eegsynth.replay.responses import RespondingBank
from eegsynth.synthetic.sessions import Schedule
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.devices import Display, EEGSource
from hardware.contracts.dialogue import READY_S, Phase, Screen
from hardware.contracts.eeg import MIN_TRIALS, Recording
from hardware.contracts.lights import lights_in
from sim.paradigms.contract import Paradigm, Script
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
                f"{setting('world', 'arena')}."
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
        """Show a schedule's cues, each after a warning."""
        ends_s, classes = [cue.end_s for cue in schedule.cues], self.classes()

        def screen_at(time_s: float) -> Screen | None:
            if time_s >= schedule.duration_s:
                return None
            for cue in schedule.cues[bisect_right(ends_s, time_s) :][:1]:
                if time_s >= cue.onset_s:
                    return Screen(Phase.TASK, cue=classes.index(cue.label))
                if time_s >= cue.onset_s - READY_S:
                    return Screen(Phase.READY)
            return Screen()

        return screen_at
