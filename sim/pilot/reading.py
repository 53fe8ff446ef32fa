"""The pilot's reading of the prompt, which takes time and sometimes goes wrong."""

import numpy as np

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import Prompt
from hardware.contracts.motion import Pose
from sim.settings.pilots import PilotTraits

SECOND_LOOK_S = 2.0
"""Until whoever misread a prompt reads it again. Assumed: a decoder's lag, and the time to see its effect."""


class Reader:
    """Knows the prompt that was last read. The first is explained before the ride, and takes no time.

    Any change takes `reading_s`, a way that opens or closes too. Only a changed meaning can be misread, and
    only by a pilot who needs it: they then take another task, until a second look, which may fail likewise.

    Attributes:
        read: The prompt and the pose from which its spots are given; None while a new one is being read.
        is_fresh: Whether a reading ended in this period.
    """

    def __init__(self, traits: PilotTraits, rng: np.random.Generator) -> None:
        self._steps_to_read = round(traits.reading_s / PERIOD_S)
        self._misreading = traits.misreading
        self._rng = rng
        self._known: Prompt | None = None
        self._reading: tuple[Prompt, Pose] | None = None
        self._steps_left = 0
        self._changed: set[int] = set()
        self._misread_steps = 0
        self._slip = 0.0
        self.read: tuple[Prompt, Pose] | None = None
        self.is_fresh = False

    def see(self, prompt: Prompt | None, drawn_at: Pose) -> None:
        """Let one control period pass before this prompt."""
        self.is_fresh = False
        if self._misread_steps:
            self._misread_steps -= 1
            if not self._misread_steps:
                self._draw_error()
        if prompt is None:
            return
        self._known = self._known or prompt
        if self._reading is None and _differs(prompt, self._known):
            self._reading = prompt, drawn_at
            self._steps_left = self._steps_to_read
        if self._reading is None:
            self.read = prompt, drawn_at
            self._known = prompt
        elif self._steps_left:
            self._steps_left -= 1
            self.read = None
        else:
            begun = self._reading[0]
            self.read = self._reading if _differs(prompt, begun) else (prompt, drawn_at)
            if changed := begun.changed_from(self._known):
                self._changed = changed
                self._draw_error()
            self._known = begun
            self._reading = None
            self.is_fresh = True

    def task_for(self, wanted: int | None) -> int | None:
        """Give the class that the pilot takes to stand for the `wanted` class's answer."""
        if not (self._misread_steps and self._known and wanted in self._changed):
            return wanted
        in_use = [index for index, symbols in enumerate(self._known.symbols()) if symbols and index != wanted]
        others = in_use or [index for index in range(len(self._known.answers)) if index != wanted]
        return others[int(self._slip * len(others))]

    def _draw_error(self) -> None:
        chance, self._slip = self._rng.random(2)
        self._misread_steps = round(SECOND_LOOK_S / PERIOD_S) * bool(chance < self._misreading)


def _differs(prompt: Prompt, known: Prompt) -> bool:
    if prompt is known:
        return False
    return bool(prompt.changed_from(known)) or _open(prompt) != _open(known)


def _open(prompt: Prompt) -> set[str]:
    return {answer.symbol for index, answer in prompt.shown() if answer.advance_m}
