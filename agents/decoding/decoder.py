"""A calibrated decoder, and its use on a running stream of samples."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from agents.decoding.adaptation.adapter import Adapter, Guess, Reference
from agents.decoding.adaptation.error_potentials import END_S, ErrorDetector, Watcher
from agents.decoding.custom import Method
from agents.decoding.estimator import Estimator, FrontEnd, unchanged
from agents.decoding.evoked.model import Evoked, log_odds
from agents.decoding.evoked.selector import Selector
from agents.decoding.evoked.stopping import Cusum, FourPresses, FourRounds, Rule
from agents.decoding.evoked.svm import AveragingSVM
from agents.decoding.preprocessing.backlog import Backlog
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.scores import Scores, decide
from agents.likelihoods import Likelihoods
from hardware._common.errors import InputError
from hardware._common.wording import setting
from hardware.contracts.dialogue import SELF_PACED_S, TRIAL_S, Evidence, Pacing
from hardware.contracts.eeg import EEGChunk, Floats, UsedTrials


@dataclass(frozen=True, eq=False)
class Decoder:
    """A fitted estimator with all that is needed to feed it. It holds no running state.

    `sources` names the calibration recordings; `fingerprints` tell their trials in any copy.
    `warnings` are those that its calibration gave.
    A P300 decoder has `evoked`, and an imagery decoder `contrasts_db`, the `reference` that it adapts
    towards and, if it was calibrated for error potentials, a `detector`. A self-paced one has the
    `likelihoods` of its held-out output.
    """

    method: Method
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    sfreq: float
    pacing: Pacing
    threshold: float
    scores: Scores
    sources: tuple[str, ...]
    signal_path: SignalPath
    estimator: Estimator = field(repr=False)
    contrasts_db: Floats = field(repr=False)
    fingerprints: UsedTrials = field(default_factory=UsedTrials, repr=False)
    warnings: tuple[str, ...] = ()
    front_end: FrontEnd = field(default=unchanged, repr=False)
    evoked: Evoked | None = field(default=None, repr=False)
    reference: Reference | None = field(default=None, repr=False)
    detector: ErrorDetector | None = field(default=None, repr=False)
    likelihoods: Likelihoods | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return self.method.name

    def probabilities(self, windows: Floats) -> Floats:
        """Decode filtered windows at the decoder's rate, shape (n_windows, n_channels, n_times)."""
        return self.estimator.predict_proba(self.front_end(windows))

    def patterns(self) -> dict[str, Floats]:
        """Give a scalp map a class: its band power against the mean of all classes, in dB a channel."""
        return {} if self.evoked else dict(zip(self.classes, self.contrasts_db.copy(), strict=True))

    def waveforms(self) -> tuple[Floats, dict[str, Floats]] | None:
        """Give the times after a flash and each class's mean calibration epoch in volts, or None."""
        if self.evoked is None:
            return None
        means = self.evoked.means.copy()
        return np.arange(means.shape[-1]) / self.sfreq, dict(zip(self.classes, means, strict=True))

    def stream(self, channels: Sequence[str], sfreq: float, *, adapt: bool = False) -> "Stream":
        """Start decoding imagery from a source that has these channels and this rate."""
        if self.evoked is not None:
            raise InputError(f'decoder "{self.name}" was fitted on P300 flashes, and cannot decode imagery.')
        return Stream(self, channels, sfreq, self.adapter() if adapt else None)

    def adapter(self) -> Adapter:
        """Start adapting from the calibrated state."""
        if self.reference is None:
            raise InputError(
                f'decoder "{self.name}" holds no summary of its calibration EEG, which {setting("adapt")} '
                f"needs.\nCalibrate it again, or leave out {setting('adapt')}."
            )
        fresh = 1.0 if self.pacing.trial_s else min(SELF_PACED_S / self.signal_path.window_s, 1.0)
        return Adapter(self.reference, self.scores.confusion, fresh)

    def watcher(self, channels: Sequence[str], sfreq: float) -> Watcher:
        """Start reading the responses to commands from a source that has these channels and this rate."""
        if self.detector is None:
            raise InputError(
                f'decoder "{self.name}" was calibrated without commands marked "correct" and "error", so it '
                "cannot detect error potentials.\n"
                f"Make one with `bci-twin calibrate --errp --save FILE`, or leave out {setting('errp')}."
            )
        return Watcher(self.detector, _rows(self, channels), sfreq, self.sfreq)

    def selector(
        self, channels: Sequence[str], sfreq: float, n_cells: int, *, keypress: bool = False
    ) -> Selector:
        """Start choosing among flashing cells from a source that has these channels and this rate."""
        evoked = self.evoked
        if evoked is None:
            raise InputError(f'decoder "{self.name}" was fitted on imagery, and cannot read P300 flashes.')

        def score(window: Floats) -> float | None:
            epochs = self.front_end(window[None])
            if np.abs(epochs).max() > evoked.limit_v:
                return None
            return float(log_odds(self.estimator.predict_proba(epochs))[0])

        def new_rule() -> Rule:
            if keypress:
                return FourPresses(n_cells)
            if isinstance(self.estimator, AveragingSVM):
                return FourRounds(n_cells)
            return Cusum(n_cells, evoked.scale)

        backlog = Backlog(self.signal_path, _rows(self, channels), sfreq, self.sfreq)
        return Selector(backlog, n_cells, score, partial(self.signal_path.epoch_end_s, sfreq=sfreq), new_rule)


class Stream:
    """Chunks in, decisions out. Samples are only put aside until a decision is due.

    A window that is short, or holds a gap, a non-finite sample or a dead channel, is never decoded:
    a cued trial then ends as unknown, and a self-paced decision is left out.
    """

    def __init__(
        self, decoder: Decoder, channels: Sequence[str], sfreq: float, adapter: Adapter | None = None
    ) -> None:
        self._adapter = adapter
        self._guesses: deque[tuple[Evidence, Guess]] = deque(maxlen=8)
        self._busy_s = -math.inf
        self._idle_s: float | None = None
        self._decoder, self._sfreq = decoder, sfreq
        self._backlog = Backlog(decoder.signal_path, _rows(decoder, channels), sfreq, decoder.sfreq)
        self._cued = decoder.pacing.trial_s is not None
        self._due_s: deque[float] = deque()

    def cue(self, time_s: float) -> None:
        """Start a trial, in place of any that would still be running. A self-paced stream ignores cues."""
        if self._cued:
            while self._due_s and self._due_s[-1] > time_s + 0.5 / self._sfreq:
                self._due_s.pop()
            self._due_s.append(time_s + TRIAL_S)
            rested = time_s - self._decoder.signal_path.window_s >= self._busy_s
            self._idle_s, self._busy_s = time_s if rested else None, time_s + TRIAL_S + END_S

    def cancel(self) -> None:
        """Give up the running trial, which then gives no decision."""
        if self._cued:
            self._due_s.clear()

    def push(self, chunk: EEGChunk) -> list[Evidence]:
        """Take the next samples, and give the decisions that they complete."""
        if not chunk.samples.shape[1]:
            return []
        if self._backlog.append(chunk) and not self._cued:
            self._due_s = deque([chunk.start_s + SELF_PACED_S])
        if self._adapter and self._idle_s is not None and self._backlog.has_reached(self._idle_s):
            if (window := self._backlog.window(self._idle_s)) is not None:
                self._adapter.idle(window, self._idle_s)
            self._idle_s = None
        decisions = []
        while self._due_s and self._backlog.has_reached(self._due_s[0]):
            due_s = self._due_s.popleft()
            window = self._backlog.window(due_s)
            if window is not None:
                decisions.append(self._decode(window, due_s))
            elif self._cued:
                n_classes = len(self._decoder.classes)
                decisions.append(Evidence(np.full(n_classes, 1 / n_classes), None))
            if not self._cued:
                self._due_s.append(due_s + SELF_PACED_S)
        return decisions

    def teach(self, evidence: Evidence, likelihood: Floats) -> None:
        """Adapt to news of a recent decision: a cue or an error potential, with its chance for each class."""
        for decision, guess in self._guesses:
            if self._adapter and decision.probabilities is evidence.probabilities:
                self._adapter.revise(guess, likelihood)

    def _decode(self, window: Floats, time_s: float) -> Evidence:
        if self._adapter:
            window = self._adapter.correct(window, time_s)
        probabilities = self._decoder.probabilities(window[None])[0]
        evidence = Evidence(probabilities, decide(probabilities, self._decoder.threshold))
        if self._adapter:
            self._guesses.append((evidence, self._adapter.learn(int(probabilities.argmax()))))
        return evidence


def _rows(decoder: Decoder, channels: Sequence[str]) -> list[int]:
    missing = [name for name in decoder.channels if name not in channels]
    if missing:
        usable = [name for name in decoder.channels if name in channels] or channels
        raise InputError(
            f'the EEG has no {", ".join(missing)}, which decoder "{decoder.name}" was fitted on.\n'
            f"It has: {', '.join(channels)}. Fit again with {setting('channels', ','.join(usable))}."
        )
    return [channels.index(name) for name in decoder.channels]
