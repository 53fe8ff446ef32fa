"""The `play` command."""

from typing import Annotated, Any

import typer

from hardware._common.errors import InputError, look_up
from sim.cli import flags
from sim.cli.output import print_json, print_table, working
from sim.settings.run import RunSettings

_GAMES = dict.fromkeys(["keyboard", "pacman"])


@flags.of(
    RunSettings,
    "eeg subject accuracy decoder model tasks channels events sfreq unit errp adapt pilot seed max_time rig "
    "view",
)
def play(
    game: Annotated[str, typer.Argument(help=" or ".join(_GAMES), metavar="GAME")],
    text: Annotated[str | None, flags.flag('What to spell (default "hello world").', "TEXT")] = None,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Spell on the virtual keyboard, or play Pacman."""
    look_up("game", game, _GAMES)
    if text is not None and game != "keyboard":
        raise InputError("--text goes with the keyboard. Leave it out for Pacman.")

    from sim.studies.games.playing import chase, game_experiment, spell

    with working("Playing"):
        experiment = game_experiment(settings)
        first = experiment.settings.seed
        result = (
            chase(experiment, first)
            if game == "pacman"
            else spell(experiment, first, "hello world" if text is None else text)
        )
    if as_json:
        print_json(result)
    else:
        print_table(["", ""], result.items())
