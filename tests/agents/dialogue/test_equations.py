"""The kernels, `Belief` and `Likelihoods` against their docstrings' equations, written in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import fractional_matrix_power
from scipy.spatial.distance import cdist
from scipy.special import softmax
from scipy.stats import gmean, multivariate_normal, multivariate_t

from agents.dialogue import filters
from agents.dialogue.belief import Belief, NoiseScaler
from agents.likelihoods import Likelihoods, fit_likelihoods, log_ratios

H, DOF = 5, 30


def clr(probabilities):
    return np.log((probabilities + 0.01) / gmean(probabilities + 0.01, axis=-1, keepdims=True))


def some_likelihoods(k, **timing):
    rng, centring = np.random.default_rng(k), np.eye(k) - 1 / k
    root = (np.eye(k) + 0.2 * rng.standard_normal((k, k))) @ centring
    return Likelihoods(
        (1.5 * np.eye(k) + 0.2 * rng.standard_normal((k, k))) @ centring, root.T @ root, **timing
    )


def innovation(z, responses, delay_prior, tasks, means):
    """One hypothesis's l, up to a constant, h and e."""
    h = responses @ tasks
    e = z - h @ means
    terms = delay_prior * multivariate_t(np.zeros(len(z)), df=DOF).pdf(e)
    return terms.sum(), np.average(h, 0, terms), np.average(e, 0, terms)


def corrected(h, e, noise, drift, means, covariance):
    """One hypothesis's M, P and s. The covariance is in information form, which the kernel does not use."""
    after = np.linalg.inv(np.linalg.inv(covariance) + np.outer(h, h) / noise)
    step = np.outer(after @ h / noise, e)
    return means + step * DOF / (DOF + e @ e), after + drift, noise + h @ covariance @ h


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_innovation_is_a_mixture_of_students_t_over_delays(k):
    rng = np.random.default_rng(k)
    z, means = 2 * rng.standard_normal(k - 1), rng.standard_normal((H, k, k - 1))
    responses, delay_prior = rng.dirichlet(np.ones(7), 3), rng.dirichlet(np.ones(3))
    tasks = rng.dirichlet(np.full(k, 0.3), (H, 7))
    found = np.zeros(H), np.zeros((H, k)), np.zeros((H, k - 1))
    filters.innovate(z, responses, delay_prior, tasks, means, np.empty((2, k)), *found)
    peak = multivariate_t(np.zeros(k - 1), df=DOF).pdf(np.zeros(k - 1))
    for i in range(H):
        likelihood, h, e = innovation(z, responses, delay_prior, tasks[i], means[i])
        assert_allclose([found[0][i], *found[1][i], *found[2][i]], [likelihood / peak, *h, *e])


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_correction_is_kalmans_with_students_weight_and_a_tempered_likelihood(k):
    rng = np.random.default_rng(k)
    h, e = rng.dirichlet(np.ones(k), H), 3 * rng.standard_normal((H, k - 1))
    roots = rng.standard_normal((H, k, k + 2))
    means, covariance = rng.standard_normal((H, k, k - 1)), roots @ roots.transpose(0, 2, 1)
    likelihood = rng.uniform(size=H)
    found = means.copy(), covariance.copy(), likelihood.copy()
    filters.kalman_update(h, e, 2.5, 0.1, np.empty(k), *found)
    for i in range(H):
        new_means, new_covariance, s = corrected(h[i], e[i], 2.5, 0.1, means[i], covariance[i])
        assert_allclose(found[0][i], new_means)
        assert_allclose(found[1][i], new_covariance)
        assert_allclose(found[2][i], (likelihood[i] / likelihood.max()) ** (1 / s))


def test_only_a_hypothesis_on_offer_recovers_from_zero():
    posterior = np.array([1.0, 0.0, 0.0])
    filters.bayes_update(posterior, np.array([1.0, 1.0, 0.0]), np.array([0.0, 1.0, 1.0]))
    assert posterior.tolist() == [0, 1, 0]


def test_the_scaler_is_the_inverse_root_of_a_running_covariance_of_clipped_steps():
    scaler, noise, scale = NoiseScaler(some_likelihoods(3, memory=3.0)), np.eye(2), np.eye(2)
    whitened = np.random.default_rng(0).standard_normal((300, 2)) @ [[1.5, 0.5], [0, 0.8]]
    whitened[::40] += 20
    for t, one in enumerate(whitened):
        scaler.update(one, np.zeros(2))
        if t >= 3:
            step = one - whitened[t - 3]
            step *= min(5 / np.linalg.norm(step @ scale), 1)
            noise += (np.outer(step, step) / 2 - noise) / min(20 + t - 2, 200)
            scale = fractional_matrix_power(noise, -0.5)
        assert_allclose(scaler.rescale(np.eye(2)), scale)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_belief_follows_its_four_steps(k):
    known, rng = some_likelihoods(k, memory=3.0, lag_s=1.25, rise_s=1.5, trials=20), np.random.default_rng(0)
    prior = np.array([0.3, 0.2, 1.0, 0.05, 0.02])
    belief, widest = Belief(known, prior), known.distances.max()
    noise = 3 * np.interp(widest, (1.8, 2.4), (1.0, 0.7))
    change = np.clip(0.1 * widest**2 / 2 / noise, 0.005, 0.022)
    ages_s = 0.5 * np.arange(9) - 0.84 - np.array([[-0.5], [0.0], [1.0]])
    responses = np.diff(np.interp(ages_s, (0.5, 2.0), (0, 1)))
    p, tasks = prior / prior.sum(), np.full((H, 8, k), 1 / k)
    means = np.array([known.centres] * H)
    covariance = np.array([0.6**2 + (0.22**2 + (0.07 * widest) ** 2 + 0.25 / 20) * np.eye(k)] * H)
    for t in range(40):
        decision, assignment, moving = rng.dirichlet(np.ones(k)), rng.integers(k, size=H), t % 3 > 0
        z = belief.scaler.rescale(known.whiten(decision))
        belief.update(decision, assignment, moving=moving)

        a = change * (1 if moving else 0.35)
        joint = p[:, None] * ((1 - a) * np.eye(H) + a * prior / prior.sum())
        p = joint.sum(axis=0)
        means, covariance = (np.einsum("ij,ikd->jkd", joint / p, one) for one in (means, covariance))
        tasks = np.concatenate([np.eye(k)[assignment][:, None], tasks[:, :-1]], axis=1)
        likelihood, s = np.empty((2, H))
        for i in range(H):
            likelihood[i], h, e = innovation(z, responses, np.array([0.2, 0.6, 0.2]), tasks[i], means[i])
            means[i], covariance[i], s[i] = corrected(h, e, noise, 0.02**2, means[i], covariance[i])
        p = softmax(np.log(p) + np.log(likelihood / likelihood.max()) / s)

        assert_allclose(belief.posterior, p, atol=1e-7)
        assert_allclose(belief.means, means, atol=1e-7)
        assert_allclose(belief.covariance, covariance, atol=1e-7)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_likelihoods_are_normal_in_the_centred_log_ratios(k):
    known, decision = some_likelihoods(k), np.random.default_rng(0).dirichlet(np.ones(k))
    # The last feature follows from the others, and without it the covariance has full rank.
    means, covariance = known.means[:, :-1], known.covariance[:-1, :-1]
    posterior = softmax([multivariate_normal(mean, covariance).logpdf(clr(decision)[:-1]) for mean in means])
    weights, offsets = known.linear()
    assert_allclose(log_ratios(decision), clr(decision))
    assert_allclose(known.posterior(decision), posterior)
    assert_allclose(softmax(clr(decision) @ weights + offsets), posterior)
    assert_allclose(known.distances, cdist(means, means, "mahalanobis", VI=np.linalg.inv(covariance)))


def test_a_confusion_matrix_gives_the_moments_of_its_one_hot_decisions():
    counts = np.array([[7, 2, 1], [1, 6, 3], [2, 0, 8]])
    decisions = [np.repeat(np.eye(3), row, axis=0) for row in counts]
    known = Likelihoods.of_outcomes(np.column_stack([0.08 * counts, np.full(3, 0.2)]))
    assert_allclose(known.means, [one.mean(axis=0) for one in decisions], atol=1e-5)
    assert_allclose(known.covariance, np.mean([np.cov(one.T, bias=True) for one in decisions], 0), atol=1e-5)
    assert Likelihoods.of_outcomes(np.eye(3, 4)).distances.max() == pytest.approx(6)


@pytest.mark.parametrize("signal", [0.0, 1.0])
def test_the_fit_shrinks_the_class_means_towards_equidistant_ones(signal):
    rng, trials = np.random.default_rng(0), np.repeat(np.arange(36), 3)
    labels, folds = trials % 3, trials // 12
    streaks = rng.standard_normal((36, 3))[trials] + 0.3 * rng.standard_normal((108, 3))
    decisions = softmax(signal * np.diag([2, 1, 0.5])[labels] + streaks + np.eye(3)[folds], axis=1)
    found = fit_likelihoods(decisions, decisions, labels, trials, folds, onset_s=0.5, window_s=1.0)

    # The design is balanced, so least squares on class and fold leaves the same residuals.
    f, design = clr(decisions), np.column_stack([np.eye(3)[labels], np.eye(3)[folds]])
    residuals = f - design @ np.linalg.lstsq(design, f, rcond=None)[0]
    covariance, even = np.cov(residuals.T, bias=True), np.eye(3) - 1 / 3
    centred = np.array([f[labels == label].mean(axis=0) for label in range(3)]) - f.mean(axis=0)
    w, b = 12 / (12 + 5), max(np.trace(centred @ even) / 2, 0)
    u = max(0.5 * np.sqrt(np.trace(covariance) / 4) - b, 0)
    assert (u > 0) == (not signal)
    by_trial = residuals.reshape(36, 3, 3)
    r = [np.mean(by_trial[:, lag:] * by_trial[:, :-lag]) / residuals.var() for lag in (1, 2)]
    assert_allclose(found.covariance, covariance)
    assert_allclose(found.means, f.mean(axis=0) + 1.15 * (w * centred + ((1 - w) * b + u) * even))
    assert (found.memory, found.lag_s, found.trials) == pytest.approx((1 + 2 * sum(r), 1.0, 12))
