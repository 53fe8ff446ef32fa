import warnings
import zipfile
from collections import Counter

import mne
import numpy as np
import pytest
from scipy.io import savemat

import sim
from agents.decoding.calibration.trials import cut_trials
from agents.decoding.preprocessing.signal_path import SignalPath
from eegsynth.io import loaded_file
from eegsynth.io.recordings import read_recordings
from eegsynth.replay.imagery import TrialBank
from eegsynth.replay.oddball import replay_interval_s
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.dialogue import Pacing

SITES, TASKS = ["C3", "Cz", "C4"], ("left_hand", "right_hand", "feet")
Y = np.random.default_rng(0).permutation(np.arange(30) % 3)
LABELS = [TASKS[one] for one in Y]
PATH = SignalPath(8, 30, 4, 2.5)


def make_raw(seed=0):
    """Noise at 100 Hz. Every 7 s a task damps one channel for 4 s."""
    samples = np.random.default_rng(seed).normal(0, 2e-5, (3, 21_500))
    for at, one in enumerate(Y):
        samples[one, 200 + 700 * at :][:400] *= 0.4
    raw = mne.io.RawArray(samples, mne.create_info(SITES, 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(2 + 7 * np.arange(30), 4, LABELS))


def cut(raw, tmin=-0.5, tmax=3.99, **options):
    return mne.Epochs(raw, tmin=tmin, tmax=tmax, baseline=None, verbose="error", **options)


X_UV = cut(make_raw()).get_data(verbose="error") * 1e6
ARRAYS = {"X": X_UV, "y": np.array(LABELS), "sfreq": 100, "ch_names": SITES, "tmin": -0.5}


def trials(recording):
    return [event for event in recording.events if event.label in (*TASKS, "rest")]


def data_set(data, epoched=True):
    """Each epoch also lists a button press, and the cue of its neighbour."""
    step = 450 if epoched else 700
    marks = [(label, step * at + (51 if epoched else 201)) for at, label in enumerate(LABELS)]
    marks += [("feet", 440), ("button", 120)] if epoched else []
    types, latencies = zip(*marks, strict=True)
    shape = {"nbchan": 3, "pnts": 450 if epoched else 21_500, "trials": 30 if epoched else 1}
    tables = {"chanlocs": {"labels": tuple(SITES)}, "event": {"type": types, "latency": latencies}}
    return {"data": data, "srate": 100, "xmin": -0.5 * epoched, **shape, **tables}


def save_set(path, fields):
    def table(columns):
        return np.array(list(zip(*columns.values(), strict=True)), [(key, "O") for key in columns])

    savemat(path, {"EEG": {k: table(v) if isinstance(v, dict) else v for k, v in fields.items()}}, False)


def write(form, folder, write_mat73):
    stored = X_UV.transpose(1, 2, 0)
    path = folder / form
    match form:
        case "object":
            return cut(make_raw())
        case "a-epo.fif" | "misnamed_raw.fif" | "a-epo.fif.gz":
            cut(make_raw()).save(path, verbose="error")
        case "inside.set" | "eeglab.mat":
            save_set(path, data_set(stored))
        case "renamed.set":
            save_set(path, data_set("old.fdt"))
            path.with_suffix(".fdt").write_bytes(stored.astype("<f4").tobytes("F"))
        case "v73.set":
            write_mat73(path, data_set(stored))
        case "a.npz":
            np.savez(path, **ARRAYS)
        case "volts.npz":
            np.savez_compressed(path, **ARRAYS | {"X": X_UV * 1e-6, "y": np.eye(3)[Y], "classes": TASKS})
        case "a.mat":
            savemat(path, ARRAYS | {"X": stored, "y": Y + 1, "classes": TASKS}, do_compression=True)
        case "v73.mat":
            write_mat73(path, ARRAYS | {"X": stored.swapaxes(0, 1), "y": LABELS})
    return folder


FORMS = "object a-epo.fif a-epo.fif.gz misnamed_raw.fif inside.set eeglab.mat renamed.set v73.set"


@pytest.mark.parametrize("form", [*FORMS.split(), "a.npz", "volts.npz", "a.mat", "v73.mat"])
def test_epochs_of_any_form_are_the_same_trials(tmp_path, write_mat73, read_noting, form):
    (recording,), said = read_noting(write(form, tmp_path, write_mat73))
    assert [(e.label, round(e.duration_s, 2)) for e in trials(recording)] == [(one, 4) for one in LABELS]
    assert recording.channels == tuple(SITES) and "no rest" in said and "run-in" in said
    for event, epoch in zip(trials(recording), X_UV, strict=True):
        own = recording.samples[:, round(event.onset_s * 100) - 50 :][:, :450] * 1e6
        np.testing.assert_allclose(own, epoch - epoch.mean(axis=1, keepdims=True), atol=1e-3)


def test_a_continuous_data_set_of_matlab_73_is_read(tmp_path, write_mat73, read_noting):
    path = write_mat73(tmp_path / "a.set", {"EEG": data_set(make_raw().get_data() * 1e6, epoched=False)})
    (recording,), said = read_noting(path)
    np.testing.assert_allclose(recording.samples, make_raw().get_data())
    assert [(e.onset_s, e.label) for e in trials(recording)[::2]] == list(
        zip(range(2, 212, 7), LABELS, strict=True)
    )
    assert not said


def test_a_class_is_found_by_its_code_or_a_part_of_its_name(read_noting):
    events = np.c_[np.arange(30), 0 * Y, Y + 7]
    names = {"cue/left_hand": 7, "cue/right_hand": 8, "cue/toes": 9}
    epochs = mne.EpochsArray(X_UV * 1e-6, make_raw().info, events, -0.5, names, verbose="error")
    for asked in ({"feet": "9"}, {"feet": "toes"}, {"feet": "cue/toes"}):
        (recording,), _ = read_noting(epochs, events=asked | {"left_hand": "7", "right_hand": "right_hand"})
        assert [event.label for event in trials(recording)] == LABELS


def test_no_epoch_rings_or_leaks_into_another(tmp_path, read_noting):
    def windows(x):
        np.savez(tmp_path / "a.npz", **ARRAYS | {"X": x[:, :, 50:350], "tmin": 0})
        recordings, _ = read_noting(tmp_path / "a.npz")
        with pytest.warns(TwinWarning, match="no rest"):
            pieces = TrialBank(recordings, TASKS).pieces[:30]
        return cut_trials(recordings, TASKS, PATH, Pacing.CUED).epochs * 1e6, pieces

    plain, plain_pieces = windows(X_UV)
    changed = X_UV + np.random.default_rng(1).uniform(-3e4, 3e4, (30, 3, 1))
    changed[10] *= 50
    moved, pieces = windows(changed)
    assert np.abs(np.delete(moved - plain, 10, axis=0)).max() < 0.01
    assert sum(not np.allclose(a, b, atol=1e-10) for a, b in zip(pieces, plain_pieces, strict=True)) == 1


@pytest.mark.parametrize("tmin", [0, 0.5])
def test_short_epochs_name_the_window_that_fits_them(read_noting, tmin):
    recordings, _ = read_noting(cut(make_raw(), tmin, 2.5))
    with pytest.raises(InputError, match=r"end about 2\.5 s after their cue.*Give --window 2\.$"):
        cut_trials(recordings, TASKS, PATH, Pacing.CUED)
    assert len(cut_trials(recordings, TASKS, SignalPath(8, 30, 4, 2), Pacing.CUED).labels) == 30


def test_sliding_windows_of_one_trial_count_once(tmp_path, read_noting):
    windows = np.concatenate([X_UV[:, :, shift : shift + 300] for shift in (50, 0, 100, 50)])
    np.savez(tmp_path / "a.npz", **ARRAYS | {"X": windows, "y": np.tile(LABELS, 4), "tmin": 0})
    (recording,), said = read_noting(tmp_path)
    assert [event.label for event in trials(recording)] == LABELS and "90 epochs that overlap" in said


def test_epochs_beside_their_raw_count_once_however_processed(tmp_path, read_noting):
    make_raw().save(tmp_path / "a_raw.fif", verbose="error")
    cut(make_raw()).save(tmp_path / "a-epo.fif", verbose="error")
    clean = make_raw().filter(4, 30, verbose="error").set_eeg_reference(verbose="error")
    cut(clean, preload=True).resample(128, verbose="error")[3:].save(tmp_path / "b-epo.fif", verbose="error")
    np.savez(tmp_path / "c.npz", **ARRAYS | {"X": X_UV[::-1], "y": np.array(LABELS)[::-1], "tmin": 0})
    cut(make_raw()).average().save(tmp_path / "a-ave.fif", verbose="error")
    np.savez(tmp_path / "weights.npz", w=np.eye(3))
    recordings, said = read_noting(tmp_path)
    assert [one.name for one in recordings] == ["a_raw.fif"] and "no rest" not in said
    cut(make_raw(seed=1)).save(tmp_path / "other-epo.fif", verbose="error")
    assert [one.name for one in read_noting(tmp_path)[0]] == ["a_raw.fif", "other-epo.fif"]
    assert [one.name for one in read_noting(tmp_path / "[ab]-epo.fif")[0]] == ["a-epo.fif"]


def test_epochs_of_flashes_are_flashes(read_noting):
    events = np.c_[np.arange(300, 20_000, 40), np.zeros(493, int), np.arange(493) % 6 == 0]
    epochs = cut(make_raw(), -0.1, 0.8, events=events, event_id={"NonTarget": 0, "Target": 1})
    recordings, _ = read_noting(epochs)
    counts = Counter(event.label for event in recordings[0].events)
    assert replay_interval_s(recordings) == 0.8
    assert (counts["target"], counts["nontarget"]) == (83, 410)


def test_epochs_calibrate_and_are_replayed():
    with warnings.catch_warnings(action="ignore", category=TwinWarning):
        result = sim.simulate(eeg=cut(make_raw()), decoder="riemann", max_time=30)
    assert (result["calibration"]["trials"], result["replay"]["trials_pool"]) == (24, 6)
    assert result["calibration"]["accuracy"] > 0.9 and result["summary"]["error_rate"] < 0.2


def test_what_arrays_leave_unsaid_is_asked_for(tmp_path, read_noting):
    np.savez(path := tmp_path / "a.npz", X=X_UV, y=Y)
    with pytest.raises(InputError, match="--sfreq"):
        read_noting(path)
    (recording,), _ = read_noting(path, sfreq=100, channels=SITES, events={"left_hand": "0", "feet": "2"})
    assert (recording.channels, len(trials(recording))) == (tuple(SITES), 20)
    for change, cause in [
        ({"y": Y[:29]}, "30 x 3 x 450, which does not fit its 29 labels"),
        ({"y": Y.astype(object)}, r"y=np.array\(list\(y\)\)"),
        ({"X": X_UV[0]}, r"does not say when in its 450 samples"),
        ({"sfreq": 0}, "sfreq 0"),
        ({"tmin": -500}, "end before their events"),
    ]:
        np.savez(path, **ARRAYS | change)
        with pytest.raises(InputError, match=cause):
            read_noting(path)


@pytest.mark.parametrize(
    "form", ["a-epo.fif", "inside.set", "renamed.set", "v73.set", "a.npz", "a.mat", "v73.mat"]
)
def test_a_cut_file_is_truncated_and_a_large_one_refused(
    tmp_path, write_mat73, read_noting, monkeypatch, form
):
    path = write(form, tmp_path, write_mat73) / form
    with monkeypatch.context() as patch, pytest.raises(InputError, match="limit is 40,000 values"):
        patch.setattr(loaded_file, "MAX_VALUES", 40_000)
        read_noting(path)
    holder = path.with_suffix(".fdt") if form == "renamed.set" else path
    holder.write_bytes(holder.read_bytes()[: holder.stat().st_size // 2])
    with pytest.raises(InputError, match="truncated"):
        read_noting(path)


def test_the_size_of_an_array_is_judged_by_its_header(tmp_path, read_noting):
    with zipfile.ZipFile(path := tmp_path / "a.npz", "w") as archive, archive.open("X.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 64, 1000)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="6,400,000,000 numbers; the limit"):
        read_noting(path)


def test_the_named_conditions_of_an_epochs_object_are_its_tasks_but_numbers_are_not():
    def named(*names):
        codes = np.arange(len(X_UV)) % len(names) + 1
        events = np.column_stack([1000 * np.arange(len(X_UV)), 0 * codes, codes])
        ids = {name: code for code, name in enumerate(names, start=1)}
        epochs = mne.EpochsArray(X_UV * 1e-6, make_raw().info, events, -0.5, ids, verbose="error")
        with warnings.catch_warnings(action="ignore"):
            return read_recordings([epochs])[0].named

    assert named("right", "jaw", "left") == ("left", "right", "jaw")
    assert named("1", "2") == named("T1", "T2") == ()
