"""The window of a run or a calibration: a `Display` that a person can look at.

A flash is stamped just after the screen update that drew it, so the monitor's own delay is not in the stamp.
Without a screen the window refuses to open; `SDL_VIDEODRIVER=dummy` runs it unseen.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pygame
from pygame import Rect, Surface

from agents.contract import Senses
from hardware.contracts.dialogue import CELLS, FLASH_S, Flash, KeyPress, Pacing, Phase, Screen
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Frame, Scan
from sim.mission.course import Course
from sim.window import dialogue_panels, theme, world_panels
from sim.window.base_window import BODY, BaseWindow

_STEERING_KEYS = (pygame.K_LEFT, pygame.K_RIGHT, pygame.K_UP, pygame.K_DOWN, pygame.K_s)
"""In the order of the classes that they stand for."""
_POLL_S = 0.005  # between looks at the keys, and so the error of a key's stamp
_DRAW_S = 0.012  # a panel is not begun with less time than this before a flash or the period's end,
_PATIENCE_S = 0.3  # unless it has waited this long
_FLASH_WARNING = (
    "This window is about to flash.\n\n"
    "Flashing light can bring on a seizure in people with photosensitive epilepsy, even in those who "
    "have never had one. Do not go on if anyone who can see the screen may be affected. "
    "Stop at once if you feel dizzy or unwell."
)


@dataclass(frozen=True, slots=True)
class Press:
    """A key of manual control went down; `choice` is the class that it stands for."""

    choice: int
    time_s: float


@dataclass(frozen=True)
class _Panel:
    """A drawing and all that it depends on, so that equal panels need not be drawn twice."""

    rect: Rect
    draw: Callable[..., None]
    content: tuple[object, ...]

    def paint(self, surface: Surface) -> None:
        margin = self.rect.inflate(2 * theme.GAP, 0)  # where a wider panel may have been
        surface.fill(theme.BACKGROUND, margin)
        surface.set_clip(self.rect)
        self.draw(surface, self.rect, *self.content)
        surface.set_clip(None)
        pygame.display.update(margin)


class PromptLayout:
    """Where the panels lie, and how the dialogue shows in them: a prompt under the world.

    The camera takes its share of `world`.
    """

    keys: tuple[tuple[str, str], ...] = (("G", "goal reached"), ("Arrows", "steer, with --eeg keyboard"))

    def __init__(self, classes: Sequence[str]) -> None:
        self.names = tuple(classes)
        self.world, below = _above(BODY, 376)
        self.prompt, self.evidence = _beside(below, 650)

    def cue(self, screen: Screen) -> int | None:
        """Imagery must not begin during the warning."""
        return None if screen.phase is Phase.READY else screen.cue

    def cue_panel(self, name: str | None) -> _Panel:
        return _Panel(self.world, dialogue_panels.draw_cue, (name, False))

    def prompt_panel(self, screen: Screen) -> _Panel:
        return _Panel(self.prompt, dialogue_panels.draw_prompt, (screen.phase, screen.prompt, self.names))


class GridLayout:
    """The same for the P300 grid, which stands beside the world. `lit` gives the flashes that are on."""

    names = CELLS
    keys = (*PromptLayout.keys, ("S", "stop cell"), ("Space", "key press, with --keypress"))

    def __init__(self, lit: Callable[[], Sequence[Flash]]) -> None:
        self._lit = lit
        self.prompt, side = _beside(BODY, BODY.height - 12)
        self.world, self.evidence = _above(side, 376)

    def cue(self, screen: Screen) -> int | None:
        """A cell must be found before it flashes."""
        return screen.cue

    def cue_panel(self, name: str | None) -> _Panel:
        return _Panel(self.world, dialogue_panels.draw_cue, (name, True))

    def prompt_panel(self, screen: Screen) -> _Panel:
        return _Panel(self.prompt, self._draw, (screen.phase, screen.cue))

    def _draw(self, surface: Surface, rect: Rect, phase: Phase, cue: int | None) -> None:
        dialogue_panels.draw_grid(surface, rect, phase, {flash.cell for flash in self._lit()}, cue)


class Window:
    """Shows the dialogue and the robot, and takes keys. Nothing is drawn or read but in `wait_until`.

    `now` is the loop's clock, which must run at wall speed.

    Attributes:
        layout: Where the panels lie.
        arrived: The operator pressed G to say that the goal is reached.
    """

    def __init__(
        self, title: str, robot: RobotSpec, classes: Sequence[str], pacing: Pacing, now: Callable[[], float]
    ) -> None:
        self._robot = robot
        self._now = now
        self._is_cued = pacing.trial_s is not None
        self.layout = GridLayout(lambda: self._lit) if pacing.flashes else PromptLayout(classes)
        self._base = BaseWindow(title, self.layout.keys)
        self.reset()

    @property
    def stopped(self) -> bool:
        """Whether Escape was pressed or the window closed. No reset takes that back."""
        return self._base.stopped

    def reset(self) -> None:
        """Forget the last episode: its arrival, trail, picture, keys and flashes."""
        self.arrived = False
        self._screen = Screen()
        self._events: list[Flash | KeyPress] = []
        self._presses: deque[Press] = deque(maxlen=64)
        self._due: list[Flash] = []
        self._lit: list[Flash] = []
        self._sound_due = False
        self._map: world_panels.Map | None = None
        self._scan: Scan | None = None
        self._frame: Frame | None = None
        self._pose: Pose | None = None
        self._reached = 0
        self._exhibit: _Panel | None = None
        self._drawn: dict[str, _Panel] = {}
        self._fresh_s: dict[str, float] = {}
        self._base.pump()

    def show(self, screen: Screen) -> None:
        before, self._screen = self._screen, screen
        if screen is not before:
            self._due += screen.flashes
        asks = self._is_cued and screen.prompt not in (None, before.prompt)
        self._sound_due |= asks or self.layout.cue(screen) not in (None, self.layout.cue(before))

    def events(self) -> Sequence[Flash | KeyPress]:
        events, self._events = self._events, []
        return events

    def observe(
        self, senses: Senses, *, course: Course | None = None, pose: Pose | None = None, reached: int = 0
    ) -> None:
        """Take one period's senses and, from a simulated robot, its place and the number of goals reached."""
        self._scan, self._frame = senses.scan, senses.frame or self._frame
        self._pose, self._reached = pose, reached
        if course is None or pose is None:
            self._map = None
            return
        if self._map is None or self._map.course is not course:
            self._map = world_panels.Map(self._robot, course)
        self._map.visit(pose)

    def exhibit(self, draw: Callable[..., None], *content: object) -> None:
        """Show `draw(surface, rect, *content)` in place of the world and the prompt."""
        self._exhibit = _Panel(_above(BODY, BODY.height - 150)[0], draw, content)

    def presses(self) -> list[Press]:
        """Give the presses of manual control since the last call, oldest first."""
        presses = list(self._presses)
        self._presses.clear()
        return presses

    def held(self) -> set[int]:
        """Give the classes whose keys are down."""
        return {choice for choice, key in enumerate(_STEERING_KEYS) if key in self._base.held}

    def wait_until(self, time_s: float) -> None:
        """Take keys, flash and draw until `time_s`. Even a late call does each once."""
        while True:
            self._take_keys()
            self._flash()
            ends_s = [flash.onset_s + FLASH_S for flash in self._lit]
            next_s = min([time_s, *(flash.onset_s for flash in self._due), *ends_s])
            self._draw(next_s)
            time.sleep(max(0.0, min(_POLL_S, next_s - self._now())))
            if self._now() >= time_s:
                return

    def confirm(self, message: str) -> bool:
        """Block until Enter (True), or Escape or closing (False)."""
        self._drawn.clear()
        return self._base.confirm(message)

    def warn_of_flashing(self) -> bool:
        """Confirm, with the warning for people with photosensitive epilepsy."""
        return self.confirm(_FLASH_WARNING)

    def close(self) -> None:
        """Take the window off the screen. Closing twice is safe."""
        self._base.close()

    def _take_keys(self) -> None:
        for key in self._base.pump():
            if key == pygame.K_SPACE:
                self._events.append(KeyPress(self._now()))
            elif key == pygame.K_g:
                self.arrived = True
            elif key in _STEERING_KEYS:
                self._presses.append(Press(_STEERING_KEYS.index(key), self._now()))

    def _flash(self) -> None:
        """Light the cells that are due and put out those that have had their time, in one small update."""
        now_s = self._now()
        starting = [flash.cell for flash in self._due if flash.onset_s <= now_s]
        staying = [flash for flash in self._lit if flash.onset_s <= now_s < flash.onset_s + FLASH_S]
        if not starting and staying == self._lit:
            return
        cells, lit = ({*starting, *(flash.cell for flash in group)} for group in (self._lit, staying))
        surface = self._base.surface
        grid = self.layout.prompt
        cue = self._screen.cue
        pygame.display.update([dialogue_panels.draw_cell(surface, grid, cell, lit, cue) for cell in cells])
        stamp_s = self._now()
        stamped = [Flash(cell, stamp_s) for cell in starting]
        self._events += stamped
        self._lit = staying + stamped
        self._due = [flash for flash in self._due if flash.onset_s > now_s]

    def _draw(self, deadline_s: float) -> None:
        """Draw the panels that are out of date, as far as time allows."""
        surface = self._base.surface
        for name, panel in self._panels().items():
            now_s = self._now()
            if self._drawn.get(name) != panel:
                overdue = name not in self._drawn or abs(now_s - self._fresh_s[name]) > _PATIENCE_S
                if deadline_s - now_s < _DRAW_S and not overdue:
                    continue
                panel.paint(surface)
                self._drawn[name] = panel
            self._fresh_s[name] = now_s
        if self._sound_due:
            self._sound_due = False
            self._base.beep()

    def _panels(self) -> dict[str, _Panel]:
        """Say what should be on the screen, the most urgent first."""
        screen = self._screen
        names = self.layout.names
        cue = self.layout.cue(screen)
        if self._exhibit is not None:
            below = _above(BODY, self._exhibit.rect.height)[1]
            return {
                "world": self._exhibit,
                "evidence": _Panel(below, dialogue_panels.draw_evidence, (screen.evidence, names)),
            }
        shown = {"prompt": self.layout.prompt_panel(screen)}
        heading = "Withheld" if screen.withheld else "Decision" if screen.proposal is None else "Proposed"
        shown["evidence"] = _Panel(
            self.layout.evidence, dialogue_panels.draw_evidence, (screen.evidence, names, heading)
        )
        if self._scan is None or cue is not None:
            self._drawn.pop("camera", None)
            return {"world": self.layout.cue_panel(None if cue is None else names[cue])} | shown
        world = self.layout.world
        camera = None
        if self._frame is not None:
            world, camera = _beside(world, world.width * 650 // BODY.width)
        if self._map is None:
            shown["world"] = _Panel(world, world_panels.draw_scan, (self._robot, self._scan))
        else:
            shown["world"] = _Panel(world, self._map.draw, (self._pose, self._scan, self._reached))
        if camera is not None:
            shown["camera"] = _Panel(camera, world_panels.draw_camera, (self._frame,))
        return shown


def _beside(rect: Rect, width: int) -> tuple[Rect, Rect]:
    step = width + theme.GAP
    return rect.move_to(width=width), Rect(rect.left + step, rect.top, rect.width - step, rect.height)


def _above(rect: Rect, height: int) -> tuple[Rect, Rect]:
    step = height + theme.GAP
    return rect.move_to(height=height), Rect(rect.left, rect.top + step, rect.width, rect.height - step)
