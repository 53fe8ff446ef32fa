"""A prompt as a row of tiles: what `Prompt.shown` gives, and nothing more."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pygame
from pygame import Rect, Surface

from hardware.contracts.dialogue import LEFT, RIGHT, Meaning, Phase, Prompt, Screen
from sim.window import theme
from sim.window.panel import Panel
from sim.window.rider.symbols import COLOURS, DIMMED, Symbol, draw_symbol, spoken

NO_TASK = "no task"
_TEXT = 13  # in hundredths of a tile's height: the same for a task, its answer and a note
_QUESTIONS = {"left": "Turn left?", "right": "Turn right?", "ahead": "Go ahead?", "back": "Go back?"}


@dataclass(frozen=True, slots=True)
class Tile:
    """One task, or a proposal. A note is a further meaning, after the word that tells how it is reached."""

    title: str
    symbol: Symbol
    words: str = ""
    notes: tuple[tuple[str, Symbol], ...] = ()
    bar: float | None = None
    fill: theme.Colour | None = None
    frame: theme.Colour | None = None
    width: float = 1.0


def tiles_of(screen: Screen, tasks: Sequence[str]) -> list[Tile]:
    """Give the tiles from left to right. Each task keeps its place."""
    prompt = screen.prompt or Prompt(())
    if prompt.yes is not None and screen.phase is not Phase.RELAX:
        return _proposal(screen, prompt, prompt.yes, tasks)
    order = _left_to_right(range(len(tasks)))
    tiles = [task_tile(screen, task, tasks[task]) for task in order]
    if prompt.idle:
        idle = Symbol() if screen.phase is Phase.RELAX else Symbol.of(prompt.idle)
        tiles.insert(1, Tile(NO_TASK, idle, idle.words))
    return tiles


def task_tile(screen: Screen, task: int, name: str) -> Tile:
    """Give a class's tile. While the person relaxes, only the one that was taken has its symbol."""
    is_asked = screen.prompt and (screen.phase is not Phase.RELAX or task == screen.taken)
    shown = screen.prompt.shown() if screen.prompt and is_asked else []
    first, *others = [Symbol.of(answer) for own, answer in shown if own == task] or [Symbol()]
    kept_up = {LEFT: "turn round", RIGHT: "stop"}.get(task)
    notes = tuple(("hold" if other.name == kept_up else "or", other) for other in others)
    return _with_state(Tile(spoken(name), first, first.words, notes), screen, task)


def _proposal(screen: Screen, prompt: Prompt, yes: int, tasks: Sequence[str]) -> list[Tile]:
    """Another class with answers means no. One that only parks is the way to stop, if no has its own."""
    offers = [
        (task, one) for task, one in prompt.offers() if task != yes and task < len(tasks) and one.symbol
    ]
    others = {task for task, _ in offers}
    noes = {task for task, answer in offers if answer.meaning is not Meaning.PARK} or others

    def tile(task: int, symbol: str, words: str) -> Tile:
        return _with_state(Tile(spoken(tasks[task]), Symbol(symbol), words), screen, task)

    answering = _left_to_right(sorted(task for task in {yes, *noes} if task < len(tasks)))
    tiles = [tile(task, *(("accept", "yes") if task == yes else ("refuse", "no"))) for task in answering]
    symbol = Symbol.of(prompt.answers[yes])
    question = _QUESTIONS.get(symbol.name, f"{symbol.words.capitalize()}?")
    tiles.insert(1, Tile(question, symbol, frame=DIMMED if symbol.closed else theme.WHITE, width=1.7))
    return tiles + [tile(task, "stop", "stop") for task in sorted(others - noes)]


def _left_to_right(tasks: Sequence[int]) -> list[int]:
    return sorted(tasks, key=lambda task: {LEFT: 0, RIGHT: 2}.get(task, 1))


def _with_state(tile: Tile, screen: Screen, task: int) -> Tile:
    return replace(
        tile,
        bar=bar_of(screen, task),
        fill=fill_of(screen, task),
        frame=theme.GREEN if screen.phase is Phase.TASK else None,
    )


def bar_of(screen: Screen, task: int) -> float | None:
    return round(screen.progress[task], 2) if task < len(screen.progress) else None


def fill_of(screen: Screen, task: int) -> theme.Colour | None:
    """A command that waits for the person's response is white, and one that was accepted is green.

    One that misses the cue is red.
    """
    if task == screen.taken and screen.cue not in (None, task):
        return COLOURS["refuse"]
    return theme.WHITE if task == screen.proposal else theme.GREEN if task == screen.taken else None


def row(rect: Rect, tiles: Sequence[Tile]) -> list[Panel]:
    """Lay the tiles side by side."""
    gap = max(rect.height // 28, 6)
    unit = (rect.width - gap * (len(tiles) - 1)) / sum(tile.width for tile in tiles)
    panels, left = [], float(rect.left)
    for tile in tiles:
        panels.append(Panel(Rect(left, rect.top, unit * tile.width, rect.height), draw_tile, (tile,)))
        left += unit * tile.width + gap
    return panels


def draw_tile(surface: Surface, rect: Rect, tile: Tile) -> None:
    """From the top: the task, its symbol, the symbol's words, the notes and the bar."""
    unit, room = rect.height / 100, round(0.9 * rect.width)
    draw_plate(surface, rect, tile.fill, tile.frame)

    def ink(colour: theme.Colour) -> theme.Colour:
        return theme.BLACK if tile.fill else colour

    def write(text: str, down: float, size: float, colour: theme.Colour) -> None:
        at = (rect.centerx, rect.top + down * unit)
        theme.write(surface, text, at, size=round(size * unit), colour=ink(colour), width=room)

    colour = tile.symbol.colour
    if tile.width > 1:
        write(tile.title, 15, 18, colour)
        centre = (rect.centerx, rect.top + 60 * unit)
        draw_symbol(surface, tile.symbol.name, centre, min(66 * unit, room), colour)
        return
    write(tile.title, 11.5, _TEXT, theme.WHITE)
    centre = (rect.centerx, rect.top + 44.5 * unit)
    draw_symbol(surface, tile.symbol.name, centre, min(46 * unit, 0.9 * room), ink(colour))
    if not tile.notes:
        write(tile.words, 77.5, _TEXT, colour)
    for place, (how, symbol) in enumerate(tile.notes):
        width = room / len(tile.notes)
        note = Rect(rect.centerx - room / 2 + place * width, rect.top + 71 * unit, width, round(_TEXT * unit))
        _draw_note(surface, note, f"{how}: {symbol.words}", symbol.name, ink(symbol.colour))
    if tile.bar is not None and not tile.fill:
        track = Rect(0, 0, room, 8 * unit).move_to(center=(rect.centerx, rect.top + 91 * unit))
        draw_bar(surface, track, tile.bar)


def _draw_note(surface: Surface, rect: Rect, text: str, symbol: str, colour: theme.Colour) -> None:
    """Where the tile is narrow, the symbol shrinks before the words do."""
    spare = rect.width - theme.font(rect.height).size(text)[0]
    side = min(max(spare / 1.3, 0.5 * rect.height), rect.height, rect.width / 4)
    at = (rect.centerx - 0.65 * side, rect.centery)
    width = round(rect.width - 1.3 * side)
    words = theme.write(surface, text, at, size=rect.height, colour=colour, width=width)
    draw_symbol(surface, symbol, (words.right + 0.8 * side, rect.centery), side, colour)


def draw_plate(surface: Surface, rect: Rect, fill: theme.Colour | None, frame: theme.Colour | None) -> None:
    radius = rect.height // 20
    pygame.draw.rect(surface, fill or theme.CARD, rect, border_radius=radius)
    if frame:
        pygame.draw.rect(surface, frame, rect, max(rect.height // 40, 2), border_radius=radius)


def draw_bar(surface: Surface, track: Rect, share: float, colour: theme.Colour = theme.GREEN) -> None:
    """Fill a bar from the left. Its outline shows how far there is to go."""
    edge = max(track.height // 12, 1)
    surface.fill(theme.MUTED, track)
    surface.fill(theme.BLACK, inner := track.inflate(-2 * edge, -2 * edge))
    surface.fill(colour, inner.move_to(width=round(share * inner.width)))
