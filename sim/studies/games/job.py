"""`play`: the command as a function."""

from typing import Any

from hardware._common.errors import InputError, look_up
from hardware._common.wording import setting
from sim.settings.commands import GAMES, OF_GAMES
from sim.studies.games.playing import chase, game_experiment, race_experiment, race_result, races, spell


def play(
    game: str, *, text: str | None = None, episodes: int | None = None, **settings: Any
) -> dict[str, Any]:
    """Spell on the virtual keyboard, play Pacman, or race a car.

    Args:
        game: `"keyboard"`, `"pacman"` or `"race"`.
        text: What to spell. By default, hello world.
        episodes: How many races, on consecutive seeds.
        **settings: The other flags of `bci-twin play`, as for `simulate`.

    Returns:
        The JSON result of `bci-twin play`. That of the race has `episodes`, each with `time_s`.
    """
    look_up("game", game, dict.fromkeys(GAMES))
    for name in settings:
        look_up("keyword", name, dict.fromkeys(OF_GAMES.split()))
    for name, value, own in (("text", text, "keyboard"), ("episodes", episodes, "race")):
        if value is not None and game != own:
            raise InputError(f"{setting(name)} goes with the {own}. Leave it out for {game}.", setting=name)
    experiment = (
        race_experiment(settings | {"episodes": episodes}) if game == "race" else game_experiment(settings)
    )
    first = experiment.settings.seed
    if game == "race":
        return race_result(races(experiment, range(first, first + experiment.settings.episodes)), first)
    return (
        chase(experiment, first)
        if game == "pacman"
        else spell(experiment, first, "hello world" if text is None else text)
    )
