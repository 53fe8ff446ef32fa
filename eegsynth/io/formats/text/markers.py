"""Events that have timestamps of their own, on the clock of a table of EEG."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io import timing
from eegsynth.io.formats.text.rows import number, read_rows
from hardware._common.errors import InputError, warn
from hardware.contracts.eeg import Event, Floats

STIMULATIONS = ("event id", "event date", "event duration")
MENTALAB = re.compile(r"(.*)_ExG", re.IGNORECASE)


def markers_beside(path: Path, times_s: Floats, sfreq: float, gaps: list[int]) -> list[Event]:
    """Read Mentalab's `NAME_Marker.csv`, with the columns `TimeStamp` and `Code`, for `NAME_ExG.csv`."""
    if not (parts := MENTALAB.fullmatch(path.stem)):
        return []
    wanted = f"{parts[1]}_marker{path.suffix}".lower()
    table = next((one for one in sorted(path.parent.iterdir()) if one.name.lower() == wanted), None)
    stamps_s, codes = [], []
    for at, row in read_rows(table, "code") if table else ():
        stamp_s = number(row.get("timestamp") or row.get("time_stamp", ""))
        if stamp_s is None or not abs(stamp_s) < 1e12 or not row["code"]:
            raise InputError(f"{table}, line {at}, needs a TimeStamp in seconds and a Code. Fix that line.")
        stamps_s.append(stamp_s)
        codes.append(timing.code_label(row["code"]))
    if not codes:
        return []
    found = zip(timing.onsets_at(np.array(stamps_s), times_s, sfreq, gaps), codes, strict=True)
    events = [Event(onset_s, 0.0, code) for onset_s, code in found if 0 <= onset_s < len(times_s) / sfreq]
    if len(events) < len(codes):
        warn(
            f"{table}: left out {len(codes) - len(events)} of {len(codes)} markers, whose timestamps are not "
            f"among those of {path.name}, {times_s[0]:.1f} to {times_s[-1]:.1f} s."
        )
    return events


def stimulations(
    name: str, columns: list[NDArray[Any]], times_s: Floats, sfreq: float, gaps: list[int]
) -> list[Event]:
    """Read OpenViBE's events. A row may list several, parted by colons, each with a date of its own."""
    found = []
    for row in np.flatnonzero(columns[0] != ""):
        if not columns[0][row].strip():
            continue
        codes, dates, lengths = (column[row].split(":") for column in columns)
        values = [value for text in (*dates, *lengths) if (value := number(text)) is not None]
        if not len(codes) == len(dates) == len(lengths) == len(values) / 2 or not np.isfinite(values).all():
            raise InputError(f"{name}, sample {row + 1}: each event needs a date and a duration in seconds.")
        found += list(zip(codes, values[: len(codes)], values[len(codes) :], strict=True))
    onsets_s = timing.onsets_at(np.array([date_s for _, date_s, _ in found]), times_s, sfreq, gaps)
    return [
        Event(onset_s, length_s, timing.code_label(code))
        for onset_s, (code, _, length_s) in zip(onsets_s, found, strict=True)
    ]
