import mne
import numpy as np
import pytest

from eegsynth.io.events.classes import light_tasks
from eegsynth.io.recordings import read_recordings
from hardware._common.errors import InputError

EVENTS = {"21Hz": "3", "13hz": "2", "rest": "1"}


@pytest.fixture
def folder(tmp_path):
    samples = np.random.default_rng(0).normal(scale=1e-5, size=(2, 3000))
    raw = mne.io.RawArray(samples, mne.create_info(["O1", "O2"], 100, "eeg"), first_samp=500, verbose="error")
    raw.save(tmp_path / "day[1]_raw.fif", verbose="error")
    return tmp_path


def write_events(path, samples=(600, 1250, 1900)):
    mne.write_events(path, np.array([[at, 0, code] for code, at in enumerate(samples, 1)]), verbose="error")


@pytest.mark.parametrize("name", ["day[1]-eve.fif", "day[1]_raw-eve.fif", "day[1]_eve.fif.gz"])
def test_events_beside_a_fif_count_from_its_first_sample(folder, name):
    write_events(folder / name)
    [recording] = read_recordings([folder], events=EVENTS)
    trials = [(event.onset_s, event.duration_s, event.label) for event in recording.events]
    assert trials == [(1, 6.5, "rest"), (7.5, 6.5, "13hz"), (14, 6.5, "21hz")]
    assert light_tasks([recording]) == ("21hz", "13hz", "rest")


def test_events_from_before_resampling_are_refused_and_those_of_a_crop_are_read(folder):
    write_events(folder / "day[1]-eve.fif", (1200, 2500, 3800))
    with pytest.raises(InputError, match=r"(?s)1 of its 3 events lie outside.*sample 500 to 3499"):
        read_recordings([folder], events=EVENTS)
    (folder / "day[1]-eve.fif").unlink()
    write_events(folder / "day[1]-eve.fif", (500, 2500, 3499))
    assert read_recordings([folder], events=EVENTS)


def test_a_damaged_event_file_is_named_and_none_is_taken_for_eeg(folder):
    write_events(path := folder / "day[1]-eve.fif")
    for content in (path.read_bytes()[:-48], b"no events"):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"-eve\.fif cannot be read"):
            read_recordings([folder])
    with pytest.raises(InputError, match="holds events and no EEG"):
        read_recordings([folder / "day[1]-eve.fif"])


def test_code_zero_is_a_class_but_not_as_a_step_down(folder):
    rows = np.array([[600, 0, 0], [1200, 0, 1], [1210, 1, 0], [1800, 0, 0]])
    mne.write_events(folder / "day[1]-eve.fif", rows, verbose="error")
    [recording] = read_recordings([folder], events={"left_hand": "0", "feet": "1"})
    trials = [(event.onset_s, event.label) for event in recording.events]
    assert trials == [(1, "left_hand"), (7, "feet"), (13, "left_hand")]
