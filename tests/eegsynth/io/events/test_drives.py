"""A decoder's output is never taken for a cue."""

import json

import numpy as np
import pytest

from eegsynth.io.description import describe
from eegsynth.io.events.fields import field_tracks
from eegsynth.io.loaded_file import Hints, Track
from eegsynth.io.recordings import read_recordings
from eegsynth.io.writing import write_recording
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.eeg import Event, Recording

CLASSES = {
    "imagery": ("left_hand", "right_hand", "feet", "unknown"),
    "ssvep": ("13hz", "17hz", "rest"),
    "p300": ("left", "right", "target", "nontarget"),
    "errors": ("correct", "error"),
}


def written(path, labels, cues=(), seed=0):
    events = [Event(3.0 + 5 * at, 0.0, labels[at % len(labels)]) for at in range(24 * bool(labels))]
    events += [Event(5.0 * at, 4.0, cues[at % len(cues)]) for at in range(24 * bool(cues))]
    samples = np.random.default_rng(seed).normal(0, 1e-5, (2, 125 * 64))
    write_recording(Recording("", samples, 64.0, ("C3", "C4"), tuple(events)), path)
    return path


@pytest.mark.parametrize("kind", ["decision", "outcome"])
@pytest.mark.parametrize("paradigm", CLASSES)
def test_a_drive_without_cues_is_refused_with_the_cause(tmp_path, kind, paradigm):
    first, second, *_ = classes = CLASSES[paradigm]
    path = written(tmp_path / "renamed_raw.fif", [f"{kind}/{name}" for name in classes])
    for asked in ({}, {"tasks": classes}, {"events": {"left_hand": first, "feet": second}}):
        with pytest.raises(InputError, match="drive without cues"):
            read_recordings([tmp_path], **asked)
    facts = describe(path, Hints())
    assert f"{kind}/{first}" in facts["events"]
    assert (facts["trials"], facts["candidates"], facts["suggested_events"]) == ({}, {}, None)


def test_a_class_that_was_decided_and_never_cued_has_no_trials(tmp_path):
    path = written(tmp_path / "a_raw.fif", ["decision/feet", "outcome/error"], ["left_hand", "right_hand"])
    [recording] = read_recordings([path])
    assert {event.label for event in recording.events} == {"left_hand", "right_hand"}
    for label in ("feet", "decision", "decision/feet", "annotations/decision/feet"):
        with pytest.raises(InputError, match=r"no event|never a cue"):
            read_recordings([path], events={"left_hand": "left_hand", "feet": label})


@pytest.mark.parametrize("labels", [[], ["decision/feet"], ["left", "right", "decision/left"]])
def test_a_drive_is_left_out_of_a_folder_whatever_that_is_called(tmp_path, labels):
    written(tmp_path / "run-1_raw.fif", [], ["left_hand", "right_hand"], seed=1)
    drive = written(tmp_path / "feet" / "episode-0_eeg_raw.fif", labels)
    with pytest.warns(TwinWarning, match="episode-0_eeg_raw.fif is a drive without cues"):
        assert [one.name for one in read_recordings([tmp_path])] == ["run-1_raw.fif"]
    with pytest.raises(InputError, match="drive without cues"):
        read_recordings([drive])


def test_the_decisions_in_our_marker_stream_are_no_labels():
    screen = {"format": 1, "event": "screen", "cue": 1, "taken": 2, "decision": {"class": "feet"}}
    tracks = field_tracks(Track("markers", (Event(1.0, 0.0, json.dumps(screen)),)))
    assert {track.name for track in tracks} == {"markers.event", "markers.cue"}


def test_a_trial_that_a_quick_command_ended_is_not_made_longer(tmp_path):
    events = [Event(2.0, 3.0, "feet"), Event(10.0, 1.2, "left_hand"), Event(11.2, 0.0, "outcome/hit")]
    samples = np.random.default_rng(0).normal(0, 1e-5, (2, 20 * 64))
    write_recording(Recording("", samples, 64.0, ("C3", "C4"), tuple(events)), tmp_path / "a_raw.fif")
    assert read_recordings([tmp_path])[0].events == (events[0],)
