"""Logistic regression in the tangent space of covariance matrices."""

from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from agents.decoding.estimator import Classifier, softmax
from agents.decoding.preprocessing.covariance import covariances, of_eigenvalues, shrink
from hardware.contracts.eeg import Floats


def tangent_vectors(matrices: Floats, whitener: Floats) -> Floats:
    """Give the upper triangle of log(W C W), with W = M^-1/2 at the reference point M.

    Entries off the diagonal count sqrt(2), so a vector's length is the Riemannian distance from M.
    This is pyRiemann's `tangent_space`, written out so that a saved decoder starts without that import.
    """
    logs = of_eigenvalues(np.log, whitener @ matrices @ whitener)
    cells, weights = _upper_triangle(whitener.shape[-1])
    return np.asarray(logs.reshape(*logs.shape[:-2], -1).take(cells, axis=-1) * weights)


@cache
def _upper_triangle(size: int) -> tuple[NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1, np.sqrt(2))


class Riemann(Classifier):
    """Shrunk covariances, mapped to the tangent space at their Riemannian mean, then logistic regression.

    Epochs must be band-passed. Classes weigh the same however many trials they have.
    """

    def __init__(self, shrinkage: float = 0.001, inverse_penalty: float = 1.0) -> None:
        self.shrinkage = shrinkage
        self.inverse_penalty = inverse_penalty

    def fit(self, epochs: Floats, labels: NDArray[Any]) -> Self:
        from pyriemann.geometry.base import invsqrtm
        from pyriemann.geometry.mean import mean_riemann
        from sklearn.linear_model import LogisticRegression

        matrices = shrink(covariances(epochs), self.shrinkage)
        self.whitener_ = invsqrtm(mean_riemann(matrices, tol=1e-4))
        model = LogisticRegression(C=self.inverse_penalty, class_weight="balanced", max_iter=1000)
        model.fit(tangent_vectors(matrices, self.whitener_), labels)
        self.classes_, self.coef_, self.intercept_ = model.classes_, model.coef_, model.intercept_
        return self

    def predict_proba(self, epochs: Floats) -> Floats:
        vectors = tangent_vectors(shrink(covariances(epochs), self.shrinkage), self.whitener_)
        return softmax(vectors @ self.coef_.T + self.intercept_)
