"""People's recordings, from files on disk to trials in volts."""

from eegsynth.reading.harmonise import harmonise
from eegsynth.reading.recordings import read_recordings
from eegsynth.reading.tasks import imagery_tasks

__all__ = ["harmonise", "imagery_tasks", "read_recordings"]
