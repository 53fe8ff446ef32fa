"""Dornhege 2002: left against right hand by three features, alone and combined, and the artefact control.

As in the paper: the three features with causal filters, their combinations, regularised LDA, 10 x 10
cross-validation, and the control. "Best single" is picked after the fact, which favours it. `--episodes`
lowers the number of repeats. The synthetic subjects were not set to match the paper's.

We had to decide:

- The channels: those nearest FC3 to FC4, C3 to C4 and CP3 to CP4, five a row. The paper has 28 or 52.
- That the control reads the channels typed or labelled as EOG or EMG, and is `null` without them.
- The intervals: Wilson's over the trials, counted as two thirds of their number, because each also trains the
  other folds. The paper's deviations are over repeats of the same trials, and so are much narrower.

We differ:

- Every parameter is chosen inside each training fold. The paper chooses once, on subsets of all trials.
- Features end 2 or 3 s after the cue, where the paper tries up to 3.5 s, and AR orders are 5, 8 and 12.
- Features are standardised and variances are logged, which the paper does not mention.
- The paper's errors for single features are in a figure that we did not have.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from agents.decoding.calibration.fit import check_classes, without_flat_channels
from agents.decoding.calibration.trials import Trials, assign_folds, cut_trials
from agents.decoding.fusion.comparison import FUSIONS, held_out_choices, shuffled_folds
from agents.decoding.fusion.feature_bank import Feature, FeatureBank
from agents.decoding.preprocessing.montage import SENSORIMOTOR_SITES, sensorimotor_channels
from agents.decoding.preprocessing.spatial import surface_laplacian
from agents.decoding.recipes import RECIPES
from eegsynth.io.formats.catalogue import find_files
from eegsynth.io.formats.text import recording as text_recording
from eegsynth.io.repair.harmonise import common_channels, harmonise
from eegsynth.synthetic.sessions import cued_runs
from eegsynth.synthetic.subjects.population import SUBJECTS
from hardware._common.errors import InputError
from hardware.contracts.channels import PERIPHERAL_TYPES
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Floats, Recording
from sim.settings.checking import check_settings
from sim.settings.seeds import Stream
from sim.sources.catalogue import recordings_in
from sim.statistics.intervals import Estimate, ratio_of, share_of
from sim.statistics.sampling import CROSS_FITTING
from sim.studies.papers.study import Role, Row, Study

CLASSES = ("left_hand", "right_hand")
TRIALS = 200
"""A class: the fewest that the paper recorded."""
SFREQ = 100.0
MAX_REPEATS = 10

_BEST = "best single"
_BY_RUN = "PROBdiff, whole runs held out"
_CONTROLS = {
    "MRP on EOG": ("eog", Feature.MRP),
    "AR on EMG": ("emg", Feature.AR),
    "CSP on EMG": ("emg", Feature.CSP),
}
_CHANCE = 50.0
# Table 1, in percent. Its subjects aa, af and ak are paired with ours by rank alone.
_COLUMNS = (_BEST, *FUSIONS)
_TABLE = {
    "expert": (9.5, 9.5, 6.3, 6.5, 6.7),
    "trained": (14.4, 14.4, 7.4, 7.4, 10.2),
    "weak": (17.2, 14.8, 13.9, 13.2, 14.0),
}
_MEANS = (13.7, 12.9, 9.2, 9.0, 10.3)


@dataclass(frozen=True)
class Session:
    """One person's runs: the EEG, and under "eog" and "emg" whichever of those were recorded with it."""

    eeg: Sequence[Recording]
    periphery: dict[str, list[Recording]]


def reproduce(study: Study) -> list[Row]:
    if study.eeg:
        errors = measure(recorded(study), study, "recordings")
        return _rows("recordings", errors, _MEANS) + _overall("recordings", errors, "prediction")
    people = {name: measure(synthetic(name, study), study, name) for name in _TABLE}
    pooled = {key: np.concatenate([one[key] for one in people.values()]) for key in people["trained"]}
    rows = [row for name, errors in people.items() for row in _rows(name, errors, _TABLE[name])]
    # The synthetic eyes and arms are built not to follow the cue.
    return rows + _rows("mean", pooled, _MEANS) + _overall("mean", pooled, "input")


def measure(session: Session, study: Study, title: str) -> dict[str, Floats]:
    """Give, for each method, the share of the repeats in which each trial was misclassified."""

    def repeated(trials: Trials, features: Sequence[Feature], stage: str) -> dict[str, Floats]:
        repeats = []
        for number, seed in enumerate(seeds, start=1):
            study.announce(f"{title}, {stage}: repeat {number} of {len(seeds)}")
            folds = shuffled_folds(trials.labels, np.random.default_rng(seed))
            repeats.append(held_out_choices(trials.epochs, trials.labels, folds, features))
        return {key: np.mean([one[key] != trials.labels for one in repeats], axis=0) for key in repeats[0]}

    seeds = study.seeds[:MAX_REPEATS]
    trials = _trials(session.eeg, surface_laplacian(session.eeg[0].channels))
    by_run = held_out_choices(trials.epochs, trials.labels, assign_folds(trials, CLASSES))
    errors = repeated(trials, tuple(Feature), "EEG")
    errors[_BEST] = min((errors[feature] for feature in Feature), key=np.sum)
    errors[_BY_RUN] = (by_run["PROBdiff"] != trials.labels).astype(float)
    others = {kind: _trials(runs, np.eye(len(runs[0].channels))) for kind, runs in session.periphery.items()}
    for name, (kind, feature) in _CONTROLS.items():
        errors[name] = repeated(others[kind], [feature], name)[feature] if kind in others else np.empty(0)
    return errors


def synthetic(subject: str, study: Study) -> Session:
    study.announce(f"{subject}: recording")
    seed = Stream.CALIBRATION.of(study.seeds[0] * len(_TABLE) + list(_TABLE).index(subject))
    runs = cued_runs(
        SUBJECTS[subject], (*SENSORIMOTOR_SITES, *PERIPHERAL_TYPES), SFREQ, CLASSES, trials=TRIALS, seed=seed
    )
    periphery = {
        kind: harmonise(runs, channels=[name for name in PERIPHERAL_TYPES if PERIPHERAL_TYPES[name] == kind])
        for kind in ("eog", "emg")
    }
    return Session(harmonise(runs, channels=SENSORIMOTOR_SITES), periphery)


def recorded(study: Study) -> Session:
    study.announce("recordings: reading")
    settings = check_settings(study.eeg)
    runs = recordings_in(settings).read()
    check_classes(runs, CLASSES)
    runs = [run for run in runs if any(event.label in CLASSES for event in run.events)]
    available = common_channels(runs)
    if len(channels := sensorimotor_channels(available)) < 3:
        raise InputError(
            f"dornhege2002 needs three or more channels with 10-05 names; it got: {', '.join(available)}.\n"
            "Rename the channels after their sites, such as C3, Cz and C4."
        )
    files = {
        name: file for path in settings.eeg for file in find_files(path) for name in (file.name, str(file))
    }
    periphery = {}
    for kind in ("eog", "emg"):
        found = [_periphery(files[run.name], run, kind) for run in runs]
        if set.intersection(*(set(run.channels) for run in found)):
            periphery[kind] = harmonise(found)
    return Session(without_flat_channels(harmonise(runs, channels=channels)), periphery)


def _periphery(file: Path, run: Recording, kind: str) -> Recording:
    """Read the live channels of one kind, by type or by label, which the EEG reader leaves out."""
    import mne

    rows = {}
    if file.suffix.lower() not in (*text_recording.SUFFIXES, ".xdf"):
        raw = mne.io.read_raw(file, verbose="error")
        for row, (label, typed) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
            if typed == kind or re.search(kind, label, re.IGNORECASE):
                rows[label] = raw.get_data(picks=[row], stop=run.samples.shape[1], verbose="error")[0]
    live = {label: samples for label, samples in rows.items() if np.ptp(samples) > 0}
    return replace(run, samples=np.array(list(live.values())), channels=tuple(live))


def _trials(runs: Sequence[Recording], laplacian: Floats) -> Trials:
    path = RECIPES["fusion-prob"].signal_path(Pacing.CUED)
    return cut_trials(runs, CLASSES, path, Pacing.CUED, FeatureBank(runs[0].sfreq, laplacian))


def _percent(errors: Floats) -> Estimate:
    """Bound the mean by the number of trials: repeats see the same ones, so their spread says too little."""
    return share_of(float(errors.sum()), len(errors), n_effective=len(errors) / CROSS_FITTING).times(100)


def _rows(title: str, errors: dict[str, Floats], published: Sequence[float]) -> list[Row]:
    paper = dict(zip(_COLUMNS, published, strict=True))
    return [
        Row(f"{title}: {key} error (%)", paper.get(key), _percent(errors[key])) for key in (*Feature, *paper)
    ]


def _overall(title: str, errors: dict[str, Floats], control_role: Role) -> list[Row]:
    paper = dict(zip(_COLUMNS, _MEANS, strict=True))
    ratio = ratio_of(
        errors["PROBdiff"].tolist(), errors[_BEST].tolist(), n_effective=len(errors[_BEST]) / CROSS_FITTING
    )
    return [
        Row(f"{title}: PROBdiff / {_BEST}", round(paper["PROBdiff"] / paper[_BEST], 2), ratio),
        Row(f"{title}: {_BY_RUN}, error (%)", None, _percent(errors[_BY_RUN])),
        *(
            Row(f"{title}: {key} error (%)", _CHANCE, _percent(errors[key]), control_role)
            for key in _CONTROLS
        ),
    ]
