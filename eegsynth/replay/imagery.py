"""Recorded EEG in closed loop: whatever task the pilot thinks of, a real trial of it is played."""

from collections.abc import Sequence

import numpy as np

from eegsynth.io.repair.joins import is_epoched
from eegsynth.io.tasks import REST, SHORTEST_TRIAL_S, list_labels, list_names, pauses, tasks_in
from eegsynth.replay.bank import Deck, Usage, cross_fade, shared_layout, smooth_rise
from hardware._common.errors import InputError, look_up, warn
from hardware._common.wording import setting
from hardware.contracts.dialogue import IMAGERY_ONSET_S
from hardware.contracts.eeg import Event, Floats, Recording
from hardware.contracts.trial_order import first_pieces

FADE_S = 0.1
SETTLE_S = 0.4  # Slow enough that an offset which dies away stays below the mu band.
_JOIN_S = FADE_S + SETTLE_S
_REST_PIECE_S = 5.0


class Splicer:
    """Joins two stretches of EEG, shape (n_samples, n_channels), without a step or a dip in power.

    With a and b the mean levels of the old x and the new y during the fade,

        z = cos(phi) (x - a) + sin(phi) (y - b) + b + d (a - b),

    where phi rises smoothly from 0 to pi/2 over the fade and d falls from 1 to 0 while the level
    settles. Independent signals keep their power, as cos^2 + sin^2 = 1. Since d ends at 0, z becomes y
    itself, and offsets cannot add up from join to join.
    """

    def __init__(self, sfreq: float) -> None:
        self.n_fade = max(round(FADE_S * sfreq), 1)
        self._old_gain, self._new_gain = cross_fade(self.n_fade)
        self._decay = 1 - smooth_rise(max(round(SETTLE_S * sfreq), 1))
        self._mean = np.full(self.n_fade, 1 / self.n_fade)

    def join(self, old: Floats, new: Floats) -> Floats:
        """Give `new`, changed at its start so that it begins as `old` would have gone on."""
        old, head, joined = old[: self.n_fade], new[: self.n_fade], new.copy()
        a, b = self._mean @ old, self._mean @ head
        joined[: self.n_fade] = self._old_gain * (old - a) + self._new_gain * (head - b) + b
        joined[: len(self._decay)] += self._decay * (a - b)
        return joined


class TrialBank:
    """The trials of each task and the rest between them, cut once and shared by all episodes.

    A piece has shape (n_samples, n_channels) and zero mean, which takes out the offsets between files.
    `pools` lists the pieces of each task, and under None those for idling. Task trials come first.
    `trial_of` numbers each piece's trial, which the pieces of a long one share.
    A piece begins `cut_s` after its cue, and its task shows from `onset_s` after the cue.
    """

    cut_s, onset_s = 0.0, IMAGERY_ONSET_S

    def __init__(self, recordings: Sequence[Recording], tasks: Sequence[str]) -> None:
        self.channels, self.sfreq = shared_layout(recordings)
        self.tasks = tuple(tasks)
        self.splicer = Splicer(self.sfreq)
        self.pieces: list[Floats] = []
        self.pools: dict[str | None, range] = {}
        self.trial_of: list[int] = []
        numbers: dict[tuple[str | None, object], int] = {}
        for task in (*self.tasks, None):
            pieces: list[tuple[object, Floats]] = [
                ((one, trial), piece) for one in recordings for trial, piece in self._cut(one, task)
            ]
            if not pieces and task is None:
                remedy = f"If rest is marked, name it with {setting('events', 'rest=LABEL')}."
                if all(map(is_epoched, recordings)):
                    remedy = "For real rest, give the continuous recording."
                warn(
                    "the recordings hold no rest, nor gaps between trials, so trials of any task are "
                    f"replayed while the pilot is idle. {remedy}"
                )
                pieces = list(zip(self.trial_of, self.pieces, strict=True))
            if not pieces:
                raise InputError(
                    f"there is no trial of {task} of {SHORTEST_TRIAL_S:g} s or more to replay in "
                    f"{list_names(recordings)}.\nEvent labels found: {list_labels(recordings)}. "
                    f"Name one, as in {setting('events', f'{task}=LABEL')}."
                )
            self.pools[task] = range(len(self.pieces), len(self.pieces) + len(pieces))
            self.pieces += [piece for _, piece in pieces]
            self.trial_of += [numbers.setdefault((task, trial), len(numbers)) for trial, _ in pieces]

    def brain(self, seed: np.random.SeedSequence) -> "ReplayBrain":
        return ReplayBrain(self, seed)

    def _cut(self, recording: Recording, task: str | None) -> list[tuple[Event, Floats]]:
        """Cut each trial with a tail to fade out on, so that a trial held to its end is played whole."""
        events = [event for event in recording.events if event.label == (task or REST)]
        if task is None:
            rests = events or pauses(recording.events, SHORTEST_TRIAL_S, (*tasks_in(recording), *self.tasks))
            events = [part for rest in rests for part in _parts(rest)]
        pieces, firsts = [], first_pieces(events)
        for event in events:
            first = round(event.onset_s * self.sfreq)
            last = first + round(event.duration_s * self.sfreq) + self.splicer.n_fade
            piece = recording.samples[:, first:last].T
            if len(piece) >= SHORTEST_TRIAL_S * self.sfreq:
                piece = piece[round(min(self.cut_s, len(piece) / self.sfreq - _JOIN_S) * self.sfreq) :]
                pieces.append((firsts[event], np.ascontiguousarray(piece - piece.mean(axis=0))))
        return pieces


def _parts(rest: Event) -> list[Event]:
    """Divide a long rest, of which short spells of idling would otherwise play only the start."""
    count = max(int(rest.duration_s / _REST_PIECE_S), 1)
    length_s = rest.duration_s / count
    return [Event(rest.onset_s + index * length_s, length_s, REST) for index in range(count)]


class ReplayBrain:
    """A `Brain` that plays a real trial from its cue whenever the task changes.

    Trials are drawn without replacement until a task's pool is spent. A task held beyond its trial goes
    on in another, entered after the reaction time. The samples do not depend on the chunk size.
    """

    def __init__(self, bank: TrialBank, seed: np.random.SeedSequence) -> None:
        self.channels, self.sfreq = bank.channels, bank.sfreq
        self._bank = bank
        rng = np.random.default_rng(seed)
        self._decks = {task: Deck(pool, rng) for task, pool in bank.pools.items()}
        self.usage = Usage([0] * bank.trial_of[bank.pools[None].start])
        self._wanted: str | None = None
        self._playing: str | None = None
        self._piece: Floats = np.empty((0, len(bank.channels)))
        self._cursor = self._end = 0

    def think(self, task: str | None) -> None:
        """Take up a task, or idle on None, from the next sample on."""
        if task is not None and task not in self._decks:
            look_up("recorded task", task, dict.fromkeys(self._bank.tasks))
        self._wanted = task

    def evoke(self, stimulus: str) -> None:
        """Do nothing: trials of imagery hold no responses to stimuli."""

    def generate(self, n_samples: int) -> Floats:
        """Give the next samples in volts, shape (n_channels, n_samples)."""
        first, stop = self._cursor, self._cursor + n_samples
        if self._wanted == self._playing and stop <= self._end:  # most chunks hold no join
            self._cursor = stop
            return self._piece[first:stop].T.copy()
        samples = np.empty((len(self.channels), n_samples))
        done = 0
        while done < n_samples:
            if self._wanted != self._playing or self._cursor == self._end:
                self._next_piece()
            count = min(n_samples - done, self._end - self._cursor)
            samples[:, done : done + count] = self._piece[self._cursor : self._cursor + count].T
            self._cursor += count
            done += count
        return samples

    def _next_piece(self) -> None:
        drawn = self._decks[self._wanted].draw()
        self.usage.note(self._bank.trial_of[drawn])
        piece, splicer = self._bank.pieces[drawn], self._bank.splicer
        if len(self._piece):
            onset_s = max(min(self._bank.onset_s - self._bank.cut_s, len(piece) / self.sfreq - _JOIN_S), 0)
            skipped = round(onset_s * self.sfreq) if self._wanted == self._playing else 0
            piece = splicer.join(self._piece[self._cursor :], piece[skipped:])
        self._piece, self._playing = piece, self._wanted
        self._cursor, self._end = 0, len(piece) - splicer.n_fade
