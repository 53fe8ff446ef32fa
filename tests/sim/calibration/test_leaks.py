"""EEG with meaningless labels ends at chance or in a refusal, and a saved decoder is never lost."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sim
from hardware import InputError
from sim.studies.compare.people import find_people, unreadable

pytestmark = pytest.mark.filterwarnings("ignore::hardware.TwinWarning")

SHORT = {"world": "offices", "max_time": 0.1}
HANDS = ("left_hand", "right_hand")
CAP = ["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(seed, labels=HANDS * 8, channels=CAP):
    """Each file and each trial has gains of its own, by which a decoder could know it again."""
    rng = np.random.default_rng(seed)
    gains = rng.lognormal(0, 0.3, (len(channels), 1)) * rng.lognormal(
        0, 0.3, (len(channels), len(labels) + 1)
    )
    samples = np.repeat(gains, 500, axis=1) * rng.normal(0, 1e-5, (len(channels), 500 * (len(labels) + 1)))
    raw = mne.io.RawArray(samples, mne.create_info(channels, 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(5 * np.arange(len(labels)) + 0.5, 4, rng.permutation(labels)))


def filtered(raw):
    return raw.copy().filter(4, 35, verbose="error").set_eeg_reference(verbose="error")


def test_a_filtered_copy_beside_each_file_leaves_the_score_at_chance():
    for number in range(2):
        noise(number).save(f"run{number}_raw.fif", verbose="error")
        filtered(noise(number)).save(f"run{number}_filt_raw.fif", verbose="error")
    result = sim.calibrate(eeg=".", decoder="riemann")
    assert result["files"] == ["run0_raw.fif", "run1_raw.fif"] and result["p_value"] > 0.05


def test_a_recording_that_was_joined_to_its_own_copy_is_refused():
    joined = mne.concatenate_raws([noise(0), noise(0).filter(4, 35, verbose="error")], verbose="error")
    with pytest.raises(InputError, match="the same trials twice"):
        sim.calibrate(eeg=joined)


def test_shuffling_epochs_does_not_hide_that_each_class_was_one_stretch():
    events = np.column_stack([500 * np.arange(24), np.zeros(24, int), np.repeat([1, 2], 12)])
    codes = dict(zip(HANDS, (1, 2), strict=True))
    epochs = mne.Epochs(noise(0, HANDS * 12), events, codes, 0, 4, None, preload=True, verbose="error")
    with pytest.raises(InputError, match="follow one another"):
        sim.calibrate(eeg=epochs[np.random.default_rng(0).permutation(24)])


def test_a_saved_decoder_is_never_replayed_a_filtered_copy_of_its_trials():
    sim.calibrate(eeg=noise(0), decoder="riemann", save="me.npz")
    with pytest.raises(InputError, match="calibrated on every trial"):
        sim.simulate(eeg=filtered(noise(0)).resample(128), model="me.npz", **SHORT)
    result = sim.simulate(eeg=[filtered(noise(0)), noise(1)], model="me.npz", **SHORT)
    assert result["replay"]["files"] == ["recording 2"]


def test_a_person_who_is_given_twice_is_left_out():
    causes = unreadable(find_people({"ann": noise(0), "bo": noise(1), "anna": filtered(noise(0))}), {})
    assert list(causes) == ["anna"] and "repeat trials of ann" in causes["anna"]


def test_one_file_a_class_is_fitted_for_live_use_but_never_scored_or_replayed():
    files = [noise(seed, [task] * 10) for seed, task in enumerate(HANDS)]
    for command in (sim.calibrate, sim.simulate):
        with pytest.raises(InputError, match="cannot be scored or replayed"):
            command(eeg=files, world="offices")
    result = sim.calibrate(eeg=files, save="live.npz")
    assert (result["accuracy"], result["p_value"], result["cross_validated"]) == (None, None, False)
    assert "no score" in result._repr_html_()
    assert sim.simulate(model="live.npz", **SHORT)["calibration"]["cross_validated"] is False


@pytest.mark.parametrize("form", ["object", "factory", "method", "pipeline", "closure"])
def test_an_estimator_that_was_fitted_on_the_trials_is_refused_with_both_remedies(form):
    raw = noise(0)
    epochs, labels = (
        raw.get_data().reshape(len(CAP), -1, 500).swapaxes(0, 1)[:-1],
        np.array(raw.annotations.description.tolist()),
    )
    fitted = make_pipeline(Covariances("oas"), MDM()).fit(epochs, labels)
    Path("model.pickle").write_bytes(pickle.dumps(fitted))
    Path("mine.py").write_text(
        "import pathlib, pickle\ndef load(): return pickle.loads(pathlib.Path('model.pickle').read_bytes())"
    )
    filters = FunctionTransformer(CSP().fit(epochs, labels).transform)
    given = {
        "object": fitted,
        "factory": "mine:load",
        "pipeline": make_pipeline(FunctionTransformer(fitted.predict_proba), LinearDiscriminantAnalysis()),
        "closure": make_pipeline(
            FunctionTransformer(lambda x: fitted.transform(x)), LinearDiscriminantAnalysis()
        ),
        "method": make_pipeline(filters, LinearDiscriminantAnalysis()),
    }
    for command in (sim.calibrate, sim.simulate):
        with pytest.raises(InputError, match=r"(?s)clone.*FrozenEstimator"):
            command(eeg=raw, decoder=given[form], world="offices")
    assert sim.calibrate(eeg=raw, decoder=clone(fitted))["p_value"] > 0.05


def test_a_frozen_step_is_never_called_cross_validated():
    step = CSP().fit(np.random.default_rng(0).normal(size=(20, len(CAP), 50)), [0, 1] * 10)
    pipeline = make_pipeline(FrozenEstimator(step), LinearDiscriminantAnalysis())
    assert sim.calibrate(eeg=noise(0), decoder=pipeline)["cross_validated"] is False


def test_a_saved_decoder_repeats_the_warnings_of_its_calibration_cached_or_not():
    raw = noise(5, channels=[*CAP, "O1", "O2"])
    for cue in raw.annotations:
        first = round(cue["onset"] * 100)
        raw[8:, first : first + 400] = raw[8:, first : first + 400][0] * (
            1 + 4 * (cue["description"] == HANDS[0])
        )
    for name in ("first.npz", "cached.npz"):
        given = sim.calibrate(eeg=raw, channels=CAP, world="offices", save=name)["warnings"]
        assert any("visual control" in one for one in given) and any("above chance" in one for one in given)
        again = sim.simulate(model=name, **SHORT)["warnings"]
        assert all(any(one in other for other in again) for one in given)


def test_saving_replaces_only_a_decoder_and_only_when_asked():
    np.savez("data.npz", header="subject 1", eeg=np.ones(3))
    result = sim.calibrate(eeg=noise(0), save="me.npz")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for name, overwrite, cause in (("data.npz", True, "no decoder"), ("me.npz", False, "overwrite=")):
        with pytest.raises(InputError, match=cause):
            sim.calibrate(eeg="never read.edf", save=name, overwrite=overwrite)
        with pytest.raises(InputError, match=cause):
            result.save(name, overwrite=overwrite)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    sim.calibrate(eeg=noise(1), save="me.npz", overwrite=True)
    assert Path("me.npz").read_bytes() != before[Path("me.npz")]
