"""The tones. They play on SDL's own thread, so starting one takes no time."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pygame

from sim.window.rider.feedback import Tone

RATE_HZ = 44100
NOTES_HZ = {
    Tone.QUESTION: (880.0,),
    Tone.ACCEPTED: (440.0, 660.0),
    Tone.MISSED: (440.0, 294.0),
    Tone.TIMED_OUT: (294.0,),
}
"""One high note asks, and two lower ones that rise confirm. A miss falls, and a time-out is low."""
_NOTE_S = 0.12


class Speaker:
    """It is silent where there is no audio device, and opens none unless it is `on`."""

    def __init__(self, *, on: bool) -> None:
        self.muted = False
        self._sounds: dict[Tone, pygame.mixer.Sound] = {}
        if on:
            with suppress(pygame.error):
                pygame.mixer.init(RATE_HZ, size=-16, channels=1, allowedchanges=0)
                self._sounds = {tone: _sound(notes_hz) for tone, notes_hz in NOTES_HZ.items()}

    def play(self, tone: Tone) -> None:
        """Start a tone, or let it follow the one that is sounding."""
        if self._sounds and not self.muted:
            pygame.mixer.Channel(0).queue(self._sounds[tone])


def _sound(notes_hz: Sequence[float]) -> pygame.mixer.Sound:
    n = round(_NOTE_S * RATE_HZ)
    notes = np.hanning(n) * np.sin(2 * np.pi * np.outer(notes_hz, np.arange(n)) / RATE_HZ)
    with_pause = np.append(notes, np.zeros(n))
    return pygame.mixer.Sound(buffer=(12000 * with_pause).astype(np.int16).tobytes())
