"""The run layout of PhysioNet's EEG Motor Movement/Imagery set (Schalk et al. 2004)."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from hardware._common.errors import warn

BASELINE_RUNS = (1, 2)
EXECUTED_RUNS = (3, 5, 7, 9, 11, 13)
IMAGERY_RUNS = (4, 6, 8, 10, 12, 14)
_ONE_HAND_RUNS = (3, 4, 7, 8, 11, 12)
_FILE_NAME = re.compile(r"(S\d{3})R(0[1-9]|1[0-4])\.edf", re.IGNORECASE)


def run_of(name: str | Path) -> int | None:
    """Give the run number of a file named as PhysioNet names them."""
    match = _FILE_NAME.fullmatch(Path(name).name)
    return int(match[2]) if match else None


def layout(run: int) -> dict[str, str]:
    """Give what each label means in a run. `both_fists` is no task, so its trials are never used."""
    if run in BASELINE_RUNS:
        return {"T0": "rest"}
    if run in _ONE_HAND_RUNS:
        return {"T0": "rest", "T1": "left_hand", "T2": "right_hand"}
    return {"T0": "rest", "T1": "both_fists", "T2": "feet"}


def meanings(run: int, asked: Mapping[str, str], runs: Collection[int]) -> dict[str, str]:
    """Give label -> task for a run, where the user `asked` for label -> task over all of `runs`.

    T1 and T2 change their meaning between runs. A pair that is true of some runs is applied to those
    alone, so that `right_hand=T2` does not turn feet into hands. A pair true of none is taken as meant.
    """
    if not asked:
        return layout(run)
    return {"T0": "rest"} | {
        label: task
        for label, task in asked.items()
        if layout(run).get(label) == task or all(layout(other).get(label) != task for other in runs)
    }


def choose_runs(files: Sequence[Path], named: Collection[Path]) -> list[Path]:
    """Keep the imagery runs. Others stay only if `named` one by one, or if there is no imagery run."""
    if any(run_of(file) in IMAGERY_RUNS for file in files):
        kept = [file for file in files if file in named or run_of(file) in (None, *IMAGERY_RUNS)]
    else:
        kept = list(files)
    executed = [file for file in files if run_of(file) in EXECUTED_RUNS]
    if left_out := [file.name for file in executed if file not in kept]:
        warn(f"left out {', '.join(left_out)}: movements were executed there, not imagined.")
    if taken := [file.name for file in executed if file in kept]:
        warn(f"movements were executed, not imagined, in {', '.join(taken)}; they decode better.")
    return kept
