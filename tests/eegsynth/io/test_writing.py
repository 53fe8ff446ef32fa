import mne
import numpy as np
import pytest

from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.parameters import Subject
from hardware._common.errors import InputError


@pytest.fixture(scope="module")
def run():
    channels, tasks = ["C3", "Fp1", "A1"], ["left_hand", "feet"]
    return cued_runs(Subject(), channels, 250.0, tasks, trials=2, runs=1, seed=np.random.SeedSequence(0))[0]


@pytest.mark.parametrize("name", ["x_raw.fif", "x.fif", "x.edf"])
def test_mne_reads_back_what_was_quietly_written(name, run, tmp_path, capfd):
    write_recording(run, tmp_path / name)
    assert capfd.readouterr() == ("", "")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    raw = mne.io.read_raw(tmp_path / name, preload=True, verbose="error")
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (run.channels, 250)
    assert np.allclose(raw.get_data(), run.samples, rtol=0, atol=2e-8)
    assert list(raw.annotations.description) == [event.label for event in run.events]
    assert np.allclose(raw.annotations.onset, [event.onset_s for event in run.events], atol=1e-4)
    assert np.allclose(raw.annotations.duration, [event.duration_s for event in run.events], atol=1e-4)


def test_edf_keeps_a_recording_that_ends_within_a_second(run, tmp_path):
    short = run.crop(0, 10.3)
    write_recording(short, tmp_path / "x.edf")
    samples = mne.io.read_raw(tmp_path / "x.edf", verbose="error").get_data()
    assert np.allclose(samples[:, :2575], short.samples, rtol=0, atol=2e-8)


def test_what_cannot_be_written_is_refused_and_leaves_nothing(run, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"_raw\.fif or \.edf"):
        write_recording(run, tmp_path / "x.csv")
    with pytest.raises(InputError, match="no samples"):
        write_recording(run.crop(0, 0), tmp_path / "x.fif")
    with pytest.raises(InputError, match="cannot write"):
        write_recording(run, tmp_path / "file" / "x.fif")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
