"""Synthetic people: their parameters, the built-in ones, and subject files."""

from eegsynth.synthetic.subjects.files import load_subject, save_subject
from eegsynth.synthetic.subjects.parameters import (
    Calibration,
    Changes,
    Electrode,
    Imagery,
    Modulation,
    Subject,
    fewest_trials,
)
from eegsynth.synthetic.subjects.population import MILLAN_SUBJECT, SUBJECTS, random_subject

__all__ = [
    "MILLAN_SUBJECT",
    "SUBJECTS",
    "Calibration",
    "Changes",
    "Electrode",
    "Imagery",
    "Modulation",
    "Subject",
    "fewest_trials",
    "load_subject",
    "random_subject",
    "save_subject",
]
