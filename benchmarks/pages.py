"""The measured tables in the manual's pages.

A page marks where one stands by two comments, such as `<!-- table cohort.imagery -->` and `<!-- end -->`.
Titles of columns after the name, as in `<!-- table cohort.imagery: People; Verdict -->`, choose among them.
What an example prints is marked likewise, as in `<!-- output samples.readme -->`.
"""

import json
import re
from pathlib import Path

from benchmarks.bench import Table

ROOT = Path(__file__).resolve().parents[1]
MEASURED = ROOT / "benchmarks" / "measured"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MARK = re.compile(
    r"(<!-- (?:table|output) (?P<part>[\w-]+)\.(?P<name>[\w-]+)(?:: (.*?))? -->\n).*?(<!-- end -->)", re.S
)


def markdown(table: Table | str, columns: list[str] | None = None) -> str:
    if isinstance(table, str):
        return f"```text\n{table}\n```"
    columns = columns or list(dict.fromkeys(title for row in table for title in row))
    rows = [columns, *([row.get(title, "") for title in columns] for row in table)]
    head, *lines = ("|" + "".join(f" {cell} |" if cell != "" else " |" for cell in row) for row in rows)
    return "\n".join([head, "|---" * len(columns) + "|", *lines])


def filled(page: str) -> str:
    """Give a page's text with the tables that were last measured. One that never was is left empty."""

    def table(mark: re.Match[str]) -> str:
        opening, part, name, columns, closing = mark.groups()
        path = MEASURED / f"{part}.json"
        if not (rows := path.exists() and json.loads(path.read_bytes())["tables"].get(name)):
            return opening + closing
        return f"{opening}\n{markdown(rows, columns and columns.split('; '))}\n\n{closing}"

    return MARK.sub(table, page)


def fill_pages() -> None:
    for path in PAGES:
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
