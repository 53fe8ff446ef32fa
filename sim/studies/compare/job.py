"""`compare`: the command as a function."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.settings.kinds import (
    Band,
    ControllerLike,
    DecoderLike,
    Events,
    Mode,
    Names,
    Out,
    PathLike,
    People,
    PilotLike,
    RobotLike,
    Spot,
)  # fmt: skip
from sim.settings.wording import public
from sim.studies.compare import comparing
from sim.studies.compare.arms import ARM_KEYS
from sim.studies.sweep.result import ComparisonResult
from sim.studies.sweep.running import check_ended_well, counting, folder_for

_OWN = ("people", "nulls", "out", "resume", "workers", "scheduler", "progress")


@public
def compare(
    people: People,
    *,
    decoder: DecoderLike | Sequence[DecoderLike] | Mapping[str, DecoderLike] | None = None,
    controller: ControllerLike | Sequence[ControllerLike] | Mapping[str, ControllerLike] | None = None,
    tasks: Names | Sequence[Names] | Mapping[str, Names] | None = None,
    nulls: Names | None = None,
    world: PathLike | None = None,
    robot: RobotLike | None = None,
    time_constant: float | None = None,
    mode: Mode | None = None,
    band: Band | None = None,
    window: float | None = None,
    interval: float | None = None,
    keypress: bool = False,
    errp: bool = False,
    adapt: bool = False,
    channels: Names | None = None,
    events: Events | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    pilot: PilotLike | None = None,
    pauses: int | None = None,
    start: Spot | None = None,
    goal: Spot | None = None,
    seed: int = 0,
    calibration_seed: int = 0,
    episodes: int = comparing.EPISODES,
    max_time: float | None = None,
    guard: bool = False,
    out: Out | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> ComparisonResult:
    """Compare decoders and controllers across people, and judge each against its nulls.

    Each combination of `decoder`, `controller` and `tasks` is an arm, and is set against the first.
    The keywords that are not described here are those of `simulate`.

    Args:
        people: A glob of people's folders, a BIDS root, `"random:A-B"`, `"moabb:NAME"`, `"moabb:NAME:A-B"`,
            a MOABB data set, or a list of such. Or a dictionary from each person's name to their recordings
            (paths, `Raw` or `Epochs`) or their subject.
        decoder: What `simulate` takes, a list of those, or a dictionary from arm names to them.
        controller: Likewise, one or several controllers.
        tasks: Likewise, one or several sets of tasks.
        nulls: Which of `"sham"`, `"shuffled"`, `"visual"` and `"eyes"` to drive, or `"none"`. By default,
            all that apply.
        world: As for `simulate`, but a wheelchair drives `"offices"` by default.
        seed: The first person's first seed. Each person has seeds of their own.
        episodes: The episodes for each person, in each arm and each of its nulls.
        out: A new folder for the results and the report; True makes one in `runs/`. By default nothing
            is kept.
        resume: Go on in the folder of `out`, and reuse the episodes that are there.
        workers: How many processes to use. By default, one for each core.
        scheduler: The address of a Dask cluster, to use in place of this computer.

    Returns:
        The JSON result of `bci-twin compare`, as a dictionary that also gives tables and a plot.

    Raises:
        hardware.InputError: A setting cannot be used, or no episode could be played. After the latter, and
            after Ctrl-C, the exception's `result` holds what there is.
    """
    settings = {key: value for key, value in locals().items() if key not in _OWN}
    settings |= {key: _choices(key, settings[key]) for key in ARM_KEYS}
    with folder_for(out, resume=resume) as folder, counting(progress) as count:
        figures, played = comparing.compare(
            people,
            settings,
            nulls=nulls,
            out=folder,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            progress=count,
        )
    result = ComparisonResult(
        figures, folder=played.folder if out else None, rows=played.rows, cells=played.plan.cells
    )
    check_ended_well(played, result, is_empty=not result["people"])
    return result


def _choices(key: str, given: Any) -> Sequence[Any] | Mapping[str, Any]:
    if not isinstance(given, list | tuple | Mapping):
        return [given]
    if not given:
        raise InputError(f"{setting(key)} is empty. Give one or more, or leave it out.")
    are_single_tasks = all(isinstance(one, str) and "," not in one and one != "auto" for one in given)
    return [given] if key == "tasks" and are_single_tasks and not isinstance(given, Mapping) else given
