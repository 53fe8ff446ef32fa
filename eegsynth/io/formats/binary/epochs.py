"""Trials that were cut out already, laid end to end, and the reader of MNE's `Epochs`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from eegsynth.io.eeg_channels import MNE_TYPES, UNITS, eeg_rows, known_unit, scale_by_type
from eegsynth.io.loaded_file import Epoching, Hints, LoadedFile, check_size
from eegsynth.io.tasks import STIMULI, TASKS, label_key
from hardware._common.errors import InputError
from hardware.contracts.eeg import Event, Floats, Recording

Epochs: TypeAlias = Any
"""An `mne.BaseEpochs`."""

OBJECT_FORM = "Epochs"

_VALUES_AT_ONCE = 4_000_000


def from_epochs(epochs: Epochs, name: str, hints: Hints, *, form: str = OBJECT_FORM) -> LoadedFile:
    """Label each epoch by its name in `event_id`. Its code, or a part of `cue/left`, serves too."""
    labels, n_times = epochs.ch_names, len(epochs.times)
    kinds = epochs.get_channel_types()
    usable = [
        kinds[row] in MNE_TYPES and label not in epochs.info["bads"] for row, label in enumerate(labels)
    ]
    rows = eeg_rows(name, labels, usable, hints.channels)
    check_size(name, len(rows), len(epochs.events) * n_times)
    if not epochs.preload:
        epochs = epochs.copy().drop_bad(verbose="error")
    if not (count := len(epochs.events)):
        raise InputError(f"{name} holds no epoch: all were dropped. Give the recording they were cut from.")
    # Shuffled or sorted epochs would hide a class that was recorded in one stretch.
    order = np.argsort(epochs.events[:, 0], kind="stable")
    places = np.argsort(order)
    samples, step = np.empty((len(rows), count, n_times)), max(_VALUES_AT_ONCE // (len(labels) * n_times), 1)
    for first in range(0, count, step):
        some = epochs.get_data(list(rows.values()), item=slice(first, first + step), verbose="error")
        samples[:, places[first : first + step]] = some.swapaxes(0, 1)
    scale_by_type(name, samples, [kinds[row] for row in rows.values()])
    unit = known_unit(hints.unit or "V")
    samples *= UNITS[unit]
    names = {int(code): str(label) for label, code in epochs.event_id.items()}
    cues = [names.get(int(code), str(code)) for code in epochs.events[order, 2]]
    contents = end_to_end(name, samples, float(epochs.info["sfreq"]), tuple(rows), cues, float(epochs.tmin))
    others = tuple(label for row, label in enumerate(labels) if row not in rows.values())
    return replace(contents, form=form, unit=unit, others=others, spellings=spellings_of(names))


def end_to_end(
    name: str, samples: Floats, sfreq: float, channels: tuple[str, ...], cues: Sequence[str], start_s: float
) -> LoadedFile:
    """`samples` are volts, shape (n_channels, n_epochs, n_times). Each starts `start_s` after its cue."""
    epoching = Epoching(samples.shape[2], start_s)
    if (cue := max(round(-start_s * sfreq), 0)) >= epoching.n_times:
        raise InputError(
            f"the epochs of {name} run from {start_s:g} to {start_s + epoching.n_times / sfreq:g} s, and so "
            "end before their events.\nCut them again, with the time after each event."
        )
    events = tuple(Event((at * epoching.n_times + cue) / sfreq, 0.0, label) for at, label in enumerate(cues))
    recording = Recording(name, samples.reshape(len(channels), -1), sfreq, channels, events)
    return LoadedFile(recording, "epochs", "V", epoching=epoching)


def spellings_of(names: Mapping[int, str]) -> dict[str, tuple[str, ...]]:
    """Let a class be asked for by its code, or by any part of its name. A part that is a task comes first."""
    spellings = {}
    for code, name in names.items():
        tasks = [part for part in name.split("/") if label_key(part) in (*TASKS, *STIMULI)]
        spellings[name] = (*(tasks if len(tasks) == 1 else ()), name, *name.split("/"), str(code))
    return spellings
