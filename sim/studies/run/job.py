"""`simulate`: the `run` command as a function."""

from pathlib import Path

from hardware._common.claims import check_unused
from hardware._common.errors import DeviceError, InputError
from sim.records.episode import EpisodeRecord
from sim.records.folder import fresh_path
from sim.settings.commands import SimulateArguments
from sim.settings.declaration import takes
from sim.settings.run import RunSettings
from sim.studies.progress import Show, progress_bar
from sim.studies.result import keeping
from sim.studies.run.driving import Run
from sim.studies.run.result import RunResult


@takes(SimulateArguments)
def simulate(arguments: SimulateArguments) -> RunResult:
    """Calibrate a decoder, and drive episodes with it.

    None leaves a setting to the world, the robot or the recording. Your objects are never changed.

    Returns:
        The JSON result of `bci-twin run`, as a dictionary that also gives tables and a plot.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
        hardware.DeviceError: A real device is absent or failed. If this, the former or Ctrl-C cuts the
            episodes short, the exception's `result` holds those that were driven. One in which your code
            failed is the last of them, with its trace up to then.
    """
    out, video = arguments.out, arguments.video
    folder = out if isinstance(out, Path) else None
    if folder:
        check_unused(folder)
    elif video and not out:
        raise InputError("video=True writes into the run folder, but there is none. Give out= as well.")
    # A bar that redraws itself would wipe out the question before a real robot starts.
    with progress_bar(
        "Preparing", shown=arguments.progress and (arguments.yes or not arguments.is_real)
    ) as show:
        with Run(arguments.given(RunSettings), video=video) as run:
            run.score_controls()
            if folder := fresh_path(run.experiment.settings.written["world"]) if out is True else folder:
                run.keep_in(folder)
            records, cut_short = _drive(run, show)
            show("Writing the report" if folder else "Summing up")
        result = RunResult(run.result(), folder=folder, records=records)
    if cut_short:
        raise keeping(cut_short, result)
    return result


def _drive(run: Run, show: Show) -> tuple[list[EpisodeRecord], BaseException | None]:
    """Play the episodes. Give what they left, and what cut them short if anything did."""
    records, count = list[EpisodeRecord](), len(run.seeds)
    run.on_episode = lambda episode: records.append(EpisodeRecord.of(episode))
    run.on_frame = lambda done, total: show(f"Filming episode {run.n_done} of {count}", done, total)
    try:
        run.play_all(
            lambda time_s: show(f"Episode {run.n_done + 1} of {count}, {time_s:3.0f} s", run.n_done, count)
        )
    except (KeyboardInterrupt, DeviceError, InputError) as error:
        if isinstance(error, InputError) and not run.n_done:
            raise
        return records, error
    return records, None
