"""`--eeg FILES`: a person's own trials, each replayed to a decoder that was fitted on the others."""

from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

from agents.decoding.decoder import Decoder
from eegsynth.brain import Brain
from eegsynth.io.repair.dead import without_dead_trials
from eegsynth.io.repair.harmonise import common_channels, harmonise
from eegsynth.io.tasks import REST
from eegsynth.replay.bank import Bank
from eegsynth.replay.split import Split, cross_fit, split
from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from hardware.contracts.eeg import Recording
from sim.calibration.controls import control_scores
from sim.calibration.decoders import fit_as_asked, select, warn_of_unused, with_detector
from sim.calibration.saved import saved_decoder
from sim.paradigms.contract import Paradigm
from sim.settings.nulls import FEWEST_SITES, SITES, sites_among
from sim.settings.objects import title_in
from sim.settings.resolved import Settings
from sim.settings.seeds import Stream
from sim.sources.contract import RIDER_FLAGS
from sim.sources.sampled import DECODER_FLAGS, Simulated


class _Plan(NamedTuple):
    """A saved decoder has one fold: whatever it never saw. `commands` are recordings that no fold holds.

    With `--tasks auto`, `classes` are the tasks among which each fold chooses.
    """

    folds: list[Split]
    classes: tuple[str, ...]
    saved: Decoder | None = None
    commands: Sequence[Recording] = ()


class Recorded(Simulated):
    """A fold's decoder is fitted when its first episode begins."""

    name = "recorded"
    flags = (*DECODER_FLAGS, *RIDER_FLAGS, "interval", "events", "unit")

    def __init__(self, settings: Settings, paradigm: Paradigm) -> None:
        super().__init__(settings, paradigm)
        self._ready: dict[int, tuple[Decoder, Bank]] = {}
        self._one_fold = False

    @cached_property
    def _plan(self) -> _Plan:
        if saved := saved_decoder(self.settings, self.paradigm.pacing, naming=True):
            read = self.settings.recordings.read(saved.classes)
            warn_of_unused(read, saved.classes, setting("model"))
            recordings = harmonise(read, channels=saved.channels, sfreq=saved.sfreq)
            recordings = without_dead_trials(recordings, saved.classes)
            return _Plan([split(recordings, saved.classes, used=saved.fingerprints)], saved.classes, saved)
        self.paradigm.signal_path()  # a wrong window is refused before any file is read
        read = self.settings.recordings.read(self.settings.named_tasks)
        recordings, classes = select(read, self.paradigm, self._null_sites(read))
        commands = [
            one for one in recordings if not any(event.label in (*classes, REST) for event in one.events)
        ]
        folds = [
            Split(
                self.labelled(fold.calibration, classes, f"calibration {number}"),
                self.labelled(fold.replay, classes, f"replay {number}"),
            )
            for number, fold in enumerate(cross_fit(recordings, classes))
        ]
        return _Plan(folds, classes, commands=commands)

    def _null_sites(self, recordings: Sequence[Recording]) -> tuple[str, ...] | None:
        if (null := self.settings.null) not in SITES:
            return None
        if sites := sites_among(null, common_channels(recordings)):
            return sites
        raise InputError(
            f"{setting('null', null)} needs {FEWEST_SITES} of {', '.join(SITES[null])}, which these "
            "recordings lack."
        )

    def controls(self) -> dict[str, float | None] | None:
        """They are scored on all the trials, as `calibrate` does. A saved decoder brings its own warnings."""
        if self.settings.null or self.settings.model:
            return None
        return control_scores(self.decoder, self.settings.recordings.read(self.settings.named_tasks))

    @property
    def classes(self) -> tuple[str, ...]:
        return self.decoder.classes if self.settings.chooses_tasks else self._plan.classes

    def fold(self, seed: int) -> int:
        return (self.settings.seed if self._one_fold else seed) % len(self._plan.folds)

    def keep_answers(self) -> None:
        """One fold's choice rests on the trials of all others, so none of those may be replayed to it."""
        self._one_fold = self.settings.chooses_tasks

    def _prepared(self, seed: int) -> tuple[Decoder, Bank]:
        plan, fold, paradigm = self._plan, self.fold(seed), self.paradigm
        if fold not in self._ready:
            parts, decoder = plan.folds[fold], plan.saved
            if decoder is None:
                with noting_warnings(prefix=f"fold {fold}: "):
                    decoder = fit_as_asked(paradigm, parts.calibration, plan.classes)
                    if self.settings.errp:
                        decoder = with_detector(decoder, [*parts.calibration, *plan.commands])
            self._ready[fold] = decoder, paradigm.bank(parts.replay, decoder.classes)
        return self._ready[fold]

    @cached_property
    def decoder(self) -> Decoder:
        """That of the first episode."""
        return self.decoder_for(self.settings.seed)

    def decoder_for(self, seed: int) -> Decoder:
        return self._prepared(seed)[0]

    @cached_property
    def interval_s(self) -> float | None:
        return self.paradigm.interval_in([one for parts in self._plan.folds for one in parts.replay])

    def brain(self, seed: int) -> Brain:
        return self._prepared(seed)[1].brain(Stream.BRAIN.of(seed))

    def config(self) -> dict[str, Any]:
        return {"eeg": [title_in(name) for name in self.settings.written["eeg"]]}

    def replay(self, played: Sequence[tuple[int, list[int]]]) -> dict[str, Any]:
        """`files` and the counts are those of the folds that were played."""
        folds = sorted({fold for fold, _ in played}) or [self.fold(self.settings.seed)]
        own = ([plays for one, plays in played if one == fold] for fold in folds)
        totals = [sum(counts) for episodes in own for counts in zip_longest(*episodes, fillvalue=0)]
        names = [[one.name for one in parts.replay] for parts in self._plan.folds]
        distinct = sum(map(bool, totals))
        return {
            "files": list(dict.fromkeys(name for fold in folds for name in names[fold])),
            "folds": len(names),
            "fold_files": names,
            "fold_tasks": [
                list(self._ready[fold][0].classes) if fold in folds and fold in self._ready else None
                for fold in range(len(names))
            ],
            "trials_played": sum(totals),
            "trials_distinct": distinct,
            "trials_reused": sum(totals) - distinct,
            "trials_pool": len(totals),
        }
