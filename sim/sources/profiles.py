"""A statistical person for one episode: how they are decoded, and what calibration made of that."""

from dataclasses import dataclass

import numpy as np

from agents.likelihoods import Likelihoods, fit_likelihoods, log_ratios
from eegsynth.statistical.plain import PlainPerson
from eegsynth.statistical.schema import ScoreModel
from eegsynth.statistical.scores import BEAT, IDLE, UNKNOWN, fitted_parameters, sample_episode
from hardware._common.compiled import Record
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import IMAGERY_ONSET_S
from hardware.contracts.eeg import Floats
from sim.settings.seeds import Stream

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
    parameters = fitted_parameters(model, session)
    if session.told_memory is None or session.told_lag_s is None or session.told_trials is None:
        return _calibrated(parameters, Stream.CALIBRATION.of(seed))
    means, covariance = np.array(session.told_means), np.array(session.told_covariance)
    timing = session.told_memory, session.told_lag_s, model.window_s
    told = Likelihoods(means, covariance, *timing, session.told_trials)
    return Profile(parameters, told, np.array(session.told_outcomes))


def _calibrated(parameters: Record, seed: np.random.SeedSequence) -> Profile:
    """Simulate a short calibration, each of whose runs has a shift of its own."""
    n_classes = int(parameters["classes"])
    cued = np.arange(np.random.default_rng(seed).integers(*_TRIALS) * n_classes) % n_classes
    tasks = np.full((len(cued), _PAUSE + _TRIAL), IDLE)
    tasks[:, _PAUSE:] = cued[:, None]
    run_of = np.arange(len(cued)) * _RUNS // len(cued)
    runs = enumerate(seed.spawn(_RUNS))
    output = np.vstack([sample_episode(parameters, tasks[run_of == run].ravel(), own) for run, own in runs])

    window_s = float(parameters["rise"]) * PERIOD_S
    first = min(_PAUSE + round((IMAGERY_ONSET_S + window_s) / PERIOD_S), _PAUSE + _TRIAL) // BEAT - 1
    windows = output.reshape(len(cued), -1, n_classes)[:, first:]
    settled = windows.reshape(-1, n_classes)
    trial_of = np.repeat(np.arange(len(cued)), windows.shape[1])
    labels = cued[trial_of]
    choices = np.where(settled.max(axis=1) > parameters["threshold"], settled.argmax(axis=1), UNKNOWN)
    outcomes = np.zeros((n_classes, n_classes + 1))
    np.add.at(outcomes, (labels, choices), n_classes / len(labels))
    told = fit_likelihoods(
        settled, settled, labels, trial_of, run_of[trial_of], onset_s=IMAGERY_ONSET_S, window_s=window_s
    )
    return Profile(parameters, told, outcomes)
