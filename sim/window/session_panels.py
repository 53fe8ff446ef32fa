"""A cued session's progress, its electrodes, and what it waits for."""

import math
from collections.abc import Collection, Mapping

import pygame
from pygame import Rect, Surface

from hardware.safety.quality import Quality
from sim.window import theme

_FEWEST_COLUMNS, _MOST_ROWS = 4, 8
_DESCRIBED_WIDTH = 140  # from which a cell has room for the level


def draw_progress(surface: Surface, rect: Rect, place: str, left: str, share: float) -> None:
    theme.card(surface, rect)
    room = rect.inflate(-32, -24)
    theme.write(surface, place or "Not started", room.topleft, size=18, anchor="topleft")
    theme.write(surface, left, room.topright, size=18, colour=theme.MUTED, anchor="topright")
    draw_share(surface, room.move_to(height=8, bottom=room.bottom), share, theme.BLUE)


def draw_share(surface: Surface, rect: Rect, share: float, colour: theme.Colour) -> None:
    surface.fill(theme.WELL, rect)
    surface.fill(colour, rect.move_to(width=round(share * rect.width)))


def draw_electrodes(
    surface: Surface, rect: Rect, electrodes: Mapping[str, Quality], needed: Collection[str]
) -> None:
    """Give each a cell, which is filled if the decoder reads it. A fault has a word as well as a colour."""
    room = theme.card(surface, rect, "Electrodes")
    theme.remark(surface, rect, "The decoder reads the filled ones")
    columns = max(_FEWEST_COLUMNS, math.ceil(len(electrodes) / _MOST_ROWS))
    width = room.width // columns
    height = min(room.height // max(math.ceil(len(electrodes) / columns), 1), 40)
    for index, (name, one) in enumerate(electrodes.items()):
        row, column = divmod(index, columns)
        cell = Rect(room.left + column * width, room.top + row * height, width - 4, height - 3)
        colour = theme.RED if one.is_dead else theme.GREEN if one.verdict == "good" else theme.AMBER
        pygame.draw.rect(surface, colour, cell, width=int(name not in needed), border_radius=5)
        detail = one.describe() if width >= _DESCRIBED_WIDTH else one.verdict.replace("good", "")
        ink = theme.BLACK if name in needed else theme.TEXT
        theme.write(surface, f"{name}  {detail}", cell.center, size=14, colour=ink, width=cell.width - 4)


def draw_notice(surface: Surface, rect: Rect, notice: str, hint: str) -> None:
    size = max(rect.width // 24, 8)
    at = (rect.centerx, rect.centery - size)
    theme.write(surface, notice, at, size=size, width=rect.width)
    theme.write(surface, hint, (at[0], at[1] + 2 * size), size=2 * size // 3, colour=theme.AMBER)
