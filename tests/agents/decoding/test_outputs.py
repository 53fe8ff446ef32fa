import logging
import os

import mne
import numpy as np
import pytest
from mne.decoding import CSP, Vectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from agents.decoding.custom import Custom, Method
from hardware._common.errors import InputError, noting_warnings


def trials(n_classes):
    labels = np.arange(12 * n_classes) % n_classes
    epochs = np.random.default_rng(0).normal(size=(len(labels), 5, 8))
    epochs[np.arange(len(labels)), labels] += 1
    return epochs, labels


def fitted(model, epochs, labels, tasks=()):
    with noting_warnings(shown=False):
        return Custom(Method("object:mine", model), 128, list("abcde"), tasks=tasks).fit(epochs, labels)


def svm(shape):
    return make_pipeline(Vectorizer(), SVC(kernel="linear", decision_function_shape=shape))


class Wrapped:
    def __init__(self, shape, sign=1):
        self.inner, self.sign = svm(shape), sign

    def fit(self, epochs, labels):
        self.inner.fit(epochs, labels)

    def predict(self, epochs):
        return self.inner.predict(epochs)

    def decision_function(self, epochs):
        return self.sign * self.inner.decision_function(epochs)


@pytest.mark.parametrize("n_classes", [2, 3, 4])
@pytest.mark.parametrize(
    "make", [svm, Wrapped, lambda shape: GridSearchCV(svm(shape), {"svc__C": [1]}, cv=2)]
)
def test_scores_of_pairs_give_the_probabilities_that_scores_of_classes_do(make, n_classes):
    epochs, labels = trials(n_classes)
    pairs, usual = (fitted(make(shape), epochs, labels).predict_proba(epochs) for shape in ("ovo", "ovr"))
    np.testing.assert_allclose(pairs, usual)
    assert (pairs.argmax(axis=1) == labels).all()


def test_scores_that_contradict_the_predictions_are_not_used():
    epochs, labels = trials(3)
    distances = fitted(Wrapped("ovr", sign=-1), epochs, labels)
    assert (distances.predict_proba(epochs).argmax(axis=1) == labels).all()


def test_a_frozen_svm_of_pairs_asks_for_its_codes_and_then_follows_them():
    epochs, labels = trials(3)
    tasks, model = (
        ("left_hand", "right_hand", "feet"),
        FrozenEstimator(svm("ovo").fit(epochs, (labels + 1) % 3 + 1)),
    )
    with pytest.raises(InputError, match="Say which is which"):
        fitted(model, epochs, labels, tasks)
    model.class_names = {1: "feet", 2: "left_hand", 3: "right_hand"}
    assert (fitted(model, epochs, labels, tasks).predict_proba(epochs).argmax(axis=1) == labels).all()


def test_mne_steps_log_nothing_and_the_users_level_is_kept(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("mne"), "handlers", [caplog.handler])
    epochs, labels = trials(2)
    model, environment = make_pipeline(CSP(2), SVC()), dict(os.environ)
    with mne.use_log_level("info"):
        fitted(model, epochs, labels).predict_proba(epochs)
        assert not caplog.records and os.environ == environment
        model.fit(epochs, labels)
        assert caplog.records
