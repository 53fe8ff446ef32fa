"""`replay`: the command as a function."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hardware._common.atomic import write_text
from hardware._common.claims import check_unused, holding
from hardware._common.errors import InputError, noting_warnings, warn
from sim.records.folder import fresh_path, record_path
from sim.records.playback import Playback, UnreadableRecord
from sim.report.differences import differences_page
from sim.report.style import counted
from sim.settings.commands import ReplayArguments
from sim.settings.declaration import takes
from sim.settings.digests import package_versions
from sim.studies.progress import progress_bar
from sim.studies.replay.differences import KINDS, Differences, shares
from sim.studies.replay.rerun import Rerun
from sim.studies.replay.result import ReplayResult

FORMAT = 1
NOTE = (
    "The person, the robot and the sensors do here what they did in the stored drive. After a difference the "
    "person would have reacted and the robot would have been elsewhere, so a replay cannot tell whether "
    "another decoder or controller would have arrived."
)


@takes(ReplayArguments)
def replay(arguments: ReplayArguments) -> ReplayResult:
    """Put stored drives through the same or another decoder or controller, and find where they differ.

    The stored EEG is decoded again, in the same chunks and at the same moments. Your own decoder or
    controller runs only if you give it again.

    Returns:
        The JSON result of `bci-twin replay`, as a dictionary that also gives a table and a plot.

    Raises:
        hardware.InputError: No record can be read, or the decoder or the controller does not fit it.
    """
    paths, out = _records(arguments.folder.expanduser()), arguments.out
    if isinstance(out, Path):
        check_unused(out)
    found = []
    unreadable: dict[str, str] = {}
    with progress_bar("Replaying", shown=arguments.progress) as show, noting_warnings() as warnings:
        for index, path in enumerate(paths):
            show(f"Replaying {path.name}", index, len(paths))
            try:
                rerun = Rerun(Playback(path), arguments)
                with threadpool_limits(1):  # as in the drive, so that sums come out the same
                    found.append(Differences(rerun))
            except UnreadableRecord as error:
                unreadable[path.name] = str(error)
                continue
            if found[-1].timeline.differences and arguments.model is None:
                _warn_of_changes(rerun)
        if not found:
            raise InputError("\n".join(unreadable.values()))
        for cause in unreadable.values():
            warn(f"one episode is left out: {cause}")
    episodes = [one.as_json() for one in found]
    figures = {
        "format": FORMAT,
        **shares(found),
        "answer": _answer(found, episodes, list(unreadable)),
        "note": NOTE,
        "warnings": warnings,
        "unreadable": list(unreadable),
        "episodes": episodes,
    }
    timelines = [one.timeline for one in found]
    if folder := fresh_path("replay") if out is True else out or None:
        with holding(folder):
            check_unused(folder)
            write_text(folder / "replay.json", json.dumps(figures, indent=1) + "\n")
            write_text(folder / "report.html", differences_page(figures, timelines))
    return ReplayResult(figures, folder=folder, timelines=timelines)


def _records(place: Path) -> list[Path]:
    """Give the records in the order of their seeds, or say what the folder has in their place."""
    if place.is_file():
        return [place]
    if not place.is_dir():
        raise InputError(f"there is no folder {place}. Give the folder of a run.")
    pattern = record_path(Path(), "*").name
    if paths := sorted(place.glob(pattern), key=lambda path: (len(path.name), path.name)):
        return paths
    if any(place.glob("episode-*_trace.csv")):
        raise InputError(
            f"{place} has traces, but no record (episode-SEED.mcap), as runs before version 0.2 have none.\n"
            "It lacks the scans, odometry and pictures that the controller sensed, the prompts, and the "
            "chunks in which the EEG arrived.\nsim.load_run still opens it, and a simulated run can be "
            "driven again with the settings in its run.json."
        )
    inner = next(place.glob(f"*/{pattern}"), None)
    raise InputError(
        f"{place} holds no record of a drive (episode-SEED.mcap). Only `run` keeps them.\n"
        f"Give the folder of one run{f', such as {inner.parent}' if inner else ''}."
    )


def _warn_of_changes(rerun: Rerun) -> None:
    """The same decoder and controller should have given the same drive."""
    header, now = rerun.record.header, package_versions()
    if rerun.controller_name == header.controller:
        changed = [f"{name} {then}" for name, then in header.versions.items() if now.get(name) != then]
        warn(
            "the decoder and the controller are named as in the drive, yet they differ from it. Their code "
            "or files have changed, or they draw random numbers without a seed."
            + (f" The drive was made with {', '.join(changed)}." if changed else "")
        )


def _answer(
    found: Sequence[Differences], episodes: Sequence[dict[str, Any]], unreadable: Sequence[str]
) -> list[str]:
    counts = [
        f"{sum(one.same[what] for one in found)} of {counted(total, what)}"
        for what in KINDS[:2]
        if (total := sum(one.compared[what] for one in found))
    ]
    lines = [f"The same as recorded: {' and '.join(counts)}." if counts else "There is nothing to compare."]
    if unreadable:
        lines.append(f"Left out as unreadable: {', '.join(unreadable)}.")
    if episodes[0]["recorded"]["decoder"] is None:
        lines.append(
            f"The drive has no EEG (its source was {episodes[0]['eeg']}), so nothing was decoded: the "
            "controller got the stored decisions."
        )
    elif not any(one["decisions"] for one in episodes):
        lines.append("The record holds no decision, and none was made now.")
    if first := next((one for one in episodes if one["differences"]), None):
        what, at_s = first["differences"][0]["what"], first["first_difference_s"]
        lines.append(f"The first difference is a {what} at {at_s:.1f} s of seed {first['seed']}.")
    return lines
