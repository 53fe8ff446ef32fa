"""The two bare windows: opening and placing them, their keys, and questions that need a yes."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass

import pygame
from pygame import Rect, Surface

from hardware._common.errors import InputError, quiet_stderr
from hardware.rig import DisplayTable
from sim.window import theme

SIZE = (680, 680)
"""Of the operator's window."""
BODY = Rect(theme.GAP, theme.GAP, SIZE[0] - 2 * theme.GAP, SIZE[1] - 56)
"""What its list of keys leaves free."""

_INVISIBLE_DRIVERS = ("dummy", "offscreen", "evdev")
_WIDTHS = (560, 1100)  # the least and the most of the rider's display, as a window


@dataclass(frozen=True, slots=True)
class Placement:
    """The monitor of the rider's display, counted from 0, and whether the display fills it."""

    monitor: int = 0
    full_screen: bool = False


def place(wish: DisplayTable, monitors: int, *, has_rider: bool, needs_map: bool) -> Placement:
    """Give a rider under the amplifier the second monitor, or the only one unless they need the map on it.

    Whoever watches a simulated pilot, or steers with the keys, is the operator too, and gets two windows.
    """
    if (wish.monitor or 1) > monitors:
        raise InputError(
            f"the rig's [display] has monitor = {wish.monitor}, and this computer has {monitors}.\n"
            "Connect that monitor and extend the desktop to it, or take the key out.",
            setting="rig",
        )
    monitor = wish.monitor - 1 if wish.monitor else int(has_rider and monitors > 1)
    usual = monitor > 0 or (has_rider and (monitors > 1 or not needs_map))
    return Placement(monitor, usual if wish.full_screen is None else wish.full_screen)


def start_video() -> int:
    """Connect to the desktop, and count its monitors. Without one, raise `InputError`."""
    # SDL would turn SIGINT and SIGTERM into window events, out of the safety layer's sight.
    os.environ["SDL_NO_SIGNAL_HANDLERS"] = "1"
    # A click in the operator's window must not take the rider's display away.
    os.environ["SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS"] = "0"
    try:
        with quiet_stderr():  # Wayland prints while SDL tries one driver after another
            pygame.display.init()
        driver = pygame.display.get_driver()
        if driver in _INVISIBLE_DRIVERS and not os.environ.get("SDL_VIDEODRIVER"):
            raise pygame.error(f"DISPLAY is {os.environ.get('DISPLAY') or 'not set'}")
    except pygame.error as error:
        raise _no_screen(error) from error
    if driver == "x11":  # through OpenGL, every update would send the whole picture
        os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
    return pygame.display.get_num_displays()


def _no_screen(error: pygame.error) -> InputError:
    pygame.display.quit()
    return InputError(
        f"there is no screen to open the window on ({error}).\n"
        "Run on a desktop or over `ssh -X`, or set SDL_VIDEODRIVER=dummy to go on without seeing it."
    )


class BaseWindow:
    """The windows of this process. They share one queue of events, so a key counts in either.

    The rider's is pygame's `display`, the only kind of which a part can be updated, as a flash needs.

    Attributes:
        stopped: Escape was pressed, or a window was asked to close.
        held: The keys that are down.
        is_spoilt: What was drawn is gone, and must be drawn again.
    """

    def __init__(self, title: str, placement: Placement, keys: Sequence[tuple[str, str]] = ()) -> None:
        """Open both, after `start_video`. `keys` pairs each key with what it does, for the bottom line."""
        self._keys = keys
        self.stopped = self.is_spoilt = False
        self.held: set[int] = set()
        try:
            with quiet_stderr():
                self._operator = _open(title, placement)
        except pygame.error as error:
            raise _no_screen(error) from error
        pygame.font.init()
        self._clear(keys)
        self._flip()

    @property
    def rider(self) -> Surface:
        surface = pygame.display.get_surface()
        assert surface is not None
        return surface

    @property
    def operator(self) -> Surface:
        return self._operator.get_surface()

    def update_rider(self, places: list[Rect]) -> None:
        pygame.display.update(places)

    def flip_operator(self) -> None:
        self._operator.flip()

    def pump(self) -> list[int]:
        """Handle the waiting events, and give the keys that went down."""
        pressed, is_exposed = [], False
        for event in pygame.event.get():
            if event.type == pygame.KEYDOWN:
                pressed.append(event.key)
                self.held.add(event.key)
            elif event.type == pygame.KEYUP:
                self.held.discard(event.key)
            elif event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
                self.stopped = True
            elif event.type == pygame.WINDOWSIZECHANGED:
                self.is_spoilt = True
            elif event.type == pygame.WINDOWEXPOSED:
                is_exposed = True
        if is_exposed:
            self._flip()
        self.stopped |= pygame.K_ESCAPE in pressed
        return pressed

    def confirm(self, message: str) -> bool:
        """Show `message` in both windows until Enter (True), or Escape or closing (False)."""
        self.pump()  # an Enter from before the question is no answer to it
        self.is_spoilt = True
        while not self.stopped:
            if self.is_spoilt:
                self.is_spoilt = False
                self._clear([("Enter", "go on")])
                _draw_question(self.operator, BODY, message)
                _draw_question(self.rider, self.rider.get_rect(), message)
                self._flip()
            if {pygame.K_RETURN, pygame.K_KP_ENTER}.intersection(self.pump()):
                break
            time.sleep(0.02)
        self._clear(self._keys)
        self._flip()
        self.is_spoilt = True
        return not self.stopped

    def list_keys(self, keys: Sequence[tuple[str, str]]) -> None:
        """Change the bottom line."""
        if keys != self._keys:
            self._keys = keys
            self._clear(keys)
            self._operator.flip()
            self.is_spoilt = True

    def close(self) -> None:
        """Take the windows off the screen. Closing twice is safe."""
        theme.font.cache_clear()  # fonts do not outlive `pygame.quit`
        self._operator.destroy()
        pygame.quit()

    def _clear(self, keys: Sequence[tuple[str, str]]) -> None:
        self.rider.fill(theme.BLACK)
        self.operator.fill(theme.BACKGROUND)
        x, y = BODY.left, (BODY.bottom + SIZE[1]) // 2
        x = theme.key_hint(self.operator, "Esc", "stop", (x, y), theme.RED)
        for key, action in keys:
            x = theme.key_hint(self.operator, key, action, (x, y), theme.LINE)

    def _flip(self) -> None:
        pygame.display.flip()
        self._operator.get_surface()  # a window that changed its size has none until it is asked
        self._operator.flip()


def _open(title: str, placement: Placement) -> pygame.Window:
    """Open the operator's window on a monitor that the rider's does not fill, and the rider's above it."""
    desktops = pygame.display.get_desktop_sizes()
    own = int(placement == Placement(0, full_screen=True) and len(desktops) > 1)
    width = min(max(desktops[placement.monitor][0] - SIZE[0] - 3 * theme.GAP, _WIDTHS[0]), _WIDTHS[1])
    size = (width, round(width / 1.62))
    is_beside = placement == Placement(0, full_screen=False)
    left = max((desktops[0][0] - width - theme.GAP - SIZE[0]) // 2, 0)
    top = max((desktops[0][1] - SIZE[1]) // 2, 0)
    position = (left + width + theme.GAP, top) if is_beside else (pygame.WINDOWPOS_CENTERED | own,) * 2
    operator = pygame.Window(f"{title}: operator", SIZE, position)
    operator.get_surface()
    pygame.display.set_caption(f"{title}: rider")
    if placement.full_screen:
        pygame.display.set_mode(desktops[placement.monitor], pygame.FULLSCREEN, display=placement.monitor)
    else:
        pygame.display.set_mode(size, pygame.RESIZABLE, display=placement.monitor)
    if is_beside:
        pygame.display.set_window_position((left, top))
    return operator


def _draw_question(surface: Surface, rect: Rect, message: str) -> None:
    size = max(min(rect.height // 19, rect.width // 28), 8)
    text = theme.font(size).render(message, True, theme.TEXT, wraplength=round(0.86 * rect.width))
    below = surface.blit(text, text.get_rect(center=(rect.centerx, rect.centery - 1.5 * size))).bottom
    hint = "Press Enter to go on, or Escape to stop."
    theme.write(surface, hint, (rect.centerx, below + 2 * size), size=size, colour=theme.AMBER)
