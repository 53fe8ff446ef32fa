from collections import Counter

import numpy as np
import pytest
from scipy.io import savemat

from eegsynth.io.events.classes import imagery_tasks
from hardware._common.errors import InputError

TASKS = ("left_hand", "right_hand", "feet", "tongue")
CLASSES = np.array([1, 2, 3, 4, 2, 1, 4, 3])
STARTS_S = 1 + 8 * np.arange(8)
NAMED = {0: "Fz", 7: "C3", 9: "Cz", 11: "C4", 19: "Pz"}
LABELS_2A = [f"EEG-{NAMED[at]}" if at in NAMED else "EEG" for at in range(22)] + ["EOG-left"] * 3
LABELS_2B = ["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"]


def noise(n_channels, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_channels, 6600))


def session(codes, *more):
    trials = [
        [(start, 768, 7.5), (start + 2, code, 1.25)] for start, code in zip(STARTS_S, codes, strict=True)
    ]
    return [(0, 32766, 0), *(event for trial in trials for event in trial), *more]


def cues(recording):
    return [(round(e.onset_s, 2), e.label) for e in recording.events if e.label in TASKS]


def expected(without=(), cue_s=2):
    return [(STARTS_S[at] + cue_s, TASKS[one - 1]) for at, one in enumerate(CLASSES) if at not in without]


def test_2a_has_its_22_sites_and_four_classes(tmp_path, write_gdf, read_noting):
    path = write_gdf(tmp_path / "A01T.gdf", LABELS_2A, noise(25), session(768 + CLASSES))
    (recording,), _ = read_noting(path)
    assert cues(recording) == expected()
    assert (len(recording.channels), recording.channels[1], recording.channels[-1]) == (22, "FC3", "POz")
    np.testing.assert_allclose(recording.samples, noise(25)[:22] * 1e-6, rtol=1e-5)
    codes = dict(zip(TASKS, ("769", "770", "771", "772"), strict=True))
    assert imagery_tasks(read_noting(path, events=codes, channels=recording.channels)[0]) == TASKS
    assert imagery_tasks(read_noting(path, tasks=TASKS)[0]) == TASKS
    (swapped,), _ = read_noting(path, events={"left_hand": "770", "right_hand": "769"})
    assert cues(swapped)[:3] == [(3, "right_hand"), (11, "left_hand"), (35, "left_hand")]


@pytest.mark.parametrize(("delay_s", "length_s"), [(0, 7.5), (0, 0), (0, 12), (2, 0), (4, 0)])
def test_a_rejection_costs_its_own_trial_and_no_other(tmp_path, write_gdf, read_noting, delay_s, length_s):
    marks = [(STARTS_S[at] + delay_s, 1023, length_s) for at in (0, 5)]
    path = write_gdf(tmp_path / "B0101T.gdf", LABELS_2B, noise(6), session(768 + CLASSES, *marks))
    (recording,), said = read_noting(path)
    assert (cues(recording), recording.channels) == (expected(without=(0, 5)), ("C3", "Cz", "C4"))
    assert "left out 2 trials" in said


def test_the_overflow_between_runs_is_a_gap(tmp_path, write_gdf, read_noting):
    stored = noise(6)
    stored[:, 3200:3240] = -1600
    path = write_gdf(tmp_path / "B0101T.gdf", LABELS_2B, stored, session(768 + CLASSES, (32, 32766, 0)))
    (recording,), _ = read_noting(path)
    assert cues(recording) == expected()
    assert np.abs(recording.samples).max() < 150e-6


@pytest.mark.parametrize("folder", [".", "true_labels"])
def test_an_evaluation_file_asks_for_its_labels_and_takes_them(tmp_path, write_gdf, read_noting, folder):
    path = write_gdf(tmp_path / "B0104E.gdf", LABELS_2B, noise(6), session([783] * 8, (9, 1023, 7.5)))
    with pytest.raises(InputError, match=r"labels are needed.\nPut B0104E\.mat"):
        read_noting(path)
    write_gdf(tmp_path / "B0101T.gdf", LABELS_2B, noise(6, seed=1), session(768 + CLASSES))
    recordings, said = read_noting(tmp_path)
    assert [one.name for one in recordings] == ["B0101T.gdf"] and "B0104E.mat" in said
    (tmp_path / folder).mkdir(exist_ok=True)
    savemat(labels := tmp_path / folder / "B0104E.mat", {"classlabel": CLASSES[:7, None]})
    with pytest.raises(InputError, match=r"7 labels.* needs 8"):
        read_noting(path)
    savemat(labels, {"classlabel": CLASSES[:, None]})
    assert [cues(one) for one in read_noting(tmp_path)[0]] == [expected(), expected(without=[1])]
    with pytest.raises(InputError, match=r"labels and no EEG. Give B0104E\.gdf"):
        read_noting(labels)


@pytest.mark.parametrize("form", ["cell", "struct array", "7.3"])
@pytest.mark.parametrize(("width", "cue_s", "n_eeg"), [(25, 2, 22), (6, 3, 3)])
def test_bnci_runs_are_joined_without_eyes_or_artifacts(
    tmp_path, write_mat73, read_noting, form, width, cue_s, n_eeg
):
    names = ["left hand", "right hand", "feet", "tongue"]
    run = {
        "X": noise(width).T,
        "trial": STARTS_S * 100 + 1,
        "y": CLASSES,
        "fs": 100,
        "artifacts": CLASSES == 0,
    }
    run["classes"] = names if form == "7.3" else np.array(names, dtype=object)
    eyes = run | {key: np.zeros((0, 1)) for key in ("trial", "y", "artifacts")}
    runs = [eyes, run | {"artifacts": np.arange(8) == 2}, run | {"X": noise(width, seed=1).T}]
    path = tmp_path / "session.mat"
    if form == "7.3":
        write_mat73(path, {"data": runs[1:]})
    elif form == "cell":
        savemat(path, {"data": np.array(runs, dtype=object)}, do_compression=True)
    else:
        savemat(path, {"data": np.array([tuple(one.values()) for one in runs], [(key, "O") for key in run])})
    (recording,), said = read_noting(tmp_path)
    assert cues(recording) == expected([2], cue_s) + [(s + 66, task) for s, task in expected(cue_s=cue_s)]
    assert len(recording.channels) == n_eeg and "1 trials that are marked as artifacts" in said
    np.testing.assert_allclose(recording.samples[:, :6600], noise(width)[:n_eeg] * 1e-6)
    for label in ("4", "772", "tongue"):
        (own,), _ = read_noting(path, events={"words": label})
        assert Counter(event.label for event in own.events)["words"] == 4


def test_the_cue_of_an_unknown_bnci_data_set_is_not_guessed(tmp_path, read_noting):
    run = {"X": noise(15).T, "trial": STARTS_S * 100 + 1, "y": CLASSES, "fs": 100}
    run["classes"] = np.array(["left hand", "right hand", "feet", "tongue"], dtype=object)
    savemat(path := tmp_path / "S01T.mat", {"data": run})
    with pytest.raises(InputError, match=r"(?s)when in a trial the cue comes.*after 3 s.*B01T\.mat"):
        read_noting(path)
    assert cues(read_noting(path.rename(tmp_path / "B01T.mat"))[0][0]) == expected(cue_s=3)
