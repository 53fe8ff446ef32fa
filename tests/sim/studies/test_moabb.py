"""MOABB's own loaders, on files of noise in each set's layout."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegsynth.io.recordings import read_recordings
from sim.studies.compare import moabb_trials
from sim.studies.compare.moabb_sets import Sessions, usual_events

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def datasets(offline_moabb):
    return offline_moabb.datasets


def trials_of(dataset, path=None, events=None):
    dataset.data_path = lambda *_, **__: path
    (recording,) = read_recordings(Sessions(dataset, 1)(), events=events or usual_events(dataset))
    return recording, [event for event in recording.events if not event.label.startswith("boundary")]


def samples_of(recording, trial):
    return recording.samples[:, round(trial.onset_s * recording.sfreq) : round(trial.end_s * recording.sfreq)]


def continuous(dataset, codes, period_s):
    samples = np.random.default_rng(0).normal(0, 1e-5, (3, (len(codes) + 1) * period_s * 128))
    samples[2] = 0
    samples[2, 128 :: period_s * 128][: len(codes)] = codes
    raw = mne.io.RawArray(samples, mne.create_info(["O1", "O2", "STI"], 128, ["eeg", "eeg", "stim"]))
    dataset._get_single_subject_data = lambda subject: {"0": {"0": raw}}
    return dataset


def test_trials_stacked_without_zeros_give_no_rest_and_hold_no_seam(datasets, tmp_path):
    rng, n_times = np.random.default_rng(0), 7 * 128
    left, right = rng.normal(0, 10, (2, 68, 6 * n_times)) + rng.normal(0, 3000, (2, 68, 6)).repeat(n_times, 2)
    cues = np.arange(6 * n_times) % n_times == 2 * 128 - 1
    eeg = {"imagery_left": left, "imagery_right": right, "imagery_event": cues * 1.0, "srate": 128}
    savemat(tmp_path / "s01.mat", {"eeg": eeg})
    recording, trials = trials_of(datasets.Cho2017(), str(tmp_path / "s01.mat"))
    assert [(trial.label, round(trial.duration_s, 3)) for trial in trials] == [
        ("left_hand", 3),
        ("right_hand", 3),
    ] * 6
    assert np.abs(recording.samples).max() < 1e-4
    stored = 1e-6 * right[:64, n_times + 255 :][:, : 3 * 128]
    np.testing.assert_allclose(np.diff(samples_of(recording, trials[3])), np.diff(stored), atol=1e-12)


@pytest.mark.parametrize(("interval", "onset", "length_s"), [([3, 7], 0, 4), ([0, 9], 256, 6)])
def test_trials_with_zeros_between_are_known_whatever_the_set(datasets, interval, onset, length_s):
    from moabb.datasets.utils import build_raw_from_epochs

    stored = np.random.default_rng(0).normal(0, 10, (6, 2, 8 * 128))
    raw = build_raw_from_epochs(stored, ["C3", "C4"], 128, [1, 2] * 3, "standard_1020", onset_sample=onset)
    dataset = datasets.Weibo2014()
    dataset.interval, dataset._get_single_subject_data = interval, lambda subject: {"0": {"0": raw}}
    (epochs,) = Sessions(dataset, 1)()
    assert epochs.times[-1] == length_s - 1 / 128
    cue = onset + 128 * interval[0]
    np.testing.assert_allclose(
        np.diff(epochs.get_data(tmin=0)), 1e-6 * np.diff(stored[..., cue : cue + 128 * length_s]), atol=1e-12
    )
    assert [trial.label for trial in trials_of(dataset)[1]] == ["left_hand", "right_hand"] * 3


@pytest.mark.parametrize(
    ("name", "start_s", "length_s", "has_pauses"),
    [
        ("Kalunga2016", 0, 6.5, True),
        ("MAMEM1", 0, 5, True),
        ("BNCI2014_001", 2, 4, True),
        ("Kumar2024", 0, 5, False),
    ],
)
def test_a_trial_spans_its_task_and_rest_holds_none(datasets, name, start_s, length_s, has_pauses):
    dataset = getattr(datasets, name)()
    codes = [code for label, code in dataset.event_id.items() if label != "rest"][:2]
    events = usual_events(dataset) and dict(list(usual_events(dataset).items())[:2])
    _, trials = trials_of(continuous(dataset, codes * 2, period_s=10), events=events)
    tasks = [(trial.onset_s, trial.duration_s) for trial in trials if trial.label != "rest"]
    assert tasks == [(1 + start_s + 10 * number, length_s) for number in range(4)]
    rests = [trial.onset_s for trial in trials if trial.label == "rest"]
    assert rests == ([onset_s + length_s for onset_s, _ in tasks[:3]] if has_pauses else [])


def test_every_set_in_the_tables_is_one_of_moabbs(datasets):
    named = {
        *moabb_trials.TASK_S,
        *moabb_trials.WITHOUT_REST,
        *moabb_trials.STACKED_LEAD_S,
        *moabb_trials.SORTED,
    }
    classes = {code: code.replace("-", "_").replace("MotorImagery", "MI") for code in named}
    assert {getattr(datasets, name)().code for name in classes.values()} == named
