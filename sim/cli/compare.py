"""The `compare` command."""

from typing import Annotated, Any

import typer

import sim
from sim.cli import flags
from sim.cli.output import (
    attempt,
    end_if_interrupted,
    pauses_line,
    print_json,
    print_table,
    say,
    with_interval,
)
from sim.settings.nulls import NULLS

_PEOPLE = "A quoted glob of people's folders, a BIDS root, random:A-B, moabb:NAME, or subjects (repeatable)."


@flags.of_run(without="eeg subject accuracy model sham null backend rig yes view")
def compare(
    people: Annotated[list[str], flags.flag(_PEOPLE, "PEOPLE")],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    decoder: Annotated[list[str] | None, flags.flag("As for run; repeat it to compare.", "NAME")] = None,
    controller: Annotated[list[str] | None, flags.flag("As for run; repeat it to compare.", "NAME")] = None,
    tasks: Annotated[list[str] | None, flags.flag("As for run; repeat it to compare.", "LIST")] = None,
    nulls: Annotated[
        str | None, flags.flag("Of sham,shuffled,visual,eyes, or none (default: all that apply).", "LIST")
    ] = None,
    world: Annotated[str | None, flags.flag("As for run, but offices by default.", "WORLD")] = None,
    episodes: Annotated[int, flags.flag("For each person, arm and null (default 12).", "N")] = 12,
    out: flags.Out = None,
    resume: flags.Resume = False,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Compare decoders and controllers across people, and judge each against its nulls."""
    result, stop = attempt(
        lambda: sim.compare(
            [*people, *(more or ())],  # a glob without quotes arrives as one value and some more
            decoder=decoder or None,
            controller=controller or None,
            tasks=[[name.strip() for name in one.split(",") if name.strip()] for one in tasks or ()] or None,
            nulls=nulls,
            world=world,
            episodes=episodes,
            out=out or True,
            resume=resume,
            workers=workers,
            scheduler=scheduler,
            **settings,
        )
    )
    assert result.folder
    if as_json:
        print_json(result)
    else:
        _print_arms(result)
    say(f"Report: {result.folder / 'report.html'}")
    end_if_interrupted(stop)
    if stop:
        raise stop


def _print_arms(result: dict[str, Any]) -> None:
    ran = [null for null in NULLS if any(arm["nulls"][null] for arm in result["arms"])]
    titles = {"success_rate": "arrival"} | {str(null): str(null) for null in ran}
    titles |= {"offline_accuracy": "offline accuracy", "efficiency": "efficiency"}
    people = [
        one | {null: rate and rate["value"] for null, rate in one["nulls"].items()}
        for one in result["people"]
    ]
    print_table(
        ["person", "arm", *titles.values()],
        [
            [one[key] for key in ("person", "arm", *titles)]
            for one in sorted(people, key=lambda one: one["person"])
        ],
    )
    arms = [arm | arm["nulls"] for arm in result["arms"]]
    print_table(
        ["", *(arm["arm"] for arm in arms)],
        [
            *([key, *(arm[key] for arm in arms)] for key in ("verdict", "people")),
            *(
                [title, *(arm[key] and with_interval(**arm[key]) for arm in arms)]
                for key, title in titles.items()
            ),
        ],
    )
    for arm in (arm for arm in result["arms"] if "stop_s" in arm):
        means = {
            key: figure["value"]
            for key, figure in arm.items()
            if isinstance(figure, dict) and "value" in figure
        }
        print(f"{arm['arm']}: {pauses_line(means)}")
    print(result["answer"])
