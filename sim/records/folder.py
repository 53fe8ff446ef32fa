"""The run folder: `run.json`, each episode's trace, EEG and video, the decoder and the report."""

import json
import time
from itertools import count
from pathlib import Path
from typing import Any

from eegsynth.io.writing import GrowingFif, write_recording
from hardware._common.atomic import write_text
from hardware._common.claims import check_unused, holding
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.records.episode import Episode
from sim.records.session import begin_session
from sim.settings.digests import package_versions


class Journal:
    """Keeps a live episode second by second, in case the process is killed. The finished one replaces it."""

    def __init__(self, trace_path: Path, eeg: GrowingFif | None) -> None:
        self._trace_path, self._eeg = trace_path, eeg
        self._rows = self._pieces = self._logged = 0

    def keep(self, episode: Episode) -> None:
        if len(episode.trace.log) > self._logged:  # a new name needs a new header
            write_text(self._trace_path, episode.trace.as_csv())
        else:
            with self._trace_path.open("a", encoding="utf-8", newline="") as file:
                file.write(episode.trace.as_csv(self._rows))
        self._logged = len(episode.trace.log)
        self._rows = len(episode.trace.rows)
        if self._eeg and episode.tape:
            self._eeg.append(episode.tape.since(self._pieces))
            self._pieces = len(episode.tape.pieces)


RUNS = Path("runs")


def fresh_path(world: str) -> Path:
    """Make a new folder in `runs/`, named for the world and the time."""
    stem = f"{Path(world).stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    for number in count(1):
        path = RUNS / (stem if number == 1 else f"{stem}-{number}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"cannot make {path}: {error.strerror}. Give {setting('out')}.") from error
        break
    return path


def trace_path(folder: Path, seed: int) -> Path:
    return folder / f"episode-{seed}_trace.csv"


def video_path(folder: Path, seed: int) -> Path:
    return folder / f"episode-{seed}.mp4"


class RunFolder:
    """Each episode is on disk, and listed in `run.json`, as soon as it ends."""

    def __init__(self, path: Path, participant: str | None, source: str | None = None) -> None:
        with holding(path):
            check_unused(path)
            (path / "run.json").touch()  # from here on, the folder is used
        self.path = path
        self.session = begin_session(path, "drive", participant, source)
        self._versions = package_versions()

    def save_episode(self, episode: Episode) -> None:
        write_text(trace_path(self.path, episode.seed), episode.trace.as_csv())
        if eeg := episode.eeg():
            write_recording(eeg, self._eeg_path(episode.seed))

    def journal(self, seed: int, layout: tuple[tuple[str, ...], float] | None) -> Journal:
        """Prepare to keep a live episode as it goes. `layout` is the channels and rate of its EEG."""
        return Journal(trace_path(self.path, seed), layout and GrowingFif(self._eeg_path(seed), *layout))

    def _eeg_path(self, seed: int) -> Path:
        return self.path / f"episode-{seed}_eeg_raw.fif"

    def save_result(self, result: dict[str, Any]) -> None:
        write_text(self.path / "run.json", json.dumps(result | {"versions": self._versions}, indent=1) + "\n")
