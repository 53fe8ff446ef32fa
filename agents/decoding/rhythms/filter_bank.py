"""A tangent space for each band, with calibrated probabilities. It is made for a few dozen trials.

Nothing below 6 Hz is read, whatever the band-pass, since slow waves tell where the eyes went. Re-centring on
the running mean and adding other people's discriminants were both tried, and neither helped clearly.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from agents.decoding.estimator import TINY, Classifier, Ints, softmax
from agents.decoding.preprocessing.covariance import of_eigenvalues, shrink
from agents.decoding.rhythms.bands import band_scores, calibrated_discriminant
from agents.decoding.rhythms.riemann import tangent_vectors
from hardware.contracts.eeg import Floats

_ENOUGH = 300  # windows for a mean; beyond that they mostly overlap
_STEPS = 3


def centring(matrices: Floats) -> Floats:
    """Give M^-1/2 for the Riemannian mean M, by a few fixed-point steps from the log-Euclidean mean."""
    mean = of_eigenvalues(np.exp, of_eigenvalues(np.log, matrices).mean(axis=0))
    for _ in range(_STEPS):
        root = of_eigenvalues(np.sqrt, mean)
        whitener = np.linalg.inv(root)
        step = of_eigenvalues(np.log, whitener @ matrices @ whitener).mean(axis=0)
        mean = root @ of_eigenvalues(np.exp, step) @ root
    return of_eigenvalues(lambda values: values**-0.5, mean)


class FilterBank(Classifier):
    """Each band's covariance as a direction in its tangent space, then `calibrated_discriminant`.

    Its epochs are `band_covariances`. Tangent vectors are cut to length 1, so an artefact, which lies
    far from all classes, counts for no more than an ordinary window.
    """

    def __init__(self, shrinkage: float = 0.003) -> None:
        self.shrinkage = shrinkage

    def fit(self, epochs: Floats, labels: NDArray[Any], runs: Ints | None = None) -> Self:
        self.classes_, numbers = np.unique(labels, return_inverse=True)
        sample = shrink(epochs[:: len(epochs) // _ENOUGH + 1], self.shrinkage)
        self.whiteners_ = np.array([centring(band) for band in sample.swapaxes(0, 1)])
        self.weights_, self.intercepts_ = calibrated_discriminant(self.directions(epochs), numbers, runs)
        return self

    def directions(self, epochs: Floats) -> Floats:
        """Give the unit tangent vectors, shape (n_epochs, n_bands, n_features)."""
        vectors = tangent_vectors(shrink(epochs, self.shrinkage), self.whiteners_)
        if vectors.shape[-1] == 1:  # one channel has a power, and no direction
            return vectors
        return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + TINY))

    def predict_proba(self, epochs: Floats) -> Floats:
        return softmax(band_scores(self.directions(epochs), self.weights_, self.intercepts_))
