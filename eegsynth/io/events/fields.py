"""Markers that are records, such as `{"trial": 3, "cue": "left"}` or `trial=3;cue=left`."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from eegsynth.io.loaded_file import Track
from eegsynth.io.timing import code_label
from hardware._common.terminal import one_line
from hardware.contracts.eeg import Event

_PAIR = re.compile(r"""["']?(\w+)["']?\s*[=:]\s*["']?([^,;|"'{}=:]*?)["']?\s*(?=[,;|}]|\s\w+[=:]|$)""")
_LONGEST_CHARS, _MOST_FIELDS, _MOST_PHASES = 2000, 100, 6

_Records = Sequence[tuple[Event, dict[str, str]]]


def field_tracks(track: Track) -> list[Track]:
    """Give a track for each field, named as `stream.field`."""
    parsed = {label: _fields(label) for label in {event.label for event in track.events}}
    by_field = defaultdict(list)
    for event in track.events:
        for field in parsed[event.label]:
            by_field[field].append((event, parsed[event.label]))
    return [
        Track(
            f"{track.name}.{field}{phase}",
            tuple(replace(event, label=record[field]) for event, record in part),
            is_marker=False,
        )
        for field, records in list(by_field.items())[:_MOST_FIELDS]
        for phase, part in _phases(field, records)
    ]


def _fields(label: str) -> dict[str, str]:
    if len(label) > _LONGEST_CHARS or label.startswith("<") or not ("=" in label or ":" in label):
        return {}
    with suppress(ValueError, RecursionError):
        fields = dict(_flat(json.loads(label), ()))
        if fields.get("event") == "screen" and "format" in fields:  # Our own also tell what was decided.
            return {key: fields[key] for key in ("event", "phase", "cue") if key in fields}
        return fields
    return {key: code_label(value) for key, value in _PAIR.findall(label) if value and not key.isdigit()}


def _flat(value: object, keys: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flat(inner, (*keys, key))
    elif isinstance(value, list):
        for inner in value if len(value) == 1 else ():
            yield from _flat(inner, keys)
    elif keys and value not in (None, ""):
        yield one_line(".".join(keys)), code_label(value)


def _phases(field: str, records: _Records) -> list[tuple[str, _Records]]:
    """Part the markers if each trial sends its label several times, as at its start and at its end.

    Another field then runs through the same few values in every trial, while this one stands still.
    """
    values = [record[field] for _, record in records]
    for other in records[0][1] if len(set(values)) > 1 else ():
        phases = [record.get(other) for _, record in records]
        names = list(dict.fromkeys(phases))
        if other == field or not 2 <= len(names) <= min(_MOST_PHASES, len(records) // 3):
            continue
        pairs = zip(values, values[1:], phases[1:], strict=False)
        if all(before == after for before, after, phase in pairs if phase != names[0]):
            return [
                (f"@{name}", [one for one, phase in zip(records, phases, strict=True) if phase == name])
                for name in names
            ]
    return [("", records)]
