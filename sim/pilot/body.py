"""The simulated person, as the devices meet them: eyes before the display, and a head under the amplifier."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from eegsynth.brain import Brain
from hardware.contracts.devices import Clock
from hardware.contracts.dialogue import RESPONSES, Flash, KeyPress, Phase, Screen
from hardware.contracts.eeg import EEGChunk, Floats
from sim.mission.pauses import Aim, Pauses

KEY_REACTION_S = 0.25


class Mind(Protocol):
    """What chooses the mental task: the pilot, or a script."""

    intent: int | None

    def show(self, screen: Screen) -> None: ...


class Shuffler:
    """A mind that takes up tasks at random: a sham, or one for a real room, which no pilot can see."""

    _HOLD_STEPS = 50

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._steps = 0
        self.intent: int | None = None

    def show(self, screen: Screen) -> None:
        self._steps += 1
        if screen.prompt is None or screen.phase in (Phase.RELAX, Phase.READY):
            self.intent = None
        elif self.intent is None or (screen.phase is Phase.FREE and self._steps % self._HOLD_STEPS == 0):
            self.intent = int(self._rng.integers(len(screen.prompt.answers)))


class Rider:
    """A `Display` with somebody in front of it. `presses` is for the key-press protocol of Li 2023.

    With a `sham`, the brain does that mind's tasks, and responds as if they were meant. The rider's own
    `mind` then has no say, and is only scored against; nor does it bring the sham to rest in its `pauses`.
    """

    def __init__(
        self,
        mind: Mind,
        clock: Clock,
        *,
        presses: bool = False,
        sham: Mind | None = None,
        pauses: Pauses | None = None,
    ) -> None:
        self.mind = mind
        self._sham = sham
        self._pauses = pauses
        self._unbound = False
        self.stimuli: deque[tuple[float, str]] = deque(maxlen=16)
        """The onset and the kind of what was seen, until the brain takes it in."""
        self.clock = clock
        self._presses = presses
        self._events: list[Flash | KeyPress] = []
        self._pressing: list[KeyPress] = []
        self._proposal: int | None = None

    @property
    def task(self) -> int | None:
        """The class that the brain is doing. Under a sham it keeps only the timing of the mind's trials."""
        if self._sham is None or (self.mind.intent is None and not self._unbound):
            return self.mind.intent
        return self._sham.intent

    def show(self, screen: Screen) -> None:
        self.mind.show(screen)
        pausing = self._pauses is not None and self._pauses.aim is not Aim.DRIVE
        self._unbound = screen.phase is Phase.FREE or pausing
        if self._sham:
            self._sham.show(screen)
        self.see(screen.flashes)
        self.notice(screen.proposal)

    def notice(self, proposal: int | None) -> None:
        """Respond to a command as it appears: it is an error unless it is what the person means."""
        if proposal not in (None, self._proposal):
            self.stimuli.append((self.clock.now_s(), RESPONSES[proposal != self.task]))
        self._proposal = proposal

    def see(self, flashes: Sequence[Flash]) -> None:
        for flash in flashes:
            attended = flash.cell == self.task
            self.stimuli.append((flash.onset_s, "target" if attended else "nontarget"))
            self._events.append(flash)
            if attended and self._presses:
                self._pressing.append(KeyPress(flash.onset_s + KEY_REACTION_S))

    def events(self) -> Sequence[Flash | KeyPress]:
        events, self._events = self._events, []
        while self._pressing and self._pressing[0].time_s <= self.clock.now_s():
            events.append(self._pressing.pop(0))
        return events


class Headset:
    """An `EEGSource` on a person's head. `tasks` names the mental task of each class; P300 has none."""

    def __init__(self, rider: Rider, brain: Brain, tasks: Sequence[str]) -> None:
        self._brain = brain
        self.channels, self.sfreq = brain.channels, brain.sfreq
        self._rider = rider
        self._tasks = tasks
        self._n_read = 0

    def read(self) -> EEGChunk:
        intent = self._rider.task
        first = self._n_read
        self._brain.think(self._tasks[intent] if intent is not None and self._tasks else None)
        pieces = []
        stimuli = self._rider.stimuli
        now_s = self._rider.clock.now_s()
        while stimuli and stimuli[0][0] <= now_s:
            onset_s, stimulus = stimuli.popleft()
            pieces.append(self._until(onset_s))
            self._brain.evoke(stimulus)
        last = self._until(now_s)
        return EEGChunk(np.hstack([*pieces, last]) if pieces else last, first / self.sfreq)

    def _until(self, time_s: float) -> Floats:
        count = max(round(time_s * self.sfreq) - self._n_read, 0)
        self._n_read += count
        return self._brain.generate(count)
