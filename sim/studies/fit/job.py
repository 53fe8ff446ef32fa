"""`fit`: the command as a function."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path

from threadpoolctl import threadpool_limits

from hardware._common.claims import reserving
from hardware._common.errors import InputError, noting_warnings
from hardware._common.wording import setting
from sim.calibration.twins.fit import fit_person
from sim.settings.kinds import DecoderLike, EegLike, Events, Names, PathLike
from sim.settings.settings import check_settings
from sim.settings.wording import public
from sim.sources.catalogue import kind_of, named_sources, source_for
from sim.studies.calibrate.result import FitResult, check_new_subject
from sim.studies.progress import progress_bar


@public
def fit(
    eeg: EegLike,
    *,
    out: PathLike | None = None,
    events: Events | None = None,
    channels: Names | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    statistical: bool = False,
    decoder: DecoderLike | None = None,
    progress: bool = True,
) -> FitResult:
    """Fit a synthetic subject and a statistical person to one person's recordings.

    The keywords that are not described here are those of `simulate`.

    Args:
        eeg: The recordings: a file, folder or glob, an MNE `Raw` or `Epochs`, or a list of these.
        out: A new subject file to write, NAME.toml. By default nothing is written.
        sfreq: The sampling rate of a table that gives none, in Hz.
        statistical: Fit only the person of `eeg="statistical"`, which takes seconds.
        decoder: The decoder whose output that person imitates. By default, `"filter-bank"`.

    Returns:
        The JSON result of `bci-twin fit`, as a dictionary that `simulate` takes as `subject=`.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
    """
    given = {key: value for key, value in locals().items() if key not in ("out", "statistical", "progress")}
    if out is not None:
        check_new_subject(Path(out))
    settings = check_settings(given)
    if (name := kind_of(settings.eeg[0]).name) in named_sources():
        raise InputError(f"{setting('eeg', name)} is no recording. Give a person's file, folder or glob.")
    with nullcontext() if out is None else reserving(Path(out)):
        with (
            progress_bar("Fitting", shown=progress),
            threadpool_limits(1),
            noting_warnings() as noted,
        ):
            recordings = source_for(settings).read(settings)
            fitted = fit_person(recordings, settings, statistical=statistical)
        figures = {"file": out and str(out), **fitted.summary(), **fitted.details(), "warnings": noted}
        result = FitResult(figures, subject=fitted.subject, heading=fitted.heading(len(recordings)))
        if out is not None:
            result.save(out)
    return result
