"""`--eeg synthetic`: a subject's brain, a day after their calibration."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from agents.decoding.calibration.prequential import prequential
from agents.decoding.decoder import Decoder
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.noise import generator, substream
from eegsynth.synthetic.responses.imagery import require_tasks
from eegsynth.synthetic.sessions import command_session, own_seed, record, twin_runs
from eegsynth.synthetic.subjects.parameters import Calibration, Subject
from hardware._common.errors import InputError, noting_warnings
from hardware.contracts.eeg import Recording
from sim.calibration.cache import remembered
from sim.calibration.decoders import fit_as_asked, with_detector
from sim.calibration.saved import saved_decoder
from sim.paradigms.contract import Paradigm
from sim.settings.nulls import SITES
from sim.settings.resolved import Settings
from sim.settings.seeds import Stream
from sim.sources.contract import RIDER_FLAGS
from sim.sources.sampled import DECODER_FLAGS, Simulated

SESSIONS = 12
"""A twin's episodes take turns among so many calibrations, since one short session is largely luck."""


class Synthetic(Simulated):
    """A subject with a `[calibration]` table has its person's session, in every paradigm of imagery."""

    name = "synthetic"
    flags = (*DECODER_FLAGS, *RIDER_FLAGS, "subject", "interval")

    def __init__(self, settings: Settings, paradigm: Paradigm) -> None:
        super().__init__(settings, paradigm)
        self._decoders: dict[int, Decoder] = {}

    @cached_property
    def subject(self) -> Subject:
        assert self.settings.subject
        return self.settings.subject

    @property
    def _channels(self) -> tuple[str, ...] | None:
        return SITES.get(self.settings.null or "", self.settings.channels)

    @cached_property
    def _plan(self) -> Calibration | None:
        """The person's session, changed as the flags and the controller ask."""
        own, settings = self.subject.calibration, self.settings
        if own is None or self.paradigm.signal != "imagery":
            return None
        tasks = self.paradigm.classes()
        keeps_own = (
            not (settings.tasks or settings.chooses_tasks) and len(own.tasks) in self.paradigm.class_counts
        )
        plan = own if keeps_own else own.for_tasks(tasks)
        layout = {"channels": self._channels or own.channels, "sfreq": settings.sfreq or own.sfreq}
        return plan.model_copy(update=layout)

    @cached_property
    def _setting(self) -> tuple[Subject, tuple[str, ...], float]:
        usual = self._plan or self.paradigm.usual
        return self.subject, self._channels or usual.channels, self.settings.sfreq or usual.sfreq

    @property
    def classes(self) -> tuple[str, ...]:
        return self.decoder.classes if self._plan else super().classes

    def _require_tasks(self, classes: tuple[str, ...]) -> None:
        require_tasks(self.subject, self.paradigm.tasks(classes))

    def session(self) -> list[Recording]:
        self._require_tasks(self._plan.tasks if self._plan else self.paradigm.classes())
        seed = Stream.CALIBRATION.of(self.settings.calibration_seed)
        if self._plan:
            return twin_runs(self.subject, self._plan, seed)
        return self.paradigm.session(*self._setting, seed)

    def calibrate(self) -> Decoder:
        return self._fitted(self.session, Stream.CALIBRATION.of(self.settings.calibration_seed))

    @cached_property
    def decoder(self) -> Decoder:
        """That of the first episode."""
        return self.decoder_for(self.settings.seed)

    def decoder_for(self, seed: int) -> Decoder:
        plan = None if self.settings.model else self._plan
        number = seed % SESSIONS if plan else 0
        if number not in self._decoders:
            if plan:
                own = substream(Stream.CALIBRATION.of(self.settings.calibration_seed), f"session {number}")
                session = partial(twin_runs, self.subject, plan, own, leave_one_out=True)
                with noting_warnings(prefix=f"session {number}: "):
                    decoder = self._fitted(session, own)
            else:
                decoder = saved_decoder(self.settings, self.paradigm.pacing) or self.calibrate()
            self._decoders[number] = decoder
        return self._decoders[number]

    def _fitted(self, session: Callable[[], list[Recording]], seed: np.random.SeedSequence) -> Decoder:
        settings, paradigm, setting = self.settings, self.paradigm, self._setting
        method, path = paradigm.method, paradigm.signal_path()
        self._require_tasks(classes := self._plan.tasks if self._plan else paradigm.classes())

        def fitted() -> Decoder:
            decoder = fit_as_asked(
                paradigm, self.labelled(session(), classes, str(seed.spawn_key)), classes, cached=False
            )
            if settings.null == "shuffled" and not decoder.scores.cross_validated:
                raise InputError(
                    "a frozen estimator does not learn from labels, so shuffling them is no null."
                )
            if not settings.errp:
                return decoder
            brain, rng = (
                SyntheticBrain(*setting, substream(seed, "commands")),
                generator(seed, "wrong commands"),
            )
            return with_detector(decoder, [command_session(brain, decoder.classes, rng)])

        counts = paradigm.class_counts if settings.chooses_tasks else None
        protocol = (type(paradigm).__name__, classes, counts, path, paradigm.interval_s, settings.errp)
        inputs = (self.subject.model_dump_json(), *setting[1:], *protocol, seed.entropy, seed.spawn_key)
        return remembered(method, (*inputs, settings.null == "shuffled"), fitted)

    def adaptation(self, decoder: Decoder, recordings: Sequence[Recording]) -> dict[str, float]:
        """Give the prequential accuracies in another session, on the next day."""
        seed = substream(Stream.CALIBRATION.of(self.settings.calibration_seed), "next day")
        brain = SyntheticBrain(self.subject, decoder.channels, decoder.sfreq, seed, day=1)
        runs = self.paradigm.schedules(decoder.classes, generator(seed, "cues"))
        return prequential(decoder, [record(brain, run, "next day") for run in runs])

    def brain(self, seed: int) -> SyntheticBrain:
        decoder, stream = self.decoder_for(seed), Stream.BRAIN.of(seed)
        self._require_tasks(decoder.classes)
        own = own_seed(self._plan, stream) if self._plan else stream
        return SyntheticBrain(self.subject, decoder.channels, decoder.sfreq, own, day=1)
