"""Recordings kept as text, one sample a row: their numbers, their sampling rate and their markers."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hardware.eeg import Event, Floats
from hardware.errors import InputError, TwinWarning
from hardware.files.text import encoding_of, read_text

NOMINAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_RATE_TOLERANCE = 0.02
_GAP_S = 0.1  # Bluetooth's bursts move a timestamp by up to about 0.06 s.
_MAX_BYTES = 2_000_000_000
_HEAD_BYTES = 4096


@dataclass(frozen=True, eq=False)
class TextTable:
    """Named columns of numbers, shape (n_columns, n_rows)."""

    names: tuple[str, ...]
    columns: Floats


def column_names(path: Path, delimiter: str = ",") -> tuple[str, ...]:
    """Give the cells of the first line, without reading on."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    lines = head.decode(encoding_of(head), errors="replace").strip().splitlines()
    return _cells(lines[0], delimiter) if lines else ()


def read_text_table(path: Path, delimiter: str = ",") -> TextTable:
    """Read a line of names and the rows of numbers under it. A faulty row is refused by its line number."""
    lines = read_text(path, max_bytes=_MAX_BYTES).split("\n")
    filled = [line for line in lines if line.strip()]
    names = _cells(filled[0], delimiter)
    if len(filled) == 1:
        raise InputError(f"{path} has a header and no samples. Copy or export it again.")
    try:
        rows = np.loadtxt(filled[1:], delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        rows = np.empty((0, 0))
    if rows.shape[1] != len(names):
        raise InputError(_first_fault(path, lines, delimiter))
    return TextTable(names, rows.T)


def _cells(line: str, delimiter: str) -> tuple[str, ...]:
    return tuple(cell.strip().strip('"') for cell in line.split(delimiter))


def _first_fault(path: Path, lines: Sequence[str], delimiter: str) -> str:
    (_, names), *rows = (
        (number, _cells(line, delimiter)) for number, line in enumerate(lines, start=1) if line.strip()
    )
    for number, cells in rows:
        if number == rows[-1][0] and sum(map(bool, cells)) < len(names):
            return (
                f"{path} is truncated: its last row, line {number}, has {sum(map(bool, cells))} of "
                f"{len(names)} values.\nCopy it again, or delete that line."
            )
        if len(cells) != len(names):
            return (
                f"{path}, line {number}, has {len(cells)} values where the header names {len(names)}.\n"
                "Copy or export it again, or mend that line."
            )
        for name, cell in zip(names, cells, strict=True):
            try:
                float(cell)
            except ValueError:
                return (
                    f"{path}, line {number}, has {cell[:30]!r} for {name}, where a number is needed.\n"
                    "Copy or export it again, or mend that line."
                )
    return f"{path} has values that are not plain numbers. Copy or export it again."


def sampling_rate(name: str, times_s: Floats) -> float:
    """Give the nominal rate nearest to that of the timestamps, or theirs if none is within 2 %.

    The median over stretches of many samples is moved neither by jitter nor by a few gaps.
    """
    if not np.isfinite(times_s).all():
        row = int(np.isfinite(times_s).argmin()) + 1
        raise InputError(f"{name} has no timestamp for sample {row}. Copy or export it again.")
    lag = int(np.clip(len(times_s) // 4, 1, 1200))
    span_s = float(np.median(times_s[lag:] - times_s[:-lag])) if len(times_s) > 1 else 0.0
    rate = lag / span_s if span_s > 0 else 0.0
    if not NOMINAL_RATES[0] / 2 <= rate <= NOMINAL_RATES[-1] * 10:
        raise InputError(
            f"the timestamps of {name} give {rate:.3g} samples a second, which is no rate of raw EEG.\n"
            "Export every sample, with its time in seconds and all its decimals."
        )
    nearest = min(NOMINAL_RATES, key=lambda nominal: abs(nominal - rate))
    return float(nearest if abs(rate / nearest - 1) <= _RATE_TOLERANCE else round(rate))


def gaps(name: str, times_s: Floats, sfreq: float) -> list[Event]:
    """Mark as `boundary` where samples were lost: the timestamps leap ahead and do not come back."""
    lateness_s = times_s - np.arange(len(times_s)) / sfreq
    width = round(sfreq / 2)
    leaps = [
        row
        for row in (np.flatnonzero(np.diff(lateness_s) > _GAP_S) + 1).tolist()
        if lateness_s[row : row + width].min() - lateness_s[max(row - width, 0) : row].min() > _GAP_S
    ]
    if leaps:
        message = (
            f"{name} lost samples in {len(leaps)} place(s), first at {leaps[0] / sfreq:.1f} s; "
            "trials that span a gap are left out."
        )
        warnings.warn(message, TwinWarning, stacklevel=2)
    return [Event(row / sfreq, 0.0, "boundary") for row in leaps]


def marker_events(codes: Floats, sfreq: float) -> list[Event]:
    """Give an instant, labelled by its number, wherever a column takes on a code other than 0."""
    codes = np.nan_to_num(codes)
    rows = np.flatnonzero((codes != 0) & (codes != np.append(0.0, codes[:-1]))).tolist()
    return [Event(row / sfreq, 0.0, f"{codes[row]:.12g}") for row in rows]
