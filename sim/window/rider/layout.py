"""Where things lie on the rider's display. Every size is a share of the display's height."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import pygame
from pygame import Rect, Surface

from hardware.contracts.dialogue import AHEAD, CELLS, LEFT, RIGHT, STOP, Answer, Meaning, Phase, Screen
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Scan
from sim.window import theme
from sim.window.panel import Panel
from sim.window.rider.ahead import draw_ahead
from sim.window.rider.feedback import Tone, outcome_of
from sim.window.rider.symbols import COLOURS, Symbol, cue_of, draw_symbol, spoken
from sim.window.rider.tiles import bar_of, draw_bar, draw_plate, fill_of, row, task_tile, tiles_of

_COLUMN_AND_ROW = ((0, 1), (2, 1), (1, 0), (1, 2), (1, 1))
_CELL_SYMBOLS = ("left", "right", "ahead", "back", "stop")
_NO_HEADING = ("", theme.WHITE)
_HEADINGS = {
    Phase.READY: ("Get ready", theme.AMBER),
    Phase.TASK: ("Now", theme.GREEN),
    Phase.ATTEND: ("Count your flashes", theme.WHITE),
}
_OUTCOMES = {
    Tone.ACCEPTED: ("accept", theme.GREEN, "Hit"),
    Tone.MISSED: ("refuse", COLOURS["refuse"], "Miss"),
    Tone.TIMED_OUT: ("stop", theme.MUTED, "Time is up"),
}


class Layout(Protocol):
    """`names` are those of the classes. No map, goal or pose is given, so none can be shown."""

    @property
    def names(self) -> Sequence[str]: ...

    def panels(self, rect: Rect, screen: Screen, scan: Scan | None, lit: Collection[int] = ()) -> list[Panel]:
        """Say what the display shows, the most urgent first. `lit` are the cells that flash just now."""


@dataclass(frozen=True)
class TileLayout:
    """For tasks and lights: a row of tiles under the view ahead, or else one cue."""

    robot: RobotSpec
    names: Sequence[str]

    def panels(self, rect: Rect, screen: Screen, scan: Scan | None, lit: Collection[int] = ()) -> list[Panel]:
        if screen.cue is not None or not (screen.prompt or scan):
            return self._cue(
                rect, screen, screen.cue, _heading(screen) if screen.cue is None else _NO_HEADING
            )
        if (resuming := resuming_task(screen)) in range(len(self.names)):
            return self._cue(rect, screen, resuming, ("Parked. To set off, follow the cues", theme.AMBER))
        heading = _heading(screen)
        view = Panel(
            _band(rect, 1, 46), _draw_view, (self.robot, scan, _ways(screen), heading), bool(heading[0])
        )
        return [*row(_band(rect, 48, 98), tiles_of(screen, self.names)), view]

    def _cue(
        self, rect: Rect, screen: Screen, task: int | None, heading: tuple[str, theme.Colour]
    ) -> list[Panel]:
        """Under the task's bar, a thin red one is the strongest other class's, if that has any evidence.

        Both fill the same way for every class, so that following them moves the eyes alike.
        """
        middle = _band(rect, 13, 84)
        cue = Panel(middle, draw_cue, (None if task is None else self.names[task],))
        share = None if task is None else bar_of(screen, task)
        others = (bar_of(screen, one) or 0.0 for one in range(len(self.names)) if task not in (None, one))
        return [
            _outcome(middle, screen, self.names) or cue,
            Panel(_band(rect, 2, 12), draw_heading, heading),
            Panel(_band(rect, 85, 94).scale_by(0.7, 1), _draw_optional_bar, (share, None)),
            Panel(_band(rect, 95, 98).scale_by(0.7, 1), _draw_rival_bar, (max(others, default=0.0),)),
        ]


@dataclass(frozen=True)
class GridLayout:
    """For P300: five cells in a cross, as in Li 2023, beside the view ahead or the cue."""

    robot: RobotSpec
    names: Sequence[str] = CELLS

    def panels(self, rect: Rect, screen: Screen, scan: Scan | None, lit: Collection[int] = ()) -> list[Panel]:
        cells = []
        for cell, usual in enumerate(_CELL_SYMBOLS):
            tile = task_tile(screen, cell, usual)
            is_asked = screen.phase is not Phase.RELAX
            symbol = tile.symbol if screen.prompt and (is_asked or tile.fill) else Symbol(usual, not is_asked)
            content = (symbol, tile.fill, tile.bar, cell == screen.cue, cell in lit)
            cells.append(Panel(cell_rect(rect, cell), draw_cell, content))
        left = cell_rect(rect, RIGHT).right + rect.height // 40
        side = Rect(left, rect.top, rect.right - left, rect.height)
        cells.append(Panel(_band(side, 6, 15), draw_heading, _grid_heading(screen)))
        if screen.cue is not None:
            cue = Panel(_band(side, 25, 75), _draw_cued_cell, (_CELL_SYMBOLS[screen.cue],))
            return [*cells, _outcome(cue.rect, screen, self.names) or cue]
        view = (self.robot, scan, _ways(screen), _NO_HEADING)
        return [*cells, Panel(_band(side, 24, 76), _draw_view, view, is_urgent=False)]


def game_panels(
    rect: Rect, screen: Screen, draw: Callable[..., None], content: tuple[object, ...]
) -> list[Panel]:
    """Show a game, with a bar under each third of its legend."""
    strip, bars = _band(rect, 91, 97), []
    for place, task in enumerate((LEFT, AHEAD, RIGHT)):
        third = Rect(strip.left + place * strip.width / 3, strip.top, strip.width / 3, strip.height)
        content_of_bar = (bar_of(screen, task) or 0.0, fill_of(screen, task))
        bars.append(Panel(third.scale_by(0.85, 1), _draw_optional_bar, content_of_bar))
    return [*bars, Panel(_band(rect, 2, 90), draw, content)]


def resuming_task(screen: Screen) -> int | None:
    """Give the class that a parked chair cues: the one answer of its prompt."""
    if not screen.prompt or screen.prompt.yes is not None or screen.phase is Phase.RELAX:
        return None
    shown = [(task, answer.meaning) for task, answer in screen.prompt.shown() if answer.symbol]
    return shown[0][0] if len(shown) == 1 and shown[0][1] is Meaning.RESUME else None


def cell_rect(rect: Rect, cell: int) -> Rect:
    """Give a cell's place on a display of this size."""
    pitch = min(0.32 * rect.height, 0.2 * rect.width)
    column, line = _COLUMN_AND_ROW[cell]
    centre = (rect.left + (column + 0.56) * pitch, rect.centery + (line - 1) * pitch)
    return Rect(0, 0, 0.94 * pitch, 0.94 * pitch).move_to(center=centre)


def _band(rect: Rect, top: float, bottom: float) -> Rect:
    """Give a strip between two hundredths of the height, with a margin at each side."""
    unit = rect.height / 100
    return Rect(rect.left + 2 * unit, rect.top + top * unit, rect.width - 4 * unit, (bottom - top) * unit)


def _outcome(rect: Rect, screen: Screen, names: Sequence[str]) -> Panel | None:
    if (outcome := outcome_of(screen)) is None:
        return None
    chosen = "" if screen.taken is None else spoken(names[screen.taken])
    return Panel(rect, _draw_sign, (*_OUTCOMES[outcome], chosen))


def _ways(screen: Screen) -> list[Answer]:
    if (prompt := screen.prompt) is None or screen.phase is Phase.RELAX:
        return []
    idle = [prompt.idle] if prompt.idle and prompt.yes is None else []
    return [answer for _, answer in prompt.shown()] + idle


def _draw_view(
    surface: Surface,
    rect: Rect,
    robot: RobotSpec,
    scan: Scan | None,
    ways: Sequence[Answer],
    heading: tuple[str, theme.Colour],
) -> None:
    if scan:
        draw_ahead(surface, rect, robot, scan, ways)
    if heading[0]:
        draw_heading(surface, surface.fill(theme.BLACK, _band(rect, 0, 22)), *heading)


def _heading(screen: Screen) -> tuple[str, theme.Colour]:
    if screen.proposal is not None:
        return "Is this what you meant?", theme.WHITE
    if screen.withheld and screen.phase is not Phase.TASK:
        return "Cancelled. Try again", theme.AMBER
    return _HEADINGS.get(screen.phase, _NO_HEADING)


def _grid_heading(screen: Screen) -> tuple[str, theme.Colour]:
    """A chair whose stop is closed is parked, and its rider must be told why one selection does nothing."""
    is_parked = screen.prompt and any(one.is_closed for one in screen.prompt.answers[STOP:])
    if is_parked and screen.phase is Phase.ATTEND:
        return "Parked. Select a way twice", theme.AMBER
    return _heading(screen)


def draw_heading(surface: Surface, rect: Rect, text: str, colour: theme.Colour) -> None:
    theme.write(surface, text, rect.center, size=round(0.75 * rect.height), colour=colour, width=rect.width)


def draw_cue(surface: Surface, rect: Rect, task: str | None) -> None:
    """Show the task to perform; without one, a cross to rest the eyes on."""
    if task is None:
        centre = (rect.centerx, rect.top + 0.32 * rect.height)
        draw_symbol(surface, "cross", centre, 0.22 * rect.height, theme.MUTED)
        return
    symbol, instruction = cue_of(task)
    _draw_sign(surface, rect, symbol, theme.GREEN, spoken(task), instruction)


def _draw_sign(
    surface: Surface, rect: Rect, symbol: str, colour: theme.Colour, title: str, note: str
) -> None:
    unit = rect.height / 100
    draw_symbol(surface, symbol, (rect.centerx, rect.top + 32 * unit), min(58 * unit, rect.width), colour)
    for text, down, size in ((title, 75, 19), (note, 93, 8)):
        at = (rect.centerx, rect.top + down * unit)
        theme.write(surface, text, at, size=round(size * unit), colour=theme.WHITE, width=rect.width)


def draw_cell(
    surface: Surface,
    rect: Rect,
    symbol: Symbol,
    fill: theme.Colour | None,
    share: float | None,
    is_cued: bool,
    is_lit: bool,
) -> None:
    """A flash is a white disc, the same on every cell."""
    draw_plate(surface, rect, fill, theme.AMBER if is_cued else None)
    if is_lit:
        pygame.draw.circle(surface, theme.WHITE, rect.center, 0.45 * rect.width)
        return
    draw_symbol(surface, symbol.name, rect.center, 0.62 * rect.width, theme.BLACK if fill else _unlit(symbol))
    if share and not fill:
        draw_bar(surface, _band(rect, 86, 94).scale_by(0.85, 1), share)


def _unlit(symbol: Symbol) -> theme.Colour:
    """A white symbol would take from the flash."""
    return (170, 180, 198) if symbol.colour == theme.WHITE else symbol.colour


def _draw_cued_cell(surface: Surface, rect: Rect, symbol: str) -> None:
    size = min(0.6 * rect.height, 0.8 * rect.width)
    draw_symbol(surface, symbol, (rect.centerx, rect.top + 0.4 * rect.height), size, theme.AMBER)
    draw_heading(surface, _band(rect, 80, 98), "Look at this cell", theme.AMBER)


def _draw_optional_bar(surface: Surface, rect: Rect, share: float | None, fill: theme.Colour | None) -> None:
    if share is not None:
        draw_bar(surface, rect, 1.0 if fill else share, fill or theme.GREEN)


def _draw_rival_bar(surface: Surface, rect: Rect, share: float) -> None:
    if share:
        draw_bar(surface, rect, share, COLOURS["refuse"])
