"""What the banks of recorded trials share: how pieces are dealt, counted and faded into each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from eegsynth.brain import Brain
from hardware._common.errors import InputError
from hardware.contracts.eeg import Floats, Recording


class Bank(Protocol):
    """Recordings, cut up once for all episodes."""

    def brain(self, seed: np.random.SeedSequence) -> Brain:
        """Give a brain that plays them, and counts that in its `usage`."""


@dataclass
class Usage:
    """How often each task trial of a bank was begun, and the one now playing. Idling is not counted."""

    plays: list[int]
    playing: int = -1

    def note(self, piece: int) -> None:
        self.playing = piece
        if piece < len(self.plays):
            self.plays[piece] += 1


class Deck:
    """Deals a pool in random order, and again when it is spent, never one piece twice running."""

    def __init__(self, pool: range, rng: np.random.Generator) -> None:
        self._pool, self._rng = pool, rng
        self._left: list[int] = []
        self._last = -1

    def draw(self) -> int:
        """Give the number of the next piece."""
        if not self._left:
            self._left = self._rng.permutation(self._pool).tolist()
            if self._left[-1] == self._last:
                self._left.reverse()
        self._last = self._left.pop()
        return self._last


def cross_fade(length: int) -> tuple[Floats, Floats]:
    """Give the gains of the old and the new signal, shape (length, 1). Their squares sum to 1."""
    phi = np.pi / 2 * smooth_rise(length)
    return np.cos(phi), np.sin(phi)


def shared_layout(recordings: Sequence[Recording]) -> tuple[tuple[str, ...], float]:
    """Give the channels and the rate that all recordings must have."""
    if len({(recording.channels, recording.sfreq) for recording in recordings}) != 1:
        raise InputError("replay needs recordings with the same channels and rate; harmonise them first.")
    return recordings[0].channels, recordings[0].sfreq


def smooth_rise(length: int) -> Floats:
    return np.sin(np.pi / 2 * np.arange(length)[:, np.newaxis] / length) ** 2
