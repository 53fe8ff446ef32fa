"""A person's recorded responses to commands, put into the replay of their imagery."""

from collections.abc import Sequence

import numpy as np

from eegsynth.io.tasks import RESPONSE_S
from eegsynth.replay.imagery import TrialBank
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import RESPONSES
from hardware.contracts.eeg import Floats, Recording


class RespondingBank:
    """A bank of trials, and by kind the EEG after each marked command."""

    def __init__(self, trials: TrialBank, recordings: Sequence[Recording]) -> None:
        self.trials = trials
        self.responses: dict[str, list[Floats]] = {kind: [] for kind in RESPONSES}
        for recording in recordings:
            length = round(RESPONSE_S * recording.sfreq)
            for event in recording.events:
                epoch = recording.samples[:, round(event.onset_s * recording.sfreq) :][:, :length]
                if event.label in RESPONSES and epoch.shape[1] == length and np.isfinite(epoch).all():
                    self.responses[event.label].append(epoch)
        if missing := [kind for kind, epochs in self.responses.items() if not epochs]:
            raise InputError(
                f"{setting('errp')} replays the person's own responses to commands, but the EEG to replay "
                f"has none marked {' or '.join(missing)}.\n"
                f"Give recordings with such trials, or leave out {setting('errp')}."
            )

    def brain(self, seed: np.random.SeedSequence) -> "Responding":
        return Responding(self, seed)


class Responding:
    """A replayed brain whose EEG after a command is a recorded response, joined on without a step."""

    def __init__(self, bank: RespondingBank, seed: np.random.SeedSequence) -> None:
        self.replay, self._responses = bank.trials.brain(seed), bank.responses
        self.channels, self.sfreq, self.usage = self.replay.channels, self.replay.sfreq, self.replay.usage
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
