"""A brain made of dipoles and noise, streamed sample by sample."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from eegsynth.artefacts import Blinks, Mains, Muscles
from eegsynth.background import Background
from eegsynth.evoked import Evoked
from eegsynth.muse import REFERENCE, is_muse, on_a_muse
from eegsynth.noise import Grid, generator
from eegsynth.rhythms import Rhythms
from eegsynth.subjects import Subject
from eegsynth.tasks import TASKS, Effort
from hardware.channels import normalise
from hardware.eeg import Floats
from hardware.errors import InputError, look_up

_SFREQ_RANGE = (100.0, 4096.0)


class _Ongoing(Protocol):
    """A part of the EEG that no task changes."""

    def next_block(self) -> Floats: ...


class SyntheticBrain:
    """The EEG of `subject` at any 10-05 channels, against linked ears; on a Muse's, against Fpz.

    The subject fixes the anatomy and `seed` the noise, so a decoder that was fitted on one seed works on
    another. Samples are made some seconds ahead, and the rhythms are rendered again when the task changes.
    Neither depends on how the samples are fetched, so chunk sizes cannot change a bit of the result.
    """

    def __init__(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> None:
        low, high = _SFREQ_RANGE
        if not low <= sfreq <= high:
            raise InputError(
                f"synthetic EEG cannot be sampled at {sfreq:g} Hz. Choose {low:g} to {high:g} Hz."
            )
        self._subject, self._channels, self._grid = subject, _distinct(channels), Grid(float(sfreq))
        self._sites = self._channels
        if is_muse(self._channels):
            subject, self._sites = on_a_muse(subject), (*self._channels, REFERENCE)
        setting = (subject, self._sites, self._grid, seed)
        self._ongoing: list[_Ongoing] = [
            Background(*setting),
            Blinks(*setting),
            Muscles(*setting),
            Mains(*setting),
        ]
        self._rhythms = Rhythms(*setting)
        self._evoked = Evoked(subject, self._sites, self.sfreq, seed)
        self._trials = generator(seed, "trials")
        self._task = "rest"
        self._efforts: list[Effort] = []
        self._now = 0
        self._block_end = 0
        self._unchanging: Floats = np.empty((len(self._sites), 0))
        self._ahead = self._unchanging

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the rows that `generate` gives, in 10-05 spelling."""
        return self._channels

    @property
    def sfreq(self) -> float:
        """Samples a second."""
        return self._grid.sfreq

    def think(self, task: str | None) -> None:
        """Take up `task` from the next sample on. None is the same as `rest`."""
        name = "rest" if task is None else task
        if name == self._task:
            return
        effect = look_up("mental task", name, TASKS)
        now_s = self._now / self.sfreq
        if self._task != "rest":
            self._efforts[-1] = replace(self._efforts[-1], stop_s=now_s)
        if name != "rest":
            self._efforts.append(Effort.draw(effect, now_s, self._subject, self._trials))
        self._task = name
        self._ahead = self._ahead[:, :0]

    def evoke(self, stimulus: str) -> None:
        """Show a `target` or a `nontarget`, whose onset is the next sample."""
        self._evoked.begin(stimulus, self._now / self.sfreq)

    def generate(self, n_samples: int) -> Floats:
        """Give the next samples in volts, shape (n_channels, n_samples)."""
        samples = np.empty((len(self._sites), n_samples))
        done = 0
        while done < n_samples:
            if not self._ahead.size:
                self._ahead = self._render()
            count = min(n_samples - done, self._ahead.shape[1])
            samples[:, done : done + count] = self._ahead[:, :count]
            self._ahead = self._ahead[:, count:]
            self._now += count
            done += count
        self._evoked.add_to(samples)
        return samples if self._sites == self._channels else samples[:-1] - samples[-1]

    def _render(self) -> Floats:
        """Give the samples from now to the end of the block, as they are if the task stays the same."""
        if self._now == self._block_end:
            self._block_end += self._grid.block
            self._unchanging = self._ongoing[0].next_block()
            for part in self._ongoing[1:]:
                self._unchanging += part.next_block()
            self._rhythms.advance()
        times_s = np.arange(self._now, self._block_end, dtype=float) / self.sfreq
        self._efforts = [effort for effort in self._efforts if effort.lingers_at(times_s[0])]
        return self._unchanging[:, -len(times_s) :] + self._rhythms.render(times_s, self._efforts)


def _distinct(channels: Sequence[str]) -> tuple[str, ...]:
    names = tuple(normalise(name) for name in channels)
    if not names:
        raise InputError("no channels were given. Name at least one, such as C3.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"the channels name {', '.join(twice)} more than once. Give each electrode once.")
    return names
