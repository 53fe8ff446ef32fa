"""BCI Competition IV, data sets 2a (Brunner et al. 2008) and 2b (Leeb et al. 2008), as GDF and from BNCI.

The channels are the 22 sites of 2a, or C3, Cz and C4 of 2b; EOG is left out. Trials in BNCI's `artifacts`
are left out with a warning.

A GDF evaluation file takes its labels from `classlabel` in the `.mat` of the same name, beside it or in
`true_labels/`. Without that it is refused, or left out if there are other files.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegsynth.io.eeg_channels import UNITS, eeg_rows, electrode_of
from eegsynth.io.events import gdf
from eegsynth.io.formats.binary import matlab
from eegsynth.io.formats.binary.opening import opening
from eegsynth.io.loaded_file import Hints, LoadedFile, check_size, in_order
from eegsynth.io.tasks import label_key
from eegsynth.io.timing import BOUNDARY
from hardware._common.errors import InputError, warn
from hardware.contracts.eeg import Event, Recording

CUES = {str(code): task for code, task in gdf.TASK_OF.items()}
TRIAL_START, UNKNOWN_CUE = str(gdf.TRIAL_START), str(gdf.UNKNOWN_CUE)
RUN_FIELDS = frozenset({"X", "y", "trial", "fs"})
SITES_2A = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
_NAMED_IN_2A = ("Fz", "C3", "Cz", "C4", "Pz")
_EYES = ("EOG1", "EOG2", "EOG3")
_COLUMNS = {22: SITES_2A, 25: (*SITES_2A, *_EYES), 6: ("C3", "Cz", "C4", *_EYES)}
_CUE_S = {"A": 2.0, "B": 3.0}  # after the start of a trial
_LABELS = "classlabel"


def sites_of(labels: Sequence[str]) -> dict[str, str]:
    """Name the 22 electrodes of 2a, whose files name five and call the others `EEG`."""
    known = [site if site in _NAMED_IN_2A else None for site in SITES_2A]
    is_2a = [electrode_of(label) for label in labels[:22]] == known
    return dict(zip(labels, SITES_2A, strict=False)) if is_2a else {}


def with_true_labels(recording: Recording, path: Path) -> Recording:
    """Give each cue of an evaluation file its class, from the `.mat` file that was published later."""
    if not (hidden := [event for event in recording.events if event.label == UNKNOWN_CUE]):
        return recording
    places = (path.parent, *(up / "true_labels" for up in (path.parent, path.absolute().parent.parent)))
    for file in (file for place in places for file in place.glob("*.[mM][aA][tT]")):
        if file.stem.lower() != path.stem.lower():
            continue
        with opening(file, "MATLAB"):
            if _LABELS not in matlab.variables_of(file):
                continue
            classes = matlab.texts(matlab.load(file, [_LABELS])[_LABELS])
        cues = [event for event in recording.events if event.label in (UNKNOWN_CUE, *CUES)]
        cues = hidden if len(classes) == len(hidden) else cues
        if len(classes) != len(cues) or not set(classes) <= {"1", "2", "3", "4"}:
            raise InputError(
                f"{file} has {len(classes)} labels ({', '.join(sorted(set(classes))[:6])}), but {path.name} "
                f"needs {len(hidden)}, from 1 to 4.\nPut the labels of this session in its place."
            )
        codes = {cue: str(int(TRIAL_START) + int(one)) for cue, one in zip(cues, classes, strict=True)}
        events = (replace(e, label=codes[e]) if e.label == UNKNOWN_CUE else e for e in recording.events)
        return replace(recording, events=tuple(events))
    return recording


def missing_labels(recording: Recording) -> str | None:
    """Say what an evaluation file lacks, if all its cues are still unknown."""
    labels = [event.label for event in recording.events]
    if UNKNOWN_CUE not in labels or TRIAL_START not in labels or CUES.keys() & labels:
        return None
    return (
        f"{recording.name} does not say which task each of its {labels.count(UNKNOWN_CUE)} cues asked for "
        f"(code {UNKNOWN_CUE}): the labels are needed.\nPut {Path(recording.name).stem}.mat, from the "
        f'competition\'s true labels, beside it. It holds "{_LABELS}".'
    )


def from_runs(data: Any, path: Path, hints: Hints) -> LoadedFile:
    """Read BNCI's layout: runs of `X` in microvolts, with each `trial`'s first sample and its class `y`."""
    name, runs = str(path), data
    if isinstance(data, dict) and isinstance(data["X"], list):  # a struct array
        runs = [dict(zip(data, run, strict=True)) for run in zip(*data.values(), strict=True)]
    elif isinstance(data, dict):
        runs = [data]
    runs = [run for run in runs if np.size(run["trial"])]  # The others record eye movements.
    if not runs:
        raise InputError(f"{path} has no run with trials. Give a file of a session with cues.")
    if len(layouts := {(np.shape(run["X"])[1:], float(run["fs"])) for run in runs}) > 1:
        raise InputError(f"the runs of {path} differ in their channels or rate. Save them to separate files.")
    (width,), sfreq = layouts.pop()
    labels = _COLUMNS.get(width) or [f"ch{column + 1}" for column in range(width)]
    rows = eeg_rows(name, labels, [True] * width, hints.channels)
    edges = np.cumsum([0, *(len(run["X"]) for run in runs)]).tolist()
    check_size(name, len(rows), edges[-1])
    named = re.fullmatch(r"([AB])\d\d[TE]", path.stem.upper())
    if not (data_set := named[1] if named else {22: "A", 25: "A", 6: "B"}.get(width)):
        raise InputError(
            f"{path} does not say when in a trial the cue comes, and with {width} channels it is of neither "
            "data set 2a nor 2b.\nCut the trials at their cues, and save X (trials x channels x samples), y, "
            "sfreq and ch_names. If cues come after 2 s, as in 2a, you can instead name the file like "
            "A01T.mat; after 3 s, as in 2b, like B01T.mat."
        )
    unit, samples = hints.unit or "uV", np.empty((len(rows), edges[-1]))
    events, spellings = [Event(first / sfreq, 0.0, BOUNDARY) for first in edges[1:-1]], {}
    for run, first in zip(runs, edges, strict=False):
        stored = run.pop("X")
        for channel, column in zip(samples, rows.values(), strict=True):
            channel[first : first + len(stored)] = stored[:, column] * UNITS[unit]
        starts_s = ((np.ravel(run["trial"]).astype(float) - 1 + first) / sfreq).tolist()
        classes, names = matlab.texts(run["y"]), _class_names(run)
        if len(classes) != len(starts_s):
            raise InputError(f"a run of {path} has {len(starts_s)} trials, but {len(classes)} labels in y.")
        for start_s, number in zip(starts_s, classes, strict=True):
            label = names.get(number, number)
            spellings[label] = (label, number, *(code for code, task in CUES.items() if task == label))
            events += [Event(start_s, 0.0, TRIAL_START), Event(start_s + _CUE_S[data_set], 0.0, label)]
        spoilt = [starts_s[at] for at in np.flatnonzero(run.get("artifacts", ()))]
        events += [Event(start_s + _CUE_S[data_set], 1.0, "BAD artifact") for start_s in spoilt]
    if count := sum(event.label == "BAD artifact" for event in events):
        warn(f"{path}: left out {count} trials that are marked as artifacts.")
    others = tuple(label for column, label in enumerate(labels) if column not in rows.values())
    recording = Recording(name, samples, sfreq, tuple(rows), in_order(events))
    return LoadedFile(recording, "BNCI", unit, others, spellings=spellings)


def _class_names(run: dict[str, Any]) -> dict[str, str]:
    names = (label_key(name).removeprefix("both_") for name in matlab.texts(run.get("classes")))
    return {str(number): name for number, name in enumerate(names, start=1)}
