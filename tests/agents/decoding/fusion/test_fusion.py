from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import butter, lfilter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from agents.decoding.calibration.fit import calibrate
from agents.decoding.calibration.trials import cut_trials
from agents.decoding.estimator import softmax
from agents.decoding.fusion.combiners import Fusion, Tuned, honest_gain, meta, prob
from agents.decoding.fusion.comparison import held_out_choices, shuffled_folds
from agents.decoding.fusion.feature_bank import (
    Feature,
    FeatureBank,
    Hyperparameters,
    autoregression,
    feature_vectors,
    jumping_means,
    without_baseline,
)
from agents.decoding.fusion.regularised import REGULARISERS, held_out_scores, lda_path, separation
from agents.decoding.preprocessing.covariance import covariances
from agents.decoding.recipes import load_method
from agents.decoding.storage import load_decoder, save_decoder
from hardware.contracts.dialogue import Pacing

STORED = Path(__file__).parents[3] / "stored"


def normal_classes(n_classes, n_features, *, each=60, seed=0, apart=0.4):
    rng, labels = np.random.default_rng(seed), np.tile(np.arange(n_classes), each)
    noise = rng.normal(size=(len(labels), n_features)) + rng.normal(size=(len(labels), 1))
    return noise + apart * rng.normal(size=(n_classes, n_features))[labels], labels


def tuned(vectors, labels):
    held = held_out_scores(lambda _: vectors, labels)
    best = int(separation(held, labels).argmax())
    return Tuned(Hyperparameters(0, 0), lambda _: vectors, lda_path(vectors, labels), held, best)


def test_autoregression_recovers_a_known_process():
    signal = lfilter([1], [1, -1.2, 0.7], np.random.default_rng(0).normal(scale=1e-5, size=50_000))
    np.testing.assert_allclose(autoregression(signal, 3), [1.2, -0.7, 0, np.log(signal.var())], atol=0.02)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_without_regularisation_lda_is_that_of_scikit_learn(n_classes):
    vectors, labels = normal_classes(n_classes, 5)
    vectors = (vectors + 3) * [1e-6, 1, 1, 10, 1]
    standard = vectors / vectors.std(axis=0)
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(standard, labels).predict_proba(standard)
    np.testing.assert_allclose(
        softmax(lda_path(vectors, labels, [0]).at(0).scores(vectors)), theirs, atol=1e-9
    )


def test_the_path_solves_the_shrunk_equations():
    vectors, labels = normal_classes(2, 30, each=10)
    means = np.array([vectors[labels == label].mean(axis=0) for label in (0, 1)])
    scatter = np.cov((vectors - means[labels]).T, bias=True)
    for shrinkage, weights in zip(REGULARISERS, lda_path(vectors, labels).weights, strict=True):
        shrunk = (1 - shrinkage) * scatter + shrinkage * np.diag(scatter.diagonal())
        np.testing.assert_allclose(shrunk @ (weights[:, 1] - weights[:, 0]), means[1] - means[0], atol=1e-8)


def test_prob_same_shares_a_regulariser_and_prob_diff_need_not():
    (small, labels), (large, _) = normal_classes(2, 4), normal_classes(2, 70, seed=1, apart=0.1)
    features = [tuned(small, labels), tuned(large, labels)]

    def places(shared):
        parts = np.split(prob(features, labels, shared=shared).rule.weights, [4])
        return {
            np.abs(feature.path.weights - part).sum(axis=(1, 2)).argmin()
            for feature, part in zip(features, parts, strict=True)
        }

    assert (len(places(True)), len(places(False))) == (1, 2)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_meta_is_not_taken_in_by_a_large_feature_of_noise(n_classes):
    good, labels = normal_classes(n_classes, 4, each=300, apart=1.5)
    noise, training = np.random.default_rng(1).normal(size=(len(labels), 150)), np.s_[: 50 * n_classes]
    features = [tuned(vectors[training], labels[training]) for vectors in (good, noise)]
    alone = features[0].path.at(features[0].best).scores(good)
    fused = meta(features, labels[training]).rule.scores(np.hstack([good, noise]))
    assert np.mean((fused.argmax(axis=1) == alone.argmax(axis=1))[training.stop :]) > 0.93


def test_the_gain_undoes_overconfidence():
    vectors, labels = normal_classes(3, 4, each=1000)
    scores = lda_path(vectors, labels).at(0).scores(vectors)
    assert honest_gain(10 * scores, labels) == pytest.approx(0.1, rel=0.15)


def test_the_lead_lets_the_filter_settle_despite_an_offset():
    signals = np.random.default_rng(0).normal(size=(3, 1600))
    streamed = sosfilt(butter(3, (8, 13), "bandpass", fs=160, output="sos"), signals)
    bank = FeatureBank(160.0, np.eye(3))(signals[None, :, -480:] + 1e3)
    expected = covariances(streamed[:, -400:])
    np.testing.assert_allclose(bank[0, -1, :, -3:], expected, atol=0.005 * expected.max())


def test_only_a_cued_window_has_a_baseline():
    bank = FeatureBank(100.0, np.eye(2))
    for n_times, level in ((300, 0), (200, 5)):
        means = feature_vectors(bank(np.full((1, 2, n_times), 5.0)), Feature.MRP, Hyperparameters(0, 1), None)
        np.testing.assert_allclose(means, level)


def test_nested_cross_validation_finds_nothing_in_noise():
    """With 16 channels and 40 trials, anything fitted on all trials would score far above chance."""
    rng, labels = np.random.default_rng(0), np.tile([0, 1], 20)
    folds = shuffled_folds(labels, rng)
    assert all(sorted(labels[folds == fold]) == [0, 0, 1, 1] for fold in range(10))
    banks = [FeatureBank(100.0, np.eye(16))(rng.normal(size=(40, 16, 300))) for _ in range(3)]
    choices = np.array([list(held_out_choices(bank, labels, folds).values()) for bank in banks])
    assert (choices == labels).mean(axis=(0, 2)).max() < 0.65


@pytest.mark.parametrize("pacing", [Pacing.CUED, Pacing.SELF_PACED])
def test_a_slow_shift_alone_is_decoded_alike_in_calibration_and_in_a_stream(pacing, toy, classes, play):
    def shifted(seed):
        run = toy(seed, drop=0, labels=classes[:2] * 8, sines=100)
        times, samples = np.arange(run.samples.shape[1]) / run.sfreq, run.samples + 0.01
        for event in run.events:
            samples[classes.index(event.label), (event.onset_s + 0.3 < times) & (times < event.end_s)] -= 8e-6
        return replace(run, samples=samples)

    decoder, fresh = (
        calibrate(load_method("fusion-prob"), [shifted(0), shifted(1)], classes[:2], pacing),
        shifted(2),
    )
    trials = cut_trials([fresh], decoder.classes, decoder.signal_path, pacing, decoder.front_end)
    offline = decoder.estimator.predict_proba(trials.epochs)
    assert np.mean(offline.argmax(axis=1) == trials.epoch_labels) > 0.9
    online = np.array([one.probabilities for one in play(decoder, fresh, 37)])
    assert np.abs(offline[:, None] - online).max(axis=-1).min(axis=1).max() < 1e-9


def test_a_shared_regulariser_is_saved(tmp_path):
    decoder = load_decoder(STORED / "decoder-1.fusion-prob.npz")
    decoder.estimator.set_params(shared_regulariser=True)
    save_decoder(decoder, tmp_path / "same.npz")
    assert load_decoder(tmp_path / "same.npz").estimator.get_params() == Fusion("prob", True).get_params()


@pytest.mark.parametrize("method", ["concat", "prob", "meta"])
def test_format_1_still_opens_and_decodes(method, toy, play):
    decoder, fresh = load_decoder(STORED / f"decoder-1.fusion-{method}.npz"), toy(9, sines=200)
    assert [decoder.classes[one.choice] for one in play(decoder, fresh)] == [e.label for e in fresh.events]


def test_the_mrp_feature_decodes_real_finger_movements(data):
    berlin = loadmat(data / "motor-imagery" / "bci2-iv" / "sp1s_aa.mat")
    labels = berlin["y_train"][0].astype(int)
    vectors = jumping_means(without_baseline(berlin["x_train"].T, 100.0)[..., 30:]).reshape(len(labels), -1)
    folds, hits = np.arange(len(labels)) * 10 // len(labels), 0
    for fold in range(10):
        held = folds == fold
        feature = tuned(vectors[~held], labels[~held])
        hits += np.sum(feature.path.at(feature.best).scores(vectors[held]).argmax(axis=1) == labels[held])
    assert hits / len(labels) >= 0.77
