from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from agents.decoding.calibration.fit import calibrate, default_channels
from agents.decoding.calibration.trials import assign_folds, cut_trials
from agents.decoding.recipes import RECIPES, load_method
from agents.decoding.scores import Scores, tally
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.channels import electrodes
from hardware.contracts.dialogue import Pacing

EIGHT = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")


@pytest.mark.parametrize("name", RECIPES)
@pytest.mark.parametrize("pacing", [Pacing.CUED, Pacing.SELF_PACED])
def test_average_referenced_eeg_decodes(name, pacing, broadband_runs, classes):
    referenced = [replace(run, samples=run.samples - run.samples.mean(axis=0)) for run in broadband_runs]
    scores = calibrate(load_method(name), referenced, classes, pacing).scores
    # The toy's sources are unrelated from one electrode to the next, so a Laplacian mixes them.
    assert scores.accuracy > (0.5 if name == "gaussian" else 0.85)
    assert (scores.trials, scores.folds) == (54, 3)
    assert scores.confusion.sum() == (54 if pacing == Pacing.CUED else 54 * 5)


@pytest.mark.parametrize("name", RECIPES)
@pytest.mark.parametrize("pacing", [Pacing.CUED, Pacing.SELF_PACED])
def test_eeg_without_a_task_signal_does_not_beat_chance_and_draws_a_warning(name, pacing, toy, classes):
    recording = toy(7, drop=0, labels=classes * 15 + classes[2:] * 15, sfreq=80.0)
    with pytest.warns(TwinWarning, match="not clearly above chance"):
        scores = calibrate(load_method(name), [recording], classes, pacing).scores
    assert scores.accuracy < scores.chance + 0.15


def test_always_answering_the_frequent_class_scores_chance():
    labels = np.repeat([0, 1, 2], [10, 10, 20])
    scores = Scores(("a", "b", "rest"), (), 40, 2, *tally(labels, np.tile([0.1, 0.1, 0.8], (40, 1)), 0.45))
    assert scores.accuracy == pytest.approx(scores.chance)
    assert scores.error_rate == pytest.approx(2 / 3)


def test_scores_count_rows_as_truth_and_rejections_as_unknown():
    second = np.array([0.1, 0.2, 0.55, 0.9, 0.6, 0.8, 0.95, 0.85])
    tallies = tally(np.repeat([0, 1], 4), np.column_stack([1 - second, second]), 0.7)
    result = Scores(("a", "b"), (), 8, 2, *tallies).as_json()
    assert result["confusion"] == [[2, 2], [0, 4]]
    assert result["outcomes"] == [[0.5, 0.25, 0.25], [0, 0.75, 0.25]]
    assert [result[key] for key in ("accuracy", "error_rate", "unknown_rate")] == [0.75, 0.125, 0.25]
    assert result["auc"] == 13 / 16
    assert result["p_value"] == pytest.approx(binomtest(6, 8, alternative="greater").pvalue)


def folds_of(recordings, classes):
    trials = cut_trials(recordings, classes, RECIPES["csp"].signal_path(Pacing.CUED), Pacing.CUED)
    return trials, assign_folds(trials, classes)


def test_folds_are_whole_files_or_contiguous_blocks(toy, classes):
    runs = [toy(seed, labels=(classes[:2] if seed % 2 else classes[2:]) * 5) for seed in range(4)]
    trials, folds = folds_of(runs, classes)
    np.testing.assert_array_equal(folds, trials.files)
    with pytest.warns(TwinWarning, match="feet are in one file"):
        assert not calibrate(load_method("csp"), runs[:2], classes, Pacing.CUED).scores.cross_validated
    _, blocks = folds_of([toy(0)], classes)
    assert set(np.diff(blocks)) == {0, 1}


def test_a_flat_channel_is_named_and_dropped(runs, classes):
    samples = runs[1].samples.copy()
    samples[4] = 3e-3
    with pytest.warns(TwinWarning, match=r"Pz \(in run 1\)"):
        decoder = calibrate(
            load_method("spec-csp"), [runs[0], replace(runs[1], samples=samples)], classes, Pacing.CUED
        )
    assert decoder.channels == ("C4", "C3", "Cz", "P3", "P4")


def test_a_trial_with_missing_samples_is_left_out(runs, classes):
    samples = runs[0].samples.copy()
    samples[0, 400] = np.nan
    with pytest.warns(TwinWarning, match="left out"):
        decoder = calibrate(
            load_method("csp"), [replace(runs[0], samples=samples), runs[1]], classes, Pacing.CUED
        )
    assert decoder.scores.trials == 35


def test_patterns_show_where_each_task_lowers_power(runs, classes):
    decoder = calibrate(load_method("csp"), runs, classes, Pacing.CUED)
    lowest = {title: decoder.channels[values.argmin()] for title, values in decoder.patterns().items()}
    assert lowest == {"left_hand": "C4", "right_hand": "C3", "feet": "Cz"}


def test_unusable_input_is_refused_with_its_cause(toy, runs, classes):
    for name, recordings, wanted, cause in [
        ("spec_csp", runs, classes, 'Did you mean "spec-csp"'),
        ("csp", runs, ("left_hand", "rest"), 'no trial of "rest"'),
        ("csp", runs, ("feet",), "two or more"),
        ("csp", [toy(0, labels=classes * 3)], classes, "3 of left_hand"),
        ("csp", [toy(0, sfreq=50.0)], classes, "50 samples a second"),
        ("csp", [runs[0], toy(1, sfreq=100.0)], classes, "at 100 Hz"),
        ("csp", [replace(runs[0], samples=0 * runs[0].samples)], classes, "every channel is flat"),
    ]:
        with pytest.raises(InputError, match=cause):
            calibrate(load_method(name), recordings, wanted, Pacing.CUED)


def test_default_channels_suit_any_montage():
    assert default_channels(load_method("csp"), electrodes()) == EIGHT
    assert default_channels(load_method("csp"), electrodes()[:15]) == electrodes()[:15]
    unplaced = tuple(f"E{number}" for number in range(1, 33))
    assert default_channels(load_method("csp"), unplaced) == unplaced
    chosen = default_channels(load_method("csp"), [name for name in electrodes() if name != "C3"])
    assert set(EIGHT) - set(chosen) == {"C3"}
    assert chosen[2] in {"C3h", "C5h", "FCC3", "CCP3"}


def test_real_imagery_decodes_with_whole_runs_held_out(data, classes):
    from eegsynth.io.recordings import read_recordings

    accuracy = {"spec-csp": [], "riemann": []}
    for subject in ("S001", "S042"):
        runs = read_recordings([str(data / "motor-imagery" / "eegmmidb" / subject)])
        channels = default_channels(load_method("spec-csp"), runs[0].channels)
        rows = [runs[0].channels.index(name) for name in channels]
        runs = [replace(run, samples=run.samples[rows], channels=channels) for run in runs]
        for name, scores in accuracy.items():
            scores.append(calibrate(load_method(name), runs, classes, Pacing.CUED).scores.accuracy)
    assert np.mean(accuracy["riemann"]) >= 0.75
    assert np.mean(accuracy["spec-csp"]) >= 0.7
