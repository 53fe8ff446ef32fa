"""A bare pygame window: opening it, its keys, its sound, and questions that need a yes."""

import os
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pygame
from pygame import Rect

from hardware._common.errors import InputError, quiet_stderr
from sim.window import theme

SIZE = (1100, 680)
BODY = Rect(theme.GAP, 48, SIZE[0] - 2 * theme.GAP, SIZE[1] - 92)
"""What the title and the list of keys leave free."""

_INVISIBLE_DRIVERS = ("dummy", "offscreen", "evdev")


class BaseWindow:
    """The one window of this process.

    Attributes:
        stopped: Escape was pressed, or the window was asked to close.
        held: The keys that are down.
    """

    def __init__(self, title: str, keys: Sequence[tuple[str, str]] = ()) -> None:
        """Open the window. `keys` pairs each key with what it does, for the bottom line."""
        self._title, self._keys = title, keys
        self.stopped = False
        self.held: set[int] = set()
        with quiet_stderr():  # ALSA and Wayland print while SDL tries one driver after another
            self.surface = _open(title)
            self._tone = _tone()
        self.clear()
        pygame.display.flip()

    def clear(self, keys: Sequence[tuple[str, str]] | None = None) -> None:
        """Wipe the body, and draw the title and the keys: the usual ones, unless others are given."""
        self.surface.fill(theme.BACKGROUND)
        theme.write(self.surface, self._title, (BODY.left + 4, BODY.top / 2), size=20, anchor="midleft")
        x, y = BODY.left, (BODY.bottom + SIZE[1]) // 2
        x = theme.key_hint(self.surface, "Esc", "stop", (x, y), theme.RED)
        for key, action in self._keys if keys is None else keys:
            x = theme.key_hint(self.surface, key, action, (x, y), theme.LINE)

    def pump(self) -> list[int]:
        """Handle the waiting events, and give the keys that went down."""
        pressed = []
        for event in pygame.event.get():
            if event.type == pygame.KEYDOWN:
                pressed.append(event.key)
                self.held.add(event.key)
            elif event.type == pygame.KEYUP:
                self.held.discard(event.key)
            elif event.type == pygame.QUIT:
                self.stopped = True
            elif event.type == pygame.WINDOWEXPOSED:
                pygame.display.flip()
        self.stopped |= pygame.K_ESCAPE in pressed
        return pressed

    def beep(self) -> None:
        """Start a short tone, if there is anything to play it on."""
        if self._tone is not None:
            self._tone.play()

    def confirm(self, message: str) -> bool:
        """Show `message` until Enter (True), or Escape or closing (False). The body is left blank."""
        self.pump()  # an Enter from before the question is no answer to it
        self.clear([("Enter", "go on")])
        theme.card(self.surface, BODY)
        text = theme.font(24).render(message, True, theme.TEXT, wraplength=BODY.width - 280)
        place = self.surface.blit(text, text.get_rect(center=(BODY.centerx, BODY.centery - 30)))
        hint = "Press Enter to go on, or Escape to stop."
        theme.write(self.surface, hint, (BODY.centerx, place.bottom + 50), size=20, colour=theme.AMBER)
        pygame.display.flip()
        while not self.stopped and not {pygame.K_RETURN, pygame.K_KP_ENTER}.intersection(self.pump()):
            time.sleep(0.02)
        self.clear()
        pygame.display.flip()
        return not self.stopped

    def close(self) -> None:
        """Take the window off the screen. Closing twice is safe."""
        theme.font.cache_clear()  # fonts do not outlive `pygame.quit`
        pygame.quit()


def _open(title: str) -> pygame.Surface:
    # SDL would turn SIGINT and SIGTERM into window events, out of the safety layer's sight.
    os.environ["SDL_NO_SIGNAL_HANDLERS"] = "1"
    remedy = "Run on a desktop or over `ssh -X`, or set SDL_VIDEODRIVER=dummy to go on without seeing it."
    try:
        pygame.display.init()
        driver = pygame.display.get_driver()
        if driver in _INVISIBLE_DRIVERS and not os.environ.get("SDL_VIDEODRIVER"):
            raise pygame.error(f"DISPLAY is {os.environ.get('DISPLAY') or 'not set'}")
        if driver == "x11":  # through OpenGL, every update would send the whole picture
            os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
        pygame.display.set_caption(title)
        surface = pygame.display.set_mode(SIZE)
    except pygame.error as error:
        pygame.display.quit()
        raise InputError(f"there is no screen to open the window on ({error}).\n{remedy}") from error
    pygame.font.init()
    return surface


def _tone(pitch_hz: float = 880.0, duration_s: float = 0.12, rate: int = 44100) -> pygame.mixer.Sound | None:
    with suppress(pygame.error):
        pygame.mixer.init(rate, size=-16, channels=1, allowedchanges=0)
        n = round(duration_s * rate)
        wave = np.hanning(n) * np.sin(2 * np.pi * pitch_hz * np.arange(n) / rate)
        return pygame.mixer.Sound(buffer=(12000 * wave).astype(np.int16).tobytes())
    return None
