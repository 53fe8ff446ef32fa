"""Drawing only what has changed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pygame import Rect, Surface

from sim.window import theme

_DRAW_S = 0.012  # a panel is not begun with less time than this before a flash or the period's end,
_PATIENCE_S = 0.3  # unless it has waited this long
_TIME_SHARE = 0.2  # the share that panels which can wait may take, however slow the screen


@dataclass(frozen=True)
class Panel:
    """A drawing and all that it depends on, so that equal panels need not be drawn twice.

    One that is not urgent is drawn less often on a slow screen, so that the loop keeps its time.
    """

    rect: Rect
    draw: Callable[..., None]
    content: tuple[object, ...]
    is_urgent: bool = True

    def paint(self, surface: Surface, background: theme.Colour) -> None:
        surface.fill(background, self.rect)
        surface.set_clip(self.rect)
        self.draw(surface, self.rect, *self.content)
        surface.set_clip(None)


class Canvas:
    """Keeps a window up to date with its panels. `update` sends places of its surface to the screen."""

    def __init__(
        self, background: theme.Colour, update: Callable[[list[Rect]], None], now: Callable[[], float]
    ) -> None:
        self._background = background
        self._update = update
        self._now = now
        self.forget()

    def forget(self) -> None:
        """Note that something else has drawn on the surface, or that the clock was set back."""
        self._drawn: list[Panel] = []
        self._stale_since_s: float | None = None
        self._paused_until_s = -math.inf

    def paint(self, surface: Surface, area: Rect, panels: Sequence[Panel], deadline_s: float) -> None:
        """Draw the panels that are out of date, as far as time allows."""
        start_s = self._now()
        moved = [panel.rect for panel in panels] != [panel.rect for panel in self._drawn]
        is_paused = start_s < self._paused_until_s
        stale = [
            i
            for i, one in enumerate(panels)
            if moved or ((one.is_urgent or not is_paused) and one != self._drawn[i])
        ]
        if not stale:
            self._stale_since_s = None
            return
        if self._stale_since_s is None:
            self._stale_since_s = start_s
        if self._drawn and deadline_s - start_s < _DRAW_S and start_s - self._stale_since_s <= _PATIENCE_S:
            return
        if moved:
            surface.fill(self._background, area)
            self._drawn = list(panels)
        painted = [self.repaint(surface, i, panels[i]) for i in stale]
        self._update([area] if moved else painted)
        self._stale_since_s = None
        if not all(panels[i].is_urgent for i in stale):
            self._paused_until_s = start_s + (self._now() - start_s) / _TIME_SHARE

    def repaint(self, surface: Surface, place: int, panel: Panel) -> Rect:
        """Draw one panel at once, in the `place` of the list that it has in `paint`."""
        panel.paint(surface, self._background)
        if place < len(self._drawn):
            self._drawn[place] = panel
        return panel.rect
