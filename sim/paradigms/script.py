"""One run of a real person's calibration: its trials, and the screen at any time of it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import P300_CLASSES, READY_S, Flash, Phase, Screen
from hardware.contracts.eeg import Event

_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class Trial:
    """A time for the task of class `cue` or, with `flashes`, for attending to that cell."""

    cue: int
    onset_s: float
    end_s: float
    flashes: tuple[Flash, ...] = ()

    def events(self, classes: Sequence[str]) -> list[Event]:
        """Give what a recording holds of it, if all goes to plan."""
        whole = Event(self.onset_s, self.end_s - self.onset_s, classes[self.cue])
        return [flash_event(flash, self.cue) for flash in self.flashes] or [whole]


@dataclass(frozen=True)
class Script:
    """It keeps no state, so a trial can be played again."""

    trials: tuple[Trial, ...]
    duration_s: float

    def done_by(self, time_s: float) -> int:
        """Count the trials that are over."""
        return bisect_right(self.trials, time_s + _ROUNDING_S, key=lambda trial: trial.end_s)

    def screen_at(self, time_s: float, delay_s: float = 0.0) -> Screen:
        """Give the screen of the period that begins at `time_s`, on a clock that is `delay_s` ahead."""
        if (done := self.done_by(time_s)) == len(self.trials):
            return Screen()
        trial = self.trials[done]
        ahead_s = trial.onset_s - time_s - _ROUNDING_S
        if trial.flashes:
            due = (one for one in trial.flashes if 0 <= one.onset_s - time_s + _ROUNDING_S < PERIOD_S)
            flashes = tuple(replace(one, onset_s=one.onset_s + delay_s) for one in due)
            return Screen(
                Phase.ATTEND if flashes or ahead_s <= 0 else Phase.READY, flashes=flashes, cue=trial.cue
            )
        if ahead_s <= 0:
            return Screen(Phase.TASK, cue=trial.cue)
        return Screen(Phase.READY if ahead_s <= READY_S else Phase.RELAX)


def flash_event(flash: Flash, cue: int | None) -> Event:
    return Event(flash.onset_s, 0.0, P300_CLASSES[flash.cell == cue])
