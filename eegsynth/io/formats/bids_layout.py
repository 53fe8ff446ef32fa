"""BIDS: which files of a data set are read.

- Only the subjects' `eeg` folders are read. `derivatives` and `sourcedata` are read if you name them.
- The recording's own or inherited `events.tsv` and `channels.tsv` are applied. The latter also names
  channels that the file only numbers.
- A folder's sessions and tasks are pooled. Tasks of executed movement are left out if there are others. If
  a code in `--events` is found in several tasks, a glob must choose, since it may mean another thing in each.
"""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from hardware._common.errors import InputError, warn
from hardware._common.wording import retry, setting
from hardware.contracts.eeg import Recording

_EEG = re.compile(r"(.*/sub-[^/]+)/(?:ses-[^/]+/)?eeg/sub-[^/]+_eeg\.\w+")
_COPIES = ("derivatives", "sourcedata")
_EXECUTED = re.compile(r"(?i:execut|exec$|(?<!c)overt|(real|actual)(mov|mot))|^ME\d*$")


def raw_files(files: Sequence[Path]) -> list[Path]:
    """Leave out what a data set keeps besides its EEG: copies, code, stimuli, tables and other modalities."""
    places = {file: Path(os.path.abspath(file)) for file in files}  # noqa: PTH100  (DataLad's files are links)
    subjects = {
        place.parent: Path(found[1])
        for place in places.values()
        if (found := _EEG.fullmatch(place.as_posix()))
    }
    if not subjects:
        return list(files)

    def distance(place: Path) -> list[int]:
        return [place.parts.count(folder) for folder in _COPIES]

    least = min(map(distance, subjects))
    roots = {one.parent if is_root(one.parent) else one for one in subjects.values()}
    return [
        file
        for file, place in places.items()
        if distance(place) <= least
        and (
            place.suffix != ".tsv" or place.stem.endswith("_eeg")
            if place.parent in subjects
            else roots.isdisjoint(place.parents)
        )
    ]


def is_root(folder: Path) -> bool:
    return os.path.lexists(folder / "dataset_description.json")


def task_of(name: str | Path) -> str:
    """Give the task in the name of a BIDS file, or nothing."""
    found = re.match(r"sub-.*?_task-([^_.]+)", Path(name).name)
    return found[1] if found else ""


def without_executed(files: Sequence[Path]) -> list[Path]:
    """Executed movements bear the same labels as imagined ones, and decode better."""
    executed = {task for task in map(task_of, files) if _EXECUTED.search(task) and "imag" not in task.lower()}
    kept = [file for file in files if task_of(file) not in executed]
    if not executed or not any(task and "rest" not in task.lower() for task in map(task_of, kept)):
        return list(files)
    warn(f"left out task-{', task-'.join(sorted(executed))}: by its name, movements were executed there.")
    return kept


def require_one_meaning(
    folder: Path, files: Sequence[Path], recordings: Sequence[Recording], codes: Mapping[str, str]
) -> None:
    """Refuse a folder in several of whose tasks one of `codes` (label -> task) gave trials."""
    names = {file.name for file in files}
    own = [one for one in recordings if Path(one.name).name in names]
    for code, meaning in codes.items():
        cued = (one for one in own if any(event.label == meaning for event in one.events))
        if len(tasks := sorted({task_of(one.name) for one in cued} - {""})) > 1:
            chosen = f"{glob.escape(str(folder))}/**/*_task-{tasks[0]}_*"
            raise InputError(
                f'{folder} has "{code}" in the tasks {", ".join(tasks)}, and it may mean another thing in '
                f"each.\nGive the files of those that you mean by a glob, in {setting('eeg')} or "
                f"{setting('people')}:\n{retry('eeg', chosen)}"
            )
