"""What the policy is given: the flat observation, read in the light of the person's calibration."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.contract import Setup
from agents.control.flat import HISTORY, SECTORS
from agents.likelihoods import Likelihoods, log_ratios
from hardware.contracts.eeg import Floats

_SPANS = (1, 3, HISTORY)  # decisions
_MEANS = np.array([np.arange(HISTORY) < span for span in _SPANS]) / np.array(_SPANS)[:, None]


class Readout(NamedTuple):
    """How to read one person's decoder; or several people's, along a first axis.

    A decision's log ratios, times `weights` plus `offsets`, are each class's log likelihood.
    `skill` is the d' between each two classes, and the lag in seconds.
    """

    weights: Floats
    offsets: Floats
    skill: Floats


def readout_for(setup: Setup) -> Readout:
    """Where calibration gave no likelihoods, the probabilities are taken at their word."""
    count = len(setup.classes)
    known = setup.likelihoods or Likelihoods.of_outcomes(setup.outcomes)
    weights, offsets = known.linear() if known.graded else (np.eye(count), np.zeros(count))
    return Readout(weights, offsets, np.append(known.distances[np.triu_indices(count, 1)], known.lag_s))


def policy_inputs(observations: NDArray[Any], readouts: Readout, last_actions: Floats) -> NDArray[np.float32]:
    """Give the inputs of n riders, each of a size near 1. Every argument has a row a rider."""
    n, count = readouts.offsets.shape
    first = observations.shape[1] - 1 - HISTORY * count
    ratios = log_ratios(observations[:, first:-1].reshape(n, HISTORY, count))
    said = np.abs(ratios) @ np.ones((count, 1)) > 1e-6  # even probabilities stand for no decision
    logs = (ratios @ readouts.weights + readouts.offsets[:, None]) * said @ (np.eye(count) - 1 / count)
    parts = (
        4 * observations[:, :SECTORS] - 2,
        observations[:, first - 2 : first],
        (_MEANS @ np.arcsinh(logs)).reshape(n, -1),
        np.log1p(readouts.skill) - 1,
        last_actions,
    )
    return np.concatenate(parts, axis=1, dtype=np.float32)
