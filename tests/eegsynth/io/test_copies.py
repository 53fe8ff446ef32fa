"""A processed copy is known again, and other EEG with the same cues and hum is not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, filtfilt, iirnotch, lfilter, sosfilt

from eegsynth.io.copies.people import repeated_people
from eegsynth.io.copies.trials import seen_in, used_trials, without_copies
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from hardware._common.errors import TwinWarning
from hardware.contracts.eeg import Event, Recording

CAP = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
CUES = tuple(Event(2.0 + 5 * at, 4.0, ("left_hand", "right_hand")[at % 2]) for at in range(12))
FLASHES = tuple(Event(2.0 + 0.2 * at, 0.0, "nontarget" if at % 6 else "target") for at in range(280))


def run(seed, events=CUES):
    """All runs have the same cues, response to them, hum and flicker."""
    times_s = np.arange(64 * 160) / 160
    noise = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 5e-6, (len(CAP), len(times_s))))
    shared = 1e-4 * np.sin(2 * np.pi * 50 * times_s) + 1e-5 * np.sin(2 * np.pi * 13 * times_s)
    shared += 3e-5 * np.exp(-((((times_s - 2) % 5 - 0.3) / 0.1) ** 2))
    return Recording(str(seed), noise + np.outer(np.linspace(0.5, 2, len(CAP)), shared), 160, CAP, events)


def band_passed(one):
    return replace(one, samples=sosfilt(butter(4, (8, 30), "bandpass", fs=160, output="sos"), one.samples))


def notched(one):
    return replace(one, samples=filtfilt(*iirnotch(50, 30, fs=160), one.samples))


def everything(one):
    one = band_passed(replace(one, samples=one.samples - one.samples.mean(axis=0))).crop(11.3, 50)
    swapped = {"left_hand": "feet", "right_hand": "left_hand", "target": "nontarget", "nontarget": "target"}
    [one] = harmonise([one], channels=["P4", "C4", "F3"], sfreq=100)
    return replace(one, marks=(), events=tuple(replace(e, label=swapped[e.label]) for e in one.events))


@pytest.mark.parametrize("events", [CUES, FLASHES])
@pytest.mark.parametrize("process", [band_passed, notched, everything])
def test_of_a_recording_and_its_processed_copy_the_original_is_kept(process, events):
    original, other = run(0, events), process(run(1, events))
    with pytest.warns(TwinWarning, match="left out copy: it repeats trials of 0"):
        assert without_copies([replace(process(original), name="copy"), other, original]) == [other, original]


@pytest.mark.parametrize("events", [CUES, FLASHES])
def test_a_decoder_knows_just_its_own_trials_in_a_filtered_copy(events):
    used = used_trials([run(0, events).crop(0, 31.9)], CAP)
    assert seen_in(band_passed(run(0, events)), used) == [one for one in events if one.onset_s < 31.9]
    assert not seen_in(band_passed(run(1, events)), used)


@pytest.mark.parametrize(("first", "second"), [(run(0), everything(run(0))), (everything(run(0)), run(0))])
def test_a_person_who_is_there_twice_is_found_whichever_comes_first(first, second):
    people = {"ann": [first], "bo": [run(1), run(2)], "synthetic": [], "again": [run(3), second]}
    assert repeated_people({name: own.copy for name, own in people.items()}) == {"again": "ann"}


def test_no_two_physionet_runs_or_people_are_copies(data):
    folders = sorted((data / "motor-imagery/eegmmidb").iterdir())[:5]
    people = {folder.name: read_recordings([folder]) for folder in folders}
    assert min(map(len, people.values())) >= 3
    assert not repeated_people({name: own.copy for name, own in people.items()})
