"""The ranges are the 10th to 90th percentiles of 20 people of PhysioNet's motor imagery set."""

import mne
import numpy as np
import pytest
from mne.decoding import CSP
from scipy.signal import butter, sosfiltfilt, welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.population import SUBJECTS

EIGHT = ("F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
TASKS = ("left_hand", "right_hand", "feet")
SFREQ = 160


def session(name, seed, trials=80):
    seed = np.random.SeedSequence(seed)
    return cued_runs(SUBJECTS[name], EIGHT, SFREQ, TASKS, trials=trials, runs=1, seed=seed)[0]


def band(run, low_hz, high_hz):
    return sosfiltfilt(butter(4, [low_hz, high_hz], "bandpass", fs=SFREQ, output="sos"), run.samples)


def epochs(run, low_hz, high_hz, start_s=0.5, length_s=2.5):
    signal = band(run, low_hz, high_hz)
    firsts = [round((event.onset_s + start_s) * SFREQ) for event in run.events]
    labels = np.array([event.label for event in run.events])
    return np.array([signal[:, first : first + round(length_s * SFREQ)] for first in firsts]), labels


@pytest.mark.parametrize("name", SUBJECTS)
def test_amplitude_slope_and_correlations_are_those_of_people(name):
    run = session(name, 31, trials=20)
    wide = band(run, 1, 40)
    hz, density = welch(run.samples[2], SFREQ, nperseg=2 * SFREQ)
    fitted = (hz >= 2) & (hz <= 40)
    assert 17e-6 < wide[2].std() < 47e-6
    assert -1.80 < np.polyfit(np.log(hz[fitted]), np.log(density[fitted]), 1)[0] < -0.94
    assert 0.84 < np.corrcoef(wide)[2, 3] < 0.95
    assert 0.60 < np.corrcoef(wide)[2, 7] < 0.83


@pytest.mark.parametrize("name", ["weak", "trained", "expert"])
def test_mu_falls_as_much_as_in_people(name):
    run = session(name, 32, trials=150)
    (during, labels), (before, _) = epochs(run, 8, 13), epochs(run, 8, 13, -2, 2)
    left, right = (
        during[labels == task].var(axis=2).mean(axis=0) / before.var(axis=2).mean(axis=0) - 1
        for task in TASKS[:2]
    )
    opposite, same = (left[4] + right[2]) / 2, (left[2] + right[4]) / 2
    assert -0.27 < opposite < -0.03
    assert opposite < same < 0.03


@pytest.mark.parametrize(
    ("name", "accuracy"), [("unresponsive", 1 / 3), ("weak", 0.55), ("trained", 0.75), ("expert", 0.9)]
)
def test_csp_fitted_on_one_seed_scores_the_stated_accuracy_on_another(name, accuracy):
    with mne.use_log_level("error"):
        decoder = make_pipeline(CSP(), LinearDiscriminantAnalysis()).fit(
            *epochs(session(name, 33, 40), 8, 30)
        )
        assert decoder.score(*epochs(session(name, 34, 150), 8, 30)) == pytest.approx(accuracy, abs=0.07)
