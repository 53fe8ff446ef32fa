"""Recorded oddball EEG in closed loop: each flash plays a real epoch of its kind."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eegsynth.io.repair.joins import is_epoched
from eegsynth.io.tasks import RESPONSE_S, STIMULI, list_labels, list_names, require_markers
from eegsynth.replay.bank import Deck, Usage, cross_fade, shared_layout
from hardware._common.errors import InputError, look_up
from hardware.contracts.dialogue import RESPONSES
from hardware.contracts.eeg import Event, Floats, Recording

FADE_S = 0.06  # over before the first wave of a visual response
DRIFT_HZ = 0.1
SHORTEST_INTERVAL_S = 0.49
"""Of flashes that each play an epoch: half a second, less rounding. Closer ones would cut the P300 off."""
_IDLE_S = (0.3, 3.0)


class Steady:
    """Held-out oddball recordings without their drift, and how pieces are cut from them and joined.

    Samples and pieces have shape (n_samples, n_channels). A piece ends in a tail to fade out on.
    """

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.channels, self.sfreq = shared_layout(recordings)
        require_markers(recordings)
        self._recordings = recordings
        self.n_fade = max(round(FADE_S * self.sfreq), 1)
        self._old_gain, self._new_gain = cross_fade(self.n_fade)
        self.runs = [(one, _without_drift(one)) for one in recordings if flashes_in(one)]

    def cut(self, samples: Floats, spans: Sequence[tuple[float, float]]) -> list[Floats]:
        """Give a piece for each (start, length) in seconds that lies within the samples."""
        rows = [
            (round(start_s * self.sfreq), round(span_s * self.sfreq) + self.n_fade)
            for start_s, span_s in spans
        ]
        return [samples[first : first + count] for first, count in rows if first + count <= len(samples)]

    def epochs(self, kind: str) -> list[Floats]:
        pieces = []
        for recording, samples in self.runs:
            spans = [(flash.onset_s, RESPONSE_S) for flash in flashes_in(recording) if flash.label == kind]
            pieces += self.cut(samples, spans)
        return pieces

    def require(self, pieces: list[Floats], what: str) -> list[Floats]:
        if not pieces:
            raise InputError(
                f"there is no whole {what} to replay in {list_names(self._recordings)}.\n"
                f"Event labels found: {list_labels(self._recordings)}. Give longer recordings."
            )
        return pieces

    def join(self, old: Floats, new: Floats) -> Floats:
        """Give `new`, faded in from any `old` as cos(phi) old + sin(phi) new, which keeps the power."""
        if not len(old):
            return new
        joined = new.copy()
        joined[: self.n_fade] = self._old_gain * old[: self.n_fade] + self._new_gain * new[: self.n_fade]
        return joined


class EpochBank:
    """The epochs of held-out recordings, cut once and shared by all episodes.

    `pools` lists the pieces of each stimulus, and under None those for when nothing flashes: stretches
    without a target or, where targets are too close to leave any, non-target epochs. Targets come first.
    """

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.steady = steady = Steady(recordings)
        kinds: dict[str | None, list[Floats]] = {
            kind: steady.require(steady.epochs(kind), f"{kind} epoch") for kind in ("target", "nontarget")
        }
        idle = (steady.cut(samples, _without_targets(flashes_in(one))) for one, samples in steady.runs)
        kinds[None] = [piece for pieces in idle for piece in pieces] or kinds["nontarget"]
        self.pieces: list[Floats] = []
        self.pools: dict[str | None, range] = {}
        for kind, pieces in kinds.items():
            self.pools[kind] = range(len(self.pieces), len(self.pieces) + len(pieces))
            self.pieces += pieces

    def brain(self, seed: np.random.SeedSequence) -> "EpochReplayBrain":
        return EpochReplayBrain(self, seed)


def replay_interval_s(recordings: Sequence[Recording]) -> float:
    """Give the recordings' own interval or, if that would cut each P300 short, the length of a response."""
    own_s = flash_interval_s(recordings)
    return own_s if own_s >= SHORTEST_INTERVAL_S else RESPONSE_S


def flash_interval_s(recordings: Sequence[Recording]) -> float:
    """Give the median time from one flash to the next. Epochs do not tell it, and count as back to back."""
    if recordings and all(map(is_epoched, recordings)):
        return RESPONSE_S
    gaps_s = [b.onset_s - a.onset_s for recording in recordings for a, b in pairwise(flashes_in(recording))]
    if not gaps_s:
        raise InputError(f"no two flashes follow each other in {list_names(recordings)}. Give whole runs.")
    return float(np.median(gaps_s))


def flashes_in(recording: Recording) -> list[Event]:
    return sorted((event for event in recording.events if event.label in STIMULI), key=lambda e: e.onset_s)


def _without_targets(flashes: Sequence[Event]) -> list[tuple[float, float]]:
    """Give (start, length) of the stretches that begin at a non-target and hold no response to a target."""
    spans, free_s = [], 0.0
    targets_s = [flash.onset_s for flash in flashes if flash.label == "target"]
    for flash in flashes:
        if flash.label == "target":
            free_s = flash.onset_s + RESPONSE_S
        elif flash.onset_s >= free_s:
            stop_s = next((onset_s for onset_s in targets_s if onset_s > flash.onset_s), flashes[-1].onset_s)
            length_s = min(stop_s - flash.onset_s, _IDLE_S[1])
            if length_s >= _IDLE_S[0]:
                spans.append((flash.onset_s, length_s))
                free_s = flash.onset_s + length_s
    return spans


def _without_drift(recording: Recording) -> Floats:
    """Give the samples, shape (n_samples, n_channels), less what is slower than `DRIFT_HZ`, in phase."""
    from scipy.fft import dct, idct

    samples = recording.samples.T
    ramp = np.linspace(-1, 1, len(samples))[:, np.newaxis]
    samples = samples - ramp * (ramp * samples).sum(axis=0) / (ramp**2).sum()
    ratio = (np.arange(len(samples))[:, np.newaxis] / (2 * recording.duration_s * DRIFT_HZ)) ** 8
    return np.ascontiguousarray(idct(dct(samples, axis=0) * ratio / (1 + ratio), axis=0))


class EpochReplayBrain:
    """A `Brain` that plays a real epoch from its onset at each stimulus, and non-target EEG in between.

    Epochs are drawn without replacement until their pool is spent. Both kinds are cut and joined alike,
    so a join tells nothing of the class. The samples do not depend on the chunk size.
    """

    def __init__(self, bank: EpochBank, seed: np.random.SeedSequence) -> None:
        self.channels, self.sfreq = bank.steady.channels, bank.steady.sfreq
        self._bank, self._n_fade = bank, bank.steady.n_fade
        rng = np.random.default_rng(seed)
        self._decks = {kind: Deck(pool, rng) for kind, pool in bank.pools.items()}
        self.usage = Usage([0] * bank.pools["target"].stop)
        self._coming: Floats = np.empty((0, len(self.channels)))

    def think(self, task: str | None) -> None:
        """Do nothing: an oddball recording holds no mental task."""

    def evoke(self, stimulus: str) -> None:
        """Play an epoch of `target` or `nontarget`, whose onset is the next sample.

        An oddball recording holds no response to a displayed command, so that is ignored.
        """
        if stimulus not in RESPONSES:
            self._play(look_up("stimulus", stimulus, {name: name for name in STIMULI}))

    def generate(self, n_samples: int) -> Floats:
        """Give the next samples in volts, shape (n_channels, n_samples)."""
        samples = np.empty((len(self.channels), n_samples))
        done = 0
        while done < n_samples:
            if len(self._coming) <= self._n_fade:
                self._play(None)
            count = min(n_samples - done, len(self._coming) - self._n_fade)
            samples[:, done : done + count] = self._coming[:count].T
            self._coming = self._coming[count:]
            done += count
        return samples

    def _play(self, kind: str | None) -> None:
        self.usage.note(drawn := self._decks[kind].draw())
        self._coming = self._bank.steady.join(self._coming, self._bank.pieces[drawn])
