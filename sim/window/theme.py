"""The colours, type and small shapes that every window is drawn with."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import TypeAlias

import pygame
from pygame import Rect, Surface, Vector2
from pygame.typing import Point

Colour: TypeAlias = tuple[int, int, int]

BLACK = (0, 0, 0)
BACKGROUND = (14, 17, 23)
CARD = (25, 30, 40)
WELL = (37, 44, 58)
LINE = (66, 77, 98)
MUTED = (146, 157, 177)
TEXT = (228, 233, 241)
WHITE = (255, 255, 255)
BLUE = (88, 166, 255)
GREEN = (74, 208, 140)
AMBER = (245, 190, 72)
RED = (226, 80, 80)

GAP = 12


@cache
def font(size: int) -> pygame.Font:
    """Give pygame's own typeface, the same on every machine, `size` pixels to the em."""
    face = pygame.Font(None)
    face.point_size = size
    face.align = pygame.FONT_CENTER
    return face


@lru_cache(maxsize=512)
def _lettering(text: str, size: int, colour: Colour, width: int | None) -> Surface:
    size = max(size, 6)
    while width is not None and size > 9 and (wanted := font(size).size(text)[0]) > width:
        size = max(size * width // wanted, 9)
    return font(size).render(text, True, colour)


def write(
    surface: Surface,
    text: str,
    at: Point,
    *,
    size: int = 16,
    colour: Colour = TEXT,
    anchor: str = "center",
    width: int | None = None,
) -> Rect:
    """Draw one line with its `anchor` (a point of `Rect`) at `at`, in smaller type if wider than `width`."""
    image = _lettering(text, size, colour, width)
    return surface.blit(image, image.get_rect(**{anchor: at}))


def card(surface: Surface, rect: Rect, heading: str = "") -> Rect:
    """Draw an empty panel, and give the room under its heading."""
    surface.fill(BACKGROUND, rect)
    pygame.draw.rect(surface, CARD, rect, border_radius=10)
    if heading:
        write(
            surface, heading.upper(), (rect.left + 16, rect.top + 14), size=13, colour=MUTED, anchor="topleft"
        )
    return inside(rect)


def remark(surface: Surface, rect: Rect, text: str, colour: Colour = MUTED) -> None:
    """Write opposite a card's heading."""
    write(surface, text, (rect.right - 16, rect.top + 21), size=14, colour=colour, anchor="midright")


def inside(rect: Rect) -> Rect:
    """Give the room under a card's heading."""
    return Rect(rect.left + 16, rect.top + 40, rect.width - 32, rect.height - 54)


def key_hint(surface: Surface, key: str, action: str, midleft: tuple[int, int], colour: Colour) -> int:
    """Draw a key cap and what it does, and give the x at which the next may start."""
    cap = Rect(0, 0, font(14).size(key)[0] + 16, 24).move_to(midleft=midleft)
    pygame.draw.rect(surface, colour, cap, border_radius=5)
    write(surface, key, cap.center, size=14)
    words = write(surface, action, (cap.right + 8, cap.centery), size=14, colour=MUTED, anchor="midleft")
    return words.right + 26


def bars(
    surface: Surface, rect: Rect, names: Sequence[str], shares: Sequence[float], chosen: int | None
) -> None:
    """Draw a named bar for each share between 0 and 1, the chosen one in green."""
    pitch = min(44, rect.height / len(names))
    size = min(16, round(0.85 * pitch))
    for i, (name, share) in enumerate(zip(names, shares, strict=True)):
        y = rect.centery + (i - (len(names) - 1) / 2) * pitch
        track = Rect(0, 0, rect.width - 160, min(20, pitch - 6)).move_to(midleft=(rect.left + 106, y))
        write(surface, name, (rect.left, y), size=size, anchor="midleft", width=98)
        pygame.draw.rect(surface, WELL, track, border_radius=5)
        if math.isfinite(share):
            filled = track.move_to(width=round(share * track.width))
            pygame.draw.rect(surface, GREEN if i == chosen else BLUE, filled, border_radius=5)
            write(surface, f"{share:.0%}", (rect.right, y), size=size, colour=MUTED, anchor="midright")


def polygon(surface: Surface, colour: Colour, points: Sequence[Point]) -> None:
    """Fill a polygon with smooth edges."""
    pygame.draw.polygon(surface, colour, points)
    pygame.draw.aalines(surface, colour, True, points)


def arrow(surface: Surface, colour: Colour, centre: Point, length: float, turn_rad: float) -> None:
    """Draw an arrow that points up, turned counter-clockwise by `turn_rad`."""
    half = [(0.4, -0.06), (0.13, -0.06), (0.13, 0.5)]
    outline = [(0.0, -0.5), *half, *((-x, y) for x, y in reversed(half))]
    polygon(surface, colour, [Vector2(p).rotate_rad(-turn_rad) * length + centre for p in outline])


def stroke(surface: Surface, colour: Colour, points: Sequence[Point], width: float) -> None:
    """Draw a thick line with round ends and joints."""
    for start, end in pairwise(points):
        if along := Vector2(end) - start:
            side = along.normalize().rotate(90) * (width - 1) / 2
            polygon(surface, colour, [start + side, end + side, end - side, start - side])
    for point in points:
        pygame.draw.aacircle(surface, colour, point, width / 2)
