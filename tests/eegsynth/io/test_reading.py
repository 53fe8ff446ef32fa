import shutil
from collections import Counter

import mne
import numpy as np
import pytest

from eegsynth.io.events.classes import imagery_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.replay.split import fingerprints
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.eeg import Event, Recording

HANDS = ("left_hand", "right_hand")


def make_raw(labels=HANDS * 3, *, channels=("C3", "Cz", "C4"), every=8, length=4, scale=1e-5, seed=0):
    samples = np.random.default_rng(seed).normal(0, scale, (len(channels), (every * len(labels) + 2) * 100))
    raw = mne.io.RawArray(samples, mne.create_info(list(channels), 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(1 + every * np.arange(len(labels)), length, labels))


def save(raw, path):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


def counts(*recordings):
    return Counter(event.label for recording in recordings for event in recording.events)


def spans(recording, label):
    return [(round(e.onset_s, 2), round(e.duration_s, 2)) for e in recording.events if e.label == label]


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    folder = tmp_path_factory.mktemp("S900")
    for run in range(1, 15):
        labels = ["T0"] if run < 3 else ["T0", "T1", "T0", "T2"]
        save(make_raw(labels, every=4, seed=run), folder / f"S900R{run:02}.edf")
        (folder / f"S900R{run:02}.edf.event").write_bytes(b"\0")
    return folder


def test_a_full_physionet_folder_gives_imagery_runs_only(subject):
    with pytest.warns(TwinWarning, match="left out S900R03.edf.*executed"):
        recordings = read_recordings([subject])
    assert [int(one.name[5:7]) for one in recordings] == [4, 6, 8, 10, 12, 14]
    assert counts(*recordings) == {"rest": 12, "left_hand": 3, "right_hand": 3, "feet": 3, "both_fists": 3}


def test_an_executed_run_that_is_asked_for_is_read_with_a_warning(subject):
    with pytest.warns(TwinWarning, match="executed, not imagined"):
        assert counts(*read_recordings([subject / "S900R03.edf"]))["left_hand"] == 1


def test_events_never_turn_physionet_feet_into_a_hand(subject):
    with pytest.warns(TwinWarning, match="S900R06.edf: --events is not applied"):
        found = read_recordings([subject / "S900R0[46].edf"], events={"left_hand": "T1", "right_hand": "t2"})
    assert counts(*found) == {"rest": 2, "left_hand": 1, "right_hand": 1}


def test_only_eeg_channels_are_kept_under_their_standard_names():
    raw = make_raw(channels=("EEG C3-Ref", "FCZ", "T3", "Cz..", "EOG1", "ECG", "Right AUX", "Counter", "X1"))
    assert read_recordings([raw])[0].channels == ("C3", "FCz", "T7", "Cz")
    assert read_recordings([make_raw(channels=("E1", "E2", "VEOG"))])[0].channels == ("E1", "E2")


def test_a_channel_named_twice_is_kept_once():
    raw = make_raw(channels=("T3", "T7", "Cz"))
    with pytest.warns(TwinWarning, match="T7 twice"):
        (recording,) = read_recordings([raw])
    np.testing.assert_array_equal(recording.samples, raw.get_data()[[0, 2]])


def test_task_names_need_no_events_in_any_case():
    raw = make_raw(["LEFT_HAND", "Right Hand", "Feet"])
    assert imagery_tasks(read_recordings([raw])) == (*HANDS, "feet")


def test_triggers_become_trials_and_gaps_become_rest():
    raw = make_raw(["x"] * 3, channels=("C3", "C4", "STI")).set_annotations(None)
    raw.set_channel_types({"STI": "stim"}, on_unit_change="ignore")
    raw[2, :] = 0
    for sample, code in [(200, 1), (325, 9), (1000, 2), (1350, 9), (1800, 1)]:
        raw[2, sample : sample + 2] = code
    (recording,) = read_recordings([raw.crop(1)], events={"left_hand": "1", "right_hand": "2"})
    assert recording.channels == ("C3", "C4")
    assert spans(recording, "left_hand") == [(1, 4), (17, 4)]
    assert spans(recording, "right_hand") == [(9, 3.5)]
    assert spans(recording, "rest") == [(5, 4), (12.5, 4)]


def test_a_marker_that_repeats_while_its_task_lasts_is_one_trial():
    onsets_s = np.add.outer([1, 11, 21, 31], np.arange(0, 4.1, 0.5))
    notes = mne.Annotations(onsets_s.ravel(), 0, np.repeat(HANDS * 2, onsets_s.shape[1]))
    (recording,) = read_recordings([make_raw().set_annotations(notes)])
    assert [spans(recording, hand) for hand in HANDS] == [[(1, 4), (21, 4)], [(11, 4), (31, 4)]]


def test_a_trial_of_an_unnamed_task_is_not_taken_for_rest():
    (recording,) = read_recordings([make_raw([*HANDS, "tongue"] * 3, length=0)])
    assert {length for _, length in spans(recording, "rest")} == {4}


def test_onsets_count_from_the_first_sample_and_bad_trials_are_dropped():
    raw = make_raw()
    raw.annotations.append(18, 1, "BAD_jump")
    assert spans(read_recordings([raw.crop(5)])[0], "left_hand") == [(28, 4)]


@pytest.mark.parametrize(
    ("labels", "tasks"),
    [
        (("right_hand", "left_hand"), HANDS),
        (("right_hand", "feet"), ("feet", "right_hand")),
        (("cube", "right_hand", "feet"), ("cube", "right_hand", "feet")),
        (("words", "cube", "left_hand"), ("left_hand", "cube", "words")),
        (("tongue", *HANDS), (*HANDS, "tongue")),
    ],
)
def test_each_hand_steers_to_its_own_side(labels, tasks):
    assert imagery_tasks(read_recordings([make_raw(labels * 2)])) == tasks


def test_absent_events_are_refused_with_the_labels_present():
    with pytest.raises(InputError, match=r"(?s)a \(1\), b \(1\).*--events"):
        imagery_tasks(read_recordings([make_raw(["a", "b"])]))
    with pytest.raises(InputError, match=r'(?s)no event "c".*a \(1\), b \(1\)'):
        read_recordings([make_raw(["a", "b"])], events={"feet": "c"})
    with pytest.raises(InputError, match='Did you mean "left_hand"'):
        read_recordings([make_raw(["a"])], events={"lefthand": "a"})


def test_microvolts_labelled_as_volts_are_refused_until_the_unit_is_given(tmp_path):
    path = save(make_raw(scale=10), tmp_path / "a_raw.fif")
    with pytest.raises(InputError, match="--unit uV"):
        read_recordings([path])
    for file in (path, save(make_raw(), tmp_path / "right.edf")):
        assert read_recordings([file], unit="uv")[0].samples.std() == pytest.approx(1e-5, rel=0.05)


@pytest.mark.parametrize("name", ["a.edf", "a_raw.fif"])
@pytest.mark.parametrize("share", [0, 0.002, 0.3, 0.6, 0.99])
def test_a_cut_file_is_refused_by_name(tmp_path, name, share):
    path = save(make_raw(), tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{name}.*{'truncated' if share else 'empty'}"):
        read_recordings([path])


def test_a_fif_cut_between_two_buffers_is_refused(tmp_path):
    path = save(make_raw(), tmp_path / "a_raw.fif")
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex((300).to_bytes(4, "big") + (4).to_bytes(4, "big"))])
    with pytest.raises(InputError, match="truncated"):
        read_recordings([path])


@pytest.mark.parametrize(
    "suffix", ["edf", "bdf", "gdf", "fif", "fif.gz", "vhdr", "set", "xdf", "csv", "docx"]
)
def test_garbage_is_refused_by_name(tmp_path, suffix):
    path = tmp_path / f"noise.{suffix}"
    path.write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match=path.name):
        read_recordings([path])


@pytest.mark.parametrize(("name", "cause"), [("a.edf", "not exist"), ("*.edf", "matches"), ("", "no EEG")])
def test_a_source_without_files_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_recordings([tmp_path / name])


def test_a_recording_of_nothing_but_nan_or_flat_samples_is_refused():
    raw = make_raw()
    raw[:, :] = np.nan
    with pytest.raises(InputError, match="no moment without a NaN"):
        read_recordings([raw])
    with pytest.raises(InputError, match="flat"):
        read_recordings([make_raw(scale=0)])


def test_trailing_zeros_are_trimmed_with_the_trial_that_they_cut():
    raw = make_raw()
    raw[:, 4400:] = 0
    (recording,) = read_recordings([raw])
    assert (recording.duration_s, spans(recording, "right_hand")[-1]) == (44, (41, 3))


def test_a_copy_is_left_out_whatever_its_name_format_length_and_channels(tmp_path):
    path = save(make_raw(), tmp_path / "b.edf")
    assert len(read_recordings([path, tmp_path, str(path)])) == 1
    shutil.copy(path, tmp_path / "c.edf")
    save(mne.io.read_raw(path, verbose="error").pick(["C4", "C3"]).crop(7), tmp_path / "a_raw.fif")
    with pytest.warns(TwinWarning, match="repeats trials of b.edf"):
        assert [one.name for one in read_recordings([tmp_path])] == ["b.edf"]


def test_trials_drowned_in_mains_are_not_taken_for_copies():
    raw = make_raw().apply_function(lambda row: row + 1e-3 * np.sin(0.8 * np.pi * np.arange(row.size)))
    assert len(fingerprints(read_recordings([raw]))) == 11


def test_fingerprints_ignore_channels_and_rate():
    recordings = read_recordings([make_raw()])
    assert fingerprints(harmonise(recordings, channels=["cz"], sfreq=64)) == fingerprints(recordings) != ()


def test_harmonised_recordings_hold_the_same_signal_at_the_commonest_rate():
    def tone(sfreq, channels):
        wave = 1e-5 * np.sin(2 * np.pi * 11 * np.arange(10 * sfreq) / sfreq)
        rows = np.array([0.05 + wave * (name == "C3") for name in channels])
        return Recording(f"{sfreq}.edf", rows, sfreq, channels, (Event(1, 4, "feet"),))

    given = [tone(128, ("C3", "Cz", "C4")), tone(160, ("C4", "C3")), tone(160, ("C3", "C4"))]
    slow, fast, _ = harmonise(given)
    assert (slow.sfreq, slow.channels, slow.events) == (160, ("C3", "C4"), given[0].events)
    np.testing.assert_allclose(slow.samples[:, 20:-20], fast.samples[:, 20:-20], rtol=0, atol=1e-7)
    assert not np.shares_memory(fast.samples, given[1].samples)
    with pytest.raises(InputError, match=r"160\.edf has no Cz\.\nIt has: C4, C3"):
        harmonise(given, channels=["C3", "CZ"])
