import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import SeedSequence
from scipy.signal import welch
from scipy.stats import multivariate_normal

from agents.decoding.calibration.fit import calibrate, default_channels
from agents.decoding.calibration.trials import cut_trials
from agents.decoding.preprocessing.montage import MOTOR_SITES
from agents.decoding.preprocessing.spatial import surface_laplacian
from agents.decoding.recipes import RECIPES, load_method
from agents.decoding.rhythms.cva import CVAGaussian, discrimination_index, sessions
from agents.decoding.rhythms.gaussian import Gaussian, class_variance, prototype_step, self_organising_map
from agents.decoding.rhythms.spectra import Spectra, span_s
from agents.decoding.scores import decide
from eegsynth.synthetic.sessions import self_paced_runs
from eegsynth.synthetic.subjects.population import MILLAN_SUBJECT, SUBJECTS
from hardware._common.errors import InputError, TwinWarning
from hardware.contracts.channels import electrodes
from hardware.contracts.dialogue import Pacing

BOTH = pytest.mark.parametrize("name", ["gaussian", "cva-gaussian"])
TASKS = ("left_hand", "right_hand", "rest")


def session(subject, seed, tasks=TASKS, channels=MOTOR_SITES, sfreq=128.0, **options):
    return self_paced_runs(subject, channels, sfreq, tasks, seed=SeedSequence(seed), **options)


@pytest.mark.parametrize("channels", [MOTOR_SITES, electrodes()[:320:10]])
@pytest.mark.parametrize("order", [2, 4])
def test_the_laplacian_agrees_with_mnes_current_source_density(channels, order):
    import mne

    samples = np.random.default_rng(0).normal(size=(len(channels), 50))
    raw = mne.io.RawArray(samples.copy(), mne.create_info(list(channels), 128.0, "eeg"), verbose="error")
    sites = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    raw.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"))
    theirs = mne.preprocessing.compute_current_source_density(raw, (0, 0, 0, 1), stiffness=order).get_data()
    np.testing.assert_allclose(surface_laplacian(channels, order=order) @ samples, theirs, atol=1e-6)


@pytest.mark.parametrize("sfreq", [128, 160, 512])
def test_each_spectrum_agrees_with_scipys_welch(sfreq):
    rng = np.random.default_rng(0)
    window, spatial = rng.normal(size=(8, round(span_s(8) * sfreq))), surface_laplacian(MOTOR_SITES)
    ours = Spectra(sfreq, spatial, relative=True).densities(window[None])[0]
    seconds = [spatial @ window[:, k * sfreq // 16 :][:, :sfreq] for k in range(8)]
    hz, theirs = welch(np.array(seconds), sfreq, nperseg=sfreq // 2)
    assert ours.shape == (8, 8, 12)
    np.testing.assert_allclose(ours, theirs[..., (hz >= 8) & (hz <= 30)])


@pytest.mark.parametrize("sfreq", [100.0, 125.0, 250.0, 333.3])
def test_a_sine_has_its_power_in_its_band_at_any_rate(sfreq):
    sine = np.sin(2 * np.pi * 20 * np.arange(round(span_s(8) * sfreq)) / sfreq)
    densities = Spectra(sfreq, np.eye(1), relative=False).densities(sine[None, None])[0, :, 0]
    assert densities.argmax(axis=1).tolist() == [6] * 8
    np.testing.assert_allclose(2 * densities.sum(axis=1), 0.5, rtol=0.02)


def test_relative_spectra_ignore_gain_and_reference():
    window = np.random.default_rng(0).normal(size=(1, 8, 184))
    spectra = RECIPES["gaussian"].front_end(128.0, MOTOR_SITES)
    np.testing.assert_allclose(spectra(1e-5 * (window - window[:, :1])), spectra(window))


def activations(sample, prototypes, variances):
    return np.array(
        [
            [multivariate_normal.pdf(sample, centre, variance) for centre in own]
            for own, variance in zip(prototypes, variances, strict=True)
        ]
    )


def test_the_posterior_averages_densities_and_survives_underflow():
    rng = np.random.default_rng(0)
    epochs = rng.normal(size=(30, 8, 5))
    model = Gaussian(n_passes=1).fit(epochs, np.arange(30) % 3)
    samples = (epochs[0] - model.mean_) / model.scale_
    densities = np.mean(
        [activations(x, model.prototypes_, model.variances_).mean(axis=1) for x in samples], 0
    )
    np.testing.assert_allclose(model.predict_proba(epochs[:1])[0], densities / densities.sum())
    np.testing.assert_allclose(model.predict_proba(1e3 * epochs).sum(axis=1), 1)


def test_a_step_follows_equation_4():
    rng = np.random.default_rng(0)
    x, prototypes, variances = rng.normal(size=5), rng.normal(size=(3, 4, 5)), rng.uniform(1, 2, (3, 5))
    a, t = activations(x, prototypes, variances), np.array([0.0, 1, 0])
    step = prototype_step(x[None], t[None], prototypes, variances)
    for k, i in np.ndindex(3, 4):
        expected = (t[k] - a[k].sum() / a.sum()) * (x - prototypes[k, i]) / variances[k] * a[k, i] / a.sum()
        np.testing.assert_allclose(step[k, i], expected)


def test_the_map_finds_four_clusters_and_equation_3_their_spread():
    rng = np.random.default_rng(0)
    corners = np.array([[0.0, 0], [0, 9], [12, 0], [12, 9]])
    samples = corners.repeat(200, axis=0) + rng.normal(0, [0.5, 1], (800, 2))
    units = self_organising_map(samples, 4)
    assert sorted(units.round().tolist()) == corners.tolist()
    np.testing.assert_allclose(class_variance(samples, units), [0.25, 1], rtol=0.15)


def test_the_descent_lowers_the_square_error():
    labels = np.arange(600) % 3
    epochs = np.random.default_rng(0).normal(size=(600, 1, 10)) + 0.5 * np.eye(10)[labels][:, None]
    before, after = (
        np.mean((Gaussian(n_passes=n).fit(epochs, labels).predict_proba(epochs) - np.eye(3)[labels]) ** 2)
        for n in (0, 10)
    )
    assert after < 0.99 * before


def test_the_discrimination_index_agrees_with_scikit_learns_canonical_variates():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    rng = np.random.default_rng(0)
    by_class = list(rng.normal(size=(3, 200, 5)) @ rng.normal(size=(5, 5)) + rng.normal(size=(3, 1, 5)))
    lda = LinearDiscriminantAnalysis(solver="eigen").fit(np.vstack(by_class), np.arange(600) // 200)
    structure = sum(np.corrcoef(own.T, lda.transform(own).T)[:5, 5:] for own in by_class)
    expected = structure**2 @ lda.explained_variance_ratio_
    np.testing.assert_allclose(discrimination_index(by_class)[0], 100 * expected / expected.sum())


def test_a_steady_feature_beats_stronger_ones_that_fade_or_flip():
    labels, runs = np.arange(1200) % 2, np.arange(1200) // 300
    epochs = np.random.default_rng(0).normal(size=(1200, 1, 4, 3))
    epochs[:, 0, 0, 0] += 8 * labels * (runs == 0)
    epochs[:, 0, 1, 1] += 3 * (labels - 0.5) * (-1) ** runs
    epochs[:, 0, 2, 2] += labels
    assert CVAGaussian(n_features=1).fit(epochs, labels, runs).selected_.tolist() == [8]


def test_runs_are_grouped_until_they_hold_every_class():
    labels, runs = np.array([0, 1, 2, 2, 0, 1, 2, 2, 0, 1]), np.arange(10) // 2
    assert sessions(labels, runs).tolist() == [0] * 4 + [1] * 6
    assert sessions(np.array([0, 0, 1, 1]), np.zeros(4, int)).tolist() == [0, 1, 0, 1]


def test_selection_is_told_the_training_runs_only(runs, classes, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "agents.decoding.rhythms.cva.sessions", lambda _, runs: seen.append(set(runs)) or runs
    )
    calibrate(load_method("cva-gaussian"), runs, classes, Pacing.CUED)
    assert seen == [{1, 2}, {0, 2}, {0, 1}, {0, 1, 2}]


@BOTH
@pytest.mark.parametrize("pacing", [Pacing.CUED, Pacing.SELF_PACED])
def test_evidence_ignores_chunk_size_and_nearly_the_rate(name, pacing, broadband_runs, classes, toy, play):
    decoder = calibrate(load_method(name), broadband_runs[:2], classes, pacing)
    usual, *others, faster = (
        np.array([one.probabilities for one in play(decoder, toy(9, labels=classes, sfreq=sfreq), size)])
        for sfreq, size in [(160.0, 16), (160.0, 1), (160.0, 37), (160.0, 10**6), (512.0, 16)]
    )
    for other in others:
        np.testing.assert_array_equal(other, usual)
    assert np.abs(faster - usual).mean() < 0.03


def test_no_window_of_calibration_covers_a_switch_or_the_reaction_to_it():
    (run,) = session(SUBJECTS["trained"], 0, runs=1, duration_s=200)
    samples = run.samples.copy()
    for event in run.events:
        samples[:, round(event.onset_s * 128) :][:, :62] = np.nan
    path = RECIPES["gaussian"].signal_path(Pacing.SELF_PACED)
    whole, holed = (
        cut_trials([one], TASKS, path, Pacing.SELF_PACED) for one in (run, replace(run, samples=samples))
    )
    assert len(holed.epochs) == len(whole.epochs) > 300


def test_millans_subject_has_the_mode_1_rates_on_another_day():
    decoder = calibrate(load_method("gaussian"), session(MILLAN_SUBJECT, 50), TASKS, Pacing.SELF_PACED)
    fresh = cut_trials(session(MILLAN_SUBJECT, 51), TASKS, decoder.signal_path, Pacing.SELF_PACED)
    choices = np.array([decide(row, decoder.threshold) for row in decoder.probabilities(fresh.epochs)])
    unknown = np.equal(choices, None)
    assert decoder.estimator.prototypes_.shape == (3, 4, 96)
    assert decoder.threshold == 0.85
    assert unknown.mean() < 0.3
    assert np.mean(~unknown & (choices != fresh.epoch_labels)) < 0.05


@BOTH
def test_an_unresponsive_subject_decodes_at_chance(name):
    tasks = ("cube", "words", "left_hand")
    runs = session(SUBJECTS["unresponsive"], 0, tasks, runs=2)
    with pytest.warns(TwinWarning, match="not clearly above chance"):
        scores = calibrate(load_method(name), runs, tasks, Pacing.SELF_PACED).scores
    assert scores.accuracy == pytest.approx(1 / 3, abs=0.07)


@pytest.mark.parametrize("n_channels", [32, 64])
def test_a_whole_cap_at_512_hz_decodes_without_holding_every_window(n_channels):
    tasks, cap = ("cube", "subtraction", "words"), electrodes()[: 320 : 320 // n_channels]
    runs = session(MILLAN_SUBJECT, 0, tasks, cap, 512.0, runs=3, duration_s=75)
    tracemalloc.start()
    decoder = calibrate(load_method("cva-gaussian"), runs, tasks, Pacing.SELF_PACED)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert decoder.scores.accuracy > 0.8
    assert peak < 2.4 * sum(run.samples.nbytes for run in runs)


def test_default_channels_are_the_papers():
    assert default_channels(load_method("gaussian"), ("Fz", *MOTOR_SITES[::-1], "Oz")) == MOTOR_SITES
    assert default_channels(load_method("gaussian"), ("C3", "Cz", "C4", "E7")) == ("C3", "Cz", "C4")
    assert default_channels(load_method("cva-gaussian"), electrodes()[:64]) == electrodes()[:64]


@pytest.mark.parametrize(
    ("name", "channels", "cause"),
    [
        ("gaussian", ("C3", "C4"), "3 channels or more"),
        ("gaussian", ("C3", "C4", "E7"), "E7 has none"),
        ("cva-gaussian", ("C3",), "2 channels or more"),
    ],
)
def test_channels_that_the_spatial_filter_cannot_use_are_refused(name, channels, cause, runs, classes):
    few = [replace(run, samples=run.samples[: len(channels)], channels=channels) for run in runs]
    with pytest.raises(InputError, match=cause):
        calibrate(load_method(name), few, classes, Pacing.CUED)
