"""BCI2000's `.dat`: a header of states and parameters, then each sample with its vector of states.

A sample is `(stored - SourceChOffset) * SourceChGain`, in microvolts unless the gain has a unit. The cues
are `StimulusCode` and `TargetCode`. A trial with feedback ends when `ResultCode` is set. Flashes are
`target` and `nontarget` if `StimulusType` tells them apart. Any other state is read if it holds the labels
that are asked for, unless it is a decoder's output.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.eeg_channels import UNITS, unit_named
from eegsynth.io.events.levels import holds_labels, tracks_of
from eegsynth.io.formats.binary.opening import BCI2000_START, opening, truncated
from eegsynth.io.formats.columns import sort_columns
from eegsynth.io.loaded_file import Hints, LoadedFile, Track, check_size
from eegsynth.io.tasks import SHORTEST_TRIAL_S
from hardware.contracts.eeg import Event, Recording

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MAX_HEADER_BYTES = 50_000_000
_MAX_BITS = 32
_CUES = ("StimulusCode", "TargetCode")
_NO_CUES = re.compile(r"__pad|Result|Selected|Cursor|.*Time$|Running|Recording|Stimulus(Begin|Type)")
_STATE = re.compile(r"^(\w+) +(\d+) +\d+ +(\d+) +(\d+) *\r?$", re.MULTILINE)
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")


def is_bci2000(path: Path) -> bool:
    """Tell it from the many other files that are named `.dat`."""
    with path.open("rb") as file:
        return bool(re.match(BCI2000_START, file.read(32)))


def read_bci2000(path: Path, hints: Hints) -> LoadedFile:
    """Read version 1.0 or 1.1. MNE's reader applies neither gains nor names, and keeps one state."""
    name = str(path)
    with opening(path, "BCI2000"):
        header, frames = _frames(path)
        stored = frames["signal"]
        count = stored.shape[1]
        rate, multiple = _quantity("".join(_parameter(header, "SamplingRate")[:1]), "SamplingRate")
        if not 0 < (sfreq := rate * (1000 if multiple == "kHz" else 1)) < np.inf:
            raise ValueError(f"its SamplingRate is {rate:g}")
        labels = [*_listed(header, "ChannelNames"), *[""] * count][:count]
        offsets, gains = (
            [_quantity(text, key) for text in _listed(header, key) or [usual] * count]
            for key, usual in (("SourceChOffset", "0"), ("SourceChGain", "1"))
        )
        if min(len(offsets), len(gains)) < count:
            raise ValueError(f"SourceChOffset and SourceChGain need a value for each of {count} channels")
        units = [unit_named(text or "uV") for _, text in gains]
        channels = [(label, "" if unit else "other") for label, unit in zip(labels, units, strict=False)]
        rows, others, tracks = sort_columns(name, stored, channels, sfreq, hints)
        used = [hints.unit or units[at] or "uV" for at in rows.values()]
        samples = np.empty((len(rows), len(stored)))
        for row, at, unit in zip(samples, rows.values(), used, strict=True):
            np.subtract(stored[:, at], offsets[at][0], out=row, dtype=float)
            row *= gains[at][0] * UNITS[unit]
        tracks += _state_tracks(header, frames["states"], sfreq)
    recording = Recording(name, samples, sfreq, tuple(rows), ())
    return LoadedFile(recording, "BCI2000", max(used, key=used.count), others, tracks=tuple(tracks))


def _frames(path: Path) -> tuple[str, NDArray[Any]]:
    """Give the header, and a record of `signal` and `states` for each sample."""
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\S+)", file.readline(256).decode("latin-1").lower()))
        try:
            start, count, width = (int(first[key]) for key in ("headerlen", "sourcech", "statevectorlen"))
            kind = _TYPES[first.get("dataformat", "int16")]
        except (KeyError, ValueError):
            raise ValueError("its first line does not say how the samples are laid out") from None
        if not (0 < start <= _MAX_HEADER_BYTES and count > 0 and width >= 0):
            raise ValueError(f"it states {count} channels and a header of {start:,} bytes")
        check_size(str(path), count, 0)
        frame = np.dtype([("signal", kind, (count,)), ("states", "u1", (width,))])
        n_samples, rest = divmod(path.stat().st_size - start, frame.itemsize)
        if n_samples <= 0 or rest:
            raise truncated(path, "it ends inside a sample" if n_samples > 0 else "it has no samples")
        check_size(str(path), count, n_samples)
        file.seek(0)
        return file.read(start).decode("latin-1"), np.fromfile(file, frame)


def _parameter(header: str, key: str) -> list[str]:
    """Give the words of a parameter's line: its value, and then its default and range."""
    line = re.search(rf"^\S+ +\w+ +{key}=(.*)", header, re.MULTILINE | re.IGNORECASE)
    return re.sub(r"([][{}])", r" \1 ", line[1].partition("//")[0]).split() if line else []


def _listed(header: str, key: str) -> list[str]:
    """A list begins with its length, or with a label for each entry in brackets. `%` is an empty text."""
    first, *words = _parameter(header, key) or ["0"]
    if closing := {"{": "}", "[": "]"}.get(first):
        count = words.index(closing)
        words = words[count + 1 :]
    else:
        count = int(first)
    entries = ["" if word == "%" else unquote(word, "latin-1") for word in words[:count]]
    return [] if entries == ["auto"] else entries


def _quantity(text: str, key: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text)):
        raise ValueError(f"its {key} has {text[:30]!r}, where a number is needed")
    return float(found[1]), found[2]


def _state_tracks(header: str, vectors: NDArray[np.uint8], sfreq: float) -> list[Track]:
    places = {name: tuple(map(int, numbers)) for name, *numbers in _STATE.findall(header)}

    def onsets(name: str) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(np.sign(_state(vectors, places, name)), prepend=0) > 0)

    tracks = []
    for name in places:
        if _NO_CUES.match(name) or not (values := _state(vectors, places, name)).any():
            continue
        if name in _CUES or holds_labels(name, values):
            cuts = onsets("StimulusBegin").tolist() if name == "StimulusCode" else []
            tracks += tracks_of(name, values, sfreq, is_marker=name in _CUES, cuts=cuts)
    for at, track in enumerate(tracks):
        if track.name == "TargetCode":
            ends_s = np.append(onsets("ResultCode") / sfreq, np.inf)
            tracks[at] = replace(track, events=tuple(_ended(event, ends_s) for event in track.events))
        elif track.name == "StimulusCode" and (attended := _state(vectors, places, "StimulusType")).any():
            shown = [event for event in track.events if event.label != "0"]
            if np.median([event.duration_s for event in shown]) < SHORTEST_TRIAL_S:
                kinds = ["target" if attended[round(e.onset_s * sfreq)] else "nontarget" for e in shown]
                flashes = (Event(e.onset_s, 0.0, kind) for e, kind in zip(shown, kinds, strict=True))
                tracks[at] = Track("StimulusType", tuple(flashes))
    return tracks


def _ended(event: Event, ends_s: NDArray[Any]) -> Event:
    end_s = float(ends_s[np.searchsorted(ends_s, event.onset_s, side="right")])
    return replace(event, duration_s=min(event.duration_s, end_s - event.onset_s))


def _state(vectors: NDArray[np.uint8], places: Mapping[str, tuple[int, ...]], name: str) -> NDArray[np.int64]:
    """Give a state's values, or zeros if there is none. Its lowest bit comes first, anywhere in a byte."""
    length, byte, bit = places.get(name, (0, 0, 0))
    length, (byte, bit) = min(length, _MAX_BITS), divmod(8 * byte + bit, 8)
    if 8 * byte + bit + length > 8 * vectors.shape[1]:
        raise ValueError(f"its state {name} lies outside the state vector")
    values = np.zeros(len(vectors), dtype=np.int64)
    for at in range(-(-(bit + length) // 8)):
        values |= vectors[:, byte + at].astype(np.int64) << 8 * at
    return (values >> bit) & ((1 << length) - 1)
