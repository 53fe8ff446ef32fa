"""Pictures of the games, each with a legend of what the tasks do just now."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pygame
from pygame import Rect, Surface, Vector2

from agents.games.pacman import MAZE, OPEN, Cell
from agents.games.speller import SYMBOLS, symbols_after
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT
from sim.window import theme
from sim.window.rider.symbols import COLOURS, spoken

_COLOURS = {LEFT: COLOURS["left"], AHEAD: theme.GREEN, RIGHT: COLOURS["stop"]}  # from left to right
_STEPS_A_CURVE = 60


def draw_game(surface: Surface, rect: Rect, tasks: Sequence[str], name: str, *state: Any) -> None:
    """Every size is a share of the height. The legend has a third of the width for each task."""
    line = rect.height // 16
    board = rect.move_to(height=rect.height - 2.5 * line)
    games: dict[str, Callable[..., Any]] = {"keyboard": _keyboard, "pacman": _pacman, "race": _race}
    captions = games[name](surface, board, *state)
    for place, (wish, colour) in enumerate(_COLOURS.items()):
        if wish not in captions:
            continue
        x = rect.left + (place + 0.5) * rect.width / 3
        for text, up, size in ((spoken(tasks[wish]), 1.7, line), (captions[wish], 0.6, 3 * line // 4)):
            at = (x, rect.bottom - up * line)
            theme.write(surface, text, at, size=size, colour=colour, width=rect.width // 3)


def _keyboard(
    surface: Surface, rect: Rect, wanted: str, typed: str, picks: Sequence[int], undoing: bool
) -> dict[int, str]:
    line = rect.height // 10
    for text, down, size, colour in ((wanted, 0.4, 0.6, theme.MUTED), (typed + "_", 1.5, 1.1, theme.WHITE)):
        at = (rect.centerx, rect.top + down * line)
        theme.write(surface, text, at, size=round(size * line), colour=colour, width=rect.width)
    top = rect.top + round(2.4 * line)
    done = (len(picks) - 1 if undoing else len(picks)) // 3 * 3
    candidates = symbols_after(list(picks[done:]))
    side = min(rect.width // 9, (rect.bottom - top) // 3)
    for index, symbol in enumerate(SYMBOLS):
        column, row = index // 9 * 3 + index % 3, index % 9 // 3
        key = Rect(rect.centerx + (column - 4.5) * side, top + row * side, side - 8, side - 8)
        colour = theme.WELL
        if symbol in candidates:
            block = candidates.index(symbol) * 3 // len(candidates)
            colour = theme.AMBER if undoing else list(_COLOURS.values())[block]
        pygame.draw.rect(surface, colour, key, border_radius=10)
        name = symbol.strip() or "space"
        theme.write(surface, name, key.center, size=side * 2 // 3, colour=theme.BLACK, width=key.width - 12)
    return {
        wish: ("keep" if wish == picks[-1] else "undo") if undoing else "this colour" for wish in _COLOURS
    }


def _pacman(
    surface: Surface, rect: Rect, cell: Cell, heading: Cell, wish: int, dots: frozenset[Cell]
) -> dict[int, str]:
    side = rect.height // len(MAZE)
    corner = Vector2(rect.centerx - side * len(MAZE[0]) / 2, rect.top)
    pygame.draw.rect(surface, theme.LINE, (corner, (side * len(MAZE[0]), side * len(MAZE))), border_radius=10)
    for spot in OPEN:
        surface.fill(theme.BACKGROUND, square := Rect(corner + Vector2(spot) * side, (side, side)))
        if spot in dots:
            pygame.draw.aacircle(surface, theme.TEXT, square.center, side / 9)
    centre, nose = corner + (Vector2(cell) + Vector2(0.5, 0.5)) * side, Vector2(heading) * side / 2
    pygame.draw.aacircle(surface, theme.AMBER, centre, 0.42 * side)
    theme.polygon(surface, theme.BACKGROUND, [centre, centre + nose.rotate(32), centre + nose.rotate(-32)])
    if wish != AHEAD:
        pygame.draw.aacircle(
            surface, _COLOURS[wish], centre + 0.5 * nose.rotate(-90 if wish == LEFT else 90), side / 7
        )
    theme.write(
        surface,
        f"score {len(OPEN) - 1 - len(dots)}",
        rect.topright,
        size=rect.height // 16,
        anchor="topright",
    )
    return {LEFT: "turn left", AHEAD: "go on", RIGHT: "turn right"}


def _race(
    surface: Surface,
    rect: Rect,
    track: Sequence[int],
    position: float,
    command: int | None,
    bars: Sequence[float],
    time_s: int,
) -> dict[int, str]:
    """The car stays in place and heads up. Each curve is an eighth of a turn, in the colour of its side."""
    unit, car = rect.height / 2.6, Vector2(rect.centerx, rect.top + 0.8 * rect.height)
    surface.set_clip(rect)
    for step in (-1 / _STEPS_A_CURVE, 1 / _STEPS_A_CURVE):
        point, heading = Vector2(car), Vector2(0, -unit * step)
        for along in position + step * np.arange(0.5, 3 * _STEPS_A_CURVE):
            if 0 <= along < len(track):
                side = track[math.floor(along)]
                heading.rotate_ip((-45 if side == LEFT else 45) * step)
                pygame.draw.aacircle(surface, _COLOURS[side], point := point + heading, unit / 9)
    surface.set_clip(None)
    is_fast = position < len(track) and command == track[math.floor(position)]
    for colour, size in ((theme.BLACK, 1.0), (theme.WHITE if is_fast else theme.MUTED, 0.72)):
        corners = (Vector2(0, -1.2), Vector2(0.75, 0.8), Vector2(-0.75, 0.8))
        theme.polygon(surface, colour, [car + corner * size * unit / 6 for corner in corners])
    for side, left in ((LEFT, rect.left + rect.width // 6), (RIGHT, rect.right - rect.width // 6)):
        well = Rect(left - unit / 8, rect.centery, unit / 4, rect.height / 2)
        surface.fill(theme.WELL, well)
        filled = round(well.height * bars[side])
        surface.fill(_COLOURS[side], (well.left, well.bottom - filled, well.width, filled))
    status = f"curve {min(math.floor(position) + 1, len(track))} of {len(track)}, {time_s} s"
    theme.write(surface, status, rect.topright, size=rect.height // 16, anchor="topright")
    return {LEFT: "left curve", RIGHT: "right curve"}
