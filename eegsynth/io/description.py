"""What a recording holds and what is wrong with it, whether or not it could be decoded.

| Key | Meaning |
|---|---|
| `channels`, `other_channels` | The EEG, and all else |
| `sfreq`, `n_samples`, `duration_s` | As stored. The duration includes lost rows that were put back |
| `kind`, `unit` | The format, and the unit that its numbers were read in |
| `events`, `trials` | Counts by the file's own label, and by task after `--events` |
| `candidates` | The labels and their counts in each column, channel, stream or field that holds any |
| `suggested_events` | A guess at `--events`, where fewer than two classes are known by their labels |
| `std_uv` | The standard deviation of each channel, unfiltered |
| `gaps_s`, `faults` | Where samples were lost; flat, railed, noisy or humming channels, and other warnings |
| `problems` | Why it cannot be decoded; empty if its samples are fit |
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegsynth.io.events.advice import candidates, suggestion
from eegsynth.io.events.matching import all_tracks
from eegsynth.io.formats.bids import marked_bad
from eegsynth.io.formats.catalogue import read_contents
from eegsynth.io.loaded_file import LOWEST_RATE, Hints, problems_of
from eegsynth.io.recordings import Labels, labelled
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.io.tasks import REST, STIMULI, tasks_in
from eegsynth.io.timing import BOUNDARY
from hardware._common.errors import InputError, noting_warnings
from hardware.contracts.eeg import Floats
from hardware.safety.quality import signal_quality


def describe(path: Path, hints: Hints, events: Labels | None = None) -> dict[str, Any]:
    """Give the result of the `info` command. `problems` bar decoding; `faults` deserve a look."""
    with noting_warnings(shown=False) as noted:
        contents = read_contents(path, hints)
        if hints.channels:
            contents = replace(
                contents, recording=harmonise([contents.recording], channels=hints.channels)[0]
            )
        problems = problems_of(contents)
        try:
            read = [] if problems else labelled([contents], events)
        except InputError as error:
            if events:
                raise
            read, problems = [], [str(error)]
    tracks = all_tracks(contents)
    places = candidates([tracks])
    marked = (e for one in contents.tracks if one.is_marker for e in one.events if e.label != one.idle)
    suggested = suggestion([tracks])
    own = Counter(event.label for event in (*contents.recording.events, *marked) if event.label != BOUNDARY)
    if places and not own:
        own = next(iter(places.values()))
    trials = [event.label for one in read for event in one.events]
    active = {*tasks_in(*read), *STIMULI} - {REST}
    recording = contents.recording
    verdicts = [quality.verdict for quality in signal_quality(recording.samples, recording.sfreq)]
    faulty: dict[str, list[str]] = {}
    for channel, verdict in zip(recording.channels, verdicts, strict=True):
        if verdict != "good" and (recording.sfreq >= LOWEST_RATE or verdict in ("flat", "missing")):
            faulty.setdefault(verdict, []).append(channel)
    return {
        "file": str(path),
        "kind": contents.form,
        "channels": list(recording.channels),
        "other_channels": list(contents.others),
        "sfreq": recording.sfreq,
        "n_samples": recording.samples.shape[1] - contents.n_inserted,
        "duration_s": recording.duration_s,
        "unit": contents.unit,
        "events": dict(sorted(own.items())),
        "candidates": {name: dict(sorted(counts.items())) for name, counts in places.items()},
        "suggested_events": suggested if len(set(trials) & active) < 2 and not events else None,
        "trials": {task: trials.count(task) for task in (*tasks_in(*read), *STIMULI) if task in trials},
        "std_uv": [_std_uv(row) for row in recording.samples],
        "gaps_s": [event.onset_s for event in recording.events if event.label == BOUNDARY],
        "faults": [
            *(f"{verdict}: {', '.join(channels)}" for verdict, channels in faulty.items()),
            *([f"marked bad, and left out: {', '.join(bad)}"] if (bad := marked_bad(path)) else []),
            *noted,
        ],
        "problems": problems,
    }


def _std_uv(row: Floats) -> float | None:
    finite = row[np.isfinite(row)]
    std_uv = float(finite.std() * 1e6) if finite.size else np.nan
    return std_uv if np.isfinite(std_uv) else None
