"""A twin of a person's imagery, which a self-paced decoder follows as well, as soon and as steadily."""

import json
import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from agents.decoding.calibration.fit import calibrate, held_out_probabilities
from agents.decoding.calibration.trials import assign_folds, cut_trials
from agents.decoding.custom import Method
from agents.decoding.recipes import RECIPES
from eegsynth.fitting.response import modulations, rhythm_powers, trial_variation
from eegsynth.replay.split import Split, cross_fit
from eegsynth.statistical.plain import PERSISTENCE, accuracy_for, fit_persistence, separation_for
from eegsynth.statistical.schema import DECODER, Decisions
from eegsynth.synthetic.noise import substream
from eegsynth.synthetic.responses.imagery import TASKS
from eegsynth.synthetic.responses.rhythms import SOURCES
from eegsynth.synthetic.sessions import twin_runs
from eegsynth.synthetic.subjects.parameters import (
    Calibration,
    Changes,
    Imagery,
    Modulation,
    Subject,
    fewest_trials,
)
from hardware._common.errors import noting_warnings
from hardware.contracts.dialogue import TRIAL_S, Pacing
from hardware.contracts.eeg import Floats, Recording
from sim.calibration.twins.search import SEED, Twin, candidate_scores, search, twin_sfreq
from sim.calibration.twins.self_paced import (
    Confusions,
    replayed_unsteadiness,
    score_person,
    score_twin,
)
from sim.settings.defaults import LIMBS

CUED_DECODERS = ("spec-csp", "csp")
"""What a twin is tested with. The search sees neither."""

_DEEPEST = -math.log(0.1)
_LARGEST_RISE = 0.5  # of the deepest fall; a rise is unbounded in power
_GAIN_PER_RHYTHM_DRIFT = 0.1
_STEPS = 14
_DECODERS_A_STEP = 3
_DECODERS_TO_CHECK = 12
_CUED_CHECKS = 10

_SEARCHED = {  # start, lowest, highest
    "sides": (1.0, 0.02, 2 * _DEEPEST),
    "ahead": (1.0, 0.02, 2 * _DEEPEST),
    "run_drift": (0.1, 0.02, 0.6),
    "latency_s": (0.15, 0.03, 0.8),
    "waxing": (0.25, 0.05, 0.5),
}
# Roughly how much each figure changes with the log of its parameter.
_MARGIN_SLOPE, _ACCURACY_SLOPE, _UNSTEADINESS_SLOPE, _LAG_SLOPE, _SPREAD_SLOPE = 0.3, 0.2, 0.05, 0.05, 0.25
_SHARED = 0.3  # Each margin also pulls on the other's parameter, which helps where its own is at a limit.


def fit_imagery(ongoing: Subject, recordings: Sequence[Recording], classes: tuple[str, ...]) -> Twin:
    """Take each task's pattern from the person, then search until the twin's confusions are like theirs."""
    scores = [calibrate(Method(name), recordings, classes, Pacing.CUED).scores for name in CUED_DECODERS]
    cued = float(np.mean([one.accuracy for one in scores]))
    powers = rhythm_powers(ongoing, recordings)
    folds = cross_fit(recordings, classes)
    plan = _plan_of(folds, classes, scores[0].channels, seed_of(recordings))
    patterns = modulations(powers)
    with noting_warnings(shown=False):  # broken trials were named above
        person = score_person(folds, classes, substream(SEED, "person"))
    measured = ongoing.model_copy(
        update={
            "trial_variation": trial_variation(powers),
            "statistical": _decisions(recordings, classes, cued),
            "mrp_uv": 0.0,
            "calibration": plan,
        }
    )

    def candidate(values: Floats) -> Subject:
        sides, ahead, run_drift, latency_s, waxing = values.tolist()
        changes = Changes(run_rhythm_drift=run_drift, run_gain_drift=_GAIN_PER_RHYTHM_DRIFT * run_drift)
        subject = _with_changes_of_power(measured, _stretched(patterns, classes, sides, ahead))
        return subject.model_copy(update={"changes": changes, "latency_s": latency_s, "waxing": waxing})

    def shortfall(values: Floats, step: int) -> list[float]:
        subject, seed = candidate(values), substream(SEED, f"step {step}")
        runs = twin_runs(subject, plan, seed)
        sides, ahead, lag = _shortfalls(person, score_twin(subject, plan, _DECODERS_A_STEP, seed))
        unsteadiness = person.unsteadiness - replayed_unsteadiness(runs, classes, seed)
        spread = powers.resting_spread - rhythm_powers(ongoing, runs).resting_spread
        return [sides, ahead, unsteadiness / _UNSTEADINESS_SLOPE, lag, spread / _SPREAD_SLOPE]

    start, low, high = zip(*_SEARCHED.values(), strict=True)
    subject = _with_all_limbs(candidate(search(shortfall, start, low, high, _STEPS)), plan, person.accuracy)
    twin = score_twin(subject, plan, _DECODERS_TO_CHECK, substream(SEED, "check"))
    sessions = (twin_runs(subject, plan, substream(SEED, f"cued check {n}")) for n in range(_CUED_CHECKS))
    reached = [
        np.mean([candidate_scores(name, runs, classes, Pacing.CUED).accuracy for name in CUED_DECODERS])
        for runs in sessions
    ]
    figures = ("accuracy", cued, float(np.mean(reached)), (person, twin), float(np.std(reached, ddof=1)))
    return Twin(subject, classes, recordings[0].channels, CUED_DECODERS, *figures)


def seed_of(recordings: Sequence[Recording]) -> int:
    """Give a person their own seed, from the order of their cues and the moment of each file's peak.

    A digest of the samples would change with their rounding, and with it every draw of the search.
    """
    traits = [([cue.label for cue in one.events], int(one.samples[0].argmax())) for one in recordings]
    return zlib.crc32(json.dumps(traits).encode()) % 1_000_000


def _plan_of(
    folds: Sequence[Split], classes: tuple[str, ...], channels: tuple[str, ...], seed: int
) -> Calibration:
    """Describe the person's session, with a run for each fold. A trial calibrates every fold but one."""
    runs = len(folds)
    trials = [e for fold in folds for one in fold.calibration for e in one.events if e.label in classes]
    counts = Counter(trial.label for trial in trials)
    return Calibration(
        tasks=classes,
        trials=tuple(max(round(counts[task] / (runs - 1)), fewest_trials(runs)) for task in classes),
        runs=runs,
        trial_s=float(np.clip(np.median([trial.duration_s for trial in trials]), TRIAL_S, 60)),
        channels=channels,
        sfreq=twin_sfreq(folds[0].calibration[0]),
        luck=seed,
    )


def _shortfalls(person: Confusions, twin: Confusions) -> list[float]:
    """Give how far to raise the log of `sides`, `ahead` and `latency_s`."""
    sides, ahead = (person.sides - twin.sides) / _MARGIN_SLOPE, (person.ahead - twin.ahead) / _MARGIN_SLOPE
    lags = [one.accuracy - one.early_accuracy for one in (person, twin)]
    return [
        (1 - _SHARED) * sides + _SHARED * ahead,
        (1 - _SHARED) * ahead + _SHARED * sides,
        (lags[0] - lags[1]) / _LAG_SLOPE,
    ]


def _stretched(
    patterns: Mapping[str, Floats], classes: Sequence[str], sides: float, ahead: float
) -> dict[str, Floats]:
    """Scale what tells left from right by `sides`, and what all tasks do besides by `ahead`.

    Noise in a measured pattern is signal in a twin, and there is more of it in the difference of two
    tasks than in their mean. One depth for both would give sides to a person who only differs from rest.
    """
    left, right = (patterns.get(task, np.zeros(len(SOURCES))) for task in classes[:2])
    middle, half = ahead * (left + right) / 2, sides * (left - right) / 2
    changes = {task: ahead * pattern for task, pattern in patterns.items()}
    return changes | {classes[0]: middle + half, classes[1]: middle - half}


def _with_changes_of_power(subject: Subject, changes: Mapping[str, Floats]) -> Subject:
    """Deepen the ERD until a tenth of a rhythm is left. Past that, only a larger rhythm can show more."""
    depth = float(np.abs(list(changes.values())).max())
    growth = max(depth / _DEEPEST, 1)
    sizes = {key: float(min(growth * getattr(subject, key), 100)) for key in ("mu_uv", "beta_uv")}
    patterns = {task: (change / depth).clip(max=_LARGEST_RISE) for task, change in changes.items()}
    return _with_patterns(subject, patterns).model_copy(
        update=sizes | {"erd": -math.expm1(-min(depth, _DEEPEST))}
    )


def _with_patterns(subject: Subject, patterns: Mapping[str, Floats]) -> Subject:
    keys = [name.replace(" ", "_") for name in SOURCES]
    tables = {task: Modulation(**dict(zip(keys, row, strict=True))) for task, row in patterns.items()}
    return subject.model_copy(update={"imagery": Imagery(**tables)})


def _with_all_limbs(subject: Subject, plan: Calibration, accuracy: float) -> Subject:
    """Set a limb that was never recorded as far from the others as makes three limbs as easy as the tasks."""
    patterns = {task: np.array([x for _, x in table]) for task, table in subject.imagery if table is not None}
    missing = [task for task in LIMBS if task not in patterns]
    if not missing:
        return subject
    goal = accuracy_for(separation_for(accuracy, len(plan.tasks)), len(LIMBS))
    limbs = plan.for_tasks(LIMBS)
    common = np.mean(list(patterns.values()), axis=0)
    usual = {task: np.array([TASKS[task].during.get(name, 0.0) for name in SOURCES]) for task in missing}

    def apart(distance: float) -> Subject:
        assumed = {task: common + distance * (usual[task] - common) for task in missing}
        return _with_patterns(
            subject, patterns | {task: x.clip(-3, _LARGEST_RISE) for task, x in assumed.items()}
        )

    def gap(values: Floats, step: int) -> list[float]:
        twin = score_twin(apart(values[0]), limbs, 1, substream(SEED, f"limbs {step}"))
        return [(goal - twin.accuracy) / _ACCURACY_SLOPE]

    return apart(*search(gap, [0.8], [0.05], [2.0]))


def _held_out_errors(recordings: Sequence[Recording], classes: Sequence[str]) -> dict[str, list[Floats]]:
    """Give each class's trials as series of self-paced decisions: 1 for a wrong one, 0 for a right one."""
    recipe, layout = RECIPES[DECODER], (recordings[0].sfreq, recordings[0].channels)
    path = recipe.signal_path(Pacing.SELF_PACED)
    trials = cut_trials(recordings, classes, path, Pacing.SELF_PACED, recipe.front_end(*layout))
    held_out = held_out_probabilities(
        partial(recipe.estimator, *layout), trials, assign_folds(trials, classes)
    )
    wrong = (held_out.argmax(axis=1) != trials.epoch_labels).astype(float)
    return {
        name: [wrong[trials.trial_of == trial] for trial in np.flatnonzero(trials.labels == label)]
        for label, name in enumerate(classes)
    }


def _decisions(recordings: Sequence[Recording], classes: Sequence[str], cued: float) -> Decisions:
    errors = _held_out_errors(recordings, classes).values()
    accuracy = 1 - float(np.mean([np.concatenate(series).mean() for series in errors]))
    persistence = fit_persistence([one for series in errors for one in series], len(classes))
    return Decisions(
        classes=len(classes),
        cued_accuracy=cued,
        self_paced_accuracy=accuracy,
        persistence=PERSISTENCE if persistence is None else persistence,
    )
