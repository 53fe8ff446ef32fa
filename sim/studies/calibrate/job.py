"""`calibrate`: a decoder fitted on all the EEG, and its scores."""

import os
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from threadpoolctl import threadpool_limits

from agents.decoding.decoder import Decoder
from eegsynth.io.events.classes import recorded_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.io.tasks import TASKS, is_oddball, tasks_in
from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS
from hardware.contracts.eeg import Recording
from hardware.contracts.lights import lights_in
from hardware.contracts.trial_order import describe_unmixed, require_mixed, unmixed_classes
from sim.calibration.controls import control_scores
from sim.calibration.decoders import fit_as_asked, select, with_detector
from sim.calibration.saved import check_replaceable
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.settings.commands import CalibrateArguments
from sim.settings.declaration import takes
from sim.settings.nulls import SITES
from sim.settings.objects import name_of
from sim.settings.run import RunSettings
from sim.sources.catalogue import kind_of, recordings_in, source_for
from sim.sources.sampled import Sampled
from sim.studies.calibrate.live_session import live_session
from sim.studies.calibrate.result import CalibrationResult
from sim.studies.progress import progress_bar

# With no world given, a decoder is calibrated for that of its paper.
_PAPERS_WORLDS = {"gaussian": "house", "cva-gaussian": "house", "p300-svm": "arena", "p300-xdawn": "arena"}
_FIGURES = ("accuracy", "p_value", "confusion", "auc", "error_rate", "unknown_rate", "outcomes")


@takes(CalibrateArguments)
def calibrate(arguments: CalibrateArguments) -> CalibrationResult:
    """Cross-validate a decoder, then fit it on all the EEG. With `eeg="lsl"`, a person is cued for that now.

    The controller, or else that of the world, sets the pacing to calibrate for: cued, self-paced or P300.

    Returns:
        The JSON result of `bci-twin calibrate`, as a dictionary that `simulate` takes as `model=`.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
    """
    save, trials, out = arguments.save, arguments.trials, arguments.out
    if save:
        check_replaceable(save, overwrite=arguments.overwrite)
        _check_writable(save, out)
    elif arguments.overwrite:
        raise InputError(
            f"{setting('overwrite')} is for replacing a decoder file. Name that file with {setting('save')}."
        )
    settings = check_settings(arguments.given(RunSettings) | {"calibration_seed": arguments.seed})
    _check(settings, trials, out)
    with (
        progress_bar("Calibrating", shown=arguments.progress),
        threadpool_limits(1),
        noting_warnings() as noted,
        ExitStack() as stack,
    ):
        experiment, recordings = _prepare(settings)
        if experiment.source.device:
            fit = partial(_calibrate, experiment, saving=False, is_dry=True)
            folder = stack.enter_context(live_session(experiment, trials, out, lambda noise: fit(noise)[0]))
            recordings = read_recordings([folder], tasks=settings.named_tasks)
        decoder, figures = _calibrate(experiment, recordings, saving=save is not None)
        decoder = replace(decoder, warnings=tuple(noted))
        # The decoder does not keep this one: it may drive another controller.
        if misfit := experiment.misfit(experiment.paradigm.answers(decoder.classes)):
            warn(f"to drive with this decoder: {misfit}")
        result = CalibrationResult(figures | {"warnings": noted}, decoder=decoder)
        if save:
            result.save(save, overwrite=arguments.overwrite)
    return result


def _prepare(settings: RunSettings) -> tuple[Experiment, list[Recording]]:
    """Read any recordings, and let them settle what the settings leave open."""
    source_for(settings)
    recordings = recordings_in(settings).read(settings.named_tasks)
    if recordings and settings.interval:
        raise InputError(
            f"recordings are calibrated on the flashes that they hold. Give {setting('interval')} to `run`."
        )
    if lights_in(recorded_tasks(recordings)) and settings.decoder is None and not settings.named_tasks:
        settings = settings.replace(decoder="ssvep")
    is_free = not (settings.world or settings.robot or settings.controller or settings.rig)
    if is_free:
        usual = "p300-xdawn" if is_oddball(recordings) else ""
        settings = settings.replace(world=_PAPERS_WORLDS.get(name_of(settings.decoder) or usual, "corridor"))
    experiment = Experiment(settings)
    experiment.paradigm.signal_path()  # a wrong decoder or window is refused before any device is opened
    if is_free and (settings.chooses_tasks or set(tasks_in(*recordings)) > set(TASKS)):
        experiment.paradigm.class_counts = CLASS_COUNTS
    return experiment, list(recordings)


def _calibrate(
    experiment: Experiment, recordings: list[Recording], *, saving: bool, is_dry: bool = False
) -> tuple[Decoder, dict[str, Any]]:
    """Recordings that cannot be scored are refused, unless the user is `saving` the decoder for live use.

    A dry run leaves out the cache, and the controls, which cannot fail.
    """
    settings, paradigm, source = experiment.settings, experiment.paradigm, experiment.source
    assert isinstance(source, Sampled)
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
        decoder = fit_as_asked(paradigm, recordings, classes, cached=not is_dry)
        decoder = with_detector(decoder, recordings) if settings.errp else decoder
    else:
        decoder = source.calibrate()
    return decoder, {
        "decoder": decoder.name,
        "pacing": decoder.pacing.value,
        **decoder.signal_path.as_json(),
        "files": list(decoder.sources),
        **decoder.scores.as_json(),
        **({} if is_scored else dict.fromkeys(_FIGURES)),
        "controls": control_scores(decoder, whole_cap) if is_scored and not is_dry else dict.fromkeys(SITES),
        "errp": decoder.detector and decoder.detector.scores.as_json(),
        "adaptation": source.adaptation(decoder, recordings) if settings.adapt and is_scored else None,
    }


def _check_writable(save: Path, out: Path | None) -> None:
    if out and out.resolve().is_relative_to(save.resolve()):
        raise InputError(f"{setting('out')} would make a folder of {save}. Choose another {setting('save')}.")
    try:
        TemporaryFile(dir=next(filter(os.path.lexists, save.absolute().parents))).close()
    except OSError as error:
        raise InputError(
            f"cannot write {save}: {error.strerror}. Choose another {setting('save')}."
        ) from error


def _check(settings: RunSettings, trials: int | None, out: Path | None) -> None:
    source = kind_of(settings.eeg[0])
    if not source.has_samples:
        raise InputError(
            f"{setting('eeg', source.name)} has no samples to calibrate on. Give synthetic, lsl or "
            "recordings."
        )
    if not source.device and (trials is not None or out or settings.view or settings.participant):
        raise InputError(
            f"{setting('participant')}, {setting('trials')}, {setting('out')} and {setting('view')} are for "
            f"cueing a person, with {setting('eeg', 'lsl')}."
        )
    if source.device and settings.errp:
        raise InputError(
            "the live session cues tasks and shows no commands, so it holds no error potentials.\n"
            f'Give recordings with commands marked "correct" and "error", or leave out {setting("errp")}.'
        )
