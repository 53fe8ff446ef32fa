"""The recorded cohorts on office floors, with their nulls."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.bench import Bench, Table, Tables, written
from sim.settings.nulls import NULLS
from sim.studies.compare.result import ComparisonResult

DEVELOPED_ON = "S008"  # and the people before
WITH_FEET = ("S001", "S042")
SSVEP = {"unit": "mV", "events": "rest=1,13hz=2,21hz=3,17hz=4"}  # the files of Kalunga 2016
EPISODES = 12
BOTH = ["copilot", "learned"]


def rows_of(title: str, study: ComparisonResult) -> Table:
    return [
        {
            "People": title if arm is study["arms"][0] else "",
            "Controller": f"`{arm['controller']}`",
            "Verdict": f"`{arm['verdict']}`",
            "Arrival rate": written(arm["success_rate"]),
            **{
                null.capitalize(): f"{own['value']:.2f}" if (own := arm["nulls"][null]) else ""
                for null in NULLS
            },
        }
        for arm in study["arms"]
    ]


def details_of(study: ComparisonResult) -> Table:
    """Give a column for each controller."""
    columns = {}
    gains = {one["controller"]: one["success_difference"] for one in study["comparisons"]}
    episodes = study.to_frame("episodes")
    for arm in study["arms"]:
        people = [one for one in study["people"] if one["arm"] == arm["arm"]]
        others = [one for one in people if one["person"] > DEVELOPED_ON] or people
        own = episodes[episodes.controller == arm["controller"]]
        columns[f"`{arm['controller']}`"] = {
            "Arrival rate, less `copilot`'s": written(gains.get(arm["controller"]), sign="+"),
            "The same, less the visual null's": written(arm["above_nulls"]["visual"]["difference"], sign="+"),
            "The six not used in development; their visual null": "{:.2f}; {:.2f}".format(
                sum(one["success_rate"] for one in others) / len(others),
                sum(one["nulls"]["visual"]["value"] for one in others) / len(others),
            ),
            "People who arrive over half the time": sum(one["success_rate"] > 0.5 for one in people),
            "Efficiency": written(arm["efficiency"]),
            "Episodes with a contact, nulls included": f"{(own.contacts > 0).sum()} of {len(own)}",
            "Most prompt changes a minute": f"{own.prompt_changes_per_min.max():.0f}",
        }
    titles = next(iter(columns.values()))
    return [
        {"Imagery": title} | {name: column[title] for name, column in columns.items()} for title in titles
    ]


def imagery_people(bench: Bench) -> Sequence[Path]:
    return bench.some(sorted((bench.data / "motor-imagery" / "eegmmidb").glob("S*")), 2)


def imagery_study(bench: Bench) -> ComparisonResult:
    return bench.compare("imagery", imagery_people(bench), controller=BOTH, episodes=EPISODES)


def measure(bench: Bench) -> Tables:
    people, imagery = imagery_people(bench), imagery_study(bench)
    hands_only = [one for one in people if one.name not in WITH_FEET]
    looking = bench.some(sorted((bench.data / "ssvep").glob("subject*")), 2)
    with_rest = bench.compare("with-rest", hands_only, tasks="left_hand,right_hand,rest", episodes=3)
    lights = bench.compare("lights", looking, episodes=6, **SSVEP)
    three_lights = bench.compare(
        "three-lights", looking, controller=BOTH, tasks="13hz,21hz,17hz", episodes=2, **SSVEP
    )
    return {
        "arrivals": [
            *rows_of("12 with imagery, 12 episodes each", imagery),
            *rows_of("Ten of them with uncued rest as a class, 3 each", with_rest),
            *rows_of("Six with SSVEP, 6 each", lights),
            *rows_of("The same without rest as a class, 2 each", three_lights),
        ],
        "details": details_of(imagery),
    }
