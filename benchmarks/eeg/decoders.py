"""Print the offline tables of docs/results/decoding.md and docs/results/papers.md.

python benchmarks/eeg/decoders.py imagery FOLDER ... [--apart FOLDER ...]
python benchmarks/eeg/decoders.py lights FOLDER ... [--apart FOLDER ...]
python benchmarks/eeg/decoders.py errors
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

from agents.decoding.adaptation.error_potentials import fit_detector
from agents.decoding.calibration.fit import fit_on
from agents.decoding.calibration.trials import Trials, cut_trials
from agents.decoding.estimator import Estimator, Ints, softmax
from agents.decoding.preprocessing.inverse import cingulate_sources
from agents.decoding.preprocessing.montage import MOTOR_SITES, SENSORIMOTOR_SITES
from agents.decoding.preprocessing.spatial import average_reference
from agents.decoding.recipes import find_recipe, load_method
from agents.decoding.rhythms.bands import band_discriminant, band_scores
from agents.decoding.rhythms.filter_bank import FilterBank
from agents.decoding.temperature import Mask, class_weights, held_out_slope
from eegsynth.io.events.classes import imagery_tasks, light_tasks
from eegsynth.io.recordings import read_recordings
from eegsynth.io.repair.harmonise import harmonise
from eegsynth.replay.split import cross_fit
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.sessions import command_session
from eegsynth.synthetic.subjects.population import random_subject
from hardware._common.errors import TwinWarning
from hardware.contracts.dialogue import Pacing
from hardware.contracts.eeg import Floats, Recording
from sim.calibration.controls import SITES
from sim.settings.defaults import LIMBS, THESIS_CHANNELS

PACING = Pacing.SELF_PACED
MONTAGES = {"default": None, "sensorimotor": SENSORIMOTOR_SITES, **SITES}
ARMS = [
    *((name, montage) for montage in MONTAGES for name in ("riemann", "filter-bank")),
    ("filter-bank", "eight"),
    ("sources", "default"),
    ("sources", "sensorimotor"),
]
EVENTS = {"13hz": "2", "21hz": "3", "17hz": "4", "rest": "1"}
CAP = (*(f"{row}{place}" for row in ("F", "FC", "C", "CP", "P") for place in "531z246"), "T7", "T8", "Oz")
TRUST = 40
"""A running centre counts that of calibration as so many windows."""

Table = dict[str, dict[str, Floats]]
"""The figures of each arm, by person."""


class Fold(NamedTuple):
    estimator: Estimator
    training: Trials
    test: Trials


def folds_of(
    name: str, recordings: Sequence[Recording], classes: Sequence[str], channels: Sequence[str] | None = None
) -> Iterator[Fold]:
    """Fit a decoder in each of the folds that `run` and `compare` replay."""
    recipe = find_recipe(load_method(name), PACING, classes)
    recordings = harmonise(recordings, channels=channels or recipe.channels(recordings[0].channels))
    setting = recipe.signal_path(PACING), recordings[0].sfreq, recordings[0].channels
    for parts in cross_fit(recordings, classes):
        training, test = (
            cut_trials(part, classes, setting[0], PACING, recipe.front_end_on(*setting))
            for part in (parts.calibration, parts.replay)
        )
        yield Fold(fit_on(recipe.estimator_on(*setting), training, slice(None)), training, test)


def figures(folds: Sequence[Fold], probabilities: Sequence[Floats] = ()) -> Floats:
    """Give the balanced accuracy, the log loss, and the accuracy between the first two classes alone."""
    shares = np.concatenate(probabilities or [one.estimator.predict_proba(one.test.epochs) for one in folds])
    labels = np.concatenate([one.test.epoch_labels for one in folds])
    weights, sides = class_weights(labels), labels < 2
    loss = -weights @ np.log(shares[np.arange(len(labels)), labels])
    side = np.average((shares[:, :2].argmax(axis=1) == labels)[sides], weights=weights[sides])
    return np.array([weights @ (shares.argmax(axis=1) == labels), loss, side])


def recentred(fold: Fold) -> Floats:
    """Decode each window against the mean of those before it, which needs no labels."""
    model = fold.estimator
    assert isinstance(model, FilterBank)
    features = model.directions(fold.test.epochs)
    offsets = features - model.directions(fold.training.epochs).mean(axis=0)
    drift = (offsets.cumsum(axis=0) - offsets) / (np.arange(len(offsets)) + TRUST)[:, None, None]
    return softmax(band_scores(features - drift, model.weights_, model.intercepts_))


def centred_trials(fold: Fold) -> tuple[Floats, Ints]:
    """Give all of a person's windows in their own tangent space."""
    assert isinstance(fold.estimator, FilterBank)
    features = fold.estimator.directions(np.concatenate([fold.training.epochs, fold.test.epochs]))
    return features, np.concatenate([fold.training.epoch_labels, fold.test.epoch_labels])


def pooled(fold: Fold, others: tuple[Floats, Floats]) -> Floats:
    """Add the scores of a discriminant of other people, and calibrate the sum."""
    assert isinstance(fold.estimator, FilterBank)
    features, labels = fold.estimator.directions(fold.training.epochs), fold.training.epoch_labels

    def scores(kept: Mask, tested: Floats) -> Floats:
        return band_scores(tested, *band_discriminant(features[kept], labels[kept])) + band_scores(
            tested, *others
        )

    runs = fold.training.files[fold.training.trial_of]
    slope = held_out_slope(lambda kept: scores(kept, features[~kept]), labels, runs)
    return softmax(slope * scores(labels >= 0, fold.estimator.directions(fold.test.epochs)))


def imagery(folders: Sequence[Path]) -> Table:
    table: Table = defaultdict(dict)
    banks: dict[str, tuple[tuple[str, ...], list[Fold]]] = {}
    for folder in folders:
        classes = imagery_tasks(recordings := read_recordings([folder], tasks=["rest"]), counts=[3])
        for name, montage in ARMS:
            folds = list(folds_of(name, recordings, classes, MONTAGES.get(montage, MOTOR_SITES)))
            table[f"{name}, {montage}"][folder.name] = figures(folds)
            if (name, montage) == ("filter-bank", "default"):
                banks[folder.name] = classes, folds
    for person, (classes, folds) in banks.items():
        table["filter-bank, re-centred"][person] = figures(folds, [recentred(fold) for fold in folds])
        peers = [
            centred_trials(own[0])
            for who, (tasks, own) in banks.items()
            if who != person and tasks == classes
        ]
        if peers:
            others = band_discriminant(*(np.concatenate(part) for part in zip(*peers, strict=True)))
            table["filter-bank, pooled"][person] = figures(folds, [pooled(fold, others) for fold in folds])
    return table


def lights(folders: Sequence[Path]) -> Table:
    """Give the accuracy, the log loss, the accuracy among the lights, and rest's own share right."""
    table: Table = defaultdict(dict)
    for folder in folders:
        classes = light_tasks(recordings := read_recordings([folder], events=EVENTS, unit="mV"))
        folds = list(folds_of("ssvep", recordings, classes))
        shares = np.concatenate([one.estimator.predict_proba(one.test.epochs) for one in folds])
        labels, rest = np.concatenate([one.test.epoch_labels for one in folds]), len(classes) - 1
        among = np.mean((shares[:, :rest].argmax(axis=1) == labels)[labels != rest])
        rested = np.mean(shares[labels == rest].argmax(axis=1) == rest)
        table["ssvep"][folder.name] = np.array([*figures(folds)[:2], among, rested])
    return table


def errors() -> None:
    """Cross-validate on the channels, their average reference and the cingulate currents of 12 subjects."""
    for channels in (MOTOR_SITES, THESIS_CHANNELS, CAP):
        aucs = []
        for number in range(12):
            brain = SyntheticBrain(random_subject(number), channels, 128, np.random.SeedSequence(number))
            session = command_session(brain, LIMBS, np.random.default_rng(number))
            filters = None, average_reference(channels), cingulate_sources(channels)
            aucs.append([fit_detector([session], one).scores.auc for one in filters])
        scalp, averaged, sources = both = np.array(aucs, dtype=float).T
        gains = interval(sources - scalp), interval(sources - averaged)
        print(f"{len(channels)} channels: AUC", both.mean(axis=1).round(3), *gains)


def interval(gains: Floats) -> str:
    half = student.ppf(0.975, len(gains) - 1) * gains.std(ddof=1) / np.sqrt(len(gains))
    return f"{gains.mean():+.3f} ({gains.mean() - half:+.3f} to {gains.mean() + half:+.3f})"


def show(table: Table, groups: dict[str, list[str]]) -> None:
    """Print each person, each group's mean, and the paired gains over `riemann` or `filter-bank`."""
    for arm, rows in table.items():
        print(f"\n{arm}\n ", *(f"{person} {row.round(2)}" for person, row in rows.items()))
        name, _, montage = arm.partition(", ")
        is_usual = name == "filter-bank" and montage in MONTAGES
        other = (
            f"riemann, {montage}"
            if is_usual
            else f"filter-bank, {montage if montage in MONTAGES else 'default'}"
        )
        for group, members in groups.items():
            if not (people := [person for person in members if person in rows]):
                continue
            own = np.array([rows[person] for person in people])
            print(f"  {group:9}", own.mean(axis=0).round(3), end="")
            if name != "riemann" and other in table and len(people) > 1:
                gains = own - [table[other][person] for person in people]
                print(f"  against {other}:", *map(interval, gains.T), end="")
            print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("imagery", "lights", "errors"))
    parser.add_argument("folders", nargs="*", type=Path, help="one for each person")
    parser.add_argument(
        "--apart", nargs="*", type=Path, default=[], help="people who had no part in the design"
    )
    given = parser.parse_args()
    warnings.simplefilter("ignore", TwinWarning)
    if given.study == "errors":
        return errors()
    everyone = [*given.folders, *given.apart]
    groups = {"developed": given.folders, "apart": given.apart, "all": everyone}
    table = (imagery if given.study == "imagery" else lights)(everyone)
    return show(table, {group: [folder.name for folder in own] for group, own in groups.items()})


if __name__ == "__main__":
    main()
