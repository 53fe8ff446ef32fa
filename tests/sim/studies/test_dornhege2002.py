import mne
import numpy as np
import pytest

from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError
from sim.studies.papers import dornhege2002
from sim.studies.papers.study import Study

SITES = ("C3", "Cz", "C4", "Pz")


def figures(study):
    return {row.figure: row for row in dornhege2002.reproduce(study)}


def session_with_glances(path, tasks=dornhege2002.CLASSES):
    """Write the EEG of somebody without control whose eyes follow the cue, with no EMG."""
    seed = np.random.SeedSequence(0)
    (run,) = cued_runs(SUBJECTS["unresponsive"], (*SITES, "HEOG"), 100.0, tasks, trials=20, runs=1, seed=seed)
    samples = run.samples.copy()
    for event in run.events:
        if event.label == "left_hand":
            samples[-1, round(100 * event.onset_s) + 40 : round(100 * event.end_s)] += 5e-4
    raw = mne.io.RawArray(samples, mne.create_info(list(run.channels), 100.0, "eeg"), verbose="error")
    raw.set_annotations(
        mne.Annotations(*zip(*((e.onset_s, e.duration_s, e.label) for e in run.events), strict=True))
    )
    raw.save(path, verbose="error")
    return Study(range(1), {"eeg": [str(path)], "events": None})


def test_the_control_catches_eyes_that_follow_the_cue_and_is_null_without_channels(tmp_path):
    rows = figures(session_with_glances(tmp_path / "glances_raw.fif"))
    assert rows["recordings: MRP on EOG error (%)"].estimate.value < 10
    assert rows["recordings: AR on EMG error (%)"].as_json()["ours"] is None
    assert rows["recordings: PROBdiff error (%)"].estimate.high > 45


def test_recordings_without_both_hands_are_refused(tmp_path):
    with pytest.raises(InputError, match="right_hand"):
        figures(session_with_glances(tmp_path / "feet_raw.fif", ("left_hand", "feet")))


def test_synthetic_subjects_are_decoded_from_the_brain_alone(monkeypatch):
    monkeypatch.setattr(dornhege2002, "TRIALS", 40)
    monkeypatch.setattr(dornhege2002, "SENSORIMOTOR_SITES", SITES)
    rows = figures(Study(range(1)))
    assert rows["mean: PROBdiff error (%)"].estimate.high < 45
    singles = [rows[f"weak: {name} error (%)"].estimate.value for name in ("MRP", "AR", "CSP")]
    assert rows["weak: best single error (%)"].estimate.value == min(singles)
    controls = [row for row in rows.values() if row.role == "input"]
    assert len(controls) == 3
    assert all(abs(row.estimate.value - 50) < 10 for row in controls)
