"""`compare`, as a sweep: a cell for each person and arm, and another for each of its nulls."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from hardware._common.atomic import write_text
from hardware._common.errors import InputError, look_up, noting_warnings, warn
from hardware._common.wording import setting
from sim.loop.resolution import robot_of
from sim.report.cohort import cohort_page
from sim.settings.checking import check_settings
from sim.settings.commands import CompareArguments
from sim.settings.declaration import takes
from sim.settings.nulls import NULLS, TITLES, Null
from sim.settings.objects import as_written
from sim.settings.run import RunSettings
from sim.sources.catalogue import kind_of, takers_of
from sim.statistics.intervals import as_json
from sim.statistics.prompts import prompt_warnings
from sim.statistics.sampling import Row
from sim.studies.compare import analysis, prose
from sim.studies.compare.arms import ARM_KEYS, Arm, arms_of
from sim.studies.compare.people import Person, find_people, unreadable
from sim.studies.compare.result import FORMAT, ComparisonResult
from sim.studies.sweep.grid import MAX_EPISODES, Cell, Sweep, Tolerance, located
from sim.studies.sweep.ledger import by_cell
from sim.studies.sweep.playing import Played, Progress, check_ended_well, counting, folder_for, play_sweep

_OF_PEOPLE = ("eeg", "subject", "sham", "null", *ARM_KEYS)


@takes(CompareArguments)
def compare(arguments: CompareArguments) -> ComparisonResult:
    """Compare decoders and controllers across people, and judge each against its nulls.

    Each combination of `decoder`, `controller` and `tasks` is an arm, and is set against the first. A
    wheelchair drives `"offices"` by default. Each person has seeds of their own, counted on from `seed`.

    Returns:
        The JSON result of `bci-twin compare`, as a dictionary that also gives tables and a plot.

    Raises:
        hardware.InputError: A setting cannot be used, or no episode could be played. After the latter, and
            after Ctrl-C, the exception's `result` holds what there is.
    """
    with folder_for(arguments) as folder, counting(arguments.progress) as count:
        figures, played = _compare(folder, arguments, count)
    result = ComparisonResult(
        figures, folder=played.folder if arguments.out else None, rows=played.rows, cells=played.plan.cells
    )
    check_ended_well(played, result, is_empty=not result["people"])
    return result


def _compare(
    out: Path | None, arguments: CompareArguments, progress: Progress
) -> tuple[dict[str, Any], Played]:
    """Give the JSON result, and write it with its report."""
    people, shared = find_people(arguments.people), _shared(arguments)
    if arguments.day and not any(person.is_novice for person in people):
        raise InputError(
            f"{setting('day')} is a novice's day of practice. Give {setting('people', 'novice:0-11')}."
        )
    checked, arms = check_settings(shared), arms_of(people, shared, arguments.given(CompareArguments))
    asked = _asked(arguments.nulls, arms)
    conditions = [(arm, null) for arm in arms for null in (None, *arm.nulls) if null in (None, *asked)]
    if checked.episodes * len(people) * len(conditions) > MAX_EPISODES:
        raise InputError(
            f"that is over {MAX_EPISODES:,} episodes, which is the limit. Lower {setting('episodes')}."
        )
    with noting_warnings() as noted:
        excluded = unreadable(people, shared)
    cells = [
        Cell(
            {"person": person.name, **{key: arm.labels[key] or "" for key in ARM_KEYS}, "null": null or ""},
            _settings_for(person, {**shared, **arm.settings, "null": null}),
            _seeds(checked, number),
        )
        for (number, person), (arm, null) in product(enumerate(people), conditions)
        if person.name not in excluded
    ]
    if not cells:
        raise InputError(
            "\n".join(["nobody's files can be used.", *(f"{name}: {why}" for name, why in excluded.items())])
        )
    plan = Sweep("compare", ("person", *ARM_KEYS, "null"), tuple(cells), Tolerance())
    played = play_sweep(plan, out, arguments, progress)
    left_out = [{"person": name, "arm": None, "cause": cause} for name, cause in excluded.items()]
    with noting_warnings(into=noted):
        by_arm = _people_by_arm(played.rows, arms, left_out)
    rows = [
        {"arm": arm.title, **arm.labels}
        | analysis.arm_row(own, len(arms))
        | {"description": arm.description(own)}
        for arm, own in zip(arms, by_arm, strict=True)
    ]
    pairs = [
        {"arm": arm.title, **arm.labels, "against": arms[0].title} | pair
        for arm, pair in zip(arms[1:], analysis.comparisons(by_arm[0], by_arm[1:]), strict=True)
    ]
    drove = {one["person"] for own in by_arm for one in own}
    partial = f"Stopped after {len(played.rows)} of {played.planned} episodes, so this is incomplete.\n"
    result = as_json(
        {
            "format": FORMAT,
            "answer": (partial if played.interruption else "")
            + prose.answer(rows, pairs, {arm.title: arm.nulls for arm in arms}),
            "methods": prose.methods(arms, rows, [one for one in people if one.name in drove])
            if drove
            else None,
            "config": {key: value for key, value in as_written(checked).items() if key not in _OF_PEOPLE}
            | {"world": arms[0].experiment.settings.written["world"]},
            "warnings": noted,
            "excluded": left_out,
            "complete": played.interruption is None,
            "people": [row for own in by_arm for row in own],
            "arms": rows,
            "comparisons": pairs,
        }
    )
    with played.saving():
        write_text(played.folder / "compare.json", json.dumps(result, indent=1) + "\n")
        write_text(played.folder / "report.html", cohort_page(result))
    return result, played


def _shared(arguments: CompareArguments) -> dict[str, Any]:
    """A wheelchair drives `offices` unless told otherwise, since luck finishes its usual corridor."""
    given = {key: value for key, value in arguments.given(RunSettings).items() if key not in ARM_KEYS}
    is_chair = robot_of(arguments.robot or "wheelchair").kind == "wheelchair"
    return {"episodes": arguments.episodes} | ({"world": "offices"} if is_chair else {}) | given


def _asked(nulls: Sequence[str] | None, arms: Sequence[Arm]) -> list[str]:
    applying = list(dict.fromkeys(null for arm in arms for null in arm.nulls))
    if nulls is None:
        return [*applying]
    names = [name.strip().lower() for name in nulls]
    for name in filter(None, names):
        look_up("null", name, dict.fromkeys([*NULLS, "none"]))
        if name not in (*applying, "none"):
            raise InputError(
                f"{setting('nulls')} has {name}, which does not apply: lights and flashes are meant to "
                f"reach the eyes.\nChoose from: {', '.join(applying)}."
            )
    return names


def _seeds(settings: RunSettings, person: int) -> tuple[int, ...]:
    """Each person has floors of their own, so that an interval over people covers the floors too."""
    first = settings.seed + person * settings.episodes
    return tuple(range(first, first + settings.episodes))


def _settings_for(person: Person, settings: Mapping[str, Any]) -> dict[str, Any]:
    """In a cohort of recordings and subjects, each gets the settings that go with their source."""
    source = kind_of(person.among({}).get("eeg", "synthetic"))
    own = {key: value for key, value in settings.items() if value is not None and source in takers_of(key)}
    return person.among(
        {key: located(key, value, Path()) for key, value in own.items() if key not in ("seed", "episodes")}
    )


def _people_by_arm(rows: list[Row], arms: Sequence[Arm], left_out: list[dict[str, Any]]) -> list[list[Row]]:
    """Sum up each person in each arm. Add to `left_out` who could not start in one, and warn of it all.

    An arm that drives others, but always crashes with somebody, has failed that person.
    """
    cells, by_arm, notes = by_cell(rows), [list[Row]() for _ in arms], list[str]()
    working = {labels[1:] for labels, own in cells.items() if any("error" not in row for row in own)}
    for name, (arm, people) in product(
        dict.fromkeys(key[0] for key in cells), zip(arms, by_arm, strict=True)
    ):
        labels = tuple(arm.labels[key] or "" for key in ARM_KEYS)
        episodes = cells.get((name, *labels, ""), [])
        if (*labels, "") in working and not all(row.get("unprepared") for row in episodes):
            nulls, absent = _usable({null: cells.get((name, *labels, null), []) for null in NULLS}, episodes)
            people.append(
                {"person": name, "arm": arm.title, **arm.labels} | analysis.person_row(episodes, nulls)
            )
            notes += [f"{name}, {arm.title}: {note}" for note in (*_notes(episodes), *absent)]
        elif errors := [row["error"] for row in episodes if "error" in row]:
            left_out.append({"person": name, "arm": arm.title, "cause": errors[0]})
    for one in left_out:
        warn(f"{one['person']} is left out of {one['arm'] or 'every arm'}: {one['cause']}")
    for note in notes:
        warn(note)
    return by_arm


def _usable(
    nulls: Mapping[Null, list[Row]], episodes: Sequence[Row]
) -> tuple[dict[Null, list[Row]], list[str]]:
    """Give the nulls that drove every seed that the arm did, and why the others did not.

    A null that fails by crashing would flatter the arm.
    """
    seeds = {row["seed"] for row in episodes if "error" not in row}
    usable, causes = {}, []
    for null, rows in nulls.items():
        if errors := [row["error"] for row in rows if "error" in row and row["seed"] in seeds]:
            causes.append(f"there is no figure for {TITLES[null]}: {errors[0]}")
        elif len(rows) == len(episodes) and any("error" not in row for row in rows):
            usable[null] = rows
    return usable, causes


def _notes(episodes: Sequence[Row]) -> list[str]:
    """A null's own warnings are left out, since its decoder is meant to be poor."""
    crashes = [row["error"] for row in episodes if "error" in row]
    noted = dict.fromkeys(note for row in episodes for note in row.get("warnings", ()))
    crashed = [f"{len(crashes)} episodes crashed, and count as failures: {crashes[0]}"] if crashes else []
    return [*crashed, *prompt_warnings(episodes), *noted]
