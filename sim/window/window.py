"""The windows of a run or a calibration: a `Display` that a rider and an operator can look at.

A flash is stamped just after the screen update that drew it, so the monitor's own delay is not in the stamp.
Without a screen the windows refuse to open; `SDL_VIDEODRIVER=dummy` runs them unseen.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pygame
from pygame import Rect

from agents.contract import Senses
from hardware._common.errors import quiet_stderr
from hardware.contracts.dialogue import FLASH_S, Flash, KeyPress, Pacing, Screen
from hardware.contracts.motion import Pose
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import Frame, Scan
from hardware.rig import DisplayTable
from hardware.safety.quality import Quality
from sim.mission.course import Course
from sim.window import operator_panels, session_panels, theme, world_panels
from sim.window.base_window import BODY, BaseWindow, place, start_video
from sim.window.panel import Canvas, Panel
from sim.window.rider.feedback import Feedback, Tone
from sim.window.rider.layout import GridLayout, Layout, TileLayout, game_panels
from sim.window.rider.sound import Speaker
from sim.window.rider.symbols import KEY_NAMES

WORLD = BODY.move_to(height=296)
PROMPT = Rect(BODY.left, WORLD.bottom + theme.GAP, BODY.width, 176)
EVIDENCE = Rect(BODY.left, PROMPT.bottom + theme.GAP, BODY.width, BODY.bottom - PROMPT.bottom - theme.GAP)
"""The panels of the operator's window. The camera takes its share of `WORLD`."""
PROGRESS = WORLD.move_to(height=60)
ELECTRODES = WORLD.move_to(height=WORLD.height - PROGRESS.height - theme.GAP, bottom=WORLD.bottom)
"""In a cued session, these take the place of `WORLD`."""

_STEERING_KEYS = (pygame.K_LEFT, pygame.K_RIGHT, pygame.K_UP, pygame.K_DOWN, pygame.K_s)
"""In the order of the classes that they stand for."""
_REQUESTS = {pygame.K_p: "pause", pygame.K_RETURN: "go", pygame.K_KP_ENTER: "go"}
_POLL_S = 0.005  # between looks at the keys, and so the error of a key's stamp
_FLASH_WARNING = (
    "The rider's display is about to flash.\n\n"
    "Flashing light can bring on a seizure in people with photosensitive epilepsy, even in those who "
    "have never had one. Do not go on if anyone who can see the screen may be affected. "
    "Stop at once if you feel dizzy or unwell."
)


@dataclass(frozen=True, slots=True)
class Press:
    """A key of manual control went down; `choice` is the class that it stands for."""

    choice: int
    time_s: float


class Window:
    """Shows the dialogue to the rider and the robot to the operator, and takes keys from either.

    Nothing is drawn, played or read but in `wait_until`. `now` is the loop's clock, which must run at wall
    speed. `device` is the source's: "amplifier", "keys" or None. `needs_map` says that the robot is
    simulated, so that only the operator's window tells where it should go.

    Attributes:
        arrived: The operator pressed G to say that the goal is reached.
    """

    def __init__(
        self,
        title: str,
        robot: RobotSpec,
        classes: Sequence[str],
        pacing: Pacing,
        now: Callable[[], float],
        *,
        display: DisplayTable | None = None,
        device: str | None = None,
        needs_map: bool = False,
    ) -> None:
        self._robot = robot
        self._pacing = pacing
        self._now = now
        display = display or DisplayTable()
        names = tuple(KEY_NAMES)[: len(classes)] if device == "keys" else tuple(classes)
        self._layout: Layout = GridLayout(robot) if pacing.flashes else TileLayout(robot, names)
        keys = [("G", "goal reached"), ("M", "mute")]
        keys += [("Arrows, S", "steer")] * (device == "keys") + [("Space", "key press")] * pacing.flashes
        placement = place(display, start_video(), has_rider=device == "amplifier", needs_map=needs_map)
        self._base = BaseWindow(title, placement, keys)
        with quiet_stderr():  # ALSA prints while SDL tries one driver after another
            self._speaker = Speaker(on=display.sound)
        self._rider = Canvas(theme.BLACK, self._base.update_rider, now)
        self._operator = Canvas(theme.BACKGROUND, lambda _: self._base.flip_operator(), now)
        self.reset()

    @property
    def stopped(self) -> bool:
        """Whether Escape was pressed or a window closed. No reset takes that back."""
        return self._base.stopped

    def reset(self) -> None:
        """Forget the last episode: its arrival, trail, picture, keys and flashes."""
        self.arrived = False
        self._screen = Screen()
        self._feedback = Feedback(self._pacing)
        self._events: list[Flash | KeyPress] = []
        self._presses: deque[Press] = deque(maxlen=64)
        self._due: list[Flash] = []
        self._lit: list[Flash] = []
        self._tones: list[Tone] = []
        self._map: world_panels.Map | None = None
        self._scan: Scan | None = None
        self._frame: Frame | None = None
        self._pose: Pose | None = None
        self._reached = 0
        self._game: tuple[Callable[..., None], tuple[object, ...]] | None = None
        self._requests: set[str] = set()
        self._session: list[Panel] = []
        self._share = 0.0
        self._notice = ("", "")
        self._panels: tuple[list[Panel], list[Panel]] | None = None
        self._base.is_spoilt = True
        self._base.pump()

    def show(self, screen: Screen) -> None:
        before, self._screen = self._screen, screen
        if screen is not before:
            self._due += screen.flashes
        self._tones += self._feedback.update(screen, self._now())
        self._panels = None

    def events(self) -> Sequence[Flash | KeyPress]:
        events, self._events = self._events, []
        return events

    def observe(
        self, senses: Senses, *, course: Course | None = None, pose: Pose | None = None, reached: int = 0
    ) -> None:
        """Take one period's senses and, from a simulated robot, its place and the number of goals reached."""
        self._scan, self._frame = senses.scan, senses.frame or self._frame
        self._pose, self._reached = pose, reached
        self._panels = None
        if course is None or pose is None:
            self._map = None
            return
        if self._map is None or self._map.course is not course:
            self._map = world_panels.Map(self._robot, course)
        self._map.visit(pose)

    def exhibit(self, draw: Callable[..., None], *content: object) -> None:
        """Show the rider `draw(surface, rect, *content)` in place of the view and the prompt."""
        self._game = draw, content
        self._panels = None

    def supervise(
        self,
        progress: tuple[str, str, float],
        electrodes: Mapping[str, Quality],
        needed: Sequence[str],
        notice: str = "",
        *,
        asks: bool = False,
    ) -> None:
        """Show the state of a cued session: its place, its time left and its share done, and the electrodes.

        Of these the rider sees only the share. A `notice` takes the place of the prompt in both windows.
        """
        self._base.list_keys([("Enter", "go on")] if notice else [("P", "pause"), ("M", "mute")])
        self._session = [Panel(PROGRESS, session_panels.draw_progress, progress, is_urgent=False)]
        if electrodes:
            content = (electrodes, needed)
            self._session.append(Panel(ELECTRODES, session_panels.draw_electrodes, content, is_urgent=False))
        self._share = progress[2]
        self._notice = (notice, "Press Enter to go on." * asks)
        self._panels = None

    def requests(self) -> set[str]:
        """Give what the operator has asked for since the last call: "pause", "go", both or neither."""
        requests, self._requests = self._requests, set()
        return requests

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
        return self._base.confirm(message)

    def warn_of_flashing(self) -> bool:
        """Confirm, with the warning for people with photosensitive epilepsy."""
        return self.confirm(_FLASH_WARNING)

    def close(self) -> None:
        """Take the windows off the screen. Closing twice is safe."""
        self._base.close()

    def _take_keys(self) -> None:
        for key in self._base.pump():
            if key == pygame.K_SPACE:
                self._events.append(KeyPress(self._now()))
            elif key in _REQUESTS:
                self._requests.add(_REQUESTS[key])
            elif key == pygame.K_g and not self._session:
                self.arrived = True
            elif key == pygame.K_m:
                self._speaker.muted = not self._speaker.muted
            elif key in _STEERING_KEYS:
                self._presses.append(Press(_STEERING_KEYS.index(key), self._now()))

    def _flash(self) -> None:
        """Light the cells that are due and put out those that have had their time, in one small update."""
        now_s = self._now()
        starting = [flash.cell for flash in self._due if flash.onset_s <= now_s]
        staying = [flash for flash in self._lit if flash.onset_s <= now_s < flash.onset_s + FLASH_S]
        if self._notice[0]:  # The grid is not on the display.
            self._due, self._lit = [], []
            return
        if not starting and staying == self._lit:
            return
        cells, lit = ({*starting, *(flash.cell for flash in group)} for group in (self._lit, staying))
        surface, panels = self._base.rider, self._rider_panels(lit)
        self._base.update_rider([self._rider.repaint(surface, cell, panels[cell]) for cell in cells])
        self._panels = None
        stamp_s = self._now()
        stamped = [Flash(cell, stamp_s) for cell in starting]
        self._events += stamped
        self._lit = staying + stamped
        self._due = [flash for flash in self._due if flash.onset_s > now_s]

    def _draw(self, deadline_s: float) -> None:
        """Draw what is out of date as far as time allows, the rider's display first, and then sound."""
        base = self._base
        if base.is_spoilt:
            base.is_spoilt = False
            self._panels = None
            self._rider.forget()
            self._operator.forget()
        if self._panels is None:
            self._panels = self._rider_panels({flash.cell for flash in self._lit}), self._operator_panels()
        self._rider.paint(base.rider, base.rider.get_rect(), self._panels[0], deadline_s)
        while self._tones:
            self._speaker.play(self._tones.pop(0))
        self._operator.paint(base.operator, BODY, self._panels[1], deadline_s)

    def _rider_panels(self, lit: set[int]) -> list[Panel]:
        rect, screen = self._base.rider.get_rect(), self._feedback.screen
        if self._game:
            return game_panels(rect, screen, *self._game)
        if self._notice[0]:
            panels = [Panel(rect.scale_by(1, 0.9), session_panels.draw_notice, self._notice)]
        else:
            panels = self._layout.panels(rect, screen, self._scan, lit)
        if self._session:
            edge = rect.move_to(height=max(rect.height // 80, 2), bottom=rect.bottom)
            panels.append(Panel(edge, session_panels.draw_share, (self._share, theme.MUTED)))
        return panels

    def _operator_panels(self) -> list[Panel]:
        screen, names = self._feedback.screen, self._layout.names
        heading = "Withheld" if screen.withheld else "Decision" if screen.proposal is None else "Proposed"
        panels = [Panel(EVIDENCE, operator_panels.draw_evidence, (screen.evidence, names, heading))]
        if self._game:
            return [*panels, Panel(WORLD.union(PROMPT), *self._game, is_urgent=False)]
        if self._notice[0]:
            return [*self._session, Panel(PROMPT.union(EVIDENCE), session_panels.draw_notice, self._notice)]
        panels.append(Panel(PROMPT, operator_panels.draw_prompt, operator_panels.prompt_of(screen, names)))
        if self._session or self._scan is None:
            return [*panels, *self._session]
        world = WORLD if self._frame is None else WORLD.move_to(width=400)
        if self._map is None:
            panels.append(Panel(world, world_panels.draw_scan, (self._robot, self._scan), is_urgent=False))
        else:
            panels.append(
                Panel(world, self._map.draw, (self._pose, self._scan, self._reached), is_urgent=False)
            )
        if self._frame is not None:
            camera = WORLD.move_to(width=WORLD.width - world.width - theme.GAP, right=WORLD.right)
            panels.append(Panel(camera, world_panels.draw_camera, (self._frame,), is_urgent=False))
        return panels
