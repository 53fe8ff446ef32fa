"""EEG without a person: a synthetic brain, file readers and closed-loop replay."""

from typing import TYPE_CHECKING

from hardware.exports import lazy_exports

if TYPE_CHECKING:
    from eegsynth.subjects import load_subject
    from eegsynth.synthetic import SyntheticBrain

__all__ = ["SyntheticBrain", "load_subject"]

__getattr__ = lazy_exports(__name__, __all__, ["subjects", "synthetic"])
