"""Running a sweep from a benchmark script, and printing its figures as Markdown."""

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from sim.statistics.intervals import Estimate


def sweep(
    definition: dict[str, Any], out: Path, workers: int | None = None
) -> dict[tuple[str, ...], list[dict[str, Any]]]:
    """Run or resume a sweep, and give each cell's episodes under its labels, less those that are blank."""
    out.parent.mkdir(parents=True, exist_ok=True)
    file = out.with_suffix(".toml")
    file.write_text(tomli_w.dumps(definition), encoding="utf-8")
    flags = ["--out", str(out), "--resume", *(["--workers", str(workers)] if workers else [])]
    subprocess.run([sys.executable, "-m", "sim", "sweep", file, *flags], check=True, stdout=sys.stderr)
    cells = json.loads((out / "sweep.json").read_text())["cells"]
    names = [tuple(filter(None, cell["labels"].values())) for cell in cells]
    episodes: dict[tuple[str, ...], list[dict[str, Any]]] = {name: [] for name in names}
    for cell, _, figures in sorted(
        map(json.loads, (out / "episodes.jsonl").read_text().splitlines()), key=lambda line: line[:2]
    ):
        episodes[names[cell]].append(figures)
    return episodes


def written(estimate: Estimate, digits: int = 2) -> str:
    value, low, high = estimate
    if value is None:
        return "-"
    return f"{value:.{digits}f}" + ("" if low is None else f" ({low:.{digits}f} to {high:.{digits}f})")


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()
