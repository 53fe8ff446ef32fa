import mne
import numpy as np
import pytest
from numpy.random import SeedSequence

from eegsynth.io.writing import write_recording
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.parameters import Changes, Electrode, Subject
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError

PERIPHERAL = ("HEOG", "VEOG", "EMG_L", "EMG_R")
TRAINED = SUBJECTS["trained"]


def play(subject, channels, script, *, chunk=10**6, day=0, seed=0):
    """Give the samples of (task, stimulus, seconds) steps at 100 Hz, in microvolts."""
    brain, pieces = SyntheticBrain(subject, channels, 100.0, SeedSequence(seed), day=day), []
    for task, stimulus, seconds in script:
        brain.think(task)
        if stimulus:
            brain.evoke(stimulus)
        pieces += [brain.generate(min(chunk, 100 * seconds - n)) for n in range(0, 100 * seconds, chunk)]
    return 1e6 * np.hstack(pieces)


def potential(subject, script, channels=("C3", "Cz", "C4"), **options):
    without = subject.model_copy(update={"mrp_uv": 0.0})
    return play(subject, channels, script, **options) - play(without, channels, script, **options)


@pytest.mark.parametrize(("task", "row"), [("right_hand", 0), ("feet", 1), ("left_hand", 2)])
def test_the_negativity_is_deepest_over_the_imagined_limb_and_passes(task, row):
    wave = potential(TRAINED, [(task, None, 3), (None, None, 4)])
    assert wave[:, 299].argmin() == row and wave[row, 299] < -4
    assert np.abs(wave[:, -1]).max() < 0.01


def test_a_trials_negativity_tells_nothing_of_its_erd():
    script = [("right_hand", None, 3), (None, None, 3)] * 150
    depth = -potential(TRAINED, script, ["C3"]).reshape(150, -1)[:, 299]
    steady = Subject(mrp_uv=0, focus_variation=0)
    rest, task, no_mu = (
        play(steady.model_copy(update=change), ["C3"], script).reshape(150, -1)[:, 200:300]
        for change in ({"erd": 0.0}, {}, {"mu_uv": 0.0})
    )
    left = (task - no_mu).var(axis=1) / (rest - task).var(axis=1)
    assert depth.std() / depth.mean() == pytest.approx(0.3, abs=0.07)
    assert abs(np.corrcoef(depth, np.log(left))[0, 1]) < 0.2


def test_an_error_adds_a_fronto_central_wave_to_ongoing_imagery():
    channels = ("Fp1", "FCz", "C3", "Pz", "Oz")
    error, correct = (play(TRAINED, channels, [("feet", shown, 1)]) for shown in ("error", "correct"))
    wave = error - correct
    assert np.ptp(wave, axis=1).argmax() == 1
    assert 20 < wave[1].argmax() < 45 and np.abs(wave[:, :10]).max() < 0.1


def test_unresponsive_eeg_is_the_same_whatever_is_meant_or_shown():
    one, other = (
        play(SUBJECTS["unresponsive"], ["C3", "FCz"], [(task, shown, 4)])
        for task, shown in (("left_hand", "error"), ("feet", "correct"))
    )
    np.testing.assert_array_equal(one, other)


def test_eyes_and_forearms_know_nothing_of_the_task_and_leave_the_scalp_alone():
    channels = (*PERIPHERAL, "Fp1")
    left, right = (play(TRAINED, channels, [(task, None, 60)]) for task in ("left_hand", "right_hand"))
    np.testing.assert_array_equal(left[:4], right[:4])
    np.testing.assert_array_equal(left[4:], play(TRAINED, ["Fp1"], [("left_hand", None, 60)]))
    assert left[:4].std(axis=1).min() > 2 and np.corrcoef(left[1], left[4])[0, 1] > 0.5
    with pytest.raises(InputError, match="Add an electrode"):
        play(TRAINED, PERIPHERAL, [])


@pytest.mark.parametrize("name", ["run_raw.fif", "run.edf"])
def test_written_files_type_eyes_and_forearms(name, tmp_path):
    [run] = cued_runs(TRAINED, ("C3", *PERIPHERAL), 100.0, ["feet"], trials=1, seed=SeedSequence(0))
    write_recording(run, tmp_path / name)
    options = {"infer_types": True} if name.endswith("edf") else {}
    raw = mne.io.read_raw(tmp_path / name, verbose="error", **options)
    assert raw.get_channel_types() == ["eeg", "eog", "eog", "emg", "emg"]


def test_chunk_size_changes_no_bit_of_a_changing_subject():
    changes = Changes(gain_drift=0.2, rhythm_drift=0.2, daily_gain_drift=0.2, fatigue=0.5, learning=1)
    subject = Subject(changes=changes, electrodes=(Electrode(name="c3", gain=2),))
    script = [("feet", "error", 7), (None, "correct", 4), ("left_hand", "error", 9)]
    whole, cut = (play(subject, ("VEOG", "C3", "Cz"), script, chunk=n, day=1) for n in (10**6, 7))
    np.testing.assert_array_equal(whole, cut)


def test_gains_differ_between_days_by_seed_and_wander_within_one():
    def gains(changes, **options):
        drifting, steady = (
            play(one, ("C3", "C4"), [(None, None, 60)], **options)
            for one in (Subject(changes=changes), TRAINED)
        )
        return drifting / steady

    daily = Changes(daily_gain_drift=0.2)
    np.testing.assert_allclose(gains(daily), 1)
    first, second = gains(daily, day=1), gains(daily, day=1, seed=1)
    assert np.ptp(first, axis=1).max() < 1e-9 and len({1, *first[:, 0], *second[:, 0]}) == 5
    wander = gains(Changes(gain_drift=0.2, drift_s=60))
    np.testing.assert_allclose(wander[:, 0], 1)
    assert np.ptp(wander) > 0.05 and np.abs(np.diff(wander)).max() < 1e-3


def strength(changes, before, day=0):
    script = [*before, ("feet", None, 3)]
    changed, steady = (potential(one, script, day=day) for one in (Subject(changes=changes), TRAINED))
    return changed[1, -1] / steady[1, -1]


def test_work_tires_and_rest_restores():
    changes, work = Changes(fatigue=0.5, tiring_s=20, recovery_s=20), ("cube", None, 20)
    assert strength(changes, [(None, None, 20)]) == pytest.approx(1)
    assert strength(changes, [work]) == pytest.approx(1 - 0.5 * (1 - 1 / np.e))
    assert strength(changes, [work, (None, None, 20)]) == pytest.approx(1 - 0.5 * (1 - 1 / np.e) / np.e)


def test_practice_teaches_and_is_kept_over_days():
    changes = Changes(learning=1, learning_s=20, daily_practice_s=20)
    assert strength(changes, [("cube", None, 20)]) == pytest.approx(2 - np.exp(-1))
    assert strength(changes, [], day=2) == pytest.approx(2 - np.exp(-2))
