"""SSVEP: each answer is a light of the lab's own, and the person looks at one, or at none to rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.decoding.recipes import LIGHT_RECIPES
from agents.decoding.steady_state.correlations import light_rates
from eegsynth.io.events.classes import light_tasks
from eegsynth.io.tasks import label_key
from eegsynth.replay.self_paced import LightBank
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.sessions import SPELL_S, self_paced_runs
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import REST, Pacing
from hardware.contracts.eeg import Recording
from hardware.contracts.lights import lights_in
from sim.paradigms.contract import RUNS
from sim.paradigms.imagery import SelfPaced
from sim.settings.defaults import Usual
from sim.settings.resolved import Settings

# The lights, electrodes and rate of the public recordings of Kalunga, Chevallier, Barthelemy et al. 2016.
LIGHTS = ("13hz", "17hz", "21hz")
CHANNELS = ("Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4")
SFREQ = 256.0


def _asks_for_lights(settings: Settings) -> bool:
    if settings.decoder and settings.decoder.name in LIGHT_RECIPES:
        return True
    if settings.model and settings.model.classes:
        return bool(lights_in(settings.model.classes))
    return bool(lights_in(settings.named_tasks or map(label_key, settings.events or ())))


class Ssvep(SelfPaced):
    """Nothing flickers on the screen: it only names the light of each answer."""

    signal = "SSVEP"
    paper_trials = 8
    trials = LightBank
    control_sites = ()

    @classmethod
    def defaults(cls, settings: Settings, usual: Usual) -> Usual:
        if not _asks_for_lights(settings):
            return usual
        controller = "copilot" if usual.controller in ("adaptive", "turn-by-turn") else usual.controller
        return replace(
            usual,
            controller=controller,
            decoder="ssvep",
            channels=CHANNELS,
            sfreq=SFREQ,
            tasks=(*LIGHTS, REST),
        )

    @classmethod
    def suits(cls, pacing: Pacing, settings: Settings) -> bool:
        if not _asks_for_lights(settings):
            return False
        if settings.dialogue == "p300":
            raise InputError(
                f"{setting('dialogue', 'p300')} reads flashes, and these classes are flickering lights.\n"
                f"Leave out {setting('dialogue')}.",
                setting="dialogue",
            )
        if pacing is not cls.pacing:
            raise InputError(
                f"flickering lights are read at the person's own pace, and this controller is {pacing}.\n"
                f"Give a self-paced one: {setting('controller', 'copilot')} for a wheelchair, or "
                f"{setting('world', 'house')}."
            )
        if settings.chooses_tasks:
            raise InputError(
                f"{setting('tasks', 'auto')} chooses among mental tasks, and not among lights, whose places "
                "give their meanings.\nLeave it out to use every light and rest, or list them: "
                f"{setting('tasks', '13hz,17hz,rest')}."
            )
        if settings.tasks and (settings.decoder is None or settings.decoder.name in LIGHT_RECIPES):
            light_rates(settings.tasks, max(settings.sfreq or 0, SFREQ))  # refused before a person is cued
        return True

    def classes(self, recordings: Sequence[Recording] = ()) -> tuple[str, ...]:
        if self.settings.tasks:
            return self.settings.tasks
        if recordings:
            return light_tasks(recordings, self.class_counts)
        return self.usual.tasks if len(self.usual.tasks) in self.class_counts else LIGHTS

    def session(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> list[Recording]:
        classes = self.classes()
        duration_s = self.paper_trials * len(classes) * sum(SPELL_S) / 2 / RUNS
        return self_paced_runs(subject, channels, sfreq, classes, runs=RUNS, duration_s=duration_s, seed=seed)

    def accuracy_in(self, fitted: Decisions) -> tuple[float | None, int]:
        """A subject's stored accuracies are those of imagery."""
        if not self.settings.accuracy:
            raise InputError(
                f"a subject holds no [statistical] accuracy for lights. Give {setting('accuracy')}, such as "
                "0.8."
            )
        return None, len(self.classes())
