"""Three ways to combine features into one decision (Dornhege 2002, section 2.4)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax

from agents.decoding.estimator import Classifier, Ints, softmax
from agents.decoding.fusion.feature_bank import (
    Feature,
    Hyperparameters,
    csp_filters,
    feature_vectors,
    settings_of,
)
from agents.decoding.fusion.regularised import Linear, even_shares, held_out_scores, lda_path, separation
from hardware._common.errors import look_up
from hardware.contracts.eeg import Floats

_JUST_INVERTIBLE = 1e-6
_GAINS = np.geomspace(1e-3, 1, 31)


@dataclass(frozen=True, eq=False)
class Tuned:
    """One feature at its best setting, on a training set.

    `vectors` gives the feature of each row, with any filters fitted on the rows that it is handed.
    `path` and the `held`-out scores have one entry a regulariser, and `best` is the place of the best.
    """

    setting: Hyperparameters
    vectors: Callable[[Ints], Floats]
    path: Linear
    held: Floats
    best: int


class Fused(NamedTuple):
    """A rule on the concatenated features, and its scores of training rows that were held out."""

    rule: Linear
    held: Floats


def tune(bank: Floats, labels: Ints, feature: Feature) -> Tuned:
    """Choose a feature's setting and regulariser by cross-validation within these rows."""

    def vectors(setting: Hyperparameters, training: Ints) -> Floats:
        filters = csp_filters(bank, labels, setting, training) if feature is Feature.CSP else None
        return feature_vectors(bank, feature, setting, filters)

    settings = settings_of(feature, bank)
    held = np.array([held_out_scores(partial(vectors, setting), labels) for setting in settings])
    place, best = divmod(int(separation(held, labels).argmax()), held.shape[1])
    chosen = partial(vectors, settings[place])
    return Tuned(settings[place], chosen, lda_path(chosen(np.arange(len(bank))), labels), held[place], best)


def concat(features: Sequence[Tuned], labels: Ints) -> Fused:
    """Fit one discriminant, with one regulariser, on all features side by side."""

    def vectors(training: Ints) -> Floats:
        return np.hstack([feature.vectors(training) for feature in features])

    held = held_out_scores(vectors, labels)
    best = int(separation(held, labels).argmax())
    return Fused(lda_path(vectors(np.arange(len(labels))), labels).at(best), held[best])


def prob(features: Sequence[Tuned], labels: Ints, *, shared: bool = False) -> Fused:
    """Add the features' discriminants, which is Bayes' rule if they are independent and normal.

    The regularisers are those that suit the sum: one a feature (PROBdiff), or one `shared` (PROBsame).
    """
    grid = np.indices([len(feature.held) for feature in features]).reshape(len(features), -1)
    if shared:
        grid = grid[:, np.ptp(grid, axis=0) == 0]
    held = np.asarray(sum(feature.held[places] for feature, places in zip(features, grid, strict=True)))
    best = int(separation(held, labels).argmax())
    rules = [feature.path.at(place) for feature, place in zip(features, grid[:, best], strict=True)]
    weights, biases = zip(*rules, strict=True)
    return Fused(Linear(np.vstack(weights), np.sum(biases, axis=0)), held[best])


def meta(features: Sequence[Tuned], labels: Ints) -> Fused:
    """Fit a plain LDA on the outputs of the features' own classifiers.

    It learns from held-out outputs, since on its training rows the largest feature always looks best.
    """
    against_first = np.eye(labels.max() + 1)[:, 1:]
    against_first[0] = -1
    outputs = np.hstack([feature.held[feature.best] @ against_first for feature in features])
    top = lda_path(outputs, labels, [_JUST_INVERTIBLE]).at(0)
    mixes = [against_first @ part for part in np.split(top.weights, len(features))]
    rules = [feature.path.at(feature.best) for feature in features]
    weights = np.vstack([rule.weights @ mix for rule, mix in zip(rules, mixes, strict=True)])
    bias = top.bias + sum(rule.bias @ mix for rule, mix in zip(rules, mixes, strict=True))
    return Fused(Linear(weights, bias), top.scores(outputs))


def honest_gain(held: Floats, labels: Ints) -> float:
    """Give the factor, at most 1, under which the softmax of held-out scores has the least log loss."""
    fits = log_softmax(_GAINS[:, None, None] * held, axis=-1)[:, np.arange(len(labels)), labels]
    return float(_GAINS[(fits @ even_shares(labels)).argmax()])


class Fusion(Classifier):
    """The MRP, AR and CSP features of a `FeatureBank`, combined by "concat", "prob" or "meta".

    With `shared_regulariser`, "prob" is the paper's PROBsame, and otherwise its PROBdiff.
    """

    def __init__(self, method: str = "prob", shared_regulariser: bool = False) -> None:
        self.method = method
        self.shared_regulariser = shared_regulariser

    def fit(self, epochs: Floats, labels: NDArray[Any]) -> Self:
        methods: dict[str, Callable[[Sequence[Tuned], Ints], Fused]]
        methods = {"concat": concat, "prob": partial(prob, shared=self.shared_regulariser), "meta": meta}
        combine = look_up("fusion method", self.method, methods)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        features = [tune(epochs, codes, feature) for feature in Feature]
        rule, held = combine(features, codes)
        gain = honest_gain(held, codes)
        self.settings_ = np.array([feature.setting for feature in features])
        self.filters_ = csp_filters(epochs, codes, features[-1].setting, slice(None))
        self.coef_, self.intercept_ = gain * rule.weights, gain * rule.bias
        return self

    def predict_proba(self, epochs: Floats) -> Floats:
        parts = [
            feature_vectors(epochs, feature, Hyperparameters(*row), self.filters_)
            for feature, row in zip(Feature, self.settings_, strict=True)
        ]
        return softmax(np.hstack(parts) @ self.coef_ + self.intercept_)
