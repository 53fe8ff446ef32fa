"""The symbol, the colour and the words of each answer and each task.

Whatever is to be read has a contrast of 7:1 or more against its tile (WCAG 2, 1.4.6), and no meaning rests
on colour alone.
"""

import math
from dataclasses import dataclass

import pygame
from pygame import Rect, Surface, Vector2
from pygame.typing import Point

from hardware.contracts.dialogue import Answer
from hardware.contracts.lights import flicker_hz
from sim.window import theme

DIMMED = theme.LINE
COLOURS = {
    "left": (120, 195, 255),
    "right": (255, 205, 80),
    "stop": (255, 140, 130),
    "refuse": (255, 140, 130),
    "accept": theme.GREEN,
    "resume": theme.GREEN,
}
"""A way has the same colour on its tile and in the view ahead. The others are white."""

_TURNS_RAD = {"ahead": 0.0, "left": math.pi / 2, "right": -math.pi / 2, "back": math.pi}
_WORDS = {"accept": "accept help", "refuse": "refuse help", "resume": "set off"}
_CUES = {
    "left_hand": ("left", "Imagine moving your left hand"),
    "right_hand": ("right", "Imagine moving your right hand"),
    "feet": ("back", "Imagine moving your feet"),
    "tongue": ("ahead", "Imagine moving your tongue"),
    "rest": ("ring", "Rest, and think of nothing much"),
    "cube": ("ring", "Imagine a spinning cube"),
    "subtraction": ("ring", "Keep subtracting in your head"),
    "words": ("ring", "Think of one related word after another"),
}
KEY_NAMES = {"left key": "left", "right key": "right", "up key": "ahead", "down key": "back", "S key": "ring"}
"""What stands for each class under manual control, with its cue."""


@dataclass(frozen=True, slots=True)
class Symbol:
    """An answer as the person sees it. It holds no distance, so it stays the same while a way nears."""

    name: str = ""
    closed: bool = False

    @classmethod
    def of(cls, answer: Answer) -> "Symbol":
        turns_round = answer.symbol == "back" and answer.advance_m >= 0
        return cls("turn round" if turns_round else answer.symbol, answer.is_closed)

    @property
    def words(self) -> str:
        return _WORDS.get(self.name, self.name)

    @property
    def colour(self) -> theme.Colour:
        return DIMMED if self.closed else COLOURS.get(self.name, theme.WHITE)


def spoken(name: str) -> str:
    """Write a class as one would say it."""
    return f"{rate_hz:g} Hz" if (rate_hz := flicker_hz(name)) else name.replace("_", " ")


def cue_of(task: str) -> tuple[str, str]:
    """Give the symbol that cues a task, and the instruction."""
    if task in KEY_NAMES:
        return KEY_NAMES[task], "Hold this key"
    return _CUES.get(
        task, ("ring", "Look at the light with this label" if flicker_hz(task) else "Do this task")
    )


def draw_symbol(surface: Surface, name: str, centre: Point, size: float, colour: theme.Colour) -> None:
    """Draw a symbol within a square of this size."""

    def placed(*points: Point) -> list[Vector2]:
        return [Vector2(point) * size + centre for point in points]

    if name in _TURNS_RAD:
        theme.arrow(surface, colour, centre, size, _TURNS_RAD[name])
    elif name == "turn round":
        arc = [Vector2(0.26, 0).rotate(-degrees) + Vector2(0.1, -0.12) for degrees in range(0, 181, 15)]
        theme.stroke(surface, colour, placed((0.36, 0.38), *arc, (-0.16, 0.12)), size / 5)
        theme.polygon(surface, colour, placed((-0.48, 0.1), (0.16, 0.1), (-0.16, 0.5)))
    elif name == "stop":
        square = Rect(0, 0, 0.76 * size, 0.76 * size).move_to(center=centre)
        pygame.draw.rect(surface, colour, square, border_radius=round(size / 12))
    elif name == "accept":
        theme.stroke(surface, colour, placed((-0.38, 0.02), (-0.1, 0.3), (0.4, -0.3)), size / 5)
    elif name == "refuse":
        for side in (-0.32, 0.32):
            theme.stroke(surface, colour, placed((-side, -0.32), (side, 0.32)), size / 5)
    elif name == "resume":
        theme.polygon(surface, colour, placed((-0.3, -0.42), (0.42, 0), (-0.3, 0.42)))
    elif name == "ring":
        pygame.draw.aacircle(surface, colour, centre, 0.42 * size, max(round(size / 8), 1))
    elif name == "cross":
        for arm in (Vector2(0.5, 0), Vector2(0, 0.5)):
            theme.stroke(surface, colour, placed(-arm, arm), size / 10)
