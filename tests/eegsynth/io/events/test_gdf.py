"""Trials as CNBI, ROS-Neuro and OpenViBE mark them, in GDF and in the formats that they are converted to."""

import mne
import numpy as np
import pytest

from agents.decoding.calibration.trials import decision_times
from agents.decoding.preprocessing.signal_path import SignalPath
from eegsynth.io.description import describe
from eegsynth.io.events.classes import imagery_tasks
from eegsynth.io.loaded_file import Hints
from hardware._common.errors import InputError
from hardware.contracts.dialogue import Pacing

END, SITES = 32768, ["C3", "Cz", "C4"]
ORDER = (0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1, 0)
CUES_S = 4 + 12 * np.arange(len(ORDER))
LENGTHS_S = 4.5 + np.arange(len(ORDER)) % 4 / 2
EEG_UV = np.random.default_rng(0).normal(0, 20, (3, 15000))
NAMES = {768: "Start_Of_Trial", 769: "Left", 770: "Right", 781: "Feedback_Continuous", 800: "End_Of_Trial"}


def session(codes=(771, 773), ends="markers", lengths_s=LENGTHS_S, order=ORDER):
    events = []
    for at, (cue_s, length_s, one) in enumerate(zip(CUES_S, lengths_s, order, strict=True)):
        spans = [(cue_s - 3, 786, 2.9), (cue_s, codes[one], 0.9), (cue_s + 1, 781, length_s - 1)]
        spans.append((cue_s + length_s + 0.1 * (ends != "outcomes"), 897 + (at % 2), 1))
        if ends == "openvibe":
            spans = [(cue_s - 3, 768, 0), *spans[1:3], (cue_s + length_s, 800, 0)]
        events += [(onset_s, code, span_s * (ends == "durations")) for onset_s, code, span_s in spans]
        events += [(onset_s + span_s, code + END, 0) for onset_s, code, span_s in spans if ends == "markers"]
    return sorted(events)


def as_raw(events, spell=str):
    raw = mne.io.RawArray(EEG_UV * 1e-6, mne.create_info(SITES, 100, "eeg"), verbose="error")
    onsets_s, codes, lengths_s = zip(*events, strict=True)
    return raw.set_annotations(mne.Annotations(onsets_s, lengths_s, list(map(spell, codes))))


def as_triggers(events):
    levels = np.zeros(EEG_UV.shape[1])
    for onset_s, code, _ in events:
        levels[round(onset_s * 100)] = code
    info = mne.create_info([*SITES, "STI 014"], 100, ["eeg"] * 3 + ["stim"])
    return mne.io.RawArray([*EEG_UV * 1e-6, levels], info, verbose="error")


def spans(recording, *tasks):
    found = (event for event in recording.events if event.label in tasks)
    return [(round(event.onset_s, 2), round(event.duration_s, 2), event.label) for event in found]


def expected(*tasks):
    return [(*span, tasks[one]) for *span, one in zip(CUES_S, LENGTHS_S, ORDER, strict=True)]


@pytest.mark.parametrize("ends", ["markers", "durations", "outcomes", "openvibe"])
def test_a_trial_ends_with_its_feedback_and_rest_begins_there(tmp_path, write_gdf, read_noting, ends):
    events = session(ends=ends)
    sources = [write_gdf(tmp_path / "a.gdf", SITES, EEG_UV, events), as_raw(events)]
    sources += [as_raw(events, "Stimulus/S{}".format), as_raw(events, lambda c: str(c - 2 * END * (c > END)))]
    for source in sources if ends == "durations" else [*sources, as_triggers(events)]:
        (recording,), said = read_noting(source)
        assert spans(recording, "feet", "both_hands") == expected("feet", "both_hands") and not said
        assert [span[0] for span in spans(recording, "rest")] == list(CUES_S + LENGTHS_S)[:-1]
        assert imagery_tasks([recording]) == ("feet", "both_hands")


def test_openvibes_names_stand_for_their_codes(read_noting):
    raw = as_raw(session((769, 770), "openvibe"), lambda code: f"OVTK_GDF_{NAMES[code]}")
    tasks = ("left_hand", "right_hand")
    for labels in (None, ("769", "770"), ("OVTK_GDF_Left", "OVTK_GDF_Right")):
        (recording,), _ = read_noting(raw, events=labels and dict(zip(tasks, labels, strict=True)))
        assert spans(recording, *tasks) == expected(*tasks)


@pytest.mark.parametrize("codes", [(771, 773), (769, 770), (770, 769), (730, 731)])
@pytest.mark.parametrize("tasks", [("feet", "hands"), ("left_hand", "right_hand")])
def test_codes_mean_the_same_with_and_without_a_list_of_tasks(read_noting, codes, tasks):
    raw = as_raw(session(codes))
    for form, listed in (("{}", None), ("{}", tasks), ("annotations/{}", tasks)):
        events = {task: form.format(code) for task, code in zip(tasks, codes, strict=True)}
        assert spans(read_noting(raw, events=events, tasks=listed)[0][0], *tasks) == expected(*tasks)


def test_a_task_that_is_given_a_code_loses_its_usual_one(read_noting):
    raw, tasks = as_raw(session((771, 773, 769), order=(0, 1, 2) * 4)), ("left_hand", "right_hand")
    for events, listed in (({"left_hand": 773, "right_hand": 771}, tasks), ({"left_hand": 773}, None)):
        (recording,), _ = read_noting(raw, events=events, tasks=listed)
        assert [span[0] for span in spans(recording, "left_hand")] == list(CUES_S[1::3])


def test_783_is_rest_for_cnbi_and_unknown_for_graz(read_noting):
    order = (0, 1, 2, 2, 1, 0, 1, 2, 0, 1, 0, 2)
    for ends, classes in (("markers", ("feet", "both_hands", "rest")), ("openvibe", ("feet", "both_hands"))):
        assert imagery_tasks(read_noting(as_raw(session((771, 773, 783), ends, order=order)))[0]) == classes


@pytest.mark.parametrize(
    ("codes", "suggested"),
    [((771, 773), None), ((771, 771), None), ((730, 731), "left_hand=730,right_hand=731")],
)
def test_ends_and_outcomes_are_no_classes(tmp_path, write_gdf, read_noting, codes, suggested):
    path = write_gdf(tmp_path / "a.gdf", SITES, EEG_UV, session(codes))
    assert describe(path, Hints())["suggested_events"] == suggested
    with pytest.raises(InputError, match='"897" tells how a trial ended'):
        read_noting(path, events={"feet": codes[0], "right_hand": 897})


def test_no_window_reaches_past_a_quick_hit(read_noting):
    lengths_s = np.tile([1.3, 2.4, 5], 4)
    (recording,), said = read_noting(as_raw(session(lengths_s=lengths_s)))
    timed = decision_times(recording, ("feet", "both_hands"), SignalPath(8, 30, 4, 1.5), Pacing.SELF_PACED)
    lasts_s = [ends_s[-1] - task.onset_s for task, ends_s in timed]
    np.testing.assert_allclose(lasts_s, np.tile([2.4, 5], 4) - 0.24, atol=0.25)
    assert "8 trials end within 3 s" in said


def test_a_lone_code_ends_nothing(read_noting):
    """OpenViBE stops an experiment with 32770, and a race has one feedback from start to finish."""
    cues = [(cue_s, 1 + one, 0) for cue_s, one in zip(CUES_S, ORDER, strict=True)]
    race = [(1, 781, 0), *((cue_s, code + 768, 0) for cue_s, code, _ in cues), (149, 781 + END, 0)]
    for events, codes in (([*cues, (149, 1 + END, 0)], (1, 2)), (race, (769, 770))):
        (recording,), _ = read_noting(as_raw(events), events=dict(zip("ab", codes, strict=True)))
        assert {span[1] for span in spans(recording, "a", "b")} == {4}


def test_openvibes_starts_and_stops_are_no_classes(tmp_path, write_gdf):
    events = [(0, 0x8001, 0)]
    for cue_s, one in zip(CUES_S, ORDER, strict=True):
        events += [(cue_s - 1, 0x8005, 0), (cue_s, 0x8101 + one, 0), (cue_s + 5, 0x8006, 0)]
    events += [(cue_s + 6, 0x8202, 0) for cue_s in CUES_S[::2]]
    path = write_gdf(tmp_path / "a.gdf", SITES, EEG_UV, events)
    assert describe(path, Hints())["suggested_events"] == "left_hand=33025,right_hand=33026"
