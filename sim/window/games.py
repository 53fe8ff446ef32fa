"""Pictures of the two games, each with a legend of what the tasks do just now."""

from collections.abc import Sequence
from typing import Any

import pygame
from pygame import Rect, Surface, Vector2

from agents.games.pacman import MAZE, OPEN, Cell
from agents.games.speller import SYMBOLS, symbols_after
from hardware.contracts.dialogue import AHEAD, LEFT, RIGHT
from sim.window import theme

_COLOURS = {LEFT: theme.BLUE, AHEAD: theme.GREEN, RIGHT: theme.RED}  # from left to right on the screen


def draw_game(surface: Surface, rect: Rect, tasks: Sequence[str], name: str, *state: Any) -> None:
    room = theme.card(surface, rect, name)
    board, legend = room.move_to(height=room.height - 56), room.move_to(height=44, bottom=room.bottom)
    captions = (_keyboard if name == "keyboard" else _pacman)(surface, board, *state)
    for place, (wish, colour) in enumerate(_COLOURS.items()):
        at = (legend.left + (place + 0.5) * legend.width / 3, legend.centery)
        theme.write(surface, f"{tasks[wish].replace('_', ' ')}: {captions[wish]}", at, size=22, colour=colour)


def _keyboard(
    surface: Surface, rect: Rect, wanted: str, typed: str, picks: Sequence[int], undoing: bool
) -> dict[int, str]:
    theme.write(surface, wanted, (rect.centerx, rect.top + 6), size=22, colour=theme.MUTED, width=rect.width)
    theme.write(surface, typed + "_", (rect.centerx, rect.top + 50), size=40, width=rect.width)
    done = (len(picks) - 1 if undoing else len(picks)) // 3 * 3
    candidates = symbols_after(list(picks[done:]))
    side = min(rect.width // 9, (rect.height - 96) // 3)
    for index, symbol in enumerate(SYMBOLS):
        column, row = index // 9 * 3 + index % 3, index % 9 // 3
        key = Rect(rect.centerx + (column - 4.5) * side, rect.top + 96 + row * side, side - 8, side - 8)
        colour = theme.WELL
        if symbol in candidates:
            block = candidates.index(symbol) * 3 // len(candidates)
            colour = theme.AMBER if undoing else list(_COLOURS.values())[block]
        pygame.draw.rect(surface, colour, key, border_radius=10)
        name = symbol.strip() or "space"
        theme.write(surface, name, key.center, size=36, colour=theme.BACKGROUND, width=key.width - 12)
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
    theme.write(surface, f"score {len(OPEN) - 1 - len(dots)}", rect.topright, size=22, anchor="topright")
    return {LEFT: "turn left", AHEAD: "go on", RIGHT: "turn right"}
