"""A statistical person, fitted to a decoder's output on EEG that it never saw. No drive is looked at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.decoding.calibration.trials import first_end_s
from agents.decoding.decoder import Decoder
from eegsynth.io.events.classes import recorded_tasks
from eegsynth.io.tasks import is_oddball, list_names
from eegsynth.replay.split import cross_fit
from eegsynth.statistical.schema import DECODER, DRIFT_S, Decisions, ScoreModel, Session
from eegsynth.statistical.scores import BEAT, IDLE, fitted_parameters, summed_covariance
from eegsynth.synthetic.noise import generator, substream
from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import setting
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.dialogue import SELF_PACED_S
from hardware.contracts.eeg import Floats, Recording
from hardware.contracts.lights import lights_in
from hardware.robots.catalogue import load_robot
from sim.calibration.decoders import fit_as_asked, select
from sim.calibration.twins.decoder_output import DecoderOutput, decode, record_script
from sim.calibration.twins.search import SEED
from sim.paradigms.imagery import SelfPaced
from sim.settings.defaults import Usual
from sim.settings.resolved import Settings

_DELAYS = range(16)  # periods
_LAGS = (1, 2, 3, 4)  # decisions
_NEAR_S, _FAR_S = (6.0, 15.0), (30.0, 90.0)  # apart, beyond any one trial: where drift is small, and large
_TOLERANCE = 0.07


class Rates(NamedTuple):
    """Means over classes, once a window holds a single task. `accuracy` is that of the likeliest class."""

    accuracy: float
    unknown_rate: float


@dataclass(frozen=True, eq=False)
class StatisticalFit:
    """A statistical person, with the real one's output and the model's on the same tasks."""

    score_model: ScoreModel
    observed: Sequence[DecoderOutput]
    simulated: Sequence[DecoderOutput]
    person: Rates
    model: Rates

    @property
    def decisions(self) -> Decisions:
        """The `[statistical]` table of a subject that has nothing else."""
        accuracy = round(self.person.accuracy, 3)
        return Decisions(
            classes=len(self.score_model.tasks), self_paced_accuracy=accuracy, habits=self.score_model
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "decoder": self.score_model.decoder,
            "sittings": len(self.score_model.sessions),
            "lag_s": round(self.score_model.delay_s + self.score_model.window_s / 2, 2),
            **{f"person_{key}": value for key, value in self.person._asdict().items()},
            **{f"model_{key}": value for key, value in self.model._asdict().items()},
        }

    def warn_if_poor(self) -> None:
        if np.abs(np.subtract(self.model, self.person)).max() > _TOLERANCE:
            warn(
                f"{self.statement()} That is a poor fit: drive with the recordings, through {setting('eeg')}."
            )

    def statement(self) -> str:
        return (
            f"Statistical person for {self.score_model.decoder}: accuracy {self.model.accuracy:.2f} and "
            f"{self.model.unknown_rate:.2f} unknown, where the person has {self.person.accuracy:.2f} and "
            f"{self.person.unknown_rate:.2f}."
        )


def fit_statistical(recordings: Sequence[Recording], settings: Settings) -> StatisticalFit:
    """Replay each fold to the decoder of the others, as a drive does. Each gives a session.

    The `settings` may name the decoder, its channels and the tasks.
    """
    if is_oddball(recordings) or lights_in(recorded_tasks(recordings)):
        raise InputError(
            f"{list_names(recordings)}: a statistical person is fitted to imagery, and these hold flashes "
            f"or lights.\nFor an oddball, leave out {setting('statistical')}. For lights, run with "
            f"{setting('accuracy')}."
        )
    usual = Usual("copilot", DECODER, recordings[0].channels, recordings[0].sfreq)
    paradigm = SelfPaced(settings, usual, load_robot("wheelchair"))
    recordings, classes = select(recordings, paradigm)
    decoders, observed, in_order = [], [], []
    for number, fold in enumerate(cross_fit(recordings, classes)):
        with noting_warnings(prefix=f"fold {number}: "):
            decoder = fit_as_asked(paradigm, fold.calibration, classes)
        seed = substream(SEED, f"sitting {number}")
        brain = paradigm.bank(fold.replay, classes).brain(seed)
        decoders.append(decoder)
        observed.append(decode(decoder, record_script(brain, classes, generator(seed, "script"))))
        in_order += [decode(decoder, one) for one in fold.replay]
    return fit_to_output(decoders, observed, in_order)


def fit_to_output(
    decoders: Sequence[Decoder], observed: Sequence[DecoderOutput], in_order: Sequence[DecoderOutput]
) -> StatisticalFit:
    """Fit to each decoder's output. A replay shuffles time, so drift comes from EEG `in_order`."""
    first = decoders[0]
    path = decoders[0].signal_path
    window_s = float(np.clip(path.window_s - max(path.lead_s, 0.0), PERIOD_S, 6.0))
    rise = round(window_s / PERIOD_S)
    delay = fit_delay(observed, rise)
    fits = [_regress(one, delay, rise) for one in observed]
    busy = [
        one.shares(delay, rise)[:, IDLE] == 0 for one in observed
    ]  # idling is noisier, and rare in a drive
    drift = fit_drift(in_order, delay, rise)
    score_model = ScoreModel(
        tasks=first.classes,
        decoder=first.name,
        threshold=round(first.threshold, 4),
        delay_s=round(delay * PERIOD_S, 1),
        window_s=round(window_s, 2),
        persistence=fit_noise([noise for _, noise in fits], max(round(window_s / SELF_PACED_S), 1)),
        drift=round(drift, 2),
        sittings=tuple(
            _session(decoder, means, np.cov(noise[rows].T) / (1 + drift**2))
            for decoder, (means, noise), rows in zip(decoders, fits, busy, strict=True)
        ),
    )
    simulated = [
        one.simulated(fitted_parameters(score_model, session), substream(SEED, f"imitation {number}"))
        for number, (one, session) in enumerate(zip(observed, score_model.sessions, strict=True))
    ]
    settled = min(round(first_end_s(path) / PERIOD_S), 10 * BEAT)
    return StatisticalFit(
        score_model,
        observed,
        simulated,
        *(_rates(one, settled, first.threshold) for one in (observed, simulated)),
    )


def fit_delay(observed: Sequence[DecoderOutput], rise: int) -> int:
    """Give the delay, in periods, that leaves the least of the scores unexplained."""

    def misfit(delay: int) -> float:
        return sum(math.log(np.mean(_regress(one, delay, rise)[1] ** 2) + 1e-12) for one in observed)

    return min(_DELAYS, key=misfit)


def fit_noise(noises: Sequence[Floats], overlap: int) -> float:
    """Give the persistence at which sums of `overlap` pieces of noise correlate as these series do."""
    found = [
        np.mean([np.mean(one[lag:] * one[:-lag]) / (np.mean(one**2) + 1e-12) for one in noises])
        for lag in _LAGS
    ]

    def misfit(persistence: float) -> float:
        variance, *others = (summed_covariance(persistence, overlap, lag) for lag in (0, *_LAGS))
        return float(np.sum((np.divide(others, variance) - found) ** 2))

    return min((step / 100 for step in range(96)), key=misfit)


def fit_drift(in_order: Sequence[DecoderOutput], delay: int, rise: int) -> float:
    """Give the drift at which decisions far apart differ more than near ones, as they do in these runs.

    Only an excess beyond its standard error over the runs counts, so one run alone shows none.
    """
    excesses = []
    for one in in_order:
        if not len(one.ends) or np.ptp(one.ends) * PERIOD_S < 2 * _FAR_S[0]:
            continue
        noise = np.full((one.ends[-1] // BEAT + 1, one.probabilities.shape[1]), np.nan)
        noise[one.ends // BEAT] = _regress(one, delay, rise)[1]
        (near, near_share), (far, far_share) = (_variogram(noise, *span_s) for span_s in (_NEAR_S, _FAR_S))
        excesses.append((far / near - 1) / (far_share - near_share) if near > 0 else 0.0)
    if len(excesses) < 2:
        return 0.0
    return math.sqrt(np.clip(np.mean(excesses) - np.std(excesses, ddof=1) / math.sqrt(len(excesses)), 0, 1))


def _variogram(noise: Floats, least_s: float, most_s: float) -> tuple[float, float]:
    """Give the mean square difference of decisions so far apart, and the share of drift that shows in it."""
    lags = np.arange(round(least_s / SELF_PACED_S), min(round(most_s / SELF_PACED_S), len(noise) - 1), 2)
    squares = [np.square(noise[lag:] - noise[:-lag]) for lag in lags]
    counts = np.array([np.isfinite(one).sum() for one in squares])
    shown = -np.expm1(-lags * SELF_PACED_S / DRIFT_S)
    if not counts.any():
        return 0.0, float(shown.mean())
    return float(sum(map(np.nansum, squares)) / counts.sum()), float(np.average(shown, weights=counts))


def _regress(observed: DecoderOutput, delay: int, rise: int) -> tuple[Floats, Floats]:
    """Give the mean scores of each task and of idling, by least squares, and the noise about them."""
    shares = observed.shares(delay, rise)
    scores = observed.scores
    means = np.asarray(np.linalg.lstsq(shares, scores, rcond=None)[0], dtype=float)
    return means, scores - shares @ means


def _session(decoder: Decoder, means: Floats, covariance: Floats) -> Session:
    told = decoder.likelihoods
    assert told is not None
    figures = {
        "means": means[:-1],
        "idle": means[-1],
        "covariance": covariance,
        "told_means": told.means,
        "told_covariance": told.covariance,
        "told_outcomes": decoder.scores.outcomes,
        "told_memory": told.memory,
        "told_lag_s": told.lag_s,
        "told_trials": told.trials,
    }
    rounded = np.vectorize(lambda number: float(f"{number:.3g}"))
    return Session.model_validate({key: rounded(value).tolist() for key, value in figures.items()})


def _rates(observed: Sequence[DecoderOutput], settled: int, threshold: float) -> Rates:
    rates = []
    for one in observed:
        shares = one.shares(0, settled)
        for task in range(one.probabilities.shape[1]):
            if len(rows := one.probabilities[shares[:, task] == 1]):
                rates.append([np.mean(rows.argmax(axis=1) == task), np.mean(rows.max(axis=1) <= threshold)])
    return Rates(*np.mean(rates, axis=0).tolist())
