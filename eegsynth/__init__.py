"""EEG without a person: a synthetic brain, file readers and closed-loop replay."""

from typing import TYPE_CHECKING

from hardware._common.exports import lazy_exports

if TYPE_CHECKING:
    from eegsynth.synthetic.mixer import SyntheticBrain
    from eegsynth.synthetic.subjects import Subject, load_subject

__all__ = ["Subject", "SyntheticBrain", "load_subject"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(__name__, __all__, ["synthetic.subjects", "synthetic.mixer"])
