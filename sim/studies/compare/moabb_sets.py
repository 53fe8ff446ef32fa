"""A MOABB data set as a cohort. Each person is loaded when needed, so no process holds them all."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import mne

from eegsynth.io.tasks import IMAGERY, REST, label_key
from hardware._common.errors import InputError, did_you_mean
from hardware._common.wording import setting
from hardware.contracts.dialogue import CLASS_COUNTS
from sim.studies.compare.moabb_trials import as_recorded

PREFIX = "moabb:"


def is_dataset(thing: object) -> bool:
    return not isinstance(thing, type) and hasattr(thing, "subject_list") and hasattr(thing, "get_data")


def open_dataset(pattern: str) -> tuple[Any, list[Any]]:
    """Give the data set of `moabb:NAME` or `moabb:NAME:A-B`, and the numbers of the people asked for."""
    form = re.fullmatch(r"(\w+)(?::(\d{1,9})(?:-(\d{1,9}))?)?", pattern.removeprefix(PREFIX))
    if not form:
        raise InputError(f"{setting('people', pattern)} is not of the form moabb:NAME or moabb:NAME:1-10.")
    try:
        with warnings.catch_warnings(action="ignore"):
            from moabb import datasets
            from moabb.datasets import base, fake
    except ImportError as error:
        raise InputError(
            f'{setting("people", pattern)} needs MOABB ({error}). Install the extra "moabb" of bci-twin.'
        ) from error
    known = {
        name: kind
        for name, kind in (vars(fake) | vars(datasets)).items()
        if isinstance(kind, type) and issubclass(kind, base.BaseDataset) and kind is not base.BaseDataset
    }
    name = next((name for name in known if name.lower() == form[1].lower()), None)
    if name is None:
        raise InputError(
            f'MOABB has no data set "{form[1]}".{did_you_mean(form[1], known)}\n'
            "Give the name of a class in moabb.datasets, such as moabb:BNCI2014_001."
        )
    # By default the fake set has other EEG each time that it is read, and cues too close for a trial.
    dataset = known[name](**{"seed": 0, "n_events": 24} if name == "FakeDataset" else {})
    everybody = list(dataset.subject_list)
    asked = [n for n in everybody if not form[2] or int(form[2]) <= n <= int(form[3] or form[2])]
    if not asked:
        raise InputError(
            f"{setting('people', pattern)} matches nobody: its people are {everybody[0]} to {everybody[-1]}."
        )
    return dataset, asked


def usual_events(dataset: Any) -> dict[str, str] | None:
    """Name the tasks of a set whose labels are not ours. MOABB calls a light by its rate alone."""
    if dataset.paradigm not in ("imagery", "p300", "ssvep"):
        raise InputError(
            f"{type(dataset).__name__} is a data set of {dataset.paradigm}, which nothing here decodes. "
            "Choose one of imagery, p300 or ssvep."
        )
    labels = list(dataset.event_id)
    if dataset.paradigm == "ssvep":
        return {f"{label}hz" if re.fullmatch(r"[\d.]+", label) else label: label for label in labels}
    is_known = sum(label_key(label) in IMAGERY for label in labels) >= min(CLASS_COUNTS)
    if dataset.paradigm == "p300" or is_known:
        return None
    active = [label for label in labels if label_key(label) != REST]
    return {label: label for label in active[:3]}


@dataclass(frozen=True)
class Sessions:
    """Loads every run of one person. MOABB downloads what it does not have yet."""

    dataset: Any
    number: Any

    def __call__(self) -> list[Any]:
        try:
            with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
                sessions = self.dataset.get_data([self.number])[self.number]
                return [as_recorded(raw, self.dataset) for runs in sessions.values() for raw in runs.values()]
        except Exception as error:
            raise InputError(
                f"MOABB could not load person {self.number} of {type(self.dataset).__name__}: "
                f"{type(error).__name__}: {error}\nCheck the network, or the folder in MNE_DATA."
            ) from error
