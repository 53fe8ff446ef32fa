"""The dialogue as the operator and the video show it: the rider's prompt, and the decoder's probabilities."""

import math
from collections.abc import Sequence

import pygame
from pygame import Rect, Surface

from hardware.contracts.dialogue import Evidence, Phase, Screen
from sim.window import theme
from sim.window.rider.layout import resuming_task
from sim.window.rider.symbols import spoken
from sim.window.rider.tiles import Tile, row, tiles_of

_PHASES = {
    Phase.RELAX: (theme.MUTED, "Nothing to do"),
    Phase.READY: (theme.AMBER, "A cue is coming"),
    Phase.TASK: (theme.GREEN, "The task is due now"),
    Phase.FREE: (theme.BLUE, "A task whenever the rider wishes"),
    Phase.ATTEND: (theme.GREEN, "The cells flash"),
}


def prompt_of(screen: Screen, names: Sequence[str]) -> tuple[Phase, str, list[Tile]]:
    """Give what `draw_prompt` shows of a screen: its phase, a remark, and the rider's own tiles."""
    remark = _PHASES[screen.phase][1]
    if (cue := screen.cue if screen.cue is not None else resuming_task(screen)) in range(len(names)):
        remark = f"{'Cue' if screen.cue is not None else 'Parked. Cue'}: {spoken(names[cue or 0])}"
    return screen.phase, remark, tiles_of(screen, names)


def draw_prompt(surface: Surface, rect: Rect, phase: Phase, remark: str, tiles: Sequence[Tile]) -> None:
    colour = _PHASES[phase][0]
    surface.fill(theme.BACKGROUND, rect)
    badge = Rect(rect.left, rect.top, 92, 26)
    pygame.draw.rect(surface, colour, badge, border_radius=13)
    theme.write(surface, phase.name, badge.center, size=16, colour=theme.BACKGROUND)
    theme.write(surface, remark, (badge.right + 12, badge.centery), colour=colour, anchor="midleft")
    for panel in row(Rect(rect.left, rect.top + 34, rect.width, rect.height - 34), tiles):
        panel.paint(surface, theme.BACKGROUND)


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
