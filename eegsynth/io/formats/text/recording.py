"""Recordings kept as text, one sample a row. Rows count as evenly spaced, since timestamps jitter.

Times may be seconds, Unix milliseconds, a column `time (ms)` or times of day. A usual rate is taken if one is
within 2 %. Times in another unit, or numbers of samples, must fit `--sfreq`. A column may state its unit,
as in `C3 (mV)`.

A first line that numbers the columns, as pandas's `,0,1,2` does, is a header. A column that only rises is no
EEG, whatever its name, and is the clock if it gives a usual rate. A row that repeats the one before, with its
counter or time, is left out. Mentalab's `NAME_ExG.csv` takes its events from `NAME_Marker.csv`.
Unnamed columns that are too unlike to be all EEG, as a Unicorn's are, need `--channels ch1,ch2,...`.

Cells may be parted by commas, semicolons, tabs or blanks. Decimal commas, blank rows and a title above the
header are understood. Text that is neither UTF-8 nor UTF-16 is read as Windows-1252, with a warning. A faulty
row, a thousands separator or a comma that could be either is refused by its line number. A line may have
100,000 characters. In a folder, a table is read only if it comes from a known program or names electrodes.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io import timing
from eegsynth.io.eeg_channels import TRIGGER, UNITS, eeg_rows, electrode_of, is_code, is_counter, unit_named
from eegsynth.io.events.levels import holds_labels, is_housekeeping
from eegsynth.io.formats.columns import without_sensors
from eegsynth.io.formats.text.dialects import COLUMN_NUMBER, MIND_MONITOR, PLAIN, Dialect, dialect_of
from eegsynth.io.formats.text.labels import (
    begins_to_count,
    column_tracks,
    is_text,
    not_signals,
    rising_columns,
    steady_columns,
)
from eegsynth.io.formats.text.markers import MENTALAB, STIMULATIONS, markers_beside, stimulations
from eegsynth.io.formats.text.rows import number
from eegsynth.io.formats.text.table import TableLayout, layout_of, read_columns
from eegsynth.io.loaded_file import LOWEST_RATE, Hints, LoadedFile, check_size, in_order
from eegsynth.io.repair.doubles import without_doubles
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.eeg import Event, Floats, Recording

SUFFIXES = (".csv", ".tsv", ".txt")
_TIME = re.compile(r"t|(lsl_)?time[ _]?(stamps?)?|seconds?", re.IGNORECASE)
_TIME_PART = re.compile(r"time_stamp_m?s", re.IGNORECASE)
_COUNTER = re.compile(r"sample[ _]?index|(eeg\.)?counter", re.IGNORECASE)
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_HIGHEST_RATE = 50_000.0
_UNIX_MS = 1e11
_BIDS_TABLE = re.compile(r"sub-.*_(channels|electrodes|events|beh|scans|sessions)\.tsv", re.IGNORECASE)


def is_recording(path: Path) -> bool:
    """Tell a table of EEG from other tables by a known header, or by electrodes among its columns.

    A table about electrodes has a row for each, and one of those rows may pass for its header.
    """
    if _BIDS_TABLE.fullmatch(path.name):
        return False
    try:
        dialect = dialect_of(layout := layout_of(path))
    except InputError:
        return False
    sites = [label for label in dialect.labels if electrode_of(label)]
    is_listing = len(sites) == 1 and any(number(label) is not None for label in layout.names)
    return dialect.form != PLAIN or bool(MENTALAB.fullmatch(path.stem)) or (bool(sites) and not is_listing)


def read_table(path: Path, hints: Hints) -> LoadedFile:
    """Read a table in any known dialect. Its numbers are microvolts unless the header or the user differs."""
    name, layout = str(path), layout_of(path)
    if not layout.first_row:
        raise InputError(f"{path} has no samples: no row of numbers comes in its first lines.")
    check_size(name, layout.usual_width, 0)
    dialect = dialect_of(layout)
    labels = dialect.labels
    clock = next((at for at, label in enumerate(labels) if _TIME.fullmatch(label)), None)
    if dialect.is_headless:
        numbers, rows, columns, rising = _headless_columns(layout, dialect, hints)
        markers = list(columns)
    else:
        rising = rising_columns(layout, labels, clock) if dialect.form == PLAIN else {}
        unusable = {clock, *rising, *(not_signals(layout, labels) if dialect.form == PLAIN else ())}
        unusable |= dialect.added
        rows = eeg_rows(name, labels, [at not in unusable for at in range(len(labels))], hints.channels)
        numbers, columns = _columns(layout, dialect, list(rows.values()), clock)
        markers = [at for at in columns if TRIGGER.fullmatch(labels[at])]
    samples = numbers[: len(rows)]
    is_unnamed = dialect.is_headless or all(COLUMN_NUMBER.fullmatch(labels[at]) for at in rows.values())
    if is_unnamed and (chosen := without_sensors(name, rows, list(samples), hints.channels)) != rows:
        samples, rows = samples[[channel in chosen for channel in rows]], chosen
    if clock is None:
        clock = next((at for at, values in rising.items() if _is_clock(values, hints.sfreq)), None)
        columns |= {at: values for at, values in rising.items() if at == clock}
    counting = [at for at in columns if _COUNTER.fullmatch(labels[at])]
    if dialect.form != MIND_MONITOR:
        timers = [*counting, *([] if clock is None else [clock])]
        samples, columns = without_doubles(name, samples, columns, timers)

    # Mind Monitor gives each event a row of its own, without EEG.
    kept = np.isfinite(samples).any(axis=0) if dialect.form == MIND_MONITOR else slice(None)
    samples = samples[:, kept]
    if not samples.size:
        raise InputError(f"{path} has a header and no samples. Copy or export it again.")
    stamps_s = None if clock is None else _seconds(name, columns[clock][kept], dialect.units[clock])
    counters = [columns[at][kept] for at in counting]
    sfreq, times_s, problems = _rate(name, dialect, stamps_s, counters, hints.sfreq)
    conflict = ""
    if dialect.sfreq and stamps_s is not None:
        clock_s = stamps_s if times_s is None else times_s
        sfreq, conflict = timing.checked_rate(name, sfreq, clock_s, counters, hints.sfreq)

    gaps = [] if times_s is None else timing.leaps(times_s, sfreq)
    gaps_and_skips = [*gaps, *(row for counts in counters for row in timing.skips(counts, sfreq))]
    events = timing.boundaries(name, gaps_and_skips, sfreq)
    tracks = []
    if isinstance(kept, slice):
        labelled = {at: cells for at, cells in columns.items() if at != clock and not _is_timing(labels[at])}
        tracks = column_tracks(labels, labelled, markers, sfreq)
    else:
        before: NDArray[np.int64] = np.cumsum(kept) - kept
        marked = [
            (row, columns[at][row].strip()) for at in markers for row in np.flatnonzero(columns[at] != "")
        ]
        events += [Event(float(before[row] / sfreq), 0.0, label) for row, label in marked if label]
    by_name = {labels[at].lower(): cells for at, cells in columns.items()}
    if times_s is not None and by_name.keys() >= set(STIMULATIONS):
        events += stimulations(name, [by_name[key] for key in STIMULATIONS], times_s, sfreq, gaps)
    if times_s is not None:
        events += markers_beside(path, times_s, sfreq, gaps)

    units = [hints.unit or unit_named(dialect.units[at]) or "uV" for at in rows.values()]
    samples *= np.array([[UNITS[unit]] for unit in units])
    others = tuple(label for at, label in enumerate(labels) if label and at not in rows.values())
    lost = timing.losses(times_s, counters, sfreq)
    recording = Recording(name, samples, sfreq, tuple(rows), in_order(events))
    unit = max(units, key=units.count)
    return LoadedFile(
        recording, dialect.form, unit, others, problems, tuple(tracks), lost=lost, rate_conflict=conflict
    )


def _is_timing(label: str) -> bool:
    return (
        any(kind.fullmatch(label) for kind in (_TIME, _TIME_PART, _COUNTER)) or label.lower() in STIMULATIONS
    )


def _is_clock(values: Floats, given: float | None) -> bool:
    """Tell seconds at a usual or the `given` rate from other columns that rise. They never start anew."""
    if not np.isfinite(values).all() or np.diff(values).min() < -0.1:
        return False
    rate = timing.measured_rate(np.unique(values) if (np.diff(values) == 0).mean() < 0.6 else values)
    return timing.nominal_rate(rate) in ((given,) if given else timing.NOMINAL_RATES)


def _columns(
    layout: TableLayout, dialect: Dialect, eeg: list[int], clock: int | None
) -> tuple[Floats, dict[int, NDArray[Any]]]:
    """Give numbers of which the first rows are the EEG, and the clock, counters and markers by column."""
    labels = dialect.labels
    timers = [at for at, label in enumerate(labels) if at == clock or _COUNTER.fullmatch(label)]
    numeric = [at for at in timers if at < len(layout.first_row) and number(layout.first_row[at]) is not None]
    steady = set(steady_columns(layout, labels) if dialect.form != MIND_MONITOR else ()) - {*eeg, *timers}
    textual = [
        at
        for at, label in enumerate(labels)
        if (at in steady and not is_housekeeping(label))
        or TRIGGER.fullmatch(label)
        or label.lower() in STIMULATIONS
        or (at == clock and at not in numeric)
    ]
    # A row of totals or means shows only in the column that numbers the rows.
    index = [0] if 0 not in (*eeg, *numeric, *textual) and begins_to_count(layout, 0) else []
    numbers, texts = read_columns(layout, labels, [*eeg, *numeric, *index], textual)
    timed = numbers[len(eeg) : len(eeg) + len(numeric)]
    return numbers, dict(zip([*numeric, *textual], [*timed, *texts], strict=True))


def _headless_columns(
    layout: TableLayout, dialect: Dialect, hints: Hints
) -> tuple[Floats, dict[str, int], dict[int, NDArray[Any]], dict[int, Floats]]:
    """Give EEG, its columns, those of labels and those that rise, all told by their values."""
    labels = dialect.labels
    textual = [at for at in steady_columns(layout, labels) if is_text(layout, at)]
    numeric = [at for at in range(len(labels)) if at not in textual]
    numbers, texts = read_columns(layout, labels, numeric, textual)
    values = dict(zip(numeric, numbers, strict=True))
    codes = {at: one.copy() for at, one in values.items() if is_code(one) or holds_labels(labels[at], one)}
    rising = {at: one.copy() for at, one in values.items() if at not in codes and is_counter(one)}
    usable = [at in values and at not in codes and at not in rising for at in range(len(labels))]
    rows = eeg_rows(str(layout.path), labels, usable, hints.channels)
    for place, at in enumerate(rows.values()):
        numbers[place] = values[at]
    return numbers, rows, codes | dict(zip(textual, texts, strict=True)), rising


def _seconds(name: str, stamps: NDArray[Any], unit: str) -> Floats:
    """Read timestamps. Of a date and time only the time is read, so the date's spelling is no matter."""
    if stamps.dtype == object:
        clocks = (_CLOCK.search(stamp) for stamp in stamps)
        of_day_s = [
            3600 * int(one[1]) + 60 * int(one[2]) + float(one[3].replace(",", ".")) if one else np.nan
            for one in clocks
        ]
        stamps = np.unwrap(of_day_s, period=12 * 3600)
    if not np.isfinite(stamps).all():
        row = int(np.isfinite(stamps).argmin()) + 1
        raise InputError(
            f"{name} has no timestamp for sample {row}. Give times in seconds, or as 12:30:05.004."
        )
    steps = np.diff(stamps)
    if (steps < 0).sum() > 10 * ((steps > 0).sum() + 1):
        raise InputError(f"the timestamps of {name} run backwards. Put its earliest row first.")
    return np.asarray(stamps / (1000 if unit.lower().startswith("m") or stamps[0] > _UNIX_MS else 1))


def _rate(
    name: str, dialect: Dialect, times_s: Floats | None, counters: list[Floats], given: float | None
) -> tuple[float, Floats | None, tuple[str, ...]]:
    """Give the rate, the timestamps if they can be trusted, and any reason not to decode."""
    rate = 0.0 if times_s is None else timing.measured_rate(times_s)
    is_raw = LOWEST_RATE * 0.98 <= rate <= _HIGHEST_RATE
    if dialect.sfreq:
        if times_s is not None and not is_raw:
            times_s = timing.in_seconds(times_s, counters, dialect.sfreq)
        return dialect.sfreq, times_s, ()
    if times_s is not None and is_raw:
        return timing.rate_by_clock(name, times_s, counters, given), times_s, ()
    if dialect.form == MIND_MONITOR and rate:
        spacing = "one row a second" if round(rate, 1) == 1 else f"{rate:.3g} rows a second"
        problem = (
            f"{name} has {spacing}: snapshots of the EEG, not the signal, so it cannot be decoded.\n"
            'Record again with Mind Monitor\'s recording interval set to "Constant".'
        )
        return rate, None, (problem,)
    found = f"the timestamps of {name} give {rate:.3g} samples a second, which is no rate of raw EEG"
    if given and (times_s is None or not rate):
        return given, None, ()
    if times_s is None:
        raise InputError(
            f"{name} has no sampling rate and no column named as time. Give the rate with {setting('sfreq')}."
        )
    if given and (times_s := timing.in_seconds(times_s, counters, given)) is not None:
        return given, times_s, ()
    if given:
        raise InputError(
            f"{found}, and in no usual unit do they give {given:g} Hz.\nCheck {setting('sfreq')}, and that "
            "the rows are raw samples. If the timestamps are wrong, delete their column."
        )
    raise InputError(
        f"{found}.\n"
        f'Export times with all decimals, in seconds or headed "time (ms)", or give {setting("sfreq")}.'
    )
