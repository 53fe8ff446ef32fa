from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eegsynth.io.writing import write_recording
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.files import load_subject


@pytest.mark.parametrize("gazing", [False, True])
def test_a_task_that_shows_at_the_eyes_draws_a_warning(cli, gazing):
    channels, tasks = ("C3", "Cz", "C4", "Fp1", "Fp2"), ("left_hand", "right_hand", "rest")
    [run] = cued_runs(
        load_subject("expert"), channels, 128, tasks, trials=20, runs=1, seed=np.random.SeedSequence(0)
    )
    samples, rng = run.samples.copy(), np.random.default_rng(0)
    samples[3:] = rng.normal(0, 1e-5, samples[3:].shape)
    for event in (event for event in run.events if gazing and event.label != "rest"):
        samples[3 + tasks.index(event.label), round(128 * event.onset_s) : round(128 * event.end_s)] *= 3
    write_recording(replace(run, samples=samples), Path("run_raw.fif"))
    result = cli("calibrate", "--eeg", "run_raw.fif", "--channels", "C3,Cz,C4", "--json").json
    assert result["controls"]["visual"] is None
    assert result["controls"]["eyes"] > 0.9 if gazing else result["controls"]["eyes"] < 0.5
    assert ["eye movements" in text for text in result["warnings"]] == [
        True
    ] * gazing  # and cued rest is sound


def test_physionets_s007_is_decoded_as_well_from_occipital_channels_and_its_rest_is_uncued(cli, data):
    person = data / "motor-imagery/eegmmidb/S007"
    assert cli("calibrate", "--eeg", person, "--json").json["classes"] == ["left_hand", "right_hand"]
    result = cli("calibrate", "--eeg", person, "--tasks", "left_hand,right_hand,rest", "--json").json
    assert [text[:15] for text in result["warnings"]] == ["the visual cont", "rest serves as "]
