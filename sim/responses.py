"""Responses to commands: a synthetic session to learn them from, and recorded ones put into a replay."""

from collections.abc import Callable, Sequence

import numpy as np

from eegsynth.brain import Brain
from hardware.dialogue import RESPONSES
from hardware.eeg import Event, Floats, Recording
from hardware.errors import InputError

COMMANDS, WRONG_SHARE = 150, 0.3
_TASK_S = (1.5, 3.0)  # before the command appears
_RESPONSE_S, _RELAX_S = 0.8, 0.7


def command_session(brain: Brain, tasks: Sequence[str], rng: np.random.Generator) -> Recording:
    """Cue one task after another, and during each show a command, which is wrong at random."""
    pieces, events, now = [], [], 0

    def wait(duration_s: float) -> None:
        nonlocal now
        pieces.append(brain.generate(round(duration_s * brain.sfreq)))
        now += pieces[-1].shape[1]

    for wrong in rng.permutation(COMMANDS) < WRONG_SHARE * COMMANDS:
        brain.think(None)
        wait(_RELAX_S)
        brain.think(tasks[int(rng.integers(len(tasks)))])
        wait(rng.uniform(*_TASK_S))
        events.append(Event(now / brain.sfreq, 0.0, RESPONSES[int(wrong)]))
        brain.evoke(events[-1].label)
        wait(_RESPONSE_S)
    return Recording("synthetic commands", np.hstack(pieces), brain.sfreq, brain.channels, tuple(events))


def recorded_responses(recordings: Sequence[Recording]) -> dict[str, list[Floats]]:
    """Cut out the EEG after each marked command, by kind."""
    responses: dict[str, list[Floats]] = {kind: [] for kind in RESPONSES}
    for recording in recordings:
        length = round(_RESPONSE_S * recording.sfreq)
        for event in recording.events:
            epoch = recording.samples[:, round(event.onset_s * recording.sfreq) :][:, :length]
            if event.label in responses and epoch.shape[1] == length and np.isfinite(epoch).all():
                responses[event.label].append(epoch)
    if missing := [kind for kind, epochs in responses.items() if not epochs]:
        raise InputError(
            "--errp replays the person's own responses to commands, but the EEG to replay has none marked "
            f"{' or '.join(missing)}.\nGive recordings with such trials, or leave out --errp."
        )
    return responses


class Responding:
    """A replayed brain whose EEG after a command is a recorded response, joined on without a step."""

    def __init__(
        self,
        replay: Callable[[np.random.SeedSequence], Brain],
        responses: dict[str, list[Floats]],
        seed: np.random.SeedSequence,
    ) -> None:
        self.replay, self._responses = replay(seed), responses
        self.channels, self.sfreq = self.replay.channels, self.replay.sfreq
        self._rng = np.random.default_rng(seed)
        self._last: Floats = np.zeros((len(self.channels), 1))
        self._ahead = self._last[:, :0]

    def think(self, task: str | None) -> None:
        self.replay.think(task)

    def evoke(self, stimulus: str) -> None:
        epochs = self._responses[stimulus]
        epoch = epochs[self._rng.integers(len(epochs))]
        self._ahead = epoch - epoch[:, :1] + self._last

    def generate(self, n_samples: int) -> Floats:
        response, self._ahead = self._ahead[:, :n_samples], self._ahead[:, n_samples:]
        samples = np.hstack([response, self.replay.generate(n_samples - response.shape[1])])
        if n_samples:
            self._last = samples[:, -1:]
        return samples
