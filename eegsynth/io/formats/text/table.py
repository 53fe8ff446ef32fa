"""Tables kept as text: where the header is, what parts the cells, and the numbers under it.

`pandas.read_csv` does not serve here. It fills a short row with NaN, which would pass for lost samples, and
it does not say which line holds a cell that is no number. NumPy parses the regular blocks.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegsynth.io.eeg_channels import electrode_of, unit_named
from eegsynth.io.formats.text.rows import MAX_LINE_CHARS, cells_of, is_blank, is_row, number
from eegsynth.io.loaded_file import MAX_BYTES, MAX_CHANNELS, check_size
from hardware._common.errors import InputError
from hardware._common.text import read_lines
from hardware.contracts.eeg import Floats

_HEAD_LINES, _BLOCK_LINES = 200, 4096
_LARGEST = 1e30  # Infinity and a float's largest value stand for a missing one.
_REMEDY = "Copy or export it again, or fix that line."
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class TableLayout:
    """What the first lines tell. `names` is empty without a header; `start` lines precede the first row."""

    path: Path
    delimiter: str | None
    preamble: str
    names: tuple[str, ...]
    start: int
    first_row: tuple[str, ...]
    usual_width: int
    first_rows: tuple[tuple[str, ...], ...] = ()


@dataclass
class _Reading:
    """The columns wanted of a table, and what their cells have shown so far.

    `points` and `commas` hold the first cell, as column -> (line, text), with each decimal mark.
    """

    layout: TableLayout
    names: Sequence[str]
    numeric: Sequence[int]
    textual: Sequence[int]
    points: dict[int, tuple[int, str]] = field(default_factory=dict)
    commas: dict[int, tuple[int, str]] = field(default_factory=dict)
    comma_is_decimal: bool = False


def layout_of(path: Path) -> TableLayout:
    """Find the rows of numbers, and the header among the titles and comments above them."""
    with closing(read_lines(path, max_bytes=MAX_BYTES, max_chars=MAX_LINE_CHARS, head_only=True)) as lines:
        head = [(at, line) for at, line in enumerate(islice(lines, _HEAD_LINES)) if not is_blank(line)]
    last = [line for _, line in head[len(head) // 2 :]]
    delimiter = next((mark for mark in "\t;|," if 2 * sum(mark in line for line in last) > len(last)), None)
    rows = [cells_of(line, delimiter) for _, line in head]
    width = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0] if rows else 0
    numeric = (index for index, row in enumerate(rows) if _is_samples(row, width))
    first = next(numeric, len(rows))
    is_named = any(sum(map(bool, row)) >= max(width - 1, 3) and len(row) == width for row in rows[:first])
    if first < len(rows) and not is_named and _numbers_columns(rows[first]):
        first = next(numeric, len(rows))
    names = _header([line for _, line in head[:first]], delimiter, width)
    preamble = "".join(line for _, line in head[:first])
    start, first_row = (head[first][0], rows[first]) if first < len(rows) else (0, [])
    below = tuple(
        tuple(row) for row, (_, line) in zip(rows[first:], head[first:], strict=True) if is_row(line)
    )
    return TableLayout(path, delimiter, preamble, names, start, tuple(first_row), width, below)


def _header(lines: Sequence[str], delimiter: str | None, width: int) -> tuple[str, ...]:
    """Give the cells of the last line that is no title, unless it only gives the units of the one above."""
    found = []
    for line in (line for line in lines if not is_blank(line.replace("-", ""))):
        cells = cells_of(line.lstrip("#% "), delimiter)
        may_be_prose = line[0] in "#%" or delimiter is None
        if len(cells) == width if may_be_prose else sum(map(bool, cells)) >= min(width, 2):
            found.append(cells)
    if len(found) < 2:
        return tuple(found[0]) if found else ()
    names, below = found[-2:]
    units = [cell.strip("()[]") for cell in below]
    has_sites = [any(map(electrode_of, cells)) for cells in (names, below)]
    if len(names) != len(below) or not (any(map(unit_named, units)) or has_sites == [True, False]):
        return tuple(below)
    return tuple(
        f"{name} ({unit})" if unit_named(unit) or unit.lower() == "ms" else name
        for name, unit in zip(names, units, strict=True)
    )


def _is_samples(cells: Sequence[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    n_numbers = sum(number(cell) is not None for cell in filled)
    is_header = bool(re.match(r"# |%|time", cells[0], re.IGNORECASE))
    return not is_header and 2 * n_numbers >= len(filled) >= min(width, 2)


def _numbers_columns(cells: Sequence[str]) -> bool:
    """Tell a header such as pandas's `,0,1,2,label`: whole numbers that rise, and mostly by one."""
    values = [value for cell in cells if (value := number(cell)) is not None]
    if len(values) < 2 or not all(value.is_integer() and 0 <= value <= MAX_CHANNELS for value in values):
        return False
    steps = np.diff(values)
    return bool(steps.min() == np.median(steps) == 1 and (len(values) > 2 or values[0] == 0))


def read_columns(
    layout: TableLayout, names: Sequence[str], numeric: Sequence[int], textual: Sequence[int]
) -> tuple[Floats, list[NDArray[Any]]]:
    """Give the `numeric` columns, shape (n_columns, n_rows), and the `textual` ones. An empty cell is NaN.

    The file is read a block at a time into one array. A faulty row is refused by its line number.
    """
    path = layout.path
    n_lines = _count_lines(path)
    check_size(str(path), len(numeric), n_lines - layout.start)
    reading, numbers, done = _Reading(layout, names, numeric, textual), np.empty((len(numeric), n_lines)), 0
    texts: list[list[str]] = [[] for _ in textual]
    spellings: dict[str, str] = {}
    for block in _blocks(layout):
        columns = _plain_block(reading, block) or _any_block(reading, block, n_lines)
        for row, column in enumerate(numeric):
            numbers[row, done : done + len(block)] = columns[column]
        read = numbers[:, done : done + len(block)]
        read[np.abs(read) > _LARGEST] = np.nan
        for cells, column in zip(texts, textual, strict=True):
            cells += [spellings.setdefault(cell, cell) for cell in columns[column]]
        done += len(block)
    _check_marks(reading)
    return numbers[:, :done], [np.array(cells, dtype=object) for cells in texts]


def _count_lines(path: Path) -> int:
    """Give the number of the last line that is not blank."""
    lines = read_lines(path, max_bytes=MAX_BYTES, max_chars=MAX_LINE_CHARS, head_only=True)
    return max((at for at, line in enumerate(lines, start=1) if not is_blank(line)), default=0)


def _blocks(layout: TableLayout) -> Iterator[list[tuple[int, str]]]:
    lines = enumerate(read_lines(layout.path, max_bytes=MAX_BYTES, max_chars=MAX_LINE_CHARS), start=1)
    rows = (row for row in islice(lines, layout.start, None) if is_row(row[1]))
    while block := list(islice(rows, _BLOCK_LINES)):
        yield block


def _plain_block(reading: _Reading, block: list[tuple[int, str]]) -> dict[int, Any] | None:
    """Read rows of one width with decimal points at NumPy's speed, or give None."""
    layout, numeric, textual = reading.layout, reading.numeric, reading.textual
    if not max(numeric, default=0) < (width := layout.usual_width) <= len(reading.names):
        return None
    kinds = dict.fromkeys(range(width), "U1") | dict.fromkeys(textual, "O") | dict.fromkeys(numeric, "f8")
    fields = [(str(column), kinds[column]) for column in range(width)]
    lines = [line for _, line in block]
    with suppress(ValueError):
        rows = np.loadtxt(lines, fields, comments=None, delimiter=layout.delimiter, quotechar='"', ndmin=1)
        if len(rows) == len(block):
            for column in set(numeric) - reading.points.keys():
                if (fractions := np.nan_to_num(rows[str(column)]) % 1 > 0).any():
                    row = int(fractions.argmax())
                    reading.points[column] = block[row][0], str(rows[str(column)][row])
            return {at: rows[str(at)] if at < width else [""] * len(rows) for at in (*numeric, *textual)}
    return None


def _any_block(reading: _Reading, block: list[tuple[int, str]], last_line: int) -> dict[int, Any]:
    layout, names, numeric, textual = reading.layout, reading.names, reading.numeric, reading.textual
    path, fewest = layout.path, max(min(layout.usual_width, len(names)), max(numeric, default=0) + 1)
    columns: dict[int, list[Any]] = {column: [] for column in (*numeric, *textual)}
    for at, line in block:
        cells = cells_of(line, layout.delimiter)
        if len(cells) < fewest and at == last_line:
            raise InputError(
                f"{path} is truncated: its last row, line {at}, has {len(cells)} of {len(names)} values.\n"
                "Copy it again, or delete that line."
            )
        if len(cells) < fewest or any(cells[len(names) :]):
            cause = " Are its decimal marks commas too?" * (layout.delimiter == "," and len(cells) > fewest)
            raise InputError(
                f"{path}, line {at}, has {len(cells)} values for {len(names)} columns.{cause}\n{_REMEDY}"
            )
        for column in textual:
            columns[column].append(cells[column] if column < len(cells) else "")
        for column in numeric:
            cell = cells[column]
            value = number(cell) if cell else np.nan
            if value is None:
                grouped = re.search(r"\d\D\d{3}[.,]", cell)
                wanted = "a number without a thousands separator" if grouped else "a number"
                name = names[column] or f"column {column + 1}"
                raise InputError(
                    f"{path}, line {at}, has {cell[:30]!r} for {name}, where {wanted} is needed.\n{_REMEDY}"
                )
            if "," in cell:
                reading.commas.setdefault(column, (at, cell))
                reading.comma_is_decimal = reading.comma_is_decimal or not _GROUPED.fullmatch(cell)
            elif "." in cell:
                reading.points.setdefault(column, (at, cell))
            columns[column].append(value)
    return columns


def _check_marks(reading: _Reading) -> None:
    remedy = "Export it with one decimal mark and no thousands separator."
    for column, (at, cell) in reading.commas.items():
        found = f"{reading.layout.path}, line {at}, has {cell!r} for {reading.names[column]}"
        if column in reading.points:
            other_at, other = reading.points[column]
            raise InputError(f"{found}, but line {other_at} has {other!r}.\n{remedy}")
        if not reading.comma_is_decimal:
            raise InputError(f"{found}: that comma may mark decimals or thousands.\n{remedy}")
