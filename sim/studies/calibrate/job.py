"""`calibrate`: the command as a function."""

from __future__ import annotations

from pathlib import Path

from threadpoolctl import threadpool_limits

from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.calibration.saved import check_replaceable
from sim.settings.kinds import (
    Band,
    ControllerLike,
    DecoderLike,
    EegLike,
    Events,
    Names,
    PathLike,
    RobotLike,
    SubjectLike,
)  # fmt: skip
from sim.settings.settings import check_settings
from sim.settings.wording import public
from sim.studies.calibrate import fitting as calibrating
from sim.studies.calibrate.result import CalibrationResult
from sim.studies.progress import progress_bar, say


@public
def calibrate(
    *,
    eeg: EegLike | None = None,
    subject: SubjectLike | None = None,
    decoder: DecoderLike | None = None,
    tasks: Names | None = None,
    band: Band | None = None,
    window: float | None = None,
    interval: float | None = None,
    errp: bool = False,
    adapt: bool = False,
    channels: Names | None = None,
    events: Events | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    world: PathLike | None = None,
    robot: RobotLike | None = None,
    controller: ControllerLike | None = None,
    seed: int = 0,
    save: PathLike | None = None,
    overwrite: bool = False,
    trials: int | None = None,
    out: PathLike | None = None,
    rig: PathLike | None = None,
    yes: bool = False,
    view: bool = False,
    progress: bool = True,
) -> CalibrationResult:
    """Cross-validate a decoder, then fit it on all the EEG.

    The keywords that are not described here are those of `simulate`.

    Args:
        eeg: `"synthetic"` (the default), `"lsl"` to cue a person now, or one person's recordings: a file,
            folder or glob, an MNE `Raw` or `Epochs`, or a list of these.
        decoder: A name, a `"module:callable"`, a scikit-learn classifier, or what makes one.
        errp: Also fit a detector of error potentials.
        adapt: Also score adaptation, on EEG later than that fitted on.
        world: The world to calibrate for. Its controller sets the pacing: cued, self-paced or P300.
        controller: The controller to calibrate for, in place of the world's own.
        seed: The seed of the synthetic session.
        save: A new file to keep the decoder in.
        overwrite: Let `save` replace a decoder file. No other file is ever replaced.
        trials: With `eeg="lsl"`, the trials for each class. By default, those of the paradigm's paper.
        out: With `eeg="lsl"`, a new folder for the recording. By default, one in `runs/`.

    Returns:
        The JSON result of `bci-twin calibrate`, as a dictionary that `simulate` takes as `model=`.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
    """
    given = {
        key: value
        for key, value in locals().items()
        if key not in ("save", "overwrite", "trials", "out", "progress")
    }
    if save is not None:
        check_replaceable(Path(save), overwrite=overwrite)
    elif overwrite:
        raise InputError(
            f"{setting('overwrite')} is for replacing a decoder file. Name that file with {setting('save')}."
        )
    settings = check_settings(given | {"calibration_seed": seed})
    with progress_bar("Calibrating", shown=progress), threadpool_limits(1):
        fitted, figures = calibrating.calibrate(
            settings, trials, None if out is None else Path(out), say, saving=save is not None
        )
    result = CalibrationResult(figures, decoder=fitted)
    if save is not None:
        result.save(save, overwrite=overwrite)
    return result
