import numpy as np
import pytest

from eegsynth.io.copies.trials import used_trials
from eegsynth.io.description import describe
from eegsynth.io.loaded_file import Hints
from eegsynth.io.recordings import read_recordings
from eegsynth.io.tasks import is_oddball, require_markers
from eegsynth.replay.split import fingerprints, split
from hardware._common.errors import InputError, TwinWarning

CLASSES = ("nontarget", "target")


def write(path, *, seed=0, sfreq=256.03, marker="Marker", codes=(1, 1, 2, 1), jitter_s=0.0, lost_s=0.0):
    rng, n = np.random.default_rng(seed), 6000
    times = 1.5e9 + np.arange(n) / sfreq + np.repeat(rng.uniform(0, jitter_s, n // 12), 12)
    times[3000:] += lost_s
    eeg, marks = rng.normal(30, 10, (n, 5)).round(3), np.zeros(n)
    marks[148::150] = np.resize(codes, 40)
    header = f"timestamps,TP9,AF7,AF8,TP10,Right AUX,{marker}"
    np.savetxt(path, np.column_stack([times, eeg, marks]), "%.3f", ",", header=header, comments="")
    return eeg[:, :4].T


def labels(recordings):
    return [event.label for recording in recordings for event in recording.events]


@pytest.mark.parametrize(("marker", "rate", "nominal"), [("Marker", 256.03, 256), ("Marker0", 249.7, 250)])
def test_a_file_comes_back_in_volts_whatever_its_timestamps_do(tmp_path, marker, rate, nominal):
    eeg = write(tmp_path / "a.csv", marker=marker, sfreq=rate, jitter_s=0.06)
    (run,) = read_recordings([tmp_path / "a.csv"])
    assert (run.channels, run.sfreq) == (("TP9", "AF7", "AF8", "TP10"), nominal)
    np.testing.assert_allclose(run.samples, eeg * 1e-6)
    assert labels([run]) == ["nontarget", "nontarget", "target", "nontarget"] * 10
    assert (run.events[0].onset_s, run.events[0].duration_s) == (148 / nominal, 0)
    assert is_oddball([run])


def test_events_override_the_usual_codes(tmp_path):
    write(tmp_path / "a.csv", codes=(1, 2, 3))
    swapped = read_recordings([tmp_path], events={"target": "1", "nontarget": "2"})
    assert labels(swapped)[:3] == ["target", "nontarget", "3"]
    assert labels(read_recordings([tmp_path], events={"target": "3"}))[:3] == ["nontarget", "2", "target"]


@pytest.mark.parametrize(("codes", "sfreq"), [((1, 2), 256), ((1, 2, 2, 1, 1), 256), ((1, 1, 2, 1), 50)])
def test_no_oddball_is_guessed_unless_targets_are_rare_and_stimuli_quick(tmp_path, codes, sfreq):
    write(tmp_path / "a.csv", codes=codes, sfreq=sfreq)
    assert set(labels(read_recordings([tmp_path]))) == {"1", "2"}
    assert "target" not in (describe(tmp_path / "a.csv", Hints())["suggested_events"] or "")
    assert set(labels(read_recordings([tmp_path], events={"target": "2"}))) == set(CLASSES)


def test_the_aux_input_is_an_electrode_once_it_is_named(tmp_path):
    write(path := tmp_path / "a.csv")
    aux_v = np.loadtxt(path, delimiter=",", skiprows=1, usecols=5) * 1e-6
    with pytest.warns(TwinWarning, match="Right AUX is read as POz"):
        (placed,) = read_recordings([path], channels=["TP9", "-", "-", "TP10", "poz"])
    (unplaced,) = read_recordings([path], channels=["TP9", "Right AUX"])
    for run, channel in ((placed, "POz"), (unplaced, "Right AUX")):
        np.testing.assert_allclose(run.samples[run.channels.index(channel)], aux_v)
    for channels in (["TP9", "POz"], ["POz", "TP9", "AF7", "AF8", "TP10"]):
        with pytest.raises(InputError, match=r"(?s)has no POz.*Right AUX.*each of the 5, in order"):
            read_recordings([path], channels=channels)


def test_other_tables_are_passed_over_in_a_folder_and_refused_by_name(tmp_path):
    write(tmp_path / "a.csv")
    (tmp_path / "motion.csv").write_text("timestamps,X,Y,Z\n1,2,3,4\n")
    assert [run.name for run in read_recordings([tmp_path])] == ["a.csv"]
    with pytest.raises(InputError, match="no usable EEG channel"):
        read_recordings([tmp_path / "motion.csv"])


@pytest.mark.parametrize(
    ("row", "text", "message"),
    [
        (-1, "1500000023.4,31.2,2", "truncated: its last row, line 6001, has 3 of 7"),
        (9, "1.0,2,x7,4,5,6,0", "line 10, has 'x7' for AF7"),
        (9, "1.0,2,3", "line 10, has 3 values"),
        (9, "nan,2,3,4,5,6,0", "no timestamp for sample 9"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, row, text, message):
    write(path := tmp_path / "a.csv")
    lines = path.read_text().splitlines()
    lines[row] = text
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=message):
        read_recordings([path])


def test_flashes_before_lost_samples_are_left_out(tmp_path):
    write(tmp_path / "a.csv", lost_s=3.0)
    with pytest.warns(TwinWarning, match=r"lost samples in 1 place\(s\), first at 11\.7 s"):
        (run,) = read_recordings([tmp_path])
    assert run.sfreq == 256
    assert sum(label in CLASSES for label in labels([run])) == 38


@pytest.mark.parametrize(
    ("codes", "message"), [((0,), "no target or nontarget"), ((1,), "no target markers")]
)
def test_a_recording_without_markers_is_refused_for_that(tmp_path, codes, message):
    write(tmp_path / "a.csv", codes=codes)
    with pytest.raises(InputError, match=message):
        require_markers(read_recordings([tmp_path]))


@pytest.mark.parametrize("n_files", [1, 6])
def test_calibration_and_replay_share_no_flash(tmp_path, n_files):
    for seed in range(n_files):
        write(tmp_path / f"{seed}.csv", seed=seed)
    runs = read_recordings([tmp_path])
    parts = split(runs, CLASSES)
    used = fingerprints(parts.calibration)
    assert len(labels(parts.calibration)) == round(40 * n_files * 2 / 3)
    for replay in (
        parts.replay,
        split(runs, CLASSES, used=used_trials(parts.calibration, runs[0].channels)).replay,
    ):
        assert len(labels(replay)) >= 40 * n_files / 3 - 2
        assert not set(used) & set(fingerprints(replay))


def test_a_public_file_agrees_with_the_reference_reader(data):
    (run,) = read_recordings([data / "formats" / "muselsl"], events={"target": "2"})
    assert (run.sfreq, run.samples.shape, labels([run]).count("target")) == (256, (4, 6180), 12)
    assert run.samples[0].std() == pytest.approx(32.8271e-6, rel=1e-3)
