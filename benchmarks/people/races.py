"""The logged races of Kumar et al. 2024 as logs, and quick races of a statistical person beside them."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from agents.games.race import TRACKS, Commander, Race
from eegsynth.io.command_log import CommandLog, LoggedRun
from eegsynth.statistical.schema import ScoreModel
from eegsynth.statistical.scores import ScoreSampler
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Screen
from sim.settings.pilots import PilotTraits
from sim.settings.seeds import Stream
from sim.sources.profiles import fitted_profile
from sim.studies.games.players import Player, race_wish

SIDES = ("left", "right")


def logged_races(folder: Path) -> pd.DataFrame:
    """Give a row for each race, with its `person`, `day`, `race`, `time_s` and its log as `run`."""
    keys = ["person", "day", "race"]
    races = pd.read_csv(folder / "races.csv").rename(columns={"race_time_s": "time_s"})
    curves, commands = (
        pd.read_csv(folder / f"{name}.csv").groupby(keys) for name in ("sections", "commands")
    )
    runs = []
    for key in races[keys].itertuples(index=False):
        wanted, given = curves.get_group(tuple(key)), commands.get_group(tuple(key))
        sides = (
            np.array([SIDES.index(side) for side in column]) for column in (wanted.wanted, given.command)
        )
        runs.append(LoggedRun(wanted.start_s.to_numpy(), next(sides), given.time_s.to_numpy(), next(sides)))
    return races.assign(run=runs)


def log_of(races: pd.DataFrame) -> CommandLog:
    return CommandLog(SIDES, list(races.run))


def replayed_s(run: LoggedRun) -> float:
    """Give each curve its logged commands, as long after its start, and give the race's time."""
    race = Race(tuple(run.wanted.tolist()))
    curves = run.spells_at(run.commands_s)
    for curve, start_s in enumerate(run.wanted_s):
        while len(race.wishes) <= curve:
            race.advance(race.left_s)
        for time_s, command in zip(
            run.commands_s[curves == curve], run.commands[curves == curve], strict=True
        ):
            wait_s = race.wishes[curve][0] + time_s - start_s - race.time_s
            if race.in_curve and 0 <= wait_s < race.left_s:
                race.advance(wait_s)
                race.give(command)
    race.advance(np.inf)
    return race.time_s


def simulated_races(model: ScoreModel, seeds: Sequence[int]) -> pd.DataFrame:
    """Give the races that `play race` does, without building a loop around each."""
    pilot, screen, rows = PilotTraits(), Screen(), []
    for seed in seeds:
        race, commander = Race(TRACKS[seed % len(TRACKS)]), Commander()
        profile = fitted_profile(model, seed)
        player = Player(partial(race_wish, race, pilot, profile.likelihoods), pilot, seed)
        sampler = ScoreSampler(partial(getattr, player, "intent"), profile.parameters, Stream.BRAIN.of(seed))
        while not race.is_over:
            player.show(screen)
            race.advance(PERIOD_S)
            race.give(commander.step(race.time_s, sampler.poll(race.time_s)))
        rows.append({"time_s": race.time_s, "run": LoggedRun.of(race.wishes, race.commands)})
    return pd.DataFrame(rows)
