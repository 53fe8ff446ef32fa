"""What every environment takes beside the flags of `run`: the reward's weights, and `reset`'s options."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from hardware._common.tables import Table, check_table
from sim.settings.kinds import spot

Spot = Annotated[str, BeforeValidator(spot)]


class Rewards(Table):
    """The reward for each second's worth of progress at top speed, each second, contact and goal."""

    progress: float = 1.0
    time: float = -0.1
    contact: float = -5.0
    goal: float = 10.0


class Trip(Table):
    """A start and a goal: a place's name, (x, y) or (x, y, degrees). None leaves it as it was set."""

    start: Spot | None = None
    goal: Spot | None = None


def check_rewards(weights: Mapping[str, float] | None) -> Rewards:
    return check_table("rewards", {} if weights is None else weights, Rewards)


def check_options(options: Mapping[str, object] | None) -> Trip:
    return check_table("options", options or {}, Trip)
