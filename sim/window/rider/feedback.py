"""What the display remembers from one screen to the next, and when it sounds."""

from dataclasses import replace
from enum import Enum

import numpy as np

from hardware.contracts.dialogue import Evidence, Pacing, Phase, Prompt, Screen
from hardware.contracts.eeg import Floats

TAKEN_S = 0.8
"""For so long an accepted command stays lit."""
_SMOOTHING = 0.6  # the share of a bar that outlasts one self-paced decision


class Tone(Enum):
    QUESTION = "question"
    ACCEPTED = "accepted"
    MISSED = "missed"
    TIMED_OUT = "timed out"


def outcome_of(screen: Screen) -> Tone | None:
    """In practice, a cue that stays while the person relaxes shows how its trial ended."""
    if screen.phase is not Phase.RELAX or screen.cue is None:
        return None
    if screen.taken is None:
        return Tone.TIMED_OUT
    return Tone.ACCEPTED if screen.taken == screen.cue else Tone.MISSED


class Feedback:
    """Follows the screens of one episode.

    Attributes:
        screen: The one to draw. Its `progress` is the controller's, or else the smoothed probabilities.
            `taken` lasts for a moment, and while the person relaxes, with the prompt that it answered.
    """

    def __init__(self, pacing: Pacing) -> None:
        self._pacing = pacing
        self.screen = self._before = Screen()
        self._asked: Prompt | None = None
        self._evidence: Evidence | None = None
        self._smoothed: Floats | None = None
        self._taken: int | None = None
        self._taken_s = 0.0

    def update(self, screen: Screen, now_s: float) -> list[Tone]:
        """Take one period's screen, and give the tones that it calls for, in their order."""
        changed = screen.prompt.changed_from(self._asked or Prompt(())) if screen.prompt else set()
        tones = []
        if screen.taken is not None or (outcome_of(screen) and not outcome_of(self._before)):
            tones.append(outcome_of(screen) or Tone.ACCEPTED)
        if screen.taken is not None:
            self._taken = screen.taken
            self._taken_s = now_s
        if self._taken in changed or (screen.phase is not Phase.RELAX and now_s - self._taken_s >= TAKEN_S):
            self._taken = None
        if changed or self._starts_trial(screen) or self._cue(screen) not in (None, self._cue(self._before)):
            tones.append(Tone.QUESTION)
        self._asked = screen.prompt or self._asked
        self._before = screen
        self.screen = replace(
            screen,
            prompt=self._asked if screen.phase is Phase.RELAX else screen.prompt,
            cue=self._cue(screen),
            progress=self._bars(screen),
            taken=self._taken,
        )
        return tones

    def _starts_trial(self, screen: Screen) -> bool:
        if not (self._pacing.trial_s and screen.prompt and screen.phase is Phase.READY):
            return False
        return self._before.phase is not Phase.READY or screen.prompt != self._before.prompt

    def _cue(self, screen: Screen) -> int | None:
        """Imagery must not begin during the warning, whereas a cell must be found before it flashes."""
        return None if screen.phase is Phase.READY and not self._pacing.flashes else screen.cue

    def _bars(self, screen: Screen) -> tuple[float, ...]:
        """A trial's decision says nothing of the next, so it is not smoothed, and shows only until then."""
        if screen.evidence is not self._evidence and screen.evidence:
            self._evidence = screen.evidence
            latest = np.nan_to_num(screen.evidence.probabilities)
            kept = _SMOOTHING if self._pacing.beat_s else 0.0
            before = 1 / len(latest) if self._smoothed is None else self._smoothed
            self._smoothed = kept * before + (1 - kept) * latest
        if screen.progress:
            return tuple(np.nan_to_num(screen.progress).clip(0, 1).tolist())
        if self._smoothed is None or not (self._pacing.beat_s or screen.phase is Phase.RELAX):
            return ()
        return tuple(self._smoothed.clip(0, 1).tolist())
