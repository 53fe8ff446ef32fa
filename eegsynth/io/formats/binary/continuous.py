"""A continuous recording as plain arrays: samples and channels, with a trigger or a list of events."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegsynth.io import timing
from eegsynth.io.eeg_channels import UNITS
from eegsynth.io.events.levels import may_hold_labels, tracks_of
from eegsynth.io.formats.binary import matlab
from eegsynth.io.formats.binary.array_parts import clock_of, cues_of, to_volts
from eegsynth.io.formats.binary.epochs import spellings_of
from eegsynth.io.formats.columns import sort_columns
from eegsynth.io.loaded_file import Hints, LoadedFile, check_size, in_order
from hardware._common.errors import InputError
from hardware.contracts.eeg import Event, Recording

_FEWEST_SAMPLES = 100
_BBCI_UV = 0.1  # The step of `cnt` in the files of the Berlin BCI, as in BCI Competitions III and IV.


def is_continuous(shape: tuple[int, ...]) -> bool:
    """Tell samples from other matrices, such as one of weights: they far outnumber the channels."""
    return len(shape) == 2 and min(shape) > 1 and max(shape) >= max(4 * min(shape), _FEWEST_SAMPLES)


def from_continuous(parts: Mapping[str, Any], keys: Mapping[str, str], name: str, hints: Hints) -> LoadedFile:
    """Read `parts` by their roles, which the file calls `keys`. The longer axis of `X` is time."""
    stored = np.asarray(parts["X"])
    if stored.dtype.kind not in "fiu":
        raise InputError(f"{keys['X']} in {name} needs real numbers.")
    stored = stored if len(stored) > stored.shape[1] else stored.T
    n_samples, count = stored.shape
    check_size(name, count, n_samples)
    labels = matlab.texts(parts.get("ch_names")) or [""] * count
    if len(labels) != count:
        raise InputError(f"{name} has {count} channels and {len(labels)} names. Save a name for each.")
    sfreq, gaps = _clock(parts, name, hints, n_samples)
    rows, others, tracks = sort_columns(name, stored, [(label, "") for label in labels], sfreq, hints)
    vectors = [role for role in ("stim", "events", "y") if role in parts and _size(parts[role]) == n_samples]
    for role in vectors:
        values = np.ravel(parts[role])
        if role != "stim" and not may_hold_labels("", values):
            raise InputError(
                f"{keys[role]} in {name} changes from row to row, so the rows of {keys['X']} are no samples "
                "in time.\nSave raw EEG: samples x channels, or trials x channels x samples."
            )
        tracks += tracks_of(keys[role], values, sfreq, is_marker=True)
    rest = {role: part for role, part in parts.items() if role not in vectors}
    events, names = _listed(rest, name, n_samples, sfreq)
    unused = [keys[role] for role in ("stim", "events", "y") if role in rest and _size(rest[role])]
    if unused and not (events or vectors):
        raise InputError(
            f"{unused[0]} in {name} does not say when in its {n_samples:,} samples the cues came.\nSave stim "
            "with a code for each sample, or onsets with a label for each in y."
        )
    samples = np.empty((len(rows), n_samples))
    for row, at in zip(samples, rows.values(), strict=True):
        row[:] = stored[:, at]
    if keys["X"] == "cnt" and stored.dtype == np.int16 and not hints.unit:
        samples *= _BBCI_UV * UNITS[unit := "uV"]
    else:
        unit = to_volts(samples, parts, sfreq, hints)
    events += timing.boundaries(name, gaps, sfreq)
    recording = Recording(name, samples, sfreq, tuple(rows), in_order(events))
    return LoadedFile(recording, "arrays", unit, others, tracks=tuple(tracks), spellings=spellings_of(names))


def _size(part: Any) -> int:
    return len(part) if isinstance(part, list) else int(np.size(part))


def _clock(parts: Mapping[str, Any], name: str, hints: Hints, n_samples: int) -> tuple[float, list[int]]:
    """Give the rate, and the rows before which the timestamps leap. Those may be in any usual unit."""
    stated = {"sfreq": parts["sfreq"]} if "sfreq" in parts else {}
    if _size(parts.get("times", ())) != n_samples:
        return clock_of(stated, name, hints, n_samples)[0], []
    stamps = np.ravel(parts["times"]).astype(float)
    if not stated and not hints.sfreq and (rate := timing.measured_rate(stamps)) > 1:
        stated = {"sfreq": timing.nominal_rate(rate)}
    sfreq = clock_of(stated, name, hints, n_samples)[0]
    times_s = timing.in_seconds(stamps * 1e3, (), sfreq)
    times_s = timing.in_seconds(stamps, (), sfreq) if times_s is None else times_s
    return sfreq, [] if times_s is None else timing.leaps(times_s, sfreq)


def _listed(
    parts: Mapping[str, Any], name: str, n_samples: int, sfreq: float
) -> tuple[list[Event], dict[int, str]]:
    """Give the events of a list, and each class number's name. Onsets are samples, or seconds if they fit."""
    table = parts.get("events")
    if isinstance(table, np.ndarray) and table.ndim == 2 and table.shape[1] in (2, 3):
        onsets, labels = table[:, 0], table[:, -1]
    elif "onsets" in parts and "y" in parts:
        onsets, labels = parts["onsets"], parts["y"]
    else:
        return [], {}
    onsets, (cues, names) = np.ravel(onsets).astype(float), cues_of({**parts, "y": labels}, name)
    if len(onsets) != len(cues):
        raise InputError(f"{name} has {len(onsets)} onsets and {len(cues)} labels. Save a label for each.")
    if not ((onsets >= 0) & (onsets <= n_samples)).all():
        raise InputError(
            f"{name} has {n_samples:,} samples, and events from {onsets.min():g} to {onsets.max():g}.\n"
            "Count them in samples or seconds from the first sample; from MNE's, subtract raw.first_samp."
        )
    onsets_s = onsets if (onsets <= n_samples / sfreq).all() else onsets / sfreq
    return [Event(s, 0.0, cue) for s, cue in zip(onsets_s.tolist(), cues, strict=True) if cue != "nan"], names
