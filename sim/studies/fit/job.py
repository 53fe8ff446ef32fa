"""`fit`: the command as a function."""

from contextlib import nullcontext

from threadpoolctl import threadpool_limits

from hardware._common.claims import reserving
from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from sim.calibration.twins.fit import fit_person
from sim.loop.resolution import resolve
from sim.settings.checking import check_settings
from sim.settings.commands import FitArguments
from sim.settings.declaration import takes
from sim.settings.run import RunSettings
from sim.sources.catalogue import kind_of, named_sources
from sim.studies.fit.result import FitResult, check_new_subject
from sim.studies.progress import progress_bar


@takes(FitArguments)
def fit(arguments: FitArguments) -> FitResult:
    """Fit a synthetic subject and a statistical person to one person's recordings.

    Returns:
        The JSON result of `bci-twin fit`, as a dictionary that `simulate` takes as `subject=`.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
    """
    if out := arguments.out:
        check_new_subject(out)
    given = check_settings(arguments.given(RunSettings))
    if (name := kind_of(given.eeg[0]).name) in named_sources():
        raise InputError(f"{setting('eeg', name)} is no recording. Give a person's file, folder or glob.")
    with nullcontext() if out is None else reserving(out):
        with (
            progress_bar("Fitting", shown=arguments.progress),
            threadpool_limits(1),
            noting_warnings() as noted,
        ):
            settings = resolve(given)
            recordings = settings.recordings.read()
            fitted = fit_person(recordings, settings, statistical=arguments.statistical)
        figures = {"file": out and str(out), **fitted.summary(), **fitted.details(), "warnings": noted}
        result = FitResult(figures, subject=fitted.subject, heading=fitted.heading(len(recordings)))
        if out is not None:
            result.save(out)
    return result
