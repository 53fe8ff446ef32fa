"""Recorded oddball EEG for flashes so close that their responses overlap.

Real epochs cannot overlap: their sum has too much noise, and cutting to one at each target alone would
mark the targets by a join. So the person's mean response to a target is taken out of the recording,
stretches of what remains are played whatever flashes, and that response is added at each target.
"""

from collections.abc import Sequence

import numpy as np

from eegsynth.io.tasks import RESPONSE_S, STIMULI
from eegsynth.replay.bank import Deck, Usage, smooth_rise
from eegsynth.replay.oddball import Steady, flash_interval_s, flashes_in
from hardware._common.errors import look_up
from hardware.contracts.dialogue import RESPONSES
from hardware.contracts.eeg import Floats, Recording

_STRETCH_S = 2.0  # Real flashes jitter, so a longer stretch would fall out of step with the loop's.
_ARTEFACT_MEDIANS = 4.0
_RIDGE = 1e-3  # Evenly spaced flashes leave the response that all share undetermined.


class OverlapBank:
    """The mean target `response` of held-out recordings, and `pieces` of them without it.

    Each has shape (n_samples, n_channels). A piece begins at a real flash of either kind.
    """

    def __init__(self, recordings: Sequence[Recording], interval_s: float) -> None:
        self.steady = steady = Steady(recordings)
        for kind in STIMULI:
            steady.require(steady.epochs(kind), f"{kind} epoch")
        self.n_interval = round(interval_s * steady.sfreq)
        self.response = _target_response(steady)
        longest_gap_s = 2 * flash_interval_s(recordings)
        self.pieces: list[Floats] = []
        for recording, samples in steady.runs:
            rest = samples.copy()
            for first in _onsets(recording, ("target",)):
                covered = rest[first : first + len(self.response)]
                covered -= self.response[: len(covered)]
            self.pieces += steady.cut(rest, _stretches(recording, longest_gap_s))
        steady.require(self.pieces, "stretch of flashes")

    def brain(self, seed: np.random.SeedSequence) -> "OverlapReplayBrain":
        return OverlapReplayBrain(self, seed)


def _onsets(recording: Recording, kinds: Sequence[str]) -> list[int]:
    return [round(one.onset_s * recording.sfreq) for one in flashes_in(recording) if one.label in kinds]


def _target_response(steady: Steady) -> Floats:
    """Solve x(t) = sum over targets of r(t - onset) + sum over all flashes of v(t - onset) for r.

    Unlike an average, least squares keeps a neighbour's response out of r. Artefacts are left out.
    """
    from scipy.sparse import csr_array, hstack

    length = round(RESPONSE_S * steady.sfreq)
    ranges_v = [np.ptp(epoch, axis=0).max() for kind in STIMULI for epoch in steady.epochs(kind)]
    limit_v = _ARTEFACT_MEDIANS * np.median(ranges_v)
    gram, moments = _RIDGE * np.eye(2 * length), np.zeros((2 * length, len(steady.channels)))
    for recording, samples in steady.runs:
        sound = np.ones(len(samples) + length)
        for first in _onsets(recording, STIMULI):
            if first < len(samples) and np.ptp(samples[first : first + length], axis=0).max() > limit_v:
                sound[first : first + length] = 0
        blocks = []
        for kinds in (("target",), STIMULI):
            firsts = np.array(_onsets(recording, kinds), int)
            lags = np.tile(np.arange(length), len(firsts))
            rows = np.repeat(firsts, length) + lags
            blocks.append(csr_array((sound[rows], (rows, lags)), shape=(len(sound), length)))
        design = hstack(blocks, format="csr")[: len(samples)]
        gram += (design.T @ design).toarray()
        moments += design.T @ samples
    response = np.asarray(np.linalg.solve(gram, moments)[:length], np.float64)
    # A step at either end would mark the targets.
    response[: steady.n_fade] *= smooth_rise(steady.n_fade)
    response[-steady.n_fade :] *= smooth_rise(steady.n_fade)[::-1]
    return response


def _stretches(recording: Recording, longest_gap_s: float) -> list[tuple[float, float]]:
    """Give (start, length) from each flash, up to the next pause or rejected flash."""
    spans: list[tuple[float, float]] = []
    next_s, end_s = np.inf, np.inf
    for flash in reversed(flashes_in(recording)):
        if next_s - flash.onset_s > longest_gap_s:
            end_s = flash.onset_s + RESPONSE_S
        spans.append((flash.onset_s, min(end_s - flash.onset_s, _STRETCH_S)))
        next_s = flash.onset_s
    return spans[::-1]


class OverlapReplayBrain:
    """A `Brain` whose stretches and joins depend on when something flashed, and never on its kind.

    `usage` counts the stretches. The samples do not depend on the chunk size.
    """

    def __init__(self, bank: OverlapBank, seed: np.random.SeedSequence) -> None:
        self.channels, self.sfreq = bank.steady.channels, bank.steady.sfreq
        self._bank, self._n_fade = bank, bank.steady.n_fade
        self._deck = Deck(range(len(bank.pieces)), np.random.default_rng(seed))
        self.usage = Usage([0] * len(bank.pieces))
        self._coming: Floats = np.empty((0, len(self.channels)))
        self._responses = self._coming
        self._in_step = False

    def think(self, task: str | None) -> None:
        """Do nothing: an oddball recording holds no mental task."""

    def evoke(self, stimulus: str) -> None:
        """Show a `target` or a `nontarget` at the next sample. A displayed command is ignored."""
        if stimulus in RESPONSES:
            return
        is_target = look_up("stimulus", stimulus, {name: name == "target" for name in STIMULI})
        if not self._in_step or len(self._coming) <= self._bank.n_interval + self._n_fade:
            self._play(in_step=True)
        if is_target:
            earlier, self._responses = self._responses, self._bank.response.copy()
            self._responses[: len(earlier)] += earlier

    def generate(self, n_samples: int) -> Floats:
        """Give the next samples in volts, shape (n_channels, n_samples)."""
        samples = np.empty((len(self.channels), n_samples))
        done = 0
        while done < n_samples:
            if len(self._coming) <= self._n_fade:
                self._play(in_step=False)
            count = min(n_samples - done, len(self._coming) - self._n_fade)
            samples[:, done : done + count] = self._coming[:count].T
            self._coming = self._coming[count:]
            done += count
        due, self._responses = self._responses[:n_samples], self._responses[n_samples:]
        samples[:, : len(due)] += due.T
        return samples

    def _play(self, *, in_step: bool) -> None:
        self.usage.note(drawn := self._deck.draw())
        self._coming = self._bank.steady.join(self._coming, self._bank.pieces[drawn])
        self._in_step = in_step
