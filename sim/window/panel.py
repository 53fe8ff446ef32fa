"""Drawing only what has changed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pygame import Rect, Surface

from sim.window import theme

_DRAW_S = 0.012  # a panel is not begun with less time than this before a flash or the period's end,
_PATIENCE_S = 0.3  # unless it has waited this long


@dataclass(frozen=True)
class Panel:
    """A drawing and all that it depends on, so that equal panels need not be drawn twice.

    The urgent panels of a window change together, so that nobody sees half of a new prompt.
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
    """Keeps a surface up to date with its panels. `now` is the clock of the deadlines."""

    def __init__(self, background: theme.Colour, now: Callable[[], float]) -> None:
        self._background = background
        self._now = now
        self._drawn: list[Panel] = []
        self._stale_since_s: float | None = None

    def forget(self) -> None:
        """Note that something else has drawn on the surface."""
        self._drawn = []

    def paint(self, surface: Surface, area: Rect, panels: Sequence[Panel], deadline_s: float) -> list[Rect]:
        """Draw the panels that are out of date, as far as time allows, and give the places that changed."""
        moved = [panel.rect for panel in panels] != [panel.rect for panel in self._drawn]
        stale = [i for i, panel in enumerate(panels) if moved or panel != self._drawn[i]]
        if self._stale_since_s is None or not stale:
            self._stale_since_s = self._now() if stale else None
        if self._stale_since_s is None:
            return []
        is_overdue = not self._drawn or abs(self._now() - self._stale_since_s) > _PATIENCE_S
        if not is_overdue and deadline_s - self._now() < _DRAW_S:
            return []
        if moved:
            surface.fill(self._background, area)
            self._drawn = list(panels)
        painted = []
        for i in stale:
            if moved or is_overdue or panels[i].is_urgent or deadline_s - self._now() >= _DRAW_S:
                painted.append(self.repaint(surface, i, panels[i]))
        if len(painted) == len(stale):
            self._stale_since_s = None
        return [area] if moved else painted

    def repaint(self, surface: Surface, place: int, panel: Panel) -> Rect:
        """Draw one panel at once, in the `place` of the list that it has in `paint`."""
        panel.paint(surface, self._background)
        if place < len(self._drawn):
            self._drawn[place] = panel
        return panel.rect
