"""The CSV that muselsl records: timestamps, electrodes in microvolts, `Right AUX` and markers."""

import re
from collections.abc import Mapping
from pathlib import Path

from eegsynth.reading.signals import eeg_rows, in_volts
from eegsynth.reading.text_table import column_names, gaps, marker_events, read_text_table, sampling_rate
from hardware.channels import is_electrode, normalise
from hardware.eeg import Recording
from hardware.errors import InputError

SUFFIX = ".csv"
_ODDBALL = {"1": "nontarget", "2": "target"}
_MARKER = re.compile(r"marker\d*", re.IGNORECASE)


def has_header(path: Path) -> bool:
    """Tell muselsl's EEG from other tables, its own files of motion and pulse among them."""
    names = column_names(path)
    is_timed = bool(names) and names[0].lower() == "timestamps"
    return is_timed and any(is_electrode(normalise(name)) for name in names[1:])


def read_muselsl(path: Path, unit: str | None) -> Recording:
    """Read one file. Rows are taken as evenly spaced, since the timestamps jitter and even run backwards."""
    if not has_header(path):
        raise InputError(
            f"{path} is not EEG as muselsl saves it: it begins {','.join(column_names(path))[:60]!r}.\n"
            "Give a CSV whose header is like timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker."
        )
    name, table = str(path), read_text_table(path)
    times_s = table.columns[0]
    sfreq = sampling_rate(name, times_s)
    rows = eeg_rows(name, table.names, [True] * len(table.names))
    samples = table.columns[list(rows.values())] * 1e-6
    samples = in_volts(name, samples, tuple(rows), sfreq, unit=unit, declared="uV")
    events = gaps(name, times_s, sfreq)
    for label, column in zip(table.names, table.columns, strict=True):
        if _MARKER.fullmatch(label):
            events += marker_events(column, sfreq)
    return Recording(name, samples, sfreq, tuple(rows), tuple(sorted(events, key=lambda e: e.onset_s)))


def meanings(asked: Mapping[str, str]) -> dict[str, str]:
    """Give label -> task: 2 is a target and 1 a non-target, as far as the user `asked` for nothing else."""
    if not set(asked.values()) <= set(_ODDBALL.values()):
        return dict(asked)
    return {label: task for label, task in _ODDBALL.items() if task not in asked.values()} | dict(asked)
