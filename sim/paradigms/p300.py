"""The P300 grid (Li 2023): cells flash in turn, and the person attends to the one that they want."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from agents.decoding.decoder import Decoder
from agents.decoding.online import Selected
from agents.decoding.recipes import is_p300
from agents.interface import EvidenceSource, GridInterface, Interface, Stimulator
from eegsynth.io.tasks import RESPONSE_S, is_oddball, require_markers
from eegsynth.replay.bank import Bank
from eegsynth.replay.oddball import SHORTEST_INTERVAL_S, EpochBank, flash_interval_s, replay_interval_s
from eegsynth.replay.overlap import OverlapBank
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.sessions import PAUSE_S, oddball_runs
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError, warn
from hardware._common.wording import setting
from hardware.contracts.devices import Display, EEGSource
from hardware.contracts.dialogue import CELLS, FLASH_INTERVAL_S, P300_CLASSES, Pacing
from hardware.contracts.eeg import Recording
from hardware.contracts.robots import RobotSpec
from sim.paradigms.contract import RUNS, Paradigm
from sim.paradigms.script import Script, Trial
from sim.settings.defaults import Usual
from sim.settings.resolved import Settings
from sim.settings.seeds import Stream

_ROUNDS_A_CELL = 8
_FASTEST_S = 0.125  # that --interval takes


def _has_p300_decoder(settings: Settings) -> bool:
    if settings.model and settings.model.classes:
        return settings.model.classes == P300_CLASSES
    return settings.decoder is not None and is_p300(settings.decoder.name)


def _has_oddball_recordings(settings: Settings) -> bool:
    """They are read only if nothing else tells. Their faults are reported when they are read for use."""
    if settings.model or settings.tasks or (settings.decoder and not settings.decoder.is_own):
        return False
    with suppress(InputError):
        return is_oddball(settings.recordings.peek())
    return False


def copilot_dialogue(settings: Settings) -> str | None:
    """Give `p300` for a P300 decoder or for oddball recordings, and else the dialogue that was asked for."""
    asked = settings.dialogue
    if asked == "p300" or not (_has_p300_decoder(settings) or _has_oddball_recordings(settings)):
        return asked
    if asked not in (None, "auto"):
        raise InputError(
            f"{setting('dialogue', asked)} needs a decision on a mental task twice a second, and P300 gives "
            f"a selection among flashes every few rounds.\nLeave out {setting('dialogue')}, and the ways "
            "will flash.",
            setting="dialogue",
        )
    return "p300"


class P300(Paradigm):
    pacing = Pacing.P300
    flags = ("interval", "keypress")
    signal = "oddball"
    paper_trials = 240
    interval_s: float

    def __init__(self, settings: Settings, usual: Usual, robot: RobotSpec) -> None:
        super().__init__(settings, usual, robot)
        self.interval_s = settings.interval or FLASH_INTERVAL_S

    def usual_decoder(self) -> str:
        return self.usual.decoder if is_p300(self.usual.decoder) else "p300-xdawn"

    def classes(self, recordings: Sequence[Recording] = ()) -> tuple[str, ...]:
        if recordings:
            require_markers(recordings)
        return P300_CLASSES

    def answers(self, classes: tuple[str, ...]) -> tuple[str, ...]:
        return CELLS

    def tasks(self, classes: tuple[str, ...]) -> tuple[str, ...]:
        return ()

    def session(
        self, subject: Subject, channels: Sequence[str], sfreq: float, seed: np.random.SeedSequence
    ) -> list[Recording]:
        return oddball_runs(subject, channels, sfreq, interval_s=self.interval_s, seed=seed)

    def scripts(self, trials: int, rng: np.random.Generator) -> list[Script]:
        blocks = np.array_split(np.arange(max(round(trials / _ROUNDS_A_CELL), 2)), RUNS)
        return [_flashing(len(share), self.interval_s, rng) for share in blocks if len(share)]

    def interval_in(self, recordings: Sequence[Recording]) -> float:
        if self.settings.interval:
            return self.settings.interval
        own_s, interval_s = flash_interval_s(recordings), replay_interval_s(recordings)
        if interval_s != own_s:
            warn(
                f"the recorded flashes are {own_s:.3g} s apart. Replay flashes every {RESPONSE_S:g} s to "
                "play each real response whole, so commands take longer than they would live. "
                f"{setting('interval', round(max(own_s, _FASTEST_S), 3))} is faster, and adds the person's "
                "mean response to their EEG."
            )
        return interval_s

    def bank(self, recordings: Sequence[Recording], classes: Sequence[str]) -> Bank:
        if (interval_s := self.settings.interval) and interval_s < SHORTEST_INTERVAL_S:
            return OverlapBank(recordings, interval_s)
        return EpochBank(recordings)

    def decoding(self, eeg: EEGSource, decoder: Decoder) -> Selected:
        return Selected(eeg, decoder, len(CELLS), keypress=bool(self.settings.keypress))

    def interface(
        self,
        seed: int,
        evidence: EvidenceSource,
        display: Display,
        interval_s: float | None,
        answers: Sequence[str],
    ) -> Interface:
        stimulator = Stimulator(len(CELLS), interval_s or self.interval_s, Stream.FLASHES.rng(seed))
        return GridInterface(evidence, stimulator, display)

    def accuracy_in(self, fitted: Decisions) -> tuple[float | None, int]:
        return fitted.p300_accuracy, len(CELLS)


def _flashing(blocks: int, interval_s: float, rng: np.random.Generator) -> Script:
    stimulator, cells = Stimulator(len(CELLS), interval_s, rng), rng.permutation(len(CELLS)).tolist()
    block_s = PAUSE_S + _ROUNDS_A_CELL * len(CELLS) * interval_s
    trials = []
    for block in range(blocks):
        onset_s, end_s = block * block_s + PAUSE_S, (block + 1) * block_s
        stimulator.start(onset_s)
        flashes = stimulator.due_before(end_s - interval_s / 2)
        trials.append(Trial(cells[block % len(cells)], onset_s, end_s, flashes))
    return Script(tuple(trials), blocks * block_s + PAUSE_S)
