"""The panels of the dialogue: the prompt, the calibration cue, the P300 grid and the probabilities."""

import math
from collections.abc import Collection, Sequence

import pygame
from pygame import Rect, Surface, Vector2
from pygame.typing import Point

from hardware.contracts.dialogue import AHEAD, CELLS, RIGHT, Answer, Evidence, Meaning, Phase, Prompt
from hardware.contracts.lights import flicker_hz
from sim.window import theme

_PHASES = {
    Phase.RELAX: (theme.MUTED, "Nothing to do"),
    Phase.READY: (theme.AMBER, "Get ready"),
    Phase.TASK: (theme.GREEN, "Do the task now"),
    Phase.FREE: (theme.BLUE, "Do a task whenever you wish"),
    Phase.ATTEND: (theme.GREEN, "Count the flashes of your cell"),
}
_COLUMN_AND_ROW = {"forward": (1, 0), "left": (0, 1), "stop": (1, 1), "right": (2, 1), "back": (1, 2)}
_CELL_TURNS_RAD = {"forward": 0.0, "left": math.pi / 2, "right": -math.pi / 2, "back": math.pi}
_TASK_TURNS_RAD = {"left_hand": math.pi / 2, "right_hand": -math.pi / 2, "feet": math.pi, "tongue": 0.0}
_INSTRUCTIONS = {
    "left_hand": "Imagine moving your left hand",
    "right_hand": "Imagine moving your right hand",
    "feet": "Imagine moving your feet",
    "tongue": "Imagine moving your tongue",
    "rest": "Rest, and think of nothing much",
    "cube": "Imagine a spinning cube",
    "subtraction": "Keep subtracting in your head",
    "words": "Think of one related word after another",
}


def spoken(name: str) -> str:
    """Write a class as one would say it."""
    return f"{rate_hz:g} Hz" if (rate_hz := flicker_hz(name)) else name.replace("_", " ")


def caption(answer: Answer) -> str:
    """Say in a few words what an answer does."""
    if answer.meaning in (Meaning.ACCEPT_HELP, Meaning.REFUSE_HELP):
        return "accept help" if answer.meaning is Meaning.ACCEPT_HELP else "refuse help"
    if answer.meaning is Meaning.NOTHING:
        return "nothing"
    if answer.meaning in (Meaning.PARK, Meaning.RESUME):
        return "park" if answer.meaning is Meaning.PARK else "set off"
    degrees = round(math.degrees(answer.turn_rad))
    turn = f"{'left' if degrees > 0 else 'right'} {abs(degrees)}°" if degrees else ""
    distance = f"{round(abs(answer.advance_m), 2):g} m"
    if answer.meaning is Meaning.GO_ON:
        return f"go on, {distance}" if answer.advance_m else "wait"
    if answer.meaning is Meaning.GO_TO:
        return f"go to {turn or 'ahead'}, {distance}"
    advance = f"{'ahead' if answer.advance_m > 0 else 'back'} {distance}" if answer.advance_m else ""
    return ", ".join(filter(None, (turn, advance))) or "stop"


def _gist(answer: Answer) -> str:
    """Say in a word what one of a class's several answers does."""
    if answer.meaning is not Meaning.GO_TO:
        return caption(answer).split(",")[0]
    side = "left" if answer.turn_rad > 0 else "right"
    return "back" if abs(answer.turn_rad) > 2.4 else side if abs(answer.turn_rad) > 0.25 else "ahead"


def draw_prompt(
    surface: Surface, rect: Rect, phase: Phase, prompt: Prompt | None, names: Sequence[str]
) -> None:
    """Show the phase, and what each task would do: left on the left, right on the right."""
    room = _phase_card(surface, rect, phase)
    if prompt is None:
        return
    tasks = list(
        enumerate(zip(names, prompt.answers, strict=False))
    )  # a prompt may offer more than the decoder knows
    tasks = tasks[:RIGHT] + tasks[AHEAD:] + tasks[RIGHT:AHEAD]
    width = room.width // len(tasks)
    for i, (own, (name, answer)) in enumerate(tasks):
        tile = Rect(room.left + i * width, room.top + 8, width, room.height - 8).inflate(-8, 0)
        pygame.draw.rect(surface, theme.WELL, tile, border_radius=8)
        theme.write(surface, spoken(name), (tile.centerx, tile.top + 20), size=19, width=tile.width - 8)
        answers = [one for index, one in prompt.offers() if index == own]
        size = min(58, (tile.width - 8) / len(answers))
        for place, one in enumerate(answers):
            centre = (tile.centerx + size * (place - (len(answers) - 1) / 2), tile.centery)
            _answer(surface, one, centre, size * (0.85 if answers[1:] else 1), _PHASES[phase][0])
        lines = caption(answer).split(", ") if len(tasks) > 3 else [caption(answer)]
        if answers[1:]:
            lines = [_gist(answer), "or " + ", ".join(map(_gist, answers[1:]))]
        for above, line in enumerate(reversed(lines)):
            at = (tile.centerx, tile.bottom - 18 - 16 * above)
            theme.write(surface, line, at, size=15, colour=theme.MUTED, width=tile.width - 8)


def draw_cue(surface: Surface, rect: Rect, name: str | None, cell: bool) -> None:
    """Show the task to perform or the cell to attend to; without one, a cross to rest the eyes on."""
    theme.card(surface, rect)
    centre = Vector2(rect.centerx, rect.centery - 45)
    if name is None:
        for arm in ((30, 0), (0, 30)):
            theme.stroke(surface, theme.MUTED, [centre - arm, centre + arm], 6)
        return
    if cell:
        _cell_sign(surface, name, centre, 130, theme.AMBER)
    elif name in _TASK_TURNS_RAD:
        theme.arrow(surface, theme.GREEN, centre, 170, _TASK_TURNS_RAD[name])
    else:
        pygame.draw.aacircle(surface, theme.GREEN, centre, 70, 16)
    other = "Look at the light with this label" if flicker_hz(name) else "Do this task"
    instruction = "Count the flashes of this cell" if cell else _INSTRUCTIONS.get(name, other)
    theme.write(surface, spoken(name).upper(), (rect.centerx, rect.bottom - 90), size=40)
    theme.write(surface, instruction, (rect.centerx, rect.bottom - 45), size=20, colour=theme.MUTED)


def cell_rect(rect: Rect, cell: int) -> Rect:
    """Give a command cell's place in a grid drawn in `rect`."""
    return _square(rect, *_COLUMN_AND_ROW[CELLS[cell]])


def draw_grid(surface: Surface, rect: Rect, phase: Phase, lit: Collection[int], cue: int | None) -> None:
    """Show Li 2023's 3 x 3 grid. Its corners hold no command."""
    _phase_card(surface, rect, phase)
    for column in (0, 2):
        for row in (0, 2):
            pygame.draw.rect(surface, theme.WELL, _square(rect, column, row), 1, border_radius=10)
    for cell in range(len(CELLS)):
        draw_cell(surface, rect, cell, lit, cue)


def draw_cell(surface: Surface, rect: Rect, cell: int, lit: Collection[int], cue: int | None) -> Rect:
    """Draw one cell of the grid in `rect`, and give its place."""
    square = cell_rect(rect, cell)
    pygame.draw.rect(surface, theme.BACKGROUND, square, border_radius=10)
    if cell == cue:
        pygame.draw.rect(surface, theme.AMBER, square, 4, border_radius=10)
    _cell_sign(surface, CELLS[cell], (square.centerx, square.centery - 14), 54, theme.LINE)
    theme.write(surface, CELLS[cell], (square.centerx, square.centery + 36), size=19, colour=theme.MUTED)
    if cell in lit:
        pygame.draw.aacircle(surface, theme.WHITE, square.center, 0.43 * square.width)
    return square


def draw_evidence(
    surface: Surface, rect: Rect, evidence: Evidence | None, names: Sequence[str], heading: str = "Decision"
) -> None:
    """Show the latest decision and its probabilities."""
    room = theme.card(surface, rect, heading)
    names = [spoken(name) for name in names]
    if evidence is None:
        theme.bars(surface, room, names, [math.nan] * len(names), None)
        return
    theme.bars(surface, room, names, evidence.probabilities.tolist(), evidence.choice)
    choice = evidence.choice
    word, colour = ("unknown", theme.AMBER) if choice is None else (names[choice], theme.GREEN)
    theme.write(surface, word, (room.right, rect.top + 22), size=20, colour=colour, anchor="midright")


def _phase_card(surface: Surface, rect: Rect, phase: Phase) -> Rect:
    room = theme.card(surface, rect)
    colour, advice = _PHASES[phase]
    badge = Rect(room.left + 4, rect.top + 10, 104, 28)
    pygame.draw.rect(surface, colour, badge, border_radius=14)
    theme.write(surface, phase.name, badge.center, size=17, colour=theme.BACKGROUND)
    theme.write(surface, advice, (badge.right + 12, badge.centery), colour=colour, anchor="midleft")
    return room


def _square(rect: Rect, column: int, row: int) -> Rect:
    room = theme.inside(rect)
    side = (min(room.size) - 6) // 3
    centre = (room.centerx + (column - 1) * side, room.centery + 5 + (row - 1) * side)
    return Rect(0, 0, side - 10, side - 10).move_to(center=centre)


def _cell_sign(surface: Surface, cell: str, centre: Point, size: float, colour: theme.Colour) -> None:
    if cell == "stop":
        _stop_sign(surface, centre, size, colour)
    else:
        theme.arrow(surface, colour, centre, size, _CELL_TURNS_RAD[cell])


def _stop_sign(surface: Surface, centre: Point, size: float, colour: theme.Colour) -> None:
    pygame.draw.rect(
        surface, colour, Rect(0, 0, 0.7 * size, 0.7 * size).move_to(center=centre), border_radius=6
    )


def _answer(surface: Surface, answer: Answer, centre: Point, size: float, colour: theme.Colour) -> None:
    def stroke(*points: tuple[float, float]) -> None:
        theme.stroke(surface, colour, [Vector2(point) * size + centre for point in points], size / 6)

    if answer.meaning is Meaning.ACCEPT_HELP:
        stroke((-0.36, 0.02), (-0.1, 0.28), (0.38, -0.28))
    elif answer.meaning is Meaning.REFUSE_HELP:
        stroke((-0.3, -0.3), (0.3, 0.3))
        stroke((-0.3, 0.3), (0.3, -0.3))
    elif answer.meaning is Meaning.RESUME:
        theme.arrow(surface, theme.GREEN, centre, size, 0.0)
    elif answer.meaning is Meaning.NOTHING:
        stroke((-0.2, 0), (0.2, 0))
    elif answer.turn_rad == answer.advance_m == 0:
        _stop_sign(surface, centre, size, colour)
    else:
        theme.arrow(surface, colour, centre, size, answer.turn_rad + math.pi * (answer.advance_m < 0))
