"""The Gaussian classifier of Millán 2003, section 3.

Prototypes have shape (n_classes, n_prototypes, n_features), and variances (n_classes, n_features).
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from agents.decoding.estimator import TINY, Classifier, softmax
from hardware.contracts.eeg import Floats

_BATCH = 64


def log_activations(samples: Floats, prototypes: Floats, variances: Floats) -> Floats:
    """Give log a = -(log |S| + (x - m)' S^-1 (x - m)) / 2 (eq. 2).

    The shape is (n_samples, n_classes, n_prototypes). A product of 96 Gaussians underflows, so
    activations stay logarithms until they are normalised.
    """
    scaled = prototypes / variances[:, None]
    cross = (samples @ scaled.reshape(-1, samples.shape[1]).T).reshape(-1, *prototypes.shape[:2])
    constant = (scaled * prototypes).sum(axis=-1) + np.log(variances).sum(axis=-1, keepdims=True)
    return np.asarray(cross - ((samples**2 @ (1 / variances).T)[..., None] + constant) / 2)


def class_variance(samples: Floats, prototypes: Floats) -> Floats:
    """Give the mean square distance of one class's samples from their nearest prototypes (eq. 3)."""
    offsets = samples - prototypes[nearest(samples, prototypes)]
    return np.asarray(np.einsum("nf,nf->f", offsets, offsets) / len(samples))


def prototype_step(samples: Floats, targets: Floats, prototypes: Floats, variances: Floats) -> Floats:
    """Give (t - y) S^-1 (x - m) a / A, summed over the samples (eq. 4 without its learning rate)."""
    logs = log_activations(samples, prototypes, variances)
    shares = softmax(logs).reshape(logs.shape)
    pulls = ((targets - shares.sum(axis=-1))[..., None] * shares).reshape(len(samples), -1)
    flat = pulls.T @ samples - pulls.sum(axis=0)[:, None] * prototypes.reshape(-1, samples.shape[1])
    return np.asarray(flat.reshape(prototypes.shape) / variances[:, None])


@dataclass(eq=False, repr=False)
class Gaussian(Classifier):
    """A few Gaussian prototypes a class, which share a diagonal covariance.

    An epoch is a row of consecutive samples, shape (n_epochs, n_samples, ...). Each sample is fitted on
    its own, and an epoch's posterior comes from the class-conditional densities averaged over them.

    Features are standardised, so `learning_rate` and `variance_floor` have no unit. The descent draws
    `n_draws` samples in each of `n_passes`, equally from all classes, and its rate falls to zero.
    The floor is added to equation 3: a diagonal covariance counts correlated features as separate
    evidence, and without it the posterior would pass the threshold too readily.
    """

    n_prototypes: int = 4
    learning_rate: float = 0.005
    n_passes: int = 10
    n_draws: int = 4096
    variance_floor: float = 0.7
    random_state: int = 0

    def fit(self, epochs: Floats, labels: NDArray[Any]) -> Self:
        self.classes_, codes = np.unique(labels, return_inverse=True)
        samples, codes = _samples(epochs), codes.repeat(epochs.shape[1])
        self.mean_, self.scale_ = samples.mean(axis=0), samples.std(axis=0) + np.finfo(float).eps
        samples = (samples - self.mean_) / self.scale_
        by_class = [samples[codes == code] for code in range(len(self.classes_))]
        rng = np.random.default_rng(self.random_state)
        self.prototypes_ = np.array([self_organising_map(own, self.n_prototypes) for own in by_class])
        self.variances_ = self._variances(by_class)
        targets, chances = np.eye(len(by_class))[codes], 1 / (len(by_class) * np.bincount(codes)[codes])
        for rate in np.linspace(self.learning_rate, 0, self.n_passes, endpoint=False):
            for batch in rng.choice(len(samples), (max(self.n_draws // _BATCH, 1), _BATCH), p=chances):
                step = prototype_step(samples[batch], targets[batch], self.prototypes_, self.variances_)
                self.prototypes_ += rate * step
            self.variances_ = self._variances(by_class)
        return self

    def predict_proba(self, epochs: Floats) -> Floats:
        """Apply equation 1 to the activations summed over each epoch's samples."""
        samples = (_samples(epochs) - self.mean_) / self.scale_
        logs = log_activations(samples, self.prototypes_, self.variances_)
        shares = softmax(logs.reshape(len(epochs), -1))
        return np.asarray(shares.reshape(len(epochs), -1, *logs.shape[1:]).sum(axis=(1, 3)))

    def _variances(self, by_class: list[Floats]) -> Floats:
        variances = [class_variance(*pair) for pair in zip(by_class, self.prototypes_, strict=True)]
        return np.array(variances) + self.variance_floor


def _samples(epochs: Floats) -> Floats:
    return epochs.reshape(epochs.shape[0] * epochs.shape[1], -1)


_WIDTHS = np.geomspace(1.0, 0.25, 8)  # of the neighbourhood in each round, in steps of the grid


def self_organising_map(samples: Floats, n_units: int) -> Floats:
    """Give the units of Kohonen's batch map on a square grid, shape (n_units, n_features).

    Each round moves unit i to sum h(i, c(x)) x / sum h(i, c(x)), where c(x) is the unit nearest to
    sample x and h is a Gaussian of the distance on the grid, which narrows from round to round.
    The grid starts in the plane of the two leading principal components, so it cannot start twisted.
    """
    grid = np.column_stack(np.divmod(np.arange(n_units), math.ceil(math.sqrt(n_units))))
    apart = ((grid[:, None] - grid) ** 2).sum(axis=-1)
    centred = samples - samples.mean(axis=0)
    values, vectors = np.linalg.eigh(centred.T @ centred / len(samples))
    plane = (vectors * np.sqrt(values.clip(0))).T[::-1][:2]
    units: Floats = samples.mean(axis=0) + (grid - grid.mean(axis=0))[:, : len(plane)] @ plane
    for width in _WIDTHS:
        pull = np.exp(-apart / (2 * width**2))[:, nearest(samples, units)] + TINY
        units = pull @ samples / pull.sum(axis=1, keepdims=True)
    return units


def nearest(samples: Floats, units: Floats) -> NDArray[np.intp]:
    """Give the index of the unit nearest to each sample."""
    return np.asarray(((units**2).sum(axis=1) - 2 * samples @ units.T).argmin(axis=1))
