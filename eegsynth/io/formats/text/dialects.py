"""Which program wrote a table of EEG, and what each of its columns is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegsynth.io.eeg_channels import electrode_of, unit_named
from eegsynth.io.formats.text.rows import number
from eegsynth.io.formats.text.table import TableLayout
from hardware._common.errors import InputError
from hardware.contracts.eeg import Event

PLAIN, MIND_MONITOR, OPENVIBE, MUSELSL = "table", "Mind Monitor", "OpenViBE", "muselsl"
EMOTIV, BRAINFLOW = "Emotiv", "BrainFlow"

# BrainFlow writes no header. Columns -> EEG channels, for OpenBCI's Ganglion, Cyton and Cyton with Daisy.
_BRAINFLOW_BOARDS = {15: 4, 24: 8, 32: 16}
_UNIT_SUFFIX = re.compile(r"(.+?)(?:\s*[(\[\uff08](.+)[)\]\uff09]|[_ ]([munµμ]?V|m?s))", re.IGNORECASE)
_ODDBALL = {"1": "nontarget", "2": "target"}
_SLOWEST_FLASHES_S = 2.5  # muselsl's oddballs have a stimulus every 0.6 s, and its lights one every 3.5 s.
_ROW_NUMBER = re.compile(r"|unnamed: ?\d+|index|count", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """A name and a unit for each column, empty where the file gives none, and the rate that it states."""

    form: str
    labels: tuple[str, ...]
    units: tuple[str, ...] = ()
    sfreq: float | None = None
    is_headless: bool = False


def dialect_of(layout: TableLayout) -> Dialect:
    """Tell the dialect by the header or, without one, by the first row."""
    dialect = (
        _openbci(layout) or _emotiv(layout) or _brainflow(layout) or _headless(layout) or _headed(layout)
    )
    return replace(dialect, units=dialect.units or ("",) * len(dialect.labels))


def _stated(pattern: str, text: str) -> float | None:
    found = re.search(rf"{pattern}\s*[=:]\s*(?:eeg_)?(\d+(?:[.,]\d+)?)", text, re.IGNORECASE)
    return (number(found[1]) or None) if found else None


def _numbered(count: int) -> list[str]:
    return [f"ch{index}" for index in range(1, count + 1)]


def _openbci(layout: TableLayout) -> Dialect | None:
    """Files of the GUI before version 5 have comments and no header."""
    if "%openbci" not in layout.preamble.lower():
        return None
    labels, width = list(layout.names), layout.usual_width
    if not labels:
        fitting = max((size for size in (4, 8, 16) if size + 4 <= width), default=0)
        labels = [
            "Sample Index",
            *_numbered(int(min(_stated("channels", layout.preamble) or fitting, width))),
        ]
        labels += ["Other"] * (width - len(labels))
    return Dialect("OpenBCI", tuple(labels), sfreq=_stated("sample rate", layout.preamble))


def _emotiv(layout: TableLayout) -> Dialect | None:
    """TestBench and early EmotivPRO have one line of `key:value` cells, with all names under `labels:`."""
    found = re.search(r"\blabels: *((?:\w+\b(?!:) *)+)", layout.preamble.replace("\xa0", " "), re.IGNORECASE)
    if not found or any(map(electrode_of, layout.names)) or not any(map(electrode_of, found[1].split())):
        return None
    return Dialect(EMOTIV, tuple(found[1].split()), sfreq=_stated("sampling(?: rate)?", layout.preamble))


def _headed(layout: TableLayout) -> Dialect:
    labels, units = [], []
    for name in layout.names:
        parts = _UNIT_SUFFIX.fullmatch(name)
        unit = (parts[2] or parts[3]) if parts else ""
        is_unit = unit_named(unit) or unit.lower() in ("s", "sec", "seconds", "ms", "milliseconds")
        labels.append(parts[1] if parts and is_unit else name)
        units.append(unit if is_unit else "")
    keys = [label.lower() for label in labels]
    if {"time_stamp_s", "time_stamp_ms"} <= {name.lower() for name in layout.names}:
        return Dialect(EMOTIV, layout.names)  # Neither is the time by itself.
    if {"raw_tp9", "raw tp9"} & set(keys):
        plain = [re.sub(r"(?i)^raw[_ ]", "", re.sub(r"(?i)^elements$", "Marker", label)) for label in labels]
        return Dialect(MIND_MONITOR, tuple(plain))
    if keys[0].endswith("hz") and (sfreq := _stated("time", keys[0])):
        return Dialect(OPENVIBE, ("Time", *labels[1:]), tuple(units), sfreq)
    is_muse = "timestamps" in keys and any(map(electrode_of, labels))
    sfreq = _stated(r"sampl(?:e|ing)[ _](?:rate|frequency)", layout.preamble)
    return Dialect(MUSELSL if is_muse else PLAIN, tuple(labels), tuple(units), sfreq)


def _unnamed(layout: TableLayout) -> list[int]:
    """Give the columns that have no header, or only their number."""
    if not layout.names:
        return list(range(layout.usual_width))
    return [at for at, name in enumerate(layout.names) if number(name) is not None]


def _relabelled(layout: TableLayout, labels: Sequence[str]) -> tuple[str, ...]:
    own = dict(zip(_unnamed(layout), labels, strict=True))
    return tuple(own.get(at, name) for at, name in enumerate(layout.names or labels))


def _headless(layout: TableLayout) -> Dialect | None:
    """A header of numbers says no more than none, nor does that of the rows' own numbers."""
    if not all(number(name) is not None or _ROW_NUMBER.fullmatch(name) for name in layout.names):
        return None
    return Dialect(PLAIN, _relabelled(layout, _numbered(len(_unnamed(layout)))), is_headless=True)


def _brainflow(layout: TableLayout) -> Dialect | None:
    """BrainFlow ends a row with its Unix time and a marker. Columns may have been added under names."""
    row = [layout.first_row[at] for at in _unnamed(layout) if at < len(layout.first_row)]
    padding = [""] * (not layout.names and row[-1:] == [""])  # after a delimiter that ends each row
    row = row[: len(row) - len(padding)]
    if len(row) < 6 or not 1.3e9 < (number(row[-2]) or 0) < 4e9:
        return None
    if (width := len(_unnamed(layout)) - len(padding)) not in _BRAINFLOW_BOARDS:
        raise InputError(
            f"{layout.path} looks like BrainFlow's, but of a board with {width} columns, and only the "
            "Ganglion's, Cyton's and Daisy's are known.\nName each column in the first line, as in "
            "Counter, C3, Cz, C4, Other, Timestamp, Marker."
        )
    eeg = _numbered(_BRAINFLOW_BOARDS[width])
    pins = ["Analog 0", "Analog 1", "Analog 2"] if len(eeg) > 4 else []  # The Ganglion has none.
    others = ["Other"] * (width - len(eeg) - len(pins) - 3)
    labels = ("Counter", *eeg, *others, *pins, "Timestamp", "Marker", *padding)
    return Dialect(BRAINFLOW, _relabelled(layout, labels))


def muselsl_meanings(asked: Mapping[str, str], events: Sequence[Event]) -> dict[str, str]:
    """Give label -> task: 2 is a target and 1 a non-target, as far as the user `asked` for nothing else.

    muselsl's other experiments use the same codes, so unasked they must come as an oddball's do.
    """
    if not (set(asked.values()) <= set(_ODDBALL.values()) if asked else _is_oddball(events)):
        return dict(asked)
    return {label: task for label, task in _ODDBALL.items() if task not in asked.values()} | dict(asked)


def _is_oddball(events: Sequence[Event]) -> bool:
    """Stimuli follow each other quickly, and at most a third are targets."""
    stimuli = [event for event in events if event.label in _ODDBALL]
    if len(stimuli) < 2 or 3 * sum(_ODDBALL[event.label] == "target" for event in stimuli) > len(stimuli):
        return False
    return bool(np.median(np.diff([event.onset_s for event in stimuli])) < _SLOWEST_FLASHES_S)
