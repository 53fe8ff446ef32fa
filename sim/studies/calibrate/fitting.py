"""Calibration for its own sake: a decoder fitted on all the EEG, and its scores."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from agents.decoding.decoder import Decoder
from eegsynth.io.events.classes import recorded_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.io.tasks import TASKS, is_oddball, tasks_in
from hardware._common.claims import check_unused, holding
from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS
from hardware.contracts.lights import lights_in
from hardware.contracts.trial_order import describe_unmixed, require_mixed, unmixed_classes
from sim.calibration.controls import control_scores
from sim.calibration.decoders import fit_as_asked, require_unfitted, select, with_detector
from sim.loop.experiment import Experiment
from sim.records.folder import fresh_path
from sim.settings.nulls import SITES
from sim.settings.settings import Settings
from sim.sources.catalogue import kind_of, source_for
from sim.sources.sampled import Sampled
from sim.studies.calibrate.cueing import record_session

# With no world given, a decoder is calibrated for that of its paper.
_PAPERS_WORLDS = {"gaussian": "house", "cva-gaussian": "house", "p300-svm": "arena", "p300-xdawn": "arena"}
_FIGURES = ("accuracy", "p_value", "confusion", "auc", "error_rate", "unknown_rate", "outcomes")


def calibrate(
    settings: Settings,
    trials: int | None,
    out: Path | None,
    announce: Callable[[str], None],
    *,
    saving: bool = False,
) -> tuple[Decoder, dict[str, Any]]:
    """Give the decoder and the JSON result. `trials` and `out` are for the session of a live person.

    Recordings that cannot be scored are refused, unless the user is `saving` the decoder for live use.
    """
    _check(settings, trials, out)
    with noting_warnings() as noted:
        decoder, result, misfit = _calibrate(settings, trials, out, announce, saving)
        decoder = replace(decoder, warnings=tuple(noted))
        if misfit:  # The decoder does not keep this one: it may drive another controller.
            warn(f"to drive with this decoder: {misfit}")
    return decoder, result | {"warnings": noted}


def _calibrate(
    settings: Settings, trials: int | None, out: Path | None, announce: Callable[[str], None], saving: bool
) -> tuple[Decoder, dict[str, Any], str | None]:
    recordings = source_for(settings).read(settings)
    if recordings and settings.interval:
        raise InputError(
            f"recordings are calibrated on the flashes that they hold. Give {setting('interval')} to `run`."
        )
    if lights_in(recorded_tasks(recordings)) and not (settings.decoder or settings.named_tasks):
        settings = settings.model_copy(update={"decoder": "ssvep"})
    is_free = not (
        "world" in settings.model_fields_set or settings.robot or settings.controller or settings.rig
    )
    if is_free:
        usual = "p300-xdawn" if is_oddball(recordings) else ""
        settings = settings.model_copy(
            update={"world": _PAPERS_WORLDS.get(settings.decoder or usual, "corridor")}
        )
    experiment = Experiment(settings)
    paradigm, source = experiment.paradigm, experiment.source
    paradigm.signal_path()  # a wrong decoder or window is refused before a person is cued
    if is_free and (settings.chooses_tasks or set(tasks_in(*recordings)) > set(TASKS)):
        paradigm.class_counts = CLASS_COUNTS
    assert isinstance(source, Sampled)
    if source.device:
        require_unfitted(paradigm.decoder_name(), paradigm.usual.sfreq, paradigm.usual.channels)
        with holding(out := out or fresh_path("calibration")):
            check_unused(out)
            record_session(experiment, trials, out, announce)
        recordings = read_recordings([out], tasks=settings.named_tasks)
    whole_cap, is_scored = recordings or source.session(), True
    if recordings:
        recordings, classes = select(recordings, paradigm)
        if not saving:
            require_mixed(recordings, classes)
        is_scored = not (unmixed := unmixed_classes(recordings, classes))
        if unmixed and settings.chooses_tasks:
            raise InputError(
                f"{describe_unmixed(unmixed)}, so no tasks can be chosen. Name them in {setting('tasks')}."
            )
        decoder = fit_as_asked(paradigm, recordings, classes)
        decoder = with_detector(decoder, recordings) if settings.errp else decoder
    else:
        decoder = source.calibrate()
    result = {
        "decoder": decoder.name,
        "pacing": decoder.pacing.value,
        **decoder.signal_path.as_json(),
        "files": list(decoder.sources),
        **decoder.scores.as_json(),
        **({} if is_scored else dict.fromkeys(_FIGURES)),
        "controls": control_scores(decoder, whole_cap) if is_scored else dict.fromkeys(SITES),
        "errp": decoder.detector and decoder.detector.scores.as_json(),
        "adaptation": source.adaptation(decoder, recordings) if settings.adapt and is_scored else None,
    }
    return decoder, result, experiment.misfit(paradigm.answers(decoder.classes))


def _check(settings: Settings, trials: int | None, out: Path | None) -> None:
    source = kind_of(settings.eeg[0])
    if not source.has_samples:
        raise InputError(
            f"{setting('eeg', source.name)} has no samples to calibrate on. Give synthetic, lsl or "
            "recordings."
        )
    if not source.device and (trials is not None or out or settings.view):
        raise InputError(
            f"{setting('trials')}, {setting('out')} and {setting('view')} are for cueing a person, with "
            f"{setting('eeg', 'lsl')}."
        )
    if source.device and settings.errp:
        raise InputError(
            "the live session cues tasks and shows no commands, so it holds no error potentials.\n"
            f'Give recordings with commands marked "correct" and "error", or leave out {setting("errp")}.'
        )
    if trials is not None and not 1 <= trials <= 1000:
        raise InputError(f"{setting('trials')} must be from 1 to 1000; found {trials}.")
