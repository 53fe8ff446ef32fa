"""Rows and cells of delimited text, as people and spreadsheets write it."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from eegsynth.io.tasks import label_key
from hardware._common.errors import InputError
from hardware._common.text import read_lines

MAX_LINE_CHARS = 100_000
_FILLER = ' \t\n,;|"\xa0'


def cells_of(line: str, delimiter: str | None, following: Iterable[str] = ()) -> list[str]:
    """Split a line. A quoted cell that is still open at its end goes on in the `following` lines."""
    if '"' in line:
        lines = chain([line.strip("\n")], following)
        parts = next(csv.reader(lines, delimiter=delimiter or " ", skipinitialspace=True))
    else:
        parts = line.split(delimiter)
    return [cell.strip().replace("\xa0", " ") for cell in parts]


def is_blank(line: str) -> bool:
    return not line.strip(_FILLER)


def is_row(line: str) -> bool:
    """Tell a row from a blank line or a comment. A spreadsheet's `#N/A` begins no comment."""
    return not is_blank(line) and not line.startswith(("# ", "%"))


def number(cell: str) -> float | None:
    """Read a number with a decimal point or comma."""
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def read_rows(
    path: Path, key: str, *, max_bytes: int = 100_000_000, ragged: bool = False
) -> list[tuple[int, dict[str, str]]]:
    """Give each row, with its line number, under the first line that has a column `key`.

    Columns are named by their `label_key`. A `ragged` table may leave out the empty cells that end a row.
    `pandas.read_csv` gives no line numbers, and shifts the columns of a table whose rows are too long.
    """
    lines = enumerate(read_lines(path, max_bytes=max_bytes, max_chars=MAX_LINE_CHARS), start=1)
    headers = (
        (delimiter, [label_key(cell) for cell in cells_of(line, delimiter)])
        for _, line in lines
        for delimiter in ("\t", ";", ",", "|", None)
    )
    header = next(((mark, names) for mark, names in headers if key in names and len(names) > 1), None)
    if header is None:
        raise InputError(f'{path} has no header with the column "{key}", which such a table needs.')
    delimiter, names = header

    def following() -> Iterator[str]:
        yield from (line for _, line in lines)
        raise csv.Error

    rows = []
    for at, line in lines:
        if not is_row(line.replace("-", "")):
            continue
        try:
            cells = cells_of(line, delimiter, following())
        except csv.Error:
            raise InputError(f"{path}, line {at}, opens a quote that is never closed.") from None
        if any(cells[len(names) :]) or (len(cells) < len(list(filter(None, names))) and not ragged):
            raise InputError(
                f"{path}, line {at}, has {len(cells)} values for {len(names)} columns.\n"
                "Separate them as in the header, and keep a place for each empty one."
            )
        rows.append((at, dict(zip(names, chain(cells, [""] * len(names)), strict=False))))
    return rows
