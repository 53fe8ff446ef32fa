"""The `play` command."""

from typing import Annotated

import typer

from hardware._common.errors import InputError, look_up
from sim.cli import flags
from sim.cli.output import print_json, print_table, working

_GAMES = dict.fromkeys(["keyboard", "pacman"])


def play(
    context: typer.Context,
    game: Annotated[str, typer.Argument(help=" or ".join(_GAMES), metavar="GAME")],
    text: Annotated[str | None, flags.flag('What to spell (default "hello world").', "TEXT")] = None,
    eeg: flags.Eeg = None,
    subject: flags.Subject = None,
    accuracy: flags.Accuracy = None,
    decoder: flags.Decoder = None,
    model: flags.Model = None,
    tasks: flags.Tasks = None,
    channels: flags.Channels = None,
    events: flags.Events = None,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    errp: flags.Errp = None,
    adapt: flags.Adapt = None,
    pilot: flags.Pilot = None,
    seed: flags.Seed = None,
    max_time: flags.MaxTime = None,
    rig: flags.Rig = None,
    view: flags.View = False,
    as_json: flags.Json = False,
) -> None:
    """Spell on the virtual keyboard, or play Pacman."""
    look_up("game", game, _GAMES)
    if text is not None and game != "keyboard":
        raise InputError("--text goes with the keyboard. Leave it out for Pacman.")

    from sim.studies.games.playing import chase, game_experiment, spell

    with working("Playing"):
        experiment = game_experiment(flags.settings_of(context, without=("game", "text")))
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
