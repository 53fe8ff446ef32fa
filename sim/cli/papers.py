"""The commands for the papers' experiments and games: `reproduce` and `play`."""

from importlib import import_module
from typing import Annotated, Any

import typer

import sim
from hardware._common.errors import InputError, look_up
from sim.cli import flags
from sim.cli.output import print_json, print_table, working
from sim.settings.commands import GAMES, OF_GAMES
from sim.settings.run import RunSettings
from sim.studies.papers import ON_RECORDINGS, PAPERS, WITH_PILOT


@flags.of(RunSettings, "events pilot seed")
def reproduce(
    paper: Annotated[str, typer.Argument(help=", ".join(PAPERS), metavar="PAPER")],
    eeg: Annotated[
        list[str] | None, flags.flag(f"Recordings, for {' or '.join(ON_RECORDINGS)}.", "PATH")
    ] = None,
    episodes: Annotated[int, flags.flag("Seeds for each condition (default 20).", "N")] = 20,
    as_json: flags.Json = False,
    **given: Any,
) -> None:
    """Run a paper's experiment, and set our figures beside its own."""
    title, pilot = look_up("paper", paper, PAPERS), given.get("pilot")
    if eeg and paper not in ON_RECORDINGS:
        raise InputError(
            f"{paper} runs on its own synthetic subjects; --eeg goes with {' or '.join(ON_RECORDINGS)}."
        )
    if pilot is not None and paper not in WITH_PILOT:
        raise InputError(f"{paper} has no pilot. Leave out --pilot, which goes with {', '.join(WITH_PILOT)}.")

    from sim.settings.checking import check_settings
    from sim.settings.pilots import USUAL_PILOT, load_pilot
    from sim.sources.catalogue import source_for
    from sim.studies.papers.study import Study

    settings = check_settings(given | {"episodes": episodes, "eeg": eeg or None})
    source_for(settings)
    pilot = USUAL_PILOT if pilot is None else pilot
    load_pilot(pilot)
    with working(title) as show:
        seeds = range(settings.seed, settings.seed + settings.episodes)
        study = Study(
            seeds,
            {"eeg": eeg, "events": settings.events} if eeg else {},
            show,
            pilot,
        )
        rows = [row.as_json() for row in import_module(f"sim.studies.papers.{paper}").reproduce(study)]
    pilot = pilot if paper in WITH_PILOT else None
    if as_json:
        head = {"paper": paper, "pilot": pilot, "seed": settings.seed, "episodes": settings.episodes}
        print_json(head | {"rows": rows})
    else:
        print(f"{title}{f', with the pilot {pilot}' if pilot else ''}. Low and high bound the 95 % interval.")
        print_table(list(rows[0]), [list(row.values()) for row in rows])


@flags.of(RunSettings, OF_GAMES)
def play(
    game: Annotated[str, typer.Argument(help=", ".join(GAMES), metavar="GAME")],
    text: Annotated[str | None, flags.flag('What to spell (default "hello world").', "TEXT")] = None,
    episodes: Annotated[
        int | None, flags.flag("How many races, on consecutive seeds (default 1).", "N")
    ] = None,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Spell on the virtual keyboard, play Pacman, or race a car."""
    with working("Playing"):
        result = sim.play(game, text=text, episodes=episodes, **settings)
    if as_json:
        print_json(result)
    elif game == "race":
        print_table(list(result["episodes"][0]), [list(one.values()) for one in result["episodes"]])
        print_table(["", "mean", "low", "high"], [["time_s", *result["summary"]["time_s"].values()]])
    else:
        print_table(["", ""], result.items())
