import mne
import numpy as np
import pytest

from eegsynth import load_subject
from eegsynth.synthetic.sessions import cued_runs

TASKS = ("left_hand", "right_hand", "feet")


@pytest.fixture(scope="session")
def raw():
    seed, channels = np.random.SeedSequence(0), ["C3", "Cz", "C4", "Pz"]
    [run] = cued_runs(load_subject("expert"), channels, 128, TASKS, trials=15, runs=1, seed=seed)
    raw = mne.io.RawArray(run.samples, mne.create_info(channels, 128, "eeg"), verbose="error")
    cues = zip(*((event.onset_s, event.duration_s, event.label) for event in run.events), strict=True)
    return raw.set_annotations(mne.Annotations(*cues))


@pytest.fixture(scope="session")
def epochs(raw):
    """Their codes are in another order than the tasks."""
    codes = {"feet": 1, "left_hand": 2, "right_hand": 3}
    events, _ = mne.events_from_annotations(raw, codes, verbose="error")
    return mne.Epochs(raw, events, codes, -0.5, 3.5, baseline=None, preload=True, verbose="error")


@pytest.fixture(autouse=True)
def _no_screen(tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")
