"""A person and their self-paced decoder as one statistical model, in kernels that a batch can run.

The decoder's scores, whose softmax it puts out, are

    scores = scale (strength sum_k share_k means_k + mixing (noise + drift + shift)).

`share_k` is the part of the decoder's window that task k filled, which makes the lag. `noise` is summed over
the same overlapping windows, which makes streaks. `drift` wanders slowly. `shift` lasts an episode, and so
do `strength` and `scale`, which are 1 but for the person's `variability`.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from eegsynth.statistical.schema import DRIFT_S, ScoreModel, Session
from hardware._common.compiled import Record, kernel, kernel_rng, normal
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import CLASS_COUNTS, SELF_PACED_S, Evidence, Flash, KeyPress
from hardware.contracts.eeg import Floats

Intent = Callable[[], int | None]
"""Gives the class whose task the person is doing, or None while they idle."""

MOST_CLASSES = max(CLASS_COUNTS)
IDLE = UNKNOWN = -1
BEAT = round(SELF_PACED_S / PERIOD_S)
"""The control periods between two decisions."""

_PERIODS = 128  # of tasks remembered; a power of two
_WINDOWS = 16  # that may overlap; a power of two

PARAMETERS = np.dtype(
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
        ("variability", np.float64),  # the deviation of log strength and of log scale
        ("drift_kept", np.float64),  # correlation of the drift at successive decisions
        ("sharpness", np.float64),  # multiplies the scores before the softmax
        ("threshold", np.float64),  # the probability that a choice must pass
        ("silent", np.bool_),  # whether idling gives even probabilities and no choice
    ],
    align=True,
)
"""One person's parameters."""

SCORE_STATE = np.dtype(
    [
        ("period", np.int64),
        ("beat", np.int64),
        ("shown", np.int64, (MOST_CLASSES + 1,)),  # periods of each task within the window
        ("pieces", np.float64, (_WINDOWS, MOST_CLASSES)),
        ("drift", np.float64, (MOST_CLASSES,)),
        ("shift", np.float64, (MOST_CLASSES,)),
        ("strength", np.float64),
        ("scale", np.float64),
        ("tasks", np.int8, (_PERIODS,)),
    ],
    align=True,
)
"""One person's running state."""


def score_parameters(
    means: Floats,
    idle: Floats | None,
    covariance: Floats,
    *,
    delay_s: float = 0.0,
    window_s: float = 0.0,
    persistence: float = 0.0,
    drift: float = 0.0,
    drift_s: float = DRIFT_S,
    shift: float = 0.0,
    variability: float = 0.0,
    sharpness: float = 1.0,
    threshold: float = 0.0,
) -> Record:
    """Give the `PARAMETERS` of scores with these `means` by task, shape (n_classes, n_classes).

    `idle` holds the mean scores without a task. With None, the decoder is silent then.
    """
    parameters = np.zeros(1, PARAMETERS)[0]
    count = len(means)
    rise = int(np.clip(round(window_s / PERIOD_S), 1, _PERIODS // 2))
    overlap = int(np.clip(round(window_s / SELF_PACED_S), 1, _WINDOWS - 1))
    variances, axes = np.linalg.eigh(covariance)
    parameters["means"][:count, :count] = means
    parameters["means"][IDLE, :count] = 0.0 if idle is None else idle
    parameters["mixing"][:count, :count] = axes * np.sqrt(variances.clip(0)) @ axes.T
    numbers = {
        "classes": count,
        "delay": min(round(delay_s / PERIOD_S), _PERIODS - 1 - rise),
        "rise": rise,
        "overlap": overlap,
        "persistence": persistence,
        "piece": summed_covariance(persistence, overlap, 0) ** -0.5,
        "drift": drift,
        "shift": shift,
        "drift_kept": math.exp(-SELF_PACED_S / drift_s),
        "variability": variability,
        "sharpness": sharpness,
        "threshold": threshold,
        "silent": idle is None,
    }
    for name, number in numbers.items():
        parameters[name] = number
    return parameters


def fitted_parameters(model: ScoreModel, session: Session) -> Record:
    """Give the `PARAMETERS` of one session of a subject file."""
    shared = model.model_dump(exclude={"tasks", "decoder", "sessions"})
    means, idle, covariance = map(np.array, (session.means, session.idle, session.covariance))
    return score_parameters(means, idle, covariance, **shared)


def summed_covariance(persistence: float, overlap: int, lag: int) -> float:
    """Give the covariance of two sums of `overlap` successive pieces of noise, `lag` decisions apart."""
    places = np.arange(overlap)
    return float(np.sum(persistence ** np.abs(places[:, None] - places + lag)))


@kernel
def reset_scores(parameters: Record, state: Record, rng: Record) -> None:
    """Begin an episode, after a long time without a task."""
    state["period"] = state["beat"] = 0
    for period in range(_PERIODS):
        state["tasks"][period] = IDLE
    for task in range(MOST_CLASSES):
        state["shown"][task] = 0
    state["shown"][IDLE] = parameters["rise"]
    for axis in range(parameters["classes"]):
        state["pieces"][0, axis] = normal(rng)
        state["drift"][axis] = normal(rng)
        state["shift"][axis] = normal(rng)
    spread = parameters["variability"]
    state["strength"] = math.exp(spread * normal(rng)) if spread else 1.0
    state["scale"] = parameters["sharpness"] * (math.exp(spread * normal(rng)) if spread else 1.0)
    for _ in range(parameters["overlap"] - 1):
        _draw_noise(parameters, state, rng)


@kernel
def think(parameters: Record, state: Record, task: int) -> None:
    """Spend one control period on a class's task, or on `IDLE`."""
    state["period"] += 1
    tasks = state["tasks"]
    entering = state["period"] - parameters["delay"]
    tasks[state["period"] & (_PERIODS - 1)] = task
    state["shown"][tasks[entering & (_PERIODS - 1)]] += 1
    state["shown"][tasks[(entering - parameters["rise"]) & (_PERIODS - 1)]] -= 1


@kernel
def decide(parameters: Record, state: Record, rng: Record, probabilities: Floats) -> int:
    """Fill in each class's probability, and give the class chosen or `UNKNOWN`."""
    count = parameters["classes"]
    if parameters["silent"] and state["shown"][IDLE] == parameters["rise"]:
        for one in range(count):
            probabilities[one] = 1 / count
        return UNKNOWN
    _draw_noise(parameters, state, rng)
    _score(parameters, state, probabilities)
    best = 0
    for one in range(1, count):
        if probabilities[one] > probabilities[best]:
            best = one
    top = probabilities[best]
    total = 0.0
    for one in range(count):
        probabilities[one] = math.exp(state["scale"] * (probabilities[one] - top))
        total += probabilities[one]
    for one in range(count):
        probabilities[one] /= total
    return best if probabilities[best] > parameters["threshold"] else UNKNOWN


@kernel
def _draw_noise(parameters: Record, state: Record, rng: Record) -> None:
    """Draw the next piece of noise, and a step of the drift."""
    pieces = state["pieces"]
    kept = parameters["persistence"]
    fresh = math.sqrt(1 - kept * kept)
    drift_kept = parameters["drift_kept"]
    drift_fresh = math.sqrt(1 - drift_kept * drift_kept)
    last = state["beat"] & (_WINDOWS - 1)
    state["beat"] += 1
    for axis in range(parameters["classes"]):
        pieces[state["beat"] & (_WINDOWS - 1), axis] = kept * pieces[last, axis] + fresh * normal(rng)
        state["drift"][axis] = drift_kept * state["drift"][axis] + drift_fresh * normal(rng)


@kernel
def _score(parameters: Record, state: Record, scores: Floats) -> None:
    count = parameters["classes"]
    means = parameters["means"]
    shown = state["shown"]
    for one in range(count):
        total = shown[IDLE] * means[IDLE, one]
        for task in range(count):
            total += shown[task] * means[task, one]
        scores[one] = state["strength"] * total / parameters["rise"]
    for axis in range(count):
        noise = parameters["drift"] * state["drift"][axis] + parameters["shift"] * state["shift"][axis]
        for age in range(parameters["overlap"]):
            noise += parameters["piece"] * state["pieces"][(state["beat"] - age) & (_WINDOWS - 1), axis]
        for one in range(count):
            scores[one] += parameters["mixing"][one, axis] * noise


@kernel
def _fill_episode(
    parameters: Record, state: Record, rng: Record, tasks: NDArray[np.int64], probabilities: Floats
) -> None:
    reset_scores(parameters, state, rng)
    for period in range(len(tasks)):
        think(parameters, state, tasks[period])
        if (period + 1) % BEAT == 0:
            decide(parameters, state, rng, probabilities[period // BEAT])


def sample_episode(parameters: Record, tasks: NDArray[np.int64], seed: np.random.SeedSequence) -> Floats:
    """Give the probabilities, shape (n_decisions, n_classes), for a class or `IDLE` in each period."""
    probabilities = np.empty((len(tasks) // BEAT, parameters["classes"]))
    _fill_episode(parameters, np.zeros(1, SCORE_STATE)[0], kernel_rng(seed), tasks, probabilities)
    return probabilities


class ScoreSampler:
    """Self-paced decisions from `PARAMETERS`, for the full loop."""

    def __init__(self, intent: Intent, parameters: Record, seed: np.random.SeedSequence) -> None:
        self._intent = intent
        self._parameters = parameters
        self._periods = 0
        self._state = np.zeros(1, SCORE_STATE)[0]
        self._rng = kernel_rng(seed)
        reset_scores(parameters, self._state, self._rng)

    def cue(self, time_s: float) -> None:
        """There are no trials."""

    def cancel(self) -> None:
        """There are no trials."""

    def mark(self, event: Flash | KeyPress) -> None:
        """Imagery has no stimuli."""

    def poll(self, time_s: float) -> Evidence | None:
        task = self._intent()
        evidence = None
        while self._periods < round(time_s / PERIOD_S):
            think(self._parameters, self._state, IDLE if task is None else task)
            self._periods += 1
            if self._periods % BEAT == 0:
                probabilities = np.empty(self._parameters["classes"])
                choice = decide(self._parameters, self._state, self._rng, probabilities)
                evidence = Evidence(probabilities, None if choice == UNKNOWN else choice)
        return evidence
