"""A statistical person for one episode: how they are decoded, and what calibration made of that."""

from dataclasses import dataclass

import numpy as np

from agents.likelihoods import Likelihoods, fit_likelihoods, log_ratios
from eegsynth.statistical.cohort import draw_person
from eegsynth.statistical.plain import PlainPerson
from eegsynth.statistical.schema import ScoreModel
from eegsynth.statistical.scores import BEAT, IDLE, UNKNOWN, fitted_parameters, sample_episode
from hardware._common.compiled import Record
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import IMAGERY_ONSET_S
from hardware.contracts.eeg import Floats

_TRIAL, _PAUSE, _RUNS = 40, 20, 3  # periods of a calibration trial and before it; runs, as in PhysioNet's set
_TRIALS = (14, 33)  # a class in calibration: from PhysioNet's sessions to a synthetic subject's


@dataclass(frozen=True, eq=False)
class Profile:
    """`parameters` are the truth. A controller is told only the `likelihoods` and the `outcomes`."""

    parameters: Record
    likelihoods: Likelihoods | None
    outcomes: Floats


def plain_profile(person: PlainPerson) -> Profile:
    """Give a plain person with a long calibration. One who never errs has no likelihoods."""
    if person.is_exact:
        return Profile(person.parameters(), None, person.outcomes)
    noise = np.random.default_rng(0).standard_normal((person.n_classes, 1000, person.n_classes))
    features = log_ratios(person.probabilities(noise + person.means[:, None]))
    means = features.mean(axis=1)
    covariance = np.cov((features - means[:, None]).reshape(-1, person.n_classes).T)
    memory = max((1 + person.persistence) / (1 - person.persistence), 2.0)
    return Profile(person.parameters(), Likelihoods(means, covariance, memory), person.outcomes)


def fitted_profile(model: ScoreModel, seed: int) -> Profile:
    """Give the session whose turn it is, as a replay gives a fold."""
    session = model.sessions[seed % len(model.sessions)]
    means, covariance = np.array(session.told_means), np.array(session.told_covariance)
    timing = session.told_memory, session.told_lag_s, model.window_s
    told = Likelihoods(means, covariance, *timing, session.told_trials)
    return Profile(fitted_parameters(model, session), told, np.array(session.told_outcomes))


def draw_profile(n_classes: int, threshold: float, seed: np.random.SeedSequence) -> Profile:
    """Draw a person of the cohort, and simulate a short calibration of theirs."""
    rng = np.random.default_rng(seed)
    in_drive, in_calibration = draw_person(n_classes, threshold, rng)
    cued = np.arange(rng.integers(*_TRIALS) * n_classes) % n_classes
    tasks = np.full((len(cued), _PAUSE + _TRIAL), IDLE)
    tasks[:, _PAUSE:] = cued[:, None]
    output = sample_episode(in_calibration, tasks.ravel(), np.random.SeedSequence(rng.integers(2**63)))

    window_s = float(in_calibration["rise"]) * PERIOD_S
    first = min(_PAUSE + round((IMAGERY_ONSET_S + window_s) / PERIOD_S), _PAUSE + _TRIAL) // BEAT - 1
    windows = output.reshape(len(cued), -1, n_classes)[:, first:]
    settled = windows.reshape(-1, n_classes)
    trial_of = np.repeat(np.arange(len(cued)), windows.shape[1])
    labels, runs = cued[trial_of], trial_of * _RUNS // len(cued)
    choices = np.where(settled.max(axis=1) > threshold, settled.argmax(axis=1), UNKNOWN)
    outcomes = np.zeros((n_classes, n_classes + 1))
    np.add.at(outcomes, (labels, choices), n_classes / len(labels))
    timing = {"onset_s": IMAGERY_ONSET_S, "window_s": window_s}
    return Profile(in_drive, fit_likelihoods(settled, settled, labels, trial_of, runs, **timing), outcomes)
