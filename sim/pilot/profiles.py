"""A statistical person for one episode: how they are decoded, and what calibration made of that."""

from dataclasses import dataclass

import numpy as np

from agents.likelihoods import Likelihoods, fit_likelihoods
from eegsynth.synthetic.subjects import Habits
from hardware._common.compiled import Record, dice_from
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import IMAGERY_ONSET_S, Evidence, Flash, KeyPress
from hardware.contracts.eeg import Floats
from sim.pilot.decision_model import Intent, even_outcomes, model_likelihoods, separation_for
from sim.pilot.habits import BEAT, IDLE, UNKNOWN, decide, follow, habits_of, new_mood, think, wake

_TRIAL, _PAUSE, _RUNS = 40, 20, 3  # periods of a calibration trial and before it; runs, as in PhysioNet's set
_CERTAIN = 1e3  # a gap in scores that leaves the others a probability of exactly 0


@dataclass(frozen=True, eq=False)
class Profile:
    """`habits` are the truth. A controller is told only the `likelihoods` and the `outcomes`."""

    habits: Record
    likelihoods: Likelihoods | None
    outcomes: Floats


def plain_profile(accuracy: float, n_classes: int, persistence: float) -> Profile:
    """Give `DecisionModel`'s distribution: no lag, even confusion, and a calibration without error."""
    separation, eye = separation_for(accuracy, n_classes), np.eye(n_classes)
    if np.isinf(separation):
        habits = habits_of(eye, None, 0 * eye, sharpness=_CERTAIN)
    else:
        habits = habits_of(separation * eye, None, eye, persistence=persistence, sharpness=abs(separation))
    likelihoods = model_likelihoods(accuracy, n_classes, persistence)
    return Profile(habits, likelihoods, even_outcomes(accuracy, n_classes))


def fitted_profile(fitted: Habits, seed: int) -> Profile:
    """Give the sitting whose turn it is, as a replay gives a fold."""
    sitting = fitted.sittings[seed % len(fitted.sittings)]
    habits = habits_of(
        np.array(sitting.means),
        np.array(sitting.idle),
        np.array(sitting.covariance),
        **fitted.model_dump(include={"delay_s", "window_s", "persistence", "drift", "threshold"}),
    )
    told = Likelihoods(
        np.array(sitting.told_means),
        np.array(sitting.told_covariance),
        sitting.told_memory,
        sitting.told_lag_s,
        fitted.window_s,
        sitting.told_trials,
    )
    return Profile(habits, told, np.array(sitting.told_outcomes))


def calibrated(habits: Record, trials: int, seed: np.random.SeedSequence) -> tuple[Likelihoods, Floats]:
    """Give the likelihoods and outcomes that a session of so many trials a class would measure."""
    count = int(habits["classes"])
    cued = np.arange(trials * count) % count
    tasks = np.full((len(cued), _PAUSE + _TRIAL), IDLE)
    tasks[:, _PAUSE:] = cued[:, None]
    heard = np.empty((tasks.size // BEAT, count))
    follow(habits, new_mood(), dice_from(seed), tasks.ravel(), heard)

    window_s = float(habits["rise"]) * PERIOD_S
    first = min(_PAUSE + round((IMAGERY_ONSET_S + window_s) / PERIOD_S), _PAUSE + _TRIAL) // BEAT - 1
    windows = heard.reshape(len(cued), -1, count)[:, first:]
    trial_of = np.repeat(np.arange(len(cued)), windows.shape[1])
    heard, labels, runs = windows.reshape(-1, count), cued[trial_of], trial_of * _RUNS // len(cued)
    choices = np.where(heard.max(axis=1) > habits["threshold"], heard.argmax(axis=1), UNKNOWN)
    outcomes = np.zeros((count, count + 1))
    np.add.at(outcomes, (labels, choices), count / len(labels))
    timing = {"onset_s": IMAGERY_ONSET_S, "window_s": window_s}
    return fit_likelihoods(heard, heard, labels, trial_of, runs, **timing), outcomes


class HabitModel:
    """Self-paced decisions from `HABITS`, for the full loop."""

    def __init__(self, intent: Intent, habits: Record, seed: np.random.SeedSequence) -> None:
        self._intent, self._periods = intent, 0
        self._habits, self._mood, self._dice = habits, new_mood(), dice_from(seed)
        wake(habits, self._mood, self._dice)

    def cue(self, time_s: float) -> None:
        """There are no trials."""

    def cancel(self) -> None:
        """There are no trials."""

    def mark(self, event: Flash | KeyPress) -> None:
        """Imagery has no stimuli."""

    def poll(self, time_s: float) -> Evidence | None:
        task, evidence = self._intent(), None
        while self._periods < round(time_s / PERIOD_S):
            think(self._habits, self._mood, IDLE if task is None else task, self._dice)
            self._periods += 1
            if self._periods % BEAT == 0:
                probabilities = np.empty(self._habits["classes"])
                choice = decide(self._habits, self._mood, self._dice, probabilities)
                evidence = Evidence(probabilities, None if choice == UNKNOWN else choice)
        return evidence
