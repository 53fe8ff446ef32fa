"""What the policy is given: the flat observation, read in the light of the person's calibration."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.contract import Setup
from agents.control.copilot import likelihoods_of
from agents.control.flat import HISTORY, SECTORS
from agents.control.learned.stopping import StopMonitor
from agents.likelihoods import log_ratios
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats

_SPANS = (1, 3, HISTORY)  # decisions
_MEANS = np.array([np.arange(HISTORY) < span for span in _SPANS]) / np.array(_SPANS)[:, None]
_TRENDS_S = np.array([5.0, 20.0, 80.0])  # time constants; the memory's gradient reaches back only 12 s
_SETTING_OFF_S = 3.0  # about as long as decisions still show the answer to a question, or a cue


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
    known = likelihoods_of(setup)
    weights, offsets = known.linear() if known.graded else (np.eye(count), np.zeros(count))
    return Readout(weights, offsets, np.append(known.distances[np.triu_indices(count, 1)], known.lag_s))


def input_size(n_classes: int, *, trends: bool = True) -> int:
    """Count the inputs. A policy of format 1 reads only those before the `trends`."""
    present = SECTORS + 2 + len(_SPANS) * n_classes + n_classes * (n_classes - 1) // 2 + 1 + 2
    return present + trends * (len(_TRENDS_S) * (n_classes + 2) + 3)


class Inputs:
    """Makes the inputs of several riders, each of a size near 1. Every array has a row a rider.

    They are the ranges, the velocity, means of the last decisions' log likelihoods, the person's skill and
    the last action; then running means of the log likelihoods and the velocity, and the `monitor`'s state.

    Attributes:
        actions: The last ones, which the caller writes.
        monitor: What tells when each chair must ask whether to stop. The caller resets it once it has.
    """

    def __init__(self, people: Sequence[Setup], n_riders: int) -> None:
        self._readouts = Readout(*map(np.array, zip(*map(readout_for, people), strict=True)))
        self._trends = np.zeros((n_riders, len(_TRENDS_S), len(people[0].classes) + 2))
        self._top_m_s = people[0].robot.max_speed_m_s
        self.actions = np.zeros((n_riders, 2))
        self.monitor = StopMonitor([likelihoods_of(setup) for setup in people], n_riders)

    def reset(self, riders: NDArray[np.bool_]) -> None:
        """Begin a new ride."""
        self._trends[riders] = self.actions[riders] = 0
        self.monitor.reset(riders)

    def update(self, observations: NDArray[Any], people: NDArray[np.int64]) -> NDArray[np.float32]:
        """Take in the next flat observations, with the index of each rider's person."""
        weights, offsets, skill = (part[people] for part in self._readouts)
        n, count = offsets.shape
        first = observations.shape[1] - 1 - HISTORY * count
        ratios = log_ratios(observations[:, first:-1].reshape(n, HISTORY, count))
        said = np.abs(ratios) @ np.ones((count, 1)) > 1e-6  # even probabilities stand for no decision
        logs = (ratios @ weights + offsets[:, None]) * said @ (np.eye(count) - 1 / count)
        evidence = np.arcsinh(logs)
        velocities = observations[:, first - 2 : first]
        newest = np.column_stack([evidence[:, 0], velocities])
        self._trends += (newest[:, None] - self._trends) * (SELF_PACED_S / _TRENDS_S[:, None])
        monitor = self.monitor
        monitor.update(observations[:, first : first + count], velocities[:, 0] * self._top_m_s, people)
        parts = (
            4 * observations[:, :SECTORS] - 2,
            velocities,
            (_MEANS @ evidence).reshape(n, -1),
            np.log1p(skill) - 1,
            self.actions,
            2 * self._trends.reshape(n, -1),
            np.column_stack(
                [monitor.kept_up, monitor.overdue, 2 * np.exp(-monitor.driven_s / _SETTING_OFF_S)]
            ),
        )
        return np.concatenate(parts, axis=1, dtype=np.float32)
