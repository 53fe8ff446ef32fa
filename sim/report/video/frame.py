"""One frame of the film, in the look of the live window."""

from bisect import bisect_right
from dataclasses import dataclass

import cv2
import numpy as np

from hardware.contracts.dialogue import Evidence, Screen
from hardware.contracts.sensing import Image, Scan
from sim.records.episode import Episode
from sim.records.trace import IDLE, Step
from sim.report.eeg_display import for_display
from sim.report.video import SPEED_UP
from sim.report.video.strips import draw_eeg, draw_probabilities
from sim.window import theme
from sim.window.operator_panels import draw_evidence, draw_prompt, prompt_of
from sim.window.rider.symbols import spoken
from sim.window.world_panels import Map
from worlds.scene import Moment, Scene

# isort: split
# After `sim.window`, which silences pygame's banner.
import pygame
from pygame import Rect, Surface

_RENDERED_PX = 500
"""The software renderer's time goes with its pixels, so the 3D view is drawn this wide, and resized."""
_CHANNELS = 5


@dataclass(frozen=True)
class FrameLayout:
    """A frame's size, and the places of its panels. A small one leaves out the last two."""

    size: tuple[int, int]
    view: Rect
    prompt: Rect
    map: Rect
    eeg: Rect
    history: Rect | None = None
    decision: Rect | None = None


VIDEO = FrameLayout(
    (1280, 720),
    view=Rect(12, 48, 620, 440),
    prompt=Rect(12, 500, 620, 208),
    map=Rect(644, 48, 624, 300),
    eeg=Rect(644, 360, 624, 172),
    history=Rect(644, 544, 306, 164),
    decision=Rect(962, 544, 306, 164),
)


@dataclass(frozen=True, eq=False)
class Shot:
    """What a frame needs beyond the trace: `row` is its place there, `reached` the goals behind it."""

    row: int
    moment: Moment
    scan: Scan
    screen: Screen
    reached: int


class Painter:
    """Paints the shots of an episode that has ended, in their order."""

    def __init__(self, episode: Episode, scene: Scene, layout: FrameLayout) -> None:
        assert episode.course is not None
        pygame.font.init()
        self._episode, self._scene, self._layout = episode, scene, layout
        self._surface, self._map = Surface(layout.size), Map(scene.robot, episode.course)
        self._eeg = for_display(eeg, _CHANNELS) if (eeg := episode.eeg()) else None
        self._viewed: Moment | None = None
        self._view = Surface(layout.view.size)

    def skip(self, shot: Shot) -> None:
        """Lengthen the map's trail, and paint nothing."""
        self._map.visit(shot.moment.pose)

    def paint(self, shot: Shot) -> Image:
        surface, trace, layout = self._surface, self._episode.trace, self._layout
        row = trace.rows[shot.row]
        surface.fill(theme.BACKGROUND)
        self._heading(row)
        surface.blit(self._view_of(shot.moment), layout.view)
        if row.intent != IDLE:
            self._badge(f"pilot's task: {spoken(trace.classes[row.intent])}")
        draw_prompt(surface, layout.prompt, *prompt_of(shot.screen, trace.classes))
        self._map.visit(shot.moment.pose)
        self._map.draw(surface, layout.map, shot.moment.pose, shot.scan, shot.reached)
        draw_eeg(surface, layout.eeg, self._eeg, row.time_s)
        made = trace.decisions[: bisect_right(trace.decisions, row.time_s, key=lambda one: one.row.time_s)]
        if layout.history:
            draw_probabilities(surface, layout.history, made, trace.classes, row.time_s)
        if layout.decision:
            latest = Evidence(made[-1].probabilities, made[-1].choice) if made else None
            draw_evidence(surface, layout.decision, latest, trace.classes)
        return np.frombuffer(pygame.image.tobytes(surface, "RGB"), np.uint8).reshape(*layout.size[::-1], 3)

    def _heading(self, row: Step) -> None:
        episode, surface, under = self._episode, self._surface, self._layout.map
        title = f"bci-twin: {self._scene.robot.name}, seed {episode.seed}"
        theme.write(surface, title, (16, 24), size=20, anchor="midleft", width=under.left - 16)
        state = f"contacts: {row.contacts}"
        if row is episode.trace.rows[-1]:
            state += f"     end: {spoken(episode.figures['end'])}"
        theme.write(surface, state, (under.left + 16, 24), colour=theme.MUTED, anchor="midleft")
        theme.write(surface, f"{row.time_s:.1f} s", (under.right - 110, 24), size=20, anchor="midright")
        theme.write(
            surface, f"speed x{SPEED_UP}", (under.right - 4, 24), colour=theme.AMBER, anchor="midright"
        )

    def _badge(self, text: str) -> None:
        view = self._layout.view
        badge = Rect(view.left + 12, view.top + 12, theme.font(16).size(text)[0] + 28, 30)
        pygame.draw.rect(self._surface, theme.CARD, badge, border_radius=15)
        theme.write(self._surface, text, badge.center)

    def _view_of(self, moment: Moment) -> Surface:
        """A robot often waits for a decision, and then the last picture serves again."""
        if self._viewed is None or not moment.looks_like(self._viewed, self._scene.robot.sweep_m / 500):
            size = self._view.size
            height = round(_RENDERED_PX * size[1] / size[0])
            small = self._scene.render(_RENDERED_PX, height, moment=moment, smooth=False)
            large = cv2.GaussianBlur(cv2.resize(small, size, interpolation=cv2.INTER_CUBIC), (3, 3), 0.6)
            self._viewed, self._view = moment, pygame.image.frombytes(large.tobytes(), size, "RGB")
        return self._view
