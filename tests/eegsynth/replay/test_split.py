import numpy as np
import pytest

from eegsynth.io.copies.trials import used_trials
from eegsynth.io.events.classes import imagery_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.replay.split import cross_fit, fingerprints, split
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.eeg import Event, Recording

TASKS = ("left_hand", "right_hand", "feet")


def run(seed, labels):
    cues = [name for label in labels for name in ("rest", label)]
    events = tuple(Event(4.1 * index, 4.1, label) for index, label in enumerate(cues))
    samples = np.random.default_rng(seed).normal(0, 1e-5, (1, 410 * len(cues)))
    return Recording(str(seed), samples, 100, ("C3",), events)


def names(recordings):
    return sorted(recording.name for recording in recordings)


def trials(recordings, task):
    return sum(event.label == task for recording in recordings for event in recording.events)


def test_whole_files_are_dealt_so_that_each_side_has_every_task():
    parts = split([run(seed, TASKS[2:] if seed % 2 else TASKS[:2]) for seed in range(6)], TASKS)
    assert (names(parts.calibration), names(parts.replay)) == (["0", "1", "2", "3"], ["4", "5"])


@pytest.mark.parametrize("files", [[TASKS * 6], [sorted(TASKS * 4) + sorted(TASKS * 2)], [TASKS * 2] * 3])
def test_no_sample_is_on_both_sides_and_no_trial_is_lost(files):
    recordings = [run(seed, labels) for seed, labels in enumerate(files)]
    parts = split(recordings, TASKS)
    assert [(trials(parts.calibration, task), trials(parts.replay, task)) for task in TASKS] == [(4, 2)] * 3
    assert trials(parts.calibration + parts.replay, "rest") == 18
    sides = [np.hstack([block.samples for block in side]) for side in (parts.calibration, parts.replay)]
    assert np.intersect1d(*sides).size == 0
    again = split(recordings, TASKS, used=used_trials(parts.calibration, ["C3"]))
    assert (again.calibration, fingerprints(again.replay)) == ([], fingerprints(parts.replay))


@pytest.mark.parametrize(
    ("files", "count", "whole"),
    [
        ([TASKS * 4] * 3, 3, True),
        ([TASKS[:2] * 4, ["feet"] * 4] * 3, 3, True),
        ([TASKS] * 23, 10, True),
        ([TASKS * 10], 5, False),
        ([sorted(TASKS * 5)] * 2, 2, True),
        ([[task] * 5 for task in TASKS * 2], 2, True),
    ],
)
def test_cross_fitting_replays_every_trial_once_and_never_to_a_decoder_that_saw_it(files, count, whole):
    recordings = [run(seed, labels) for seed, labels in enumerate(files)]
    folds = cross_fit(recordings, TASKS)
    assert len(folds) == count and whole == all(one.name.isdecimal() for fold in folds for one in fold.replay)
    for task in TASKS:
        assert sum(trials(fold.replay, task) for fold in folds) == trials(recordings, task)
        assert all(
            0 < trials(fold.replay, task) == trials(recordings, task) - trials(fold.calibration, task)
            for fold in folds
        )
    for fold in folds:
        sides = [np.hstack([block.samples for block in side]) for side in (fold.calibration, fold.replay)]
        assert np.intersect1d(*sides).size == 0


@pytest.mark.parametrize("divide", [split, cross_fit])
@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([[task] * 10 for task in TASKS], "10 of the 10 trials of left_hand are in one file"),
        ([[task] * 4 for task in TASKS * 2], "in one file"),
        ([sorted(TASKS * 10)], "feet follow one another, in one stretch"),
        ([sorted(TASKS * 8) * 2], "in 2 stretches"),
        ([TASKS[:2] * 3] * 3 + [["feet"] * 9], 'tasks="left_hand,right_hand"'),
        ([TASKS * 8, TASKS[:2] * 8], "feet are in one file"),
    ],
)
def test_a_class_that_its_file_or_stretch_gives_away_is_refused(divide, files, cause):
    with pytest.raises(InputError, match=cause):
        divide([run(seed, labels) for seed, labels in enumerate(files)], TASKS)


def test_the_rest_of_a_stretch_is_not_replayed_to_a_saved_decoder_but_another_session_is():
    first, second = ([run(seed + at, [task] * 10) for at, task in enumerate(TASKS)] for seed in (0, 3))
    used = used_trials([one.crop(0, 41) for one in first], ["C3"])
    with pytest.raises(InputError, match="in one file"):
        split(first, TASKS, used=used)
    assert split(second, TASKS, used=used).replay == second


def test_cross_fitting_names_the_task_that_is_too_rare():
    with pytest.raises(InputError, match="too few trials of feet"):
        cross_fit([run(0, [*TASKS * 4, *TASKS[:2] * 6])], TASKS)


def test_a_copy_is_never_on_the_other_side():
    with pytest.warns(TwinWarning, match="repeats"):
        parts = split([run(0, TASKS * 3), run(0, TASKS * 3)], TASKS)
    assert not set(fingerprints(parts.calibration)) & set(fingerprints(parts.replay))


def test_a_decoder_that_saw_everything_is_refused():
    recordings = [run(0, TASKS * 3)]
    with pytest.raises(InputError, match="calibrated on every trial"):
        split(recordings, TASKS, used=used_trials(recordings, ["C3"]))


def test_a_task_with_one_trial_or_none_is_refused():
    with pytest.raises(InputError, match="too few trials of feet"):
        split([run(0, [*TASKS, *TASKS[:2]])], TASKS)
    with pytest.raises(InputError, match="no trial of feet"):
        split([run(0, TASKS[:2])], TASKS)


@pytest.mark.parametrize(("subject", "count", "runs"), [("S042", 3, [12, 14]), ("S007", 2, [12])])
def test_the_last_physionet_runs_are_replayed(data, subject, count, runs):
    recordings = harmonise(read_recordings([data / "motor-imagery/eegmmidb" / subject]), channels=["Pz"])
    tasks = imagery_tasks(recordings)
    assert tasks == TASKS[:count]
    assert names(split(recordings, tasks).replay) == [f"{subject}R{number}.edf" for number in runs]
