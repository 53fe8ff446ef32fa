"""A game from start to end, on any source of decisions."""

from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any

from agents.games.pacman import Pacman
from agents.games.speller import SYMBOLS, Speller
from hardware._common.errors import InputError
from hardware.contracts.dialogue import AHEAD, Evidence
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.settings.checking import check_settings
from sim.studies.games.players import Player, pacman_wish, spelling_wish

_SECONDS_A_LETTER = 120.0
_PACMAN_S = 300.0


def game_experiment(settings: Mapping[str, object]) -> Experiment:
    """The games share their channels, tasks and self-paced decoder with the Khepera of the same lab."""
    return Experiment(check_settings({"world": "house"} | dict(settings)))


def spell(experiment: Experiment, seed: int, text: str) -> dict[str, Any]:
    text, speller = text.lower(), Speller()
    if unknown := sorted(set(text) - set(SYMBOLS)):
        raise InputError(
            f"the keyboard has no {' '.join(map(repr, unknown))}. It has the letters a to z, and the space."
        )
    if not text:
        raise InputError("--text is empty. Give something to spell.")
    result = _play(
        experiment,
        seed,
        speller.step,
        Player(partial(spelling_wish, speller, text), experiment.settings.pilot, seed),
        over=lambda: speller.text == text and not speller.undoing and len(speller.picks) == 3 * len(text),
        picture=lambda: ("keyboard", text, speller.text, tuple(speller.picks), speller.undoing),
        max_time_s=_SECONDS_A_LETTER * len(text),
    )
    return result | {"text": speller.text, "selections": speller.selections, "undone": speller.undone}


def chase(experiment: Experiment, seed: int) -> dict[str, Any]:
    game = Pacman()
    result = _play(
        experiment,
        seed,
        game.step,
        Player(partial(pacman_wish, game), experiment.settings.pilot, seed),
        over=lambda: not game.dots,
        picture=lambda: ("pacman", game.cell, game.heading, game.next_turn, game.dots),
        max_time_s=_PACMAN_S,
    )
    return result | {"score": game.score, "dots_left": len(game.dots)}


def _of_three(evidence: Evidence | None) -> Evidence | None:
    """A fourth or fifth class stands for no choice: its probability is shared among the first three."""
    if evidence is None or len(evidence.probabilities) == 3:
        return evidence
    choice = evidence.choice if evidence.choice in range(3) else None
    return Evidence(evidence.probabilities[:3] + evidence.probabilities[3:].sum() / 3, choice)


def _play(
    experiment: Experiment,
    seed: int,
    step: Callable[[Evidence | None], None],
    player: Player,
    *,
    over: Callable[[], bool],
    picture: Callable[[], tuple[Any, ...]],
    max_time_s: float,
) -> dict[str, Any]:
    """Play until the game is over, the time is up, or somebody stops it."""
    if len(classes := experiment.source.answers) <= AHEAD:
        raise InputError(
            f"the games offer three choices, and there are {len(classes)} classes: {', '.join(classes)}.\n"
            "Name three or more in --tasks."
        )
    decisions, time_s = 0, 0.0
    with closing(Frontend(experiment)) as frontend, suppress(KeyboardInterrupt):
        frontend.reset(seed, player)
        while not over() and time_s < (experiment.settings.max_time or max_time_s) and not frontend.verdict():
            if frontend.station and frontend.station.window:
                from sim.window.games import draw_game  # loads pygame

                frontend.station.window.exhibit(draw_game, experiment.source.answers, *picture())
            frontend.present(None)
            frontend.clock.tick()
            step(_of_three(evidence := frontend.listen()))
            decisions, time_s = decisions + (evidence is not None), frontend.clock.now_s()
    return {"success": over(), "time_s": time_s, "decisions": decisions}
