"""Which program wrote a table of EEG, and what each of its columns is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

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
# As pandas, R, MATLAB and Excel head a table that had no header.
COLUMN_NUMBER = re.compile(r"(?:[vx]|var|column ?)?([0-9]{1,4})(?:[.,]0+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """A name and a unit for each column, empty where the file gives none, and the rate that it states.

    `added` are the columns that the recording program did not write, which are no EEG.
    """

    form: str
    labels: tuple[str, ...]
    units: tuple[str, ...] = ()
    sfreq: float | None = None
    is_headless: bool = False
    added: frozenset[int] = frozenset()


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


def _headless(layout: TableLayout) -> Dialect | None:
    """A header of numbers says no more than none, nor does that of the rows' own numbers."""
    names = layout.names or ("0",) * layout.usual_width
    if not all(number(name) is not None or _ROW_NUMBER.fullmatch(name) for name in names):
        return None
    numbered = iter(_numbered(len(names)))
    labels = tuple(name if number(name) is None else next(numbered) for name in names)
    return Dialect(PLAIN, labels, is_headless=True)


def _brainflow(layout: TableLayout) -> Dialect | None:
    """Another program may have numbered a board's columns, renamed some, or added more."""
    names = layout.names or ("",) * layout.usual_width
    if not (own := _board_columns(layout)):
        return None
    n_eeg = _BRAINFLOW_BOARDS[len(own)]
    eeg = [
        label if not name or COLUMN_NUMBER.fullmatch(name) else name
        for name, label in zip(names[own.start + 1 :], _numbered(n_eeg), strict=False)
    ]
    pins = ["Analog 0", "Analog 1", "Analog 2"] if n_eeg > 4 else []  # The Ganglion has none.
    others = ["Other"] * (len(own) - n_eeg - len(pins) - 3)
    labels = (*names[: own.start], "Counter", *eeg, *others, *pins, "Timestamp", "Marker", *names[own.stop :])
    return Dialect(BRAINFLOW, labels, added=frozenset(range(len(labels))) - set(own))


def _board_columns(layout: TableLayout) -> range | None:
    """Find a board's columns, of which the last two are its Unix time and a marker."""
    row = layout.first_row
    if layout.names:
        parts = enumerate(map(COLUMN_NUMBER.fullmatch, layout.names))
        numbers = {at: int(part[1]) for at, part in parts if part}
    else:  # A delimiter may end each row.
        numbers = {at: at for at in range(layout.usual_width - (row[-1:] == ("",)))}
    if len(numbers) < 6:
        return None

    def ends_at(stop: int) -> bool:
        return stop <= len(row) and 1.3e9 < (number(row[stop - 2]) or 0) < 4e9

    first = min(numbers)
    starts = [first - numbers[first] + base for base in (0, 1) if base <= numbers[first] <= first + base]
    for start, width in product(starts, _BRAINFLOW_BOARDS):
        if ends_at(start + width) and (layout.names or width == len(numbers)):
            return range(start, start + width)
    if ends_at(max(numbers) + 1) and all(
        number(layout.names[at]) is not None for at in numbers if layout.names
    ):
        raise InputError(
            f"{layout.path} looks like BrainFlow's, but of a board with {len(numbers)} columns, and only the "
            "Ganglion's, Cyton's and Daisy's are known.\nName each column in the first line, as in "
            "Counter, C3, Cz, C4, Other, Timestamp, Marker."
        )
    return None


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
