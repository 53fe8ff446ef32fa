"""Feature selection by canonical variates analysis (Millán 2008, section 3.1)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from agents.decoding.estimator import TINY, Ints
from agents.decoding.preprocessing.covariance import shrink
from agents.decoding.rhythms.gaussian import Gaussian
from hardware.contracts.eeg import Floats

_STRIDE = 4  # Closer samples share most of their EEG, and add only cost to the analysis.


def discrimination_index(by_class: list[Floats], shrinkage: float = 0.0) -> tuple[Floats, float]:
    """Give each channel's share D, in percent, in one band's separation, and that separation (eq. 1).

    `by_class` holds the band's powers, (n_samples, n_channels) a class. The canonical variates are the
    leading eigenvectors of W^-1 B, with classes weighing the same; the separation is the sum of their
    eigenvalues. With T the correlations of channels and variates, summed over the classes, and g the
    eigenvalues scaled to sum to 1, D_e = 100 sum_u g_u t_eu^2 / sum_e sum_u g_u t_eu^2.
    """
    scatters = np.array([np.cov(own.T, bias=True) for own in by_class])
    between = np.cov(np.array([own.mean(axis=0) for own in by_class]).T, bias=True)
    values, vectors = eigh(between, shrink(scatters.mean(axis=0), shrinkage))
    values, vectors = values[1 - len(by_class) :].clip(0), vectors[:, 1 - len(by_class) :]
    covariances = scatters @ vectors
    spreads = np.einsum("kee->ke", scatters)[..., None] * (vectors * covariances).sum(axis=1, keepdims=True)
    structure = (covariances / np.sqrt(np.abs(spreads) + TINY)).sum(axis=0)
    index = structure**2 @ values
    return 100 * index / (index.sum() + TINY), float(values.sum())


def sessions(labels: NDArray[Any], runs: Ints) -> Ints:
    """Group consecutive runs until each group holds every class, and give each epoch's group.

    Where that leaves one group, the two are the earlier and the later half of each class.
    """
    classes = set(labels.tolist())
    groups, complete = np.zeros(len(labels), dtype=np.int64), 0
    for run in np.unique(runs):
        groups[runs == run] = complete
        complete += set(labels[(groups == complete) & (runs <= run)].tolist()) == classes
    if complete > 1:
        return np.minimum(groups, complete - 1)
    for label in classes:
        own = np.flatnonzero(labels == label)
        groups[own] = 2 * np.arange(len(own)) // len(own)
    return groups


def separations(epochs: Floats, labels: NDArray[Any], shrinkage: float) -> Floats:
    """Give each feature's part in the separation of the classes, shape (n_channels, n_bands).

    D sums to 100 in every band, however useless the band, so it is multiplied by the band's separation.
    """
    by_class = [epochs[labels == label].reshape(-1, *epochs.shape[2:]) for label in np.unique(labels)]
    bands = (
        discrimination_index([own[..., band] for own in by_class], shrinkage)
        for band in range(epochs.shape[-1])
    )
    return np.column_stack([index / 100 * separation for index, separation in bands])


@dataclass(eq=False, repr=False)
class CVAGaussian(Gaussian):
    """The Gaussian classifier on the `n_features` pairs of channel and band that separate best and steadily.

    Epochs have shape (n_epochs, n_samples, n_channels, n_bands). A feature's merit is the geometric mean
    of its separation in each session, so one session without it spoils it. It is capped by the separation
    in all sessions together, which is low if the feature changes its direction between them.
    """

    variance_floor: float = 0.1
    n_features: int = 32
    shrinkage: float = 0.05

    def fit(self, epochs: Floats, labels: NDArray[Any], runs: Ints | None = None) -> Self:
        """Fit on epochs in order of time. Without `runs`, the run of each epoch, all are of one run."""
        groups = sessions(labels, np.zeros(len(labels), dtype=np.int64) if runs is None else runs)
        sparse = epochs[:, ::_STRIDE]
        each = [
            separations(sparse[groups == g], labels[groups == g], self.shrinkage) for g in np.unique(groups)
        ]
        steady = np.exp(np.log(np.array(each) + TINY).mean(axis=0))
        self.merits_ = np.minimum(steady, separations(sparse, labels, self.shrinkage))
        self.selected_ = np.argsort(-self.merits_, axis=None, kind="stable")[: self.n_features]
        return super().fit(self._select(epochs), labels)

    def predict_proba(self, epochs: Floats) -> Floats:
        return super().predict_proba(self._select(epochs))

    def _select(self, epochs: Floats) -> Floats:
        return epochs.reshape(*epochs.shape[:2], -1).take(self.selected_, axis=-1)
