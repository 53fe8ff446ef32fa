"""Results as tables: for pandas, and as the HTML that a notebook shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sim.report.style import cell

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS, _MOST_WARNINGS = 12, 30
_TITLES = {"success_rate": "arrival", "time_s": "time (s)", "path_m": "path (m)"}


def is_estimate(value: object) -> bool:
    return isinstance(value, Mapping) and set(value) == {"value", "low", "high"}


def estimate(figure: Mapping[str, float | None], name: str = "") -> str:
    value, low, high = (cell(figure[key], name) for key in ("value", "low", "high"))
    return value if figure["low"] is None else f"{value} ({low} to {high})"


def frame(rows: Sequence[Mapping[str, Any]]) -> DataFrame:
    """Give each end of an interval its own column, and an unknown figure as NaN."""
    import pandas as pd

    table = pd.DataFrame([_flat(row) for row in rows])
    unknown = [key for key in table if table[key].isna().all()]
    return table.astype(dict.fromkeys(unknown, float))


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if is_estimate(value):
            flat |= {key: value["value"], f"{key}_low": value["low"], f"{key}_high": value["high"]}
        elif key == "nulls":
            flat |= _flat({f"{null}_success_rate": rate for null, rate in value.items() if rate})
        elif key == "success_interval":
            flat["success_rate_low"], flat["success_rate_high"] = value
        else:
            flat[key] = value
    return flat


def page(
    answer: str,
    note: str,
    rows: Sequence[Mapping[str, Any]],
    warnings: Sequence[str],
    folder: Path | None = None,
) -> str:
    """Give the answer, then the table and the warnings. It has no colours, and so suits any theme."""
    parts = [f"<p><b>{'<br>'.join(map(escape, answer.splitlines()))}</b><br>{escape(note)}</p>"]
    if rows:
        titles = (_TITLES.get(key, key.replace("_", " ")) for key in rows[0])
        head = "".join(f"<th>{escape(title)}</th>" for title in titles)
        body = "".join(f"<tr>{''.join(map(_cell, row, row.values()))}</tr>" for row in rows[:_MOST_ROWS])
        parts.append(f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>')
    if len(rows) > _MOST_ROWS:
        parts.append(f"<p>These are {_MOST_ROWS} of {len(rows)} rows; <code>to_frame()</code> gives all.</p>")
    if warnings:
        items = "".join(f"<li>{escape(text)}</li>" for text in warnings[:_MOST_WARNINGS])
        title = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"
        parts.append(f"<details><summary>{title}</summary><ul>{items}</ul></details>")
    if folder:
        parts.append(f"<p>Report: <code>{escape(str(folder / 'report.html'))}</code></p>")
    # Notebooks would read the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _cell(name: str, value: Any) -> str:
    return f"<td>{escape(estimate(value, name) if is_estimate(value) else cell(value, name))}</td>"
