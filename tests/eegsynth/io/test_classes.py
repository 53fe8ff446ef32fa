import mne
import numpy as np
import pytest

from eegsynth.io.events.classes import imagery_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.replay.split import fingerprints
from hardware import InputError, TwinWarning

HANDS = ("left_hand", "right_hand")
LIMBS = (*HANDS, "feet")


def read(labels, every_s=5, **options):
    """Trials of 4 s. With `every_s` of 7 or more, the gaps between them are rest."""
    labels = list(labels) * 3
    samples = np.random.default_rng(0).normal(0, 1e-5, (2, 100 * every_s * (len(labels) + 1)))
    raw = mne.io.RawArray(samples, mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(1 + every_s * np.arange(len(labels)), 4, labels))
    return read_recordings([raw], **options)


@pytest.mark.parametrize(
    ("events", "classes"),
    [
        ({"right_hand": "a", "left_hand": "b"}, HANDS),
        ({"rest": "a", "feet": "b"}, ("feet", "rest")),
        ({"tongue": "a", "feet": "b", "right_hand": "c", "left_hand": "d"}, (*LIMBS, "tongue")),
        ({"rest": "a", "13Hz": "b", "21hz": "c", "17hz": "d"}, ("13hz", "21hz", "17hz", "rest")),
        ({"badminton": "a", "Sing along": "b", "left_hand": "c"}, ("left_hand", "badminton", "sing_along")),
    ],
)
def test_every_class_named_in_events_is_used_with_all_its_trials(events, classes):
    [recording] = read("abcd", events=events)
    assert imagery_tasks([recording]) == classes
    assert (
        sum(event.label in classes for event in recording.events) == len(recording.marks) == 3 * len(classes)
    )


def test_a_task_that_is_left_out_is_warned_of():
    with pytest.warns(TwinWarning, match="words are not used"):
        assert imagery_tasks(read(("words", *LIMBS))) == LIMBS
    with pytest.warns(TwinWarning, match="rest is no class"):
        assert imagery_tasks(read((*LIMBS, "x"), events={"rest": "x"}), counts=(3,)) == LIMBS


def test_six_named_tasks_are_refused_and_so_is_one_among_unknown_labels():
    with pytest.raises(InputError, match="6 tasks are named"):
        imagery_tasks(read("abcdef", events={name: name for name in "abcdef"}))
    with pytest.raises(InputError, match="feet only"):
        imagery_tasks(read(("left", "right", "feet"), every_s=8))


def test_naming_a_further_task_leaves_the_other_trials_their_fingerprints():
    labels = (*HANDS, "hum")
    assert set(fingerprints(read(labels))) < set(fingerprints(read(labels, tasks=["hum"])))
