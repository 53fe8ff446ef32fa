"""A live episode on disk second by second, in case the process is killed."""

from pathlib import Path

from eegsynth.io.writing import GrowingFif
from sim.records.episode import Episode


class Journal:
    """Appends to the files that the finished episode will replace. It is made before the robot may move."""

    def __init__(self, trace_path: Path, eeg: GrowingFif | None) -> None:
        self._trace_path, self._eeg = trace_path, eeg
        self._rows = self._pieces = 0

    def keep(self, episode: Episode) -> None:
        with self._trace_path.open("a", encoding="utf-8", newline="") as file:
            file.write(episode.trace.as_csv(self._rows))
        self._rows = len(episode.trace.rows)
        if self._eeg and episode.tape:
            self._eeg.append(episode.tape.since(self._pieces))
            self._pieces = len(episode.tape.pieces)
