"""What `--tasks auto` gains on trials that had no part in its choice, and whether its own score says so.

Usage: python benchmarks/eeg/choice.py DECODER FOLDER...
"""

import sys
import warnings

import numpy as np

from agents.decoding.calibration.selection import Tried
from agents.decoding.calibration.trials import cut_trials
from agents.decoding.decoder import Decoder
from eegsynth.replay.split import cross_fit
from hardware.contracts.eeg import Recording
from sim.calibration.decoders import fit_as_asked, select
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings

TAKES_ANY = "sim:FlatController"


def held_out(decoder: Decoder, recordings: list[Recording]) -> Tried:
    trials = cut_trials(recordings, decoder.classes, decoder.signal_path, decoder.pacing, decoder.front_end)
    labels = trials.epoch_labels
    right = decoder.estimator.predict_proba(trials.epochs).argmax(axis=1) == labels
    return Tried(decoder.classes, float(np.mean([right[labels == one].mean() for one in np.unique(labels)])))


def measure(name: str, folder: str, tasks: str | None) -> list[float]:
    """Give the means over folds of held-out bits and accuracy, and of the reported and the plain accuracy."""
    settings = check_settings({"eeg": folder, "decoder": name, "tasks": tasks, "controller": TAKES_ANY})
    experiment, rows = Experiment(settings), []
    recordings, classes = select(experiment.source.read(settings), experiment.paradigm)
    for fold in cross_fit(recordings, classes):
        decoder = fit_as_asked(experiment.paradigm, fold.calibration, classes)
        found, counts = held_out(decoder, fold.replay), decoder.scores.confusion
        plain = np.mean(counts.diagonal() / counts.sum(axis=1))
        rows.append([max(found.bits, 0), found.accuracy, decoder.scores.accuracy, plain])
        print(folder, tasks or "default", ",".join(decoder.classes), np.round(rows[-1], 2), flush=True)
    return list(np.mean(rows, axis=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for asked in (None, "auto"):
        means = np.mean([measure(sys.argv[1], folder, asked) for folder in sys.argv[2:]], axis=0)
        print(
            "{}: {:.3f} bits; accuracy {:.3f} held out, {:.3f} reported, {:.3f} plain".format(asked, *means)
        )
