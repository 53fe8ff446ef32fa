"""`fit`: the command as a function."""

import textwrap
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

from eegsynth.io.command_log import read_log
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.claims import reserving
from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from sim.calibration.logs.fit import fit_log
from sim.calibration.logs.result import figures_of, subject_of
from sim.calibration.twins.fit import fit_person
from sim.loop.resolution import resolve
from sim.settings.checking import check_settings
from sim.settings.commands import FitArguments
from sim.settings.declaration import takes
from sim.settings.run import RunSettings
from sim.sources.catalogue import kind_of, named_sources
from sim.studies.fit.result import FitResult, check_new_subject
from sim.studies.progress import progress_bar

_Fitted: TypeAlias = tuple[dict[str, Any], Subject, str]
"""The figures, the subject, and the heading of its file."""


@takes(FitArguments)
def fit(arguments: FitArguments) -> FitResult:
    """Fit a synthetic subject and a statistical person to one person's recordings, or the latter to a log.

    Returns:
        The JSON result of `bci-twin fit`, as a dictionary that `simulate` takes as `subject=`.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
    """
    if out := arguments.out:
        check_new_subject(out)
    with nullcontext() if out is None else reserving(out):
        with (
            progress_bar("Fitting", shown=arguments.progress),
            threadpool_limits(1),
            noting_warnings() as noted,
        ):
            fitted = _fit_log(arguments.log, arguments) if arguments.log else _fit_recordings(arguments)
        figures, subject, heading = fitted
        figures = {"file": out and str(out), **figures, "warnings": noted}
        result = FitResult(figures, subject=subject, heading=heading)
        if out is not None:
            result.save(out)
    return result


def _fit_recordings(arguments: FitArguments) -> _Fitted:
    if arguments.eeg is None:
        raise InputError(
            f"{setting('eeg')} or {setting('log')} is needed, and both are missing.", setting="eeg"
        )
    given = check_settings(arguments.given(RunSettings))
    if (name := kind_of(given.eeg[0]).name) in named_sources():
        raise InputError(f"{setting('eeg', name)} is no recording. Give a person's file, folder or glob.")
    settings = resolve(given)
    recordings = settings.recordings.read()
    fitted = fit_person(recordings, settings, statistical=arguments.statistical)
    return fitted.summary() | fitted.details(), fitted.subject, fitted.heading(len(recordings))


def _fit_log(path: Path, arguments: FitArguments) -> _Fitted:
    for name in arguments.given(RunSettings):
        raise InputError(
            f"{setting(name)} is for recordings, and does not go with {setting('log')}.", setting=name
        )
    log = read_log(path / "commands.csv" if path.is_dir() else path)
    fitted = fit_log(log)
    if fitted.is_reversed:
        raise InputError(
            f"{path}: only {fitted.person_accuracy:.2f} of the commands are right, which is clearly below "
            "chance.\nCheck that each label means the same class under wanted and under command."
        )
    figures = figures_of(fitted, len(log.runs))
    heading = f"Fitted to a log. It has no EEG, and serves only --eeg statistical. {figures['trust']}"
    return figures, subject_of(fitted), textwrap.fill(heading, 100)
