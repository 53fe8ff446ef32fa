"""The copilot's inference on made-up decoder output, with no chair."""

import numpy as np
import pytest
from scipy.signal import lfilter

from agents.decoding.estimator import softmax
from agents.dialogue.belief import Belief, NoiseScaler
from agents.dialogue.parking import Challenge
from agents.likelihoods import Likelihoods, fit_likelihoods
from eegsynth.statistical.plain import even_outcomes
from hardware import Direction

HANDS_ALIKE = np.array([[1.0, 0.8, -1.0], [0.8, 1.0, -1.0], [-0.5, -0.5, 0.7]])
PRIOR = (0.3, 0.3, 1.0, 0.05, 0.01)


def streaks(rng, count):
    return lfilter([0.8], [1, -0.6], rng.standard_normal((count, 3)), axis=0)


def calibrated(means, fold_scales=(1, 1, 1), final_scale=1):
    labels, trials = np.repeat(np.arange(90) % 3, 5), np.repeat(np.arange(90), 5)
    scores, folds = 0.5 * (means[labels] + streaks(np.random.default_rng(0), len(labels))), trials // 30
    held_out, final = softmax(scores * np.take(fold_scales, folds)[:, None]), softmax(final_scale * scores)
    return fit_likelihoods(held_out, final, labels, trials, folds, onset_s=0.5, window_s=1.5)


class Person:
    """Gives the decisions of a decoder that lags, errs in streaks and has a bias."""

    def __init__(self, means, seed, bias=(0, 0, 0)):
        self.means, self.noise = means, iter(streaks(np.random.default_rng(seed), 3000) + bias)
        self.done = [means.mean(axis=0)] * 5

    def does(self, task):
        self.done.append(self.means[task])
        return softmax(0.5 * (np.mean(self.done[-5:-2], axis=0) + next(self.noise))[None])[0]


def test_likelihoods_take_their_scale_from_the_final_decoder_and_survive_a_file():
    plain, rescaled = calibrated(HANDS_ALIKE), calibrated(HANDS_ALIKE, (0.1, 1, 0.4), 0.2)
    assert rescaled.distances == pytest.approx(plain.distances, abs=0.15)
    assert np.trace(rescaled.covariance) == pytest.approx(np.trace(plain.covariance) * 0.2**2, rel=0.2)
    assert plain.distances[0, 1] < 1 < 2 < plain.distances[0, 2]
    assert Likelihoods.from_json(plain.as_json(), 3).centres == pytest.approx(plain.centres)


@pytest.mark.parametrize("scale", [0.5, 2.0])
def test_the_scaler_undoes_a_change_of_scale(scale):
    likelihoods, rng = calibrated(HANDS_ALIKE), np.random.default_rng(1)
    scaler, decisions = NoiseScaler(likelihoods), softmax(0.5 * scale * streaks(rng, 400))
    for decision in decisions:
        scaler.update(likelihoods.whiten(decision), np.zeros(2))
    assert scaler.rescale(likelihoods.whiten(decisions)).std(axis=0) == pytest.approx(1, abs=0.2)


def test_a_decoder_at_chance_moves_no_belief():
    belief = Belief(Likelihoods.of_outcomes(even_outcomes(1 / 3, 3)), PRIOR)
    for _ in range(20):
        belief.update(np.eye(3)[0], (0, 1, 2, 0, 0))
    assert belief.posterior == pytest.approx(np.array(PRIOR) / sum(PRIOR), abs=0.02)


def test_evidence_for_one_door_does_not_count_for_the_next():
    belief = Belief(Likelihoods.of_outcomes(even_outcomes(0.9, 3)), PRIOR)
    for _ in range(9):
        belief.update(np.eye(3)[0], (0, 1, 2, 1, 1))
    assert belief.posterior[Direction.LEFT] > 0.9
    belief.transition({Direction.LEFT: {Direction.AHEAD: 1.0}}, (0, *PRIOR[1:]))
    belief.set_prior(PRIOR)
    assert belief.posterior[Direction.LEFT] < 0.3


def test_a_bias_as_large_as_the_signal_is_seen_through_once_the_task_changes():
    """The person wants left, and their output at first looks just like the class that means ahead."""
    means = 0.5 * HANDS_ALIKE
    likelihoods, found = calibrated(means), []
    for seed in range(12):
        belief, person = Belief(likelihoods, PRIOR), Person(means, seed, bias=means[2] - means[0])
        for step in range(160):
            tasks = (0, 2, 2, 2, 2) if step // 20 % 2 == 0 else (2, 2, 0, 2, 2)
            belief.update(person.does(tasks[Direction.LEFT]), tasks, moving=False)
        found.append(belief.posterior.argmax() == Direction.LEFT)
    assert sum(found) >= 10


def seconds_to_set_off(means, count, limit_s, *, resting=False, bias=(0, 0, 0), **options):
    """Give the times of so many people, with infinity for those who are still parked at the limit."""
    likelihoods = calibrated(means)

    def of(seed):
        person, rng = Person(means, seed, bias), np.random.default_rng(100 + seed)
        challenge = Challenge(likelihoods, likelihoods.centres, 3, rng, **options)
        decisions = (person.does(2 if resting else challenge.cue) for _ in range(2 * limit_s))
        heard = (challenge.update(likelihoods.whiten(decision)) for decision in decisions)
        return next((step / 2 for step, sets_off in enumerate(heard, 1) if sets_off), np.inf)

    return np.array([of(seed) for seed in range(count)])


@pytest.mark.parametrize("bias", [(0, 0, 0), (1.2, 0, 0), (0, 0, 1.2)])
def test_rest_seldom_sets_off_and_following_the_cues_soon_does(bias):
    assert np.isfinite(seconds_to_set_off(HANDS_ALIKE, 30, 90, resting=True, bias=bias)).sum() <= 3
    assert np.median(seconds_to_set_off(HANDS_ALIKE, 11, 90, bias=bias)) <= 60


def test_a_ride_begins_sooner_than_a_pause_ends_and_within_the_same_bound():
    first, later = (
        np.median(seconds_to_set_off(HANDS_ALIKE, 11, 90, begins_ride=one)) for one in (True, False)
    )
    assert first < 0.85 * later
    assert np.isfinite(seconds_to_set_off(HANDS_ALIKE, 60, 60, resting=True, begins_ride=True)).mean() <= 0.1


def test_faint_classes_set_off_in_the_end():
    assert calibrated(0.3 * HANDS_ALIKE).distances.max() < 1
    assert np.isfinite(seconds_to_set_off(0.3 * HANDS_ALIKE, 5, 400, begins_ride=True)).all()
