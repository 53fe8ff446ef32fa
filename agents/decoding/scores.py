"""How well a decoder did on trials that it was not fitted on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.decoding.estimator import Ints
from hardware.contracts.eeg import Floats

SIGNIFICANCE = 0.05
"""The `p_value` up to which a score counts as clearly above chance."""


@dataclass(frozen=True, eq=False)
class Scores:
    """A calibration's figures. Every share is a mean over classes, so a frequent class earns nothing.

    `trials` counts independent trials: the pieces of a long one are one, and uneven lengths make it fewer.
    `confusion` counts windows by true class (rows) and most likely class. `outcomes` gives for each
    true class the share of each decision at the threshold, with unknown in the last column.
    Where the classes were chosen on these same trials, both flatter the decoder. `selection` then tells of
    the choice, as JSON, and its nested "accuracy" stands in for that of the confusion.
    They are not `cross_validated` if a frozen estimator may have seen the trials, or if a class is one file
    or one stretch, which no fold can hold out.
    """

    classes: tuple[str, ...]
    channels: tuple[str, ...]
    trials: int
    folds: int
    confusion: Ints
    outcomes: Floats
    auc: float | None
    selection: Mapping[str, Any] | None = None
    cross_validated: bool = True

    @property
    def accuracy(self) -> float:
        """The share of windows whose most likely class is the true one, with no rejection."""
        if self.selection:
            return float(self.selection["accuracy"])
        return float(np.mean(self.confusion.diagonal() / self.confusion.sum(axis=1)))

    @property
    def chance(self) -> float:
        return 1 / len(self.classes)

    @property
    def unknown_rate(self) -> float:
        return float(self.outcomes[:, -1].mean())

    @property
    def error_rate(self) -> float:
        return float((self.outcomes[:, :-1].sum(axis=1) - self.outcomes.diagonal()).mean())

    @property
    def p_value(self) -> float:
        """The binomial probability that guessing does as well.

        It counts trials, not their overlapping windows, and fewer of them where classes are uneven:
        as many as give a plain share the variance of this mean over classes.
        """
        from scipy.special import betainc

        shares = self.confusion.sum(axis=1) / self.confusion.sum()
        count = self.trials * len(shares) ** 2 / np.sum(1 / shares)
        hits = self.accuracy * count
        return float(betainc(hits, count - hits + 1, self.chance)) if hits else 1.0

    def as_json(self) -> dict[str, Any]:
        return {
            "classes": list(self.classes),
            "channels": list(self.channels),
            "trials": self.trials,
            "folds": self.folds,
            "cross_validated": self.cross_validated,
            "accuracy": self.accuracy,
            "chance": self.chance,
            "p_value": self.p_value,
            "confusion": self.confusion.tolist(),
            "auc": self.auc,
            "error_rate": self.error_rate,
            "unknown_rate": self.unknown_rate,
            "outcomes": self.outcomes.tolist(),
            **({"selection": self.selection} if self.selection else {}),
        }


def decide(probabilities: Floats, threshold: float) -> int | None:
    """Choose the most likely class if its probability passes the threshold (Mano 2013, eq. 23)."""
    best = int(probabilities.argmax())
    return best if probabilities[best] > threshold else None


def tally(labels: Ints, probabilities: Floats, threshold: float) -> tuple[Ints, Floats, float | None]:
    """Give the confusion, the outcomes and, for two classes, the area under the ROC curve."""
    from sklearn.metrics import roc_auc_score

    n_classes = probabilities.shape[1]
    choices = (decide(row, threshold) for row in probabilities)
    decisions = _count(labels, [n_classes if one is None else one for one in choices], n_classes)
    confusion = _count(labels, probabilities.argmax(axis=1).tolist(), n_classes)[:, :-1]
    auc = float(roc_auc_score(labels, probabilities[:, 1])) if n_classes == 2 else None
    return confusion, decisions / decisions.sum(axis=1, keepdims=True), auc


def _count(labels: Ints, columns: Sequence[int], n_classes: int) -> Ints:
    counts = np.zeros((n_classes, n_classes + 1), dtype=np.int64)
    np.add.at(counts, (labels, np.array(columns)), 1)
    return counts
