"""The trials of a MOABB run as they were recorded.

MOABB gives every run as a `Raw`, annotated over the `interval` that it would analyse. Two things are undone.

- Many sets were published as separate trials, which MOABB stacks. The seams are no EEG, and a decoder tells
  them from any task, so such a run becomes `Epochs` again. It is known by the zeros between all its trials,
  or else by name.
- The interval is usually the task, but may be a window within it. What is left of the task would be lost, or
  be taken for rest.

The tables are by each set's `code`, and follow the descriptions and loaders of MOABB 1.7.
"""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from eegsynth.io.formats.binary.epochs import Epochs
from eegsynth.io.formats.binary.raw import Raw
from eegsynth.io.repair.gaps import stretches
from eegsynth.io.tasks import LIGHT_TRIAL_S
from hardware.contracts.dialogue import USUAL_TRIAL_S

TASK_S = {
    "BNCI2015-004": (3.0, 10.0),
    "Kalunga2016": (0.0, LIGHT_TRIAL_S),
    "Lenaig2026": (0.0, 10.0),
    "Liu2020BETA": (0.5, 3.5),
    "Liu2022EldBETA": (0.0, 5.0),
    "MAMEM1": (0.0, 5.0),
    "MAMEM2": (0.0, 5.0),
    "MAMEM3": (0.0, 5.0),
    "PhysionetMotorImagery": (0.0, USUAL_TRIAL_S),
}
"""The task's start and end after MOABB's marker, where the interval is another span."""

WITHOUT_REST = {
    "AguileraRodriguez2025",
    "BNCI2025-002",
    "Forenzo2023",
    "Kumar2024",
    "Liu2024",
    "Zhang2017",
}
"""The task goes on after the interval for a time that is not marked, or the next instruction follows."""

STACKED_LEAD_S = {"Beetl2021-A": 0.0, "Beetl2021-B": 0.0, "Cho2017": 1.5, "Stieger2021": 1.5}
"""Trials that are stacked without zeros, and a time before the cue that is surely the trial's own."""

SORTED = {"Cho2017", "Dong2023", "Liu2020BETA", "Nakanishi2015", "Wang2016"}
"""Classes that were mixed when recorded, and are stored one after the other, each in its own order."""

_FEWEST_ZEROS = 5  # MOABB's shortest buffer has six


def as_recorded(raw: Raw, dataset: Any) -> Raw | Epochs:
    """Give a run's EEG with each trial marked from its cue to the end of its task."""
    # The trigger channel would mark each trial once more.
    raw, code = raw.copy().pick("eeg", exclude=()), getattr(dataset, "code", "")
    notes, (first_s, last_s) = raw.annotations, dataset.interval
    is_flash = dataset.paradigm == "p300"
    start_s, end_s = TASK_S.get(code, (0.0 if is_flash else max(first_s, 0.0), last_s))
    is_trial = np.isin(notes.description, list(dataset.event_id))
    sfreq = raw.info["sfreq"]
    notes.onset[is_trial] += (int(start_s * sfreq) - int(first_s * sfreq)) / sfreq  # rounded as MOABB does
    notes.duration[is_trial] = end_s - start_s
    if not is_trial.any():
        return raw
    codes = {str(label): number for number, label in enumerate(np.unique(notes.description[is_trial]), 1)}
    events, _ = mne.events_from_annotations(raw, codes, regexp=None)
    length = round((end_s - start_s) * sfreq)
    span = (
        (round(STACKED_LEAD_S[code] * sfreq), length)
        if code in STACKED_LEAD_S
        else _between_zeros(raw, events[:, 0] - raw.first_samp, length)
    )
    if span is None:
        if code in WITHOUT_REST:
            notes.append(notes.onset[is_trial] + end_s - start_s + 0.1, 0.0, "boundary of a trial")
        return raw
    epochs = mne.Epochs(raw, events, codes, -span[0] / sfreq, (span[1] - 1) / sfreq, None, preload=True)
    if code in SORTED:
        epochs.events[:, 0] = _mixed(epochs.events[:, 2])
    return epochs


def _between_zeros(raw: Raw, cues: NDArray[np.int64], length: int) -> tuple[int, int] | None:
    """Count the samples that all trials have before their cue and, up to `length`, from it on.

    Give None unless zeros on every channel part each cue from the next.
    """
    firsts, stops = stretches(~raw.get_data().any(axis=0))
    is_buffer = stops - firsts >= _FEWEST_ZEROS
    starts, ends = np.r_[0, stops[is_buffer]], np.r_[firsts[is_buffer], raw.n_times]
    pieces = np.searchsorted(starts, cues, side="right") - 1
    if len(cues) < 2 or not np.diff(pieces).all():
        return None
    return int((cues - starts[pieces]).min()), min(int((ends[pieces] - cues).min()), length)


def _mixed(labels: NDArray[np.int64]) -> NDArray[np.intp]:
    """Give each trial a place in time, so that the first trials of all classes precede their second ones."""
    progress = np.empty(len(labels))
    for label in np.unique(labels):
        progress[labels == label] = np.linspace(0, 1, np.count_nonzero(labels == label))
    return np.argsort(np.argsort(progress, kind="stable"))
