import re

import mne
import numpy as np
import pytest

from agents.decoding.calibration.fit import calibrate
from agents.decoding.calibration.trials import assign_folds, cut_trials
from agents.decoding.preprocessing.signal_path import SignalPath
from agents.decoding.recipes import load_method
from eegsynth.replay.imagery import TrialBank
from eegsynth.replay.split import cross_fit
from hardware._common.errors import InputError, TwinWarning, noting_warnings
from hardware.contracts.dialogue import Pacing

TASKS = ("left_hand", "right_hand")
ORDER = (0, 1, 1, 0, 0, 0, 1, 0, 1, 1)


def marked(notes):
    eeg = np.random.default_rng(0).normal(0, 2e-5, (3, 13000))
    raw = mne.io.RawArray(eeg, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))


def windows(order, step_s, length_s=0, pause=True):
    notes = [(1 + 12 * at + 10, 0, "pause") for at in range(len(order)) if pause]
    offsets_s = np.arange(0, 10, step_s)
    return notes + [
        (1 + 12 * at + s, length_s, TASKS[one]) for at, one in enumerate(order) for s in offsets_s
    ]


def trials(recording):
    return [(e.onset_s, round(e.duration_s, 2), e.label) for e in recording.events if e.label in TASKS]


@pytest.mark.parametrize(("step_s", "length_s", "pause"), [(2, 0, 1), (2, 2, 0), (1, 0, 0), (2.5, 0, 1)])
def test_a_marker_for_each_window_makes_one_trial(read_noting, step_s, length_s, pause):
    (recording,), said = read_noting(marked(windows(ORDER, step_s, length_s, pause)))
    assert trials(recording) == [(1 + 12 * at, 10, TASKS[one]) for at, one in enumerate(ORDER)] and not said


def test_too_few_such_trials_are_cut_up_with_a_warning(read_noting):
    (recording,), said = read_noting(marked(windows((0, 1, 1, 0, 0, 1), 2)))
    assert [length_s for _, length_s, _ in trials(recording)] == [4, 6] * 6 and "as one trial" in said


@pytest.mark.parametrize(("pacing", "window_s"), [(Pacing.CUED, 2.5), (Pacing.SELF_PACED, 2.4)])
def test_short_trials_stay_apart_and_the_window_that_is_advised_fits_them(read_noting, pacing, window_s):
    gaps_s = np.where(np.array(ORDER * 2), 1.7, 2.5)
    notes = [
        (end_s - gap_s, 0, TASKS[one])
        for end_s, gap_s, one in zip(1 + gaps_s.cumsum(), gaps_s, ORDER * 2, strict=True)
    ]
    recordings, _ = read_noting(marked(notes))
    assert len(trials(recordings[0])) == 20
    with pytest.raises(InputError, match="Give --window") as refused:
        cut_trials(recordings, TASKS, SignalPath(8, 30, 4, window_s), pacing)
    advised_s = float(re.search(r"--window (.*)\.$", str(refused.value))[1])
    assert len(cut_trials(recordings, TASKS, SignalPath(8, 30, 4, advised_s), pacing).labels) == 20


def test_pieces_of_one_trial_are_held_out_together(read_noting):
    recordings, _ = read_noting(marked(windows((0, 1, 1, 0, 0, 1, 0, 1), 2)))
    folds = assign_folds(cut_trials(recordings, TASKS, SignalPath(8, 30, 4, 2.5), Pacing.CUED), TASKS)
    assert len(folds) == 16 and (folds[::2] == folds[1::2]).all()
    for fold in cross_fit(recordings, TASKS):
        lengths_s = [length_s for block in fold.replay for _, length_s, _ in trials(block)]
        assert lengths_s == [4, 6] * (len(lengths_s) // 2)


@pytest.mark.parametrize(
    ("notes", "n_trials"),
    [
        (windows((0, 1, 1, 0, 0, 1, 0, 1), 2), 8),
        ([(1 + 14 * at + s, 4, TASKS[at % 2]) for at in range(8) for s in (0, 4, 8)], 8),
        ([(1 + 4 * at, 4, TASKS[one]) for at, one in enumerate(ORDER * 2)], 20),
    ],
    ids=["cut on reading", "cut in the file", "ordinary trials without a pause"],
)
def test_pieces_of_one_trial_count_once(read_noting, notes, n_trials):
    recordings, _ = read_noting(marked(notes))
    with pytest.warns(TwinWarning, match=f"on {n_trials} trials"):
        decoder = calibrate(load_method("csp"), recordings, TASKS, Pacing.SELF_PACED)
    with noting_warnings(shown=False):
        usage = TrialBank(recordings, TASKS).brain(np.random.SeedSequence(0)).usage
    assert decoder.scores.trials == 2 * decoder.likelihoods.trials == len(usage.plays) == n_trials


def test_no_fold_parts_a_trial_of_many_pieces(read_noting):
    lengths_s = (24, 8, 8, 24, 8, 8, 8, 8)
    onsets_s = np.cumsum([1, *np.add(lengths_s, 2)])
    notes = [(onsets_s[at] + s, 2, TASKS[at % 2]) for at in range(8) for s in range(0, lengths_s[at], 2)]
    recordings, _ = read_noting(marked(notes))
    cut = cut_trials(recordings, TASKS, SignalPath(8, 30, 4, 2.5), Pacing.CUED)
    assert len(set(zip(cut.wholes, assign_folds(cut, TASKS), strict=True))) == 8
    assert cut.effective_counts.tolist() == [12**2 / (6**2 + 3 * 2**2)] * 2
