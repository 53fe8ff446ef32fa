"""Self-paced control without a robot: a scripted mind switches tasks, and a decoder follows.

A person and a twin go through the same script, each with decoders that never saw the EEG they are given.
The decoder is that of `offices`, so a twin is matched on what it drives with by default.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from agents.decoding.calibration.fit import fit_on
from agents.decoding.calibration.trials import cut_trials, first_end_s
from agents.decoding.preprocessing.signal_path import CausalFilter, cut_window, samples_until
from agents.decoding.recipes import RECIPES
from eegsynth.brain import Brain
from eegsynth.io.tasks import REST
from eegsynth.replay.self_paced import SelfPacedBank
from eegsynth.replay.split import Split
from eegsynth.statistical.schema import DECODER
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.noise import generator, substream
from eegsynth.synthetic.sessions import Schedule, own_seed, record, twin_runs
from eegsynth.synthetic.subjects.parameters import Calibration, Subject
from hardware.contracts.dialogue import SELF_PACED_S, Pacing, shuffled_rounds
from hardware.contracts.eeg import Event, Floats, Recording

_SPELL_S = (3.0, 9.0)  # from one turn to a stretch of corridor
_SPELLS_A_TASK = 20
_PASSES = 4  # A person's few trials are replayed in so many orders.


@dataclass(frozen=True, eq=False)
class Confusions:
    """Shares of the likeliest class by the class meant, shape (n_decoders, n_classes, n_classes).

    A decision is `settled` once its window reads nothing but the task, and `early` before that.
    """

    settled: Floats
    early: Floats

    @property
    def accuracies(self) -> Floats:
        """Each decoder's balanced accuracy, once settled."""
        return np.asarray(np.einsum("dii->di", self.settled).mean(axis=1))

    @property
    def accuracy(self) -> float:
        return float(self.accuracies.mean())

    @property
    def early_accuracy(self) -> float:
        return float(np.einsum("dii->di", self.early).mean())

    @property
    def sides(self) -> float:
        """How much more often left or right is decoded as itself than as the other; 0 at chance."""
        shares = self.settled.mean(axis=0)
        return float(shares[0, 0] + shares[1, 1] - shares[0, 1] - shares[1, 0]) / 2

    @property
    def ahead(self) -> float:
        """How much more often the last class is chosen when it is meant than when not; 0 at chance."""
        chosen = self.settled.mean(axis=0)[:, -1]
        return float(chosen[-1] - chosen[:-1].mean())

    @property
    def unsteadiness(self) -> float:
        """The deviation of a share between decoders, each on its own run: a bias that lasts a drive."""
        return float(np.sqrt(self.settled.var(axis=0, ddof=1).mean()))


def score_person(
    folds: Sequence[Split], tasks: Sequence[str], seed: np.random.SeedSequence, passes: int = _PASSES
) -> Confusions:
    """Replay each fold to the decoder of the others, as a drive does."""
    shares = []
    for number, fold in enumerate(folds):
        own = substream(seed, f"fold {number}")
        brain = SelfPacedBank([_with_rest(one, tasks) for one in fold.replay], tasks).brain(own)
        shares.append(_confusions(fold.calibration, brain, tasks, passes * _SPELLS_A_TASK, own))
    return Confusions(*np.stack(shares, axis=1))


def score_twin(
    subject: Subject, plan: Calibration, decoders: int, seed: np.random.SeedSequence
) -> Confusions:
    """Give each of so many decoders a session and a drive of its own."""
    shares = []
    for number in range(decoders):
        own = substream(own_seed(plan, seed), f"decoder {number}")
        runs = twin_runs(subject, plan, own, leave_one_out=True)
        brain = SyntheticBrain(subject, plan.channels, plan.sfreq, substream(own, "drive"), day=1)
        shares.append(_confusions(runs, brain, plan.tasks, _SPELLS_A_TASK, own))
    return Confusions(*np.stack(shares, axis=1))


def replayed_unsteadiness(runs: list[Recording], tasks: Sequence[str], seed: np.random.SeedSequence) -> float:
    """Measure a twin's unsteadiness as its person's was measured, by replaying each run of one session.

    Folds of a few trials differ even if nothing changes between runs. To differ as much on endless fresh
    EEG, a twin would need too much drift, which costs a cued decoder more than a self-paced one.
    """
    folds = [Split(runs[:at] + runs[at + 1 :], [run]) for at, run in enumerate(runs)]
    return score_person(folds, tasks, seed, passes=1).unsteadiness


def _with_rest(recording: Recording, tasks: Sequence[str]) -> Recording:
    """Mark some idling, which a bank requires and the script never plays, so that no pauses are needed."""
    if REST in tasks:
        return recording
    return replace(recording, events=(*recording.events, Event(0.0, _SPELL_S[1], REST)))


def _confusions(
    calibration: Sequence[Recording],
    brain: Brain,
    tasks: Sequence[str],
    spells_a_task: int,
    seed: np.random.SeedSequence,
) -> Floats:
    """Give the shares of settled and of early decisions, shape (2, n_classes, n_classes)."""
    recipe = RECIPES[DECODER]
    sfreq = brain.sfreq
    path = recipe.signal_path(Pacing.SELF_PACED)
    front_end = recipe.front_end(sfreq, brain.channels)
    trials = cut_trials(calibration, tasks, path, Pacing.SELF_PACED, front_end)
    estimator = fit_on(recipe.estimator(sfreq, brain.channels), trials, slice(None))
    drive = record(brain, _script(tasks, spells_a_task, generator(seed, "script")), "script")
    filtered = CausalFilter(path, sfreq).apply(drive.samples)
    windows, cells = [], []
    for cue in drive.events:
        for held_s in np.arange(SELF_PACED_S, cue.duration_s, SELF_PACED_S):
            stop = samples_until(cue.onset_s + float(held_s), sfreq)
            if (window := cut_window(drive.samples, filtered, stop, path.n_times(sfreq))) is not None:
                windows.append(window)
                cells.append((int(held_s < first_end_s(path)), tasks.index(cue.label)))
    counts = np.zeros((2, len(tasks), len(tasks)))
    choices = estimator.predict_proba(front_end(np.array(windows))).argmax(axis=1)
    np.add.at(counts, (*np.transpose(cells), choices), 1)
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True).clip(1))


def _script(tasks: Sequence[str], spells_a_task: int, rng: np.random.Generator) -> Schedule:
    cues = []
    time_s = 0.0
    for index in islice(shuffled_rounds(len(tasks), rng), spells_a_task * len(tasks)):
        cues.append(Event(time_s, rng.uniform(*_SPELL_S), tasks[index]))
        time_s = cues[-1].end_s
    return Schedule(tuple(cues), time_s)
