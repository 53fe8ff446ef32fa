"""The papers' experiments, as `reproduce` runs them."""

import re
from collections.abc import Mapping
from importlib import import_module
from typing import TypeAlias

from benchmarks.bench import Bench, Table, Tables, written
from sim.studies.papers.study import Row, Study

FIRST_SEED, SEEDS = 1000, 20

Rows: TypeAlias = Mapping[str, Row]
"""A study's rows, by their figure."""
Studies: TypeAlias = Mapping[str, Rows]


def rows_of(paper: str, study: Study) -> Rows:
    return {row.figure: row for row in import_module(f"sim.studies.papers.{paper}").reproduce(study)}


def reproduce(bench: Bench, paper: str, studies: Mapping[str, Study]) -> Studies:
    return dict(zip(studies, bench.map(rows_of, [paper] * len(studies), studies.values()), strict=True))


def without(pattern: str, rows: Rows) -> Rows:
    """Shorten the figures' names."""
    return {re.sub(pattern, "", figure): row for figure, row in rows.items()}


def having(words: str, rows: Rows) -> Rows:
    """Give the rows whose figure has these words, and take the words out."""
    return without(words, {figure: row for figure, row in rows.items() if words in figure})


def ours(row: Row, digits: int = 2) -> str:
    return written(row.estimate, digits) + (" *input*" if row.role == "input" else "")


def theirs(row: Row) -> str:
    return "" if row.paper is None else f"{row.paper:g}"


def sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]


def side_by_side(studies: Studies, digits: Mapping[str, int]) -> Table:
    """Give a row for each figure in `digits`, with what was published, and a column for each study."""
    return [
        {
            "Figure": sentence_case(figure),
            "Paper": ", ".join(dict.fromkeys(theirs(rows[figure]) for rows in studies.values())),
            **{title: ours(rows[figure], places) for title, rows in studies.items()},
        }
        for figure, places in digits.items()
    ]


def mano2013(bench: Bench, seeds: range) -> Tables:
    rows, table = rows_of("mano2013", Study(seeds)), []
    ratios = {"Tasks": "mental tasks", "Time": "time"}
    for days in ("all days", "last day"):
        published = having(f"{days}, assisted / unassisted: ", rows)
        table.append(
            {"Ratios": f"Thesis, {days}"} | {title: theirs(published[key]) for title, key in ratios.items()}
        )
        for name, arm in {"*Equal*": days, "*Published*": f"{days} at its accuracies"}.items():
            arrived = having(f"{arm}, assisted / unassisted: ", rows)
            against = having(f"{arm}, assisted against unassisted: ", rows)
            table.append(
                {
                    "Ratios": name,
                    **{title: ours(arrived[key]) for title, key in ratios.items()},
                    "Pairs dropped": ours(against["pairs dropped for a failure"], 0),
                    "Efficiency gained": ours(against["difference in efficiency"]),
                }
            )
    modes = {mode.capitalize(): having(f"all days, {mode}: ", rows) for mode in ("assisted", "unassisted")}
    digits = {"accuracy (%)": 0, "mental tasks": 1, "obstacle detections": 1, "time (s)": 0}
    return {"mano-ratios": table, "mano-drives": side_by_side(modes, digits)}


def millan2003(bench: Bench, seeds: range) -> Tables:
    (path := bench.folder / "no-anticipation.toml").write_text("anticipation = 0\n")
    names = {"`practised`": "practised", "Without anticipation": str(path), "`novice`": "novice"}
    pilots = reproduce(bench, "millan2003", {title: Study(seeds, pilot=one) for title, one in names.items()})
    rates = without(r" \(%; paper: at most\)", pilots["`practised`"])
    decisions = {name.capitalize(): having(f", drives, {name}", rates) for name in ("settled", "all")}
    times = {"mental / manual time": 2, "pairs dropped": 0}
    return {
        "millan-times": side_by_side(
            {
                title: without("mental against manual: | for a failure", rows)
                for title, rows in pilots.items()
            },
            times,
        ),
        "millan-rates": side_by_side(
            decisions, {"mode I: wrong": 1, "mode I: unknown": 0, "mode II: wrong": 1, "mode II: unknown": 0}
        ),
    }


def millan2008(bench: Bench, seeds: range) -> Tables:
    digits = {
        "right (%)": 0,
        "wrong (%; paper: at most)": 1,
        "channel capacity (bit/s; paper: 1 to 1.5)": 2,
        "keyboard: selections a letter": 2,
    }
    return {"keyboard": side_by_side({"Ours": rows_of("millan2008", Study(seeds))}, digits)}


def li2023(bench: Bench, seeds: range) -> Tables:
    muse = {"eeg": [str(bench.data / "p300-muse/visual/subject1")]}
    studies = {"Synthetic `trained`": Study(seeds), "Real Muse": Study(seeds, muse)}
    people = {
        title: without(" on averages of four|, looking away", rows)
        for title, rows in reproduce(bench, "li2023", studies).items()
    }
    digits = {
        "offline accuracy (%)": 0,
        "key press: right commands (%)": 0,
        "key press: false commands a minute": 2,
        "hands-free: right commands (%)": 0,
        "hands-free: false commands a minute": 2,
        "hands-free: rounds a decision": 1,
    }
    return {"li": side_by_side(people, digits)}


def dornhege2002(bench: Bench, seeds: range) -> Tables:
    repeats, folder = range(len(seeds)), bench.data / "motor-imagery/eegmmidb"
    recorded = {name: Study(repeats, {"eeg": [str(folder / name)]}) for name in ("S001", "S042")}
    people = {
        name: without(r"^(recordings|mean): |,? error \(%\)", rows)
        for name, rows in reproduce(bench, "dornhege2002", {"Synthetic": Study(repeats)} | recorded).items()
    }
    methods = ("best single", "CONCAT", "PROBdiff", "META", "PROBdiff, whole runs held out")
    table = [
        {"Error (%)": sentence_case(method), "Paper": theirs(people["Synthetic"][method])}
        | {name: f"{rows[method].estimate.value:.1f}" for name, rows in people.items()}
        for method in methods
    ]
    widths = {
        name: f"{max(rows[one].estimate.high - rows[one].estimate.low for one in methods):.0f}"
        for name, rows in people.items()
    }
    return {"dornhege": [*table, {"Error (%)": "Widest interval"} | widths]}


def measure(bench: Bench) -> Tables:
    seeds = range(FIRST_SEED, FIRST_SEED + bench.count(SEEDS))
    papers = (mano2013, millan2003, millan2008, li2023, dornhege2002)
    return {name: table for paper in papers for name, table in paper(bench, seeds).items()}
