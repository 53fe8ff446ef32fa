"""A person and their self-paced decoder as one statistical model, in kernels that a batch can run.

The decoder's scores, whose softmax it puts out, are

    scores = sum_k share_k means_k + mixing (noise + drift + shift).

`share_k` is the part of the decoder's window that task k filled, which makes the lag. `noise` is summed over
the same overlapping windows, which makes streaks. `drift` wanders slowly, and `shift` lasts an episode.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hardware._common.compiled import Record, kernel, normal
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import CLASS_COUNTS, SELF_PACED_S
from hardware.contracts.eeg import Floats

MOST_CLASSES = max(CLASS_COUNTS)
IDLE = UNKNOWN = -1
BEAT = round(SELF_PACED_S / PERIOD_S)
"""The control periods between two decisions."""
DRIFT_S = 60.0
"""The time constant of the drift."""

_PERIODS = 128  # of tasks remembered; a power of two
_WINDOWS = 16  # that may overlap; a power of two
_DRIFT_KEPT = math.exp(-SELF_PACED_S / DRIFT_S)
_DRIFT_NEW = math.sqrt(1 - _DRIFT_KEPT**2)

HABITS = np.dtype(
    [
        ("classes", np.int64),
        ("delay", np.int64),  # periods from a change of task until it begins to show
        ("rise", np.int64),  # periods from then until it shows in full
        ("overlap", np.int64),  # decisions that share a piece of noise
        ("means", np.float64, (MOST_CLASSES + 1, MOST_CLASSES)),  # scores by task; the last row is idling
        ("mixing", np.float64, (MOST_CLASSES, MOST_CLASSES)),  # from standard normal noise to scores
        ("persistence", np.float64),  # correlation of successive pieces of noise
        ("piece", np.float64),  # the weight of a piece, at which the sum has variance 1
        ("drift", np.float64),  # deviations, in those of the noise
        ("shift", np.float64),
        ("sharpness", np.float64),  # multiplies the scores before the softmax
        ("threshold", np.float64),  # the probability that a choice must pass
        ("silent", np.bool_),  # whether idling gives even probabilities and no choice
    ],
    align=True,
)
"""One person's parameters."""

MOOD = np.dtype(
    [
        ("period", np.int64),
        ("beat", np.int64),
        ("shown", np.int64, (MOST_CLASSES + 1,)),  # periods of each task within the window
        ("pieces", np.float64, (_WINDOWS, MOST_CLASSES)),
        ("drift", np.float64, (MOST_CLASSES,)),
        ("shift", np.float64, (MOST_CLASSES,)),
        ("tasks", np.int8, (_PERIODS,)),
    ],
    align=True,
)
"""One person's running state."""


def habits_of(
    means: Floats,
    idle: Floats | None,
    covariance: Floats,
    *,
    delay_s: float = 0.0,
    window_s: float = 0.0,
    persistence: float = 0.0,
    drift: float = 0.0,
    shift: float = 0.0,
    sharpness: float = 1.0,
    threshold: float = 0.0,
) -> Record:
    """Give the `HABITS` of scores with these `means` by task, shape (n_classes, n_classes).

    `idle` holds the mean scores without a task. With None, the decoder is silent then.
    """
    habits, count = np.zeros(1, HABITS)[0], len(means)
    rise = int(np.clip(round(window_s / PERIOD_S), 1, _PERIODS // 2))
    overlap = int(np.clip(round(window_s / SELF_PACED_S), 1, _WINDOWS - 1))
    variances, axes = np.linalg.eigh(covariance)
    habits["means"][:count, :count] = means
    habits["means"][IDLE, :count] = 0.0 if idle is None else idle
    habits["mixing"][:count, :count] = axes * np.sqrt(variances.clip(0)) @ axes.T
    numbers = {
        "classes": count,
        "delay": min(round(delay_s / PERIOD_S), _PERIODS - 1 - rise),
        "rise": rise,
        "overlap": overlap,
        "persistence": persistence,
        "piece": summed_covariance(persistence, overlap, 0) ** -0.5,
        "drift": drift,
        "shift": shift,
        "sharpness": sharpness,
        "threshold": threshold,
        "silent": idle is None,
    }
    for name, number in numbers.items():
        habits[name] = number
    return habits


def summed_covariance(persistence: float, overlap: int, lag: int) -> float:
    """Give the covariance of two sums of `overlap` successive pieces of noise, `lag` decisions apart."""
    places = np.arange(overlap)
    return float(np.sum(persistence ** np.abs(places[:, None] - places + lag)))


@kernel
def wake(habits: Record, mood: Record, dice: Record) -> None:
    """Begin an episode, after a long time without a task."""
    mood["period"] = mood["beat"] = 0
    for period in range(_PERIODS):
        mood["tasks"][period] = IDLE
    for task in range(MOST_CLASSES):
        mood["shown"][task] = 0
    mood["shown"][IDLE] = habits["rise"]
    for axis in range(habits["classes"]):
        mood["pieces"][0, axis] = normal(dice)
        mood["drift"][axis] = normal(dice)
        mood["shift"][axis] = normal(dice)
    for _ in range(habits["overlap"] - 1):
        _stir(habits, mood, dice)


@kernel
def think(habits: Record, mood: Record, task: int, dice: Record) -> None:
    """Spend one control period on a class's task, or on `IDLE`."""
    mood["period"] += 1
    tasks, entering = mood["tasks"], mood["period"] - habits["delay"]
    tasks[mood["period"] & (_PERIODS - 1)] = task
    mood["shown"][tasks[entering & (_PERIODS - 1)]] += 1
    mood["shown"][tasks[(entering - habits["rise"]) & (_PERIODS - 1)]] -= 1


@kernel
def decide(habits: Record, mood: Record, dice: Record, probabilities: Floats) -> int:
    """Fill in each class's probability, and give the class chosen or `UNKNOWN`."""
    count = habits["classes"]
    if habits["silent"] and mood["shown"][IDLE] == habits["rise"]:
        for one in range(count):
            probabilities[one] = 1 / count
        return UNKNOWN
    _stir(habits, mood, dice)
    _score(habits, mood, probabilities)
    best = 0
    for one in range(1, count):
        if probabilities[one] > probabilities[best]:
            best = one
    top, total = probabilities[best], 0.0
    for one in range(count):
        probabilities[one] = math.exp(habits["sharpness"] * (probabilities[one] - top))
        total += probabilities[one]
    for one in range(count):
        probabilities[one] /= total
    return best if probabilities[best] > habits["threshold"] else UNKNOWN


@kernel
def _stir(habits: Record, mood: Record, dice: Record) -> None:
    """Draw the next piece of noise, and a step of the drift."""
    pieces, kept = mood["pieces"], habits["persistence"]
    last, fresh = mood["beat"] & (_WINDOWS - 1), math.sqrt(1 - kept * kept)
    mood["beat"] += 1
    for axis in range(habits["classes"]):
        pieces[mood["beat"] & (_WINDOWS - 1), axis] = kept * pieces[last, axis] + fresh * normal(dice)
        mood["drift"][axis] = _DRIFT_KEPT * mood["drift"][axis] + _DRIFT_NEW * normal(dice)


@kernel
def _score(habits: Record, mood: Record, scores: Floats) -> None:
    count, means, shown = habits["classes"], habits["means"], mood["shown"]
    for one in range(count):
        total = shown[IDLE] * means[IDLE, one]
        for task in range(count):
            total += shown[task] * means[task, one]
        scores[one] = total / habits["rise"]
    for axis in range(count):
        noise = habits["drift"] * mood["drift"][axis] + habits["shift"] * mood["shift"][axis]
        for age in range(habits["overlap"]):
            noise += habits["piece"] * mood["pieces"][(mood["beat"] - age) & (_WINDOWS - 1), axis]
        for one in range(count):
            scores[one] += habits["mixing"][one, axis] * noise


@kernel
def follow(
    habits: Record, mood: Record, dice: Record, tasks: NDArray[np.int64], probabilities: Floats
) -> None:
    """Play an episode with a task for each period, and fill in a row of `probabilities` for each decision."""
    wake(habits, mood, dice)
    for period in range(len(tasks)):
        think(habits, mood, tasks[period], dice)
        if (period + 1) % BEAT == 0:
            decide(habits, mood, dice, probabilities[period // BEAT])


def new_mood() -> Record:
    return np.zeros(1, MOOD)[0]
