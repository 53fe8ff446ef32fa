"""`--eeg statistical` and `ideal`: models of a decoder's output, and no samples."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

from agents.decoding.recipes import RECIPES
from agents.likelihoods import Likelihoods
from eegsynth.statistical.names import novices_named
from eegsynth.statistical.novices import draw_novice
from eegsynth.statistical.plain import PERSISTENCE, PlainPerson, PlainSampler, accuracy_for, separation_for
from eegsynth.statistical.schema import DECODER, Decisions, ScoreModel
from eegsynth.statistical.scores import ScoreSampler
from hardware._common.compiled import Record
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.eeg import Floats
from sim.live.station import Station
from sim.pilot.body import Rider
from sim.settings.run import RunSettings
from sim.settings.seeds import Stream
from sim.sources.contract import RIDER_FLAGS, Feed, Source
from sim.sources.profiles import Profile, fitted_profile, plain_profile

_KEPT = 1024  # profiles, each of which may cost a simulated calibration


class Statistical(Source):
    """A person with lag and bias, fitted or drawn; or, by a plain accuracy, one who follows at once."""

    name = "statistical"
    flags = (*RIDER_FLAGS, "subject", "accuracy", "day", "interval", "mode")

    @classmethod
    def check(cls, given: RunSettings) -> None:
        if given.accuracy is None and given.subject is None:
            raise InputError(
                f"{setting('eeg', 'statistical')} needs {setting('accuracy')}, such as 0.8, or a "
                f"{setting('subject')}: novice:0, cohort, trained, or a file from `fit`."
            )
        are_novices = novices_named(given.subject) is not None
        if given.accuracy and are_novices:
            raise InputError(
                f"{setting('subject', given.subject)} draws each person's accuracy. Leave out "
                f"{setting('accuracy')}."
            )
        if given.day and not are_novices:
            raise InputError(
                f"{setting('day')} is a novice's day of practice. Give {setting('subject', 'novice:0')}, or "
                "leave it out.",
                setting="day",
            )

    @property
    def classes(self) -> tuple[str, ...]:
        """One novice has the two classes that were measured, unless more are asked for."""
        if self._model:
            return self._model.tasks
        novices, usual = self.settings.novices, super().classes
        is_one = novices is not None and novices.number is not None
        return usual[:2] if is_one and not self.settings.tasks and 2 in self.paradigm.class_counts else usual

    def accuracy(self) -> float:
        """Give `--accuracy`, else the subject's, carried over to these answers at the same separation."""
        accuracy, among = self.paradigm.accuracy_in(self._fitted)
        if self.settings.accuracy:
            return self.settings.accuracy
        if accuracy is None:
            advice = (
                f"{setting('world', 'offices')} or {setting('controller', 'copilot')} for self-paced imagery"
                if self._fitted.score_model
                else f"a subject that `bci-twin fit` made from {self.paradigm.signal} recordings"
            )
            raise InputError(
                f'subject "{self.settings.written["subject"]}" has no [statistical] accuracy for '
                f"{self.paradigm.pacing} control.\nGive {setting('accuracy')}, such as 0.8, or {advice}."
            )
        return accuracy_for(separation_for(accuracy, among), len(self.answers))

    def parameters(self, seed: int) -> Record:
        """Give the `PARAMETERS` of one episode's person, for self-paced decisions."""
        return self._profile(seed).parameters

    def outcomes(self, seed: int) -> Floats:
        return self._profile(seed).outcomes.copy()

    def likelihoods(self, seed: int) -> Likelihoods | None:
        return self._profile(seed).likelihoods

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        if self._profiles:
            return Feed(ScoreSampler(lambda: rider.task, self.parameters(seed), Stream.BRAIN.of(seed)))
        return Feed(
            PlainSampler(lambda: rider.task, self._person, self.paradigm.pacing, Stream.BRAIN.rng(seed))
        )

    def _profile(self, seed: int) -> Profile:
        return self._profiles(seed) if self._profiles else self._plain

    @cached_property
    def _profiles(self) -> Callable[[int], Profile] | None:
        """What gives each seed's person, unless an accuracy is all that is known."""
        if not (novices := self.settings.novices):
            return lru_cache(_KEPT)(partial(fitted_profile, self._model)) if self._model else None
        if not self._is_self_paced_imagery:
            raise InputError(
                f"{setting('subject', self.settings.written['subject'])} stands for self-paced imagery, and "
                f"this run has {self.paradigm.pacing} {self.paradigm.signal}.\n"
                f"Give {setting('world', 'offices')} or {setting('controller', 'copilot')}, or "
                f"{setting('accuracy')} in place of the subject."
            )
        return lambda seed: _drawn(*novices.person(seed, self.settings.day), self.answers, seed)

    @property
    def _is_self_paced_imagery(self) -> bool:
        return self.paradigm.signal == "imagery" and self.paradigm.pacing.beat_s is not None

    @cached_property
    def _fitted(self) -> Decisions:
        return (self.settings.subject and self.settings.subject.statistical) or Decisions()

    @cached_property
    def _model(self) -> ScoreModel | None:
        """The subject's, if it holds for this run."""
        model = self._fitted.score_model
        if model is None or self.settings.accuracy or not self._is_self_paced_imagery:
            return None
        fitted = f'subject "{self.settings.written["subject"]}" was fitted on {", ".join(model.tasks)}'
        others = (
            f"give {setting('subject', 'cohort')}, or {setting('accuracy')} for a person without lag or bias."
        )
        if self.settings.tasks not in (None, model.tasks):
            raise InputError(
                f"{fitted}, and says nothing of other tasks.\nLeave out {setting('tasks')}, or {others}"
            )
        if len(model.tasks) not in self.paradigm.class_counts:
            raise InputError(
                f"{fitted}, and this controller does not take {len(model.tasks)} classes.\n"
                f"Choose another {setting('controller')}, or {others}"
            )
        return model

    @cached_property
    def _plain(self) -> Profile:
        return plain_profile(self._person)

    @cached_property
    def _person(self) -> PlainPerson:
        """Only self-paced errors run in streaks."""
        persistence = PERSISTENCE if self._fitted.persistence is None else self._fitted.persistence
        return PlainPerson(
            self.accuracy(), len(self.answers), persistence * bool(self.paradigm.pacing.beat_s)
        )


@lru_cache(_KEPT)
def _drawn(number: int, day: int, tasks: tuple[str, ...], seed: int) -> Profile:
    return fitted_profile(draw_novice(number, day, tasks, RECIPES[DECODER].threshold_for(len(tasks))), seed)


class Ideal(Source):
    """The rider's own choices, at the pace of a decoder."""

    name = "ideal"
    flags = (*RIDER_FLAGS, "interval")

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        person = PlainPerson(1.0, len(self.answers))
        return Feed(PlainSampler(lambda: rider.task, person, self.paradigm.pacing, Stream.BRAIN.rng(seed)))
