"""A game from start to end, on any source of decisions."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any

from agents.games.pacman import Pacman
from agents.games.race import LONGEST_S, TRACKS, Commander, Race
from agents.games.speller import SYMBOLS, Speller
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import AHEAD, Evidence
from sim.loop.experiment import Experiment
from sim.loop.frontend import Frontend
from sim.settings.checking import check_settings
from sim.settings.defaults import LIMBS
from sim.sources.catalogue import kind_of, recordings_in
from sim.statistics.intervals import as_json
from sim.studies.games.players import Player, pacman_wish, race_wish, spelling_wish
from sim.studies.games.race_figures import RACE_TIMES_S, commands_of, log_of, mean_within

_SECONDS_A_LETTER = 120.0
_PACMAN_S = 300.0


def game_experiment(settings: Mapping[str, object]) -> Experiment:
    """The games share their channels, tasks and self-paced decoder with the Khepera of the same lab."""
    experiment = Experiment(check_settings({"world": "house"} | dict(settings)))
    if len(classes := experiment.source.answers) <= AHEAD:
        raise InputError(
            f"this game offers three choices, and there are {len(classes)} classes: {', '.join(classes)}.\n"
            "Name three or more in --tasks, or play the race."
        )
    return experiment


def race_experiment(settings: Mapping[str, object]) -> Experiment:
    """The race shares the wheelchair's decoder. Its classes are the hands, unless the person has others."""
    given = check_settings({"world": "offices"} | dict(settings))
    source = kind_of(given.eeg[0])
    is_fitted = given.subject and not (source.has_samples or given.accuracy)
    is_evoked = str(given.decoder).lower().startswith(("ssvep", "p300"))
    if not (recordings_in(given).sources or given.tasks or given.model or is_fitted or is_evoked):
        given = given.replace(tasks=LIMBS[:2])
    experiment = Experiment(given)
    if not experiment.paradigm.pacing.beat_s:
        raise InputError(
            f"the race needs self-paced decisions, and these are {experiment.paradigm.pacing}.\n"
            f"Give a {setting('decoder')} or recordings of imagery or lights."
        )
    return experiment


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
        lambda evidence: speller.step(_of_three(evidence)),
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
        lambda evidence: game.step(_of_three(evidence)),
        Player(partial(pacman_wish, game), experiment.settings.pilot, seed),
        over=lambda: not game.dots,
        picture=lambda: ("pacman", game.cell, game.heading, game.next_turn, game.dots),
        max_time_s=_PACMAN_S,
    )
    return result | {"score": game.score, "dots_left": len(game.dots)}


def races(experiment: Experiment, seeds: Iterable[int]) -> list[Race]:
    """Drive a race on each seed, until somebody stops one."""
    driven = []
    for seed in seeds:
        race, was_stopped = _race(experiment, seed)
        driven.append(race)
        if was_stopped:
            break
    return driven


def _race(experiment: Experiment, seed: int) -> tuple[Race, bool]:
    race, commander = Race(TRACKS[seed % len(TRACKS)]), Commander()
    pilot = experiment.settings.pilot

    def step(evidence: Evidence | None) -> None:
        race.advance(PERIOD_S)
        race.give(commander.step(race.time_s, evidence))

    result = _play(
        experiment,
        seed,
        step,
        Player(partial(race_wish, race, pilot, experiment.source.likelihoods(seed)), pilot, seed),
        over=lambda: race.is_over,
        picture=lambda: ("race", race.track, race.position, race.command, commander.bars, int(race.time_s)),
        max_time_s=LONGEST_S,
    )
    return race, not race.is_over and result["time_s"] < (experiment.settings.max_time or LONGEST_S)


def race_result(driven: list[Race], first_seed: int) -> dict[str, Any]:
    """The mean time is unknown unless every race was finished."""
    episodes = []
    for seed, race in enumerate(driven, start=first_seed):
        rights = commands_of(log_of(race)).right
        figures = {"commands": len(rights), "accuracy": float(rights.mean()) if len(rights) else None}
        episodes.append({"seed": seed, "success": race.is_over, "time_s": round(race.time_s, 2), **figures})
    times_s = [one["time_s"] for one in episodes] if all(race.is_over for race in driven) else []
    return {"episodes": episodes, "summary": as_json({"time_s": mean_within(times_s, RACE_TIMES_S)})}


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
    decisions, time_s = 0, 0.0
    with closing(Frontend(experiment)) as frontend, suppress(KeyboardInterrupt):
        frontend.reset(seed, player)
        while not over() and time_s < (experiment.settings.max_time or max_time_s) and not frontend.verdict():
            if frontend.station and frontend.station.window:
                from sim.window.games import draw_game  # loads pygame

                frontend.station.window.exhibit(draw_game, experiment.source.answers, *picture())
            frontend.present(None)
            frontend.clock.tick()
            step(evidence := frontend.listen())
            decisions, time_s = decisions + (evidence is not None), frontend.clock.now_s()
    return {"success": over(), "time_s": time_s, "decisions": decisions}
