"""The pilot at the screen applications. Each is a `Mind` that sees the game a reaction time late."""

from collections import deque
from collections.abc import Callable

from agents.games.pacman import OPEN, Cell, Pacman, beside, turned
from agents.games.race import FAST_CURVE_S, Race
from agents.games.speller import Speller, picks_for
from agents.likelihoods import Likelihoods
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT, Screen
from sim.pilot.human_error import Lapses
from sim.settings.pilots import PilotTraits
from sim.settings.seeds import Stream


class Player:
    """Of the pilot's traits, a game takes the reaction time and the lapses."""

    def __init__(self, wish: Callable[[], int], traits: PilotTraits, seed: int) -> None:
        self._wish = wish
        self._wishes: deque[int] = deque(maxlen=round(traits.reaction_s / PERIOD_S) + 1)
        self._lapses = Lapses(traits, Stream.PILOT.rng(seed))
        self.intent: int | None = None

    def show(self, screen: Screen) -> None:
        self._wishes.append(self._wish())
        self.intent = None if self._lapses.step() else self._wishes[0]


def spelling_wish(speller: Speller, text: str) -> int:
    """Pick the next block. After a mistake, pick anything, undo that, and go on undoing."""
    wanted, picks = picks_for(text), speller.picks
    on_track = picks == wanted[: len(picks)]
    if speller.undoing:
        return picks[-1] if on_track else (picks[-1] + 1) % 3
    return wanted[len(picks)] if on_track and len(picks) < len(wanted) else LEFT


def pacman_wish(game: Pacman) -> int:
    """Give the choice, at the next opening, that begins the shortest way to a dot beyond it."""
    cell, passed = game.cell, set[Cell]()
    while not any(beside(cell, turned(game.heading, side)) in OPEN for side in (LEFT, RIGHT)):
        passed.add(cell := beside(cell, game.heading))
    dots = game.dots - passed
    frontier = deque((beside(cell, turned(game.heading, wish)), wish) for wish in (AHEAD, LEFT, RIGHT))
    seen = {cell}
    while frontier:
        cell, wish = frontier.popleft()
        if cell in OPEN and cell not in seen:
            if cell in dots:
                return wish
            seen.add(cell)
            frontier += ((beside(cell, step), wish) for step in ((1, 0), (0, 1), (-1, 0), (0, -1)))
    return AHEAD


def race_wish(race: Race, traits: PilotTraits, told: Likelihoods | None) -> int:
    """Give the side of this curve or, where a change of task would show only after its end, of the next."""
    lead_s = traits.anticipation * (traits.reaction_s + (told.lag_s if told else 0.0))
    is_ending = race.in_curve and race.progress > 1 - lead_s / FAST_CURVE_S
    return race.track[min(race.curve + is_ending, len(race.track) - 1)]
