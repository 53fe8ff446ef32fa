"""The film's scrolling panels, with the present at their right edge."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from sim.records.trace import Decision
from sim.report.eeg_display import RATE_HZ, WINDOW_S, Traces
from sim.window import theme
from sim.window.rider.symbols import spoken

# isort: split
# After `sim.window`, which silences pygame's banner.
import pygame
from pygame import Rect, Surface

_HISTORY_S = 30.0
_DENSE_GAP_S = 1.5  # decisions closer than this are joined by lines
_CLASS_COLOURS = (theme.BLUE, theme.AMBER, theme.GREEN, theme.RED, theme.TEXT)


def draw_eeg(surface: Surface, rect: Rect, eeg: Traces | None, now_s: float) -> None:
    """Show the last seconds of each channel, broken where samples are missing."""
    room = theme.card(surface, rect, "EEG")
    if eeg is None:
        theme.write(surface, "This source has no samples", room.center, colour=theme.MUTED)
        return
    theme.remark(surface, rect, f"last {WINDOW_S:g} s, {eeg.band}, {eeg.spacing_uv:g} µV apart")
    first, last = (max(round(time_s * RATE_HZ), 0) for time_s in (now_s - WINDOW_S, now_s))
    plot = Rect(room.left + 44, room.top, room.width - 44, room.height)
    pitch = room.height / len(eeg.channels)
    for place, (name, signal_uv) in enumerate(zip(eeg.channels, eeg.samples_uv[:, first:last], strict=True)):
        level = room.top + (place + 0.5) * pitch
        theme.write(
            surface, name, (room.left, level), size=14, colour=theme.MUTED, anchor="midleft", width=40
        )
        x = plot.right - (now_s - (first + np.arange(len(signal_uv))) / RATE_HZ) / WINDOW_S * plot.width
        y = (level - signal_uv / eeg.spacing_uv * pitch).clip(plot.top, plot.bottom)
        for piece in np.split(np.column_stack([x, y]), np.flatnonzero(np.diff(np.isnan(y))) + 1):
            if len(piece) > 1 and np.isfinite(piece).all():
                pygame.draw.aalines(surface, theme.TEXT, False, piece.tolist())


def draw_probabilities(
    surface: Surface, rect: Rect, made: Sequence[Decision], classes: Sequence[str], now_s: float
) -> None:
    """Show each class's probability at the recent ones of the decisions `made` so far."""
    room = theme.card(surface, rect, "Probabilities")
    theme.remark(surface, rect, f"last {_HISTORY_S:g} s")
    plot = Rect(room.left + 28, room.top + 6, room.width - 32, room.height - 32)
    for share in (0, 0.5, 1):
        y = plot.bottom - share * plot.height
        pygame.draw.line(surface, theme.WELL, (plot.left, y), (plot.right, y))
        theme.write(surface, f"{share:g}", (plot.left - 8, y), size=13, colour=theme.MUTED, anchor="midright")
    recent = made[bisect_left(made, now_s - _HISTORY_S, key=lambda one: one.row.time_s) :]
    xs = [plot.right - (now_s - one.row.time_s) / _HISTORY_S * plot.width for one in recent]
    dense = len(made) > 1 and (made[-1].row.time_s - made[0].row.time_s) / (len(made) - 1) < _DENSE_GAP_S
    pitch = room.width // len(classes)
    for index, (name, colour) in enumerate(zip(classes, cycle(_CLASS_COLOURS))):
        at = (room.left + (index + 0.5) * pitch, room.bottom - 6)
        theme.write(surface, spoken(name), at, size=14, colour=colour, width=pitch - 4)
        ys = [plot.bottom - float(one.probabilities[index]) * plot.height for one in recent]
        points = list(zip(xs, ys, strict=True))
        if dense and len(points) > 1:
            pygame.draw.aalines(surface, colour, False, points)
        else:
            for point in points:
                pygame.draw.aacircle(surface, colour, point, 4)
