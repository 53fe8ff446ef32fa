"""The run folder: `run.json`, each episode's record, trace, EEG and video, the decoder and the report."""

import json
import time
from itertools import count
from pathlib import Path
from typing import Any

from agents.decoding.decoder import Decoder
from agents.decoding.storage import save_decoder
from eegsynth.io.writing import GrowingFif, write_recording
from hardware._common.atomic import write_text
from hardware._common.claims import check_unused, holding
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.loop.period import Loop
from sim.records.episode import Episode
from sim.records.recorder import Recorder
from sim.records.session import begin_session
from sim.settings.digests import package_versions


class Journal:
    """Moves a live episode's trace and EEG from memory to their files each second, in case of a kill.

    The finished episode replaces those files.
    """

    def __init__(self, trace_path: Path, eeg: GrowingFif | None) -> None:
        self._trace_path, self._eeg = trace_path, eeg
        self._rows = self._logged = 0

    def keep(self, episode: Episode) -> None:
        trace = episode.trace
        # A new name needs a new header. Writing a long trace again would stall the robot, so a name that
        # comes late is only in the record until the episode ends.
        if len(trace.log) > self._logged and len(trace.rows) == trace.n_rows:
            write_text(self._trace_path, trace.as_csv())
            self._logged = len(trace.log)
        else:
            with self._trace_path.open("a", encoding="utf-8", newline="") as file:
                file.write(trace.as_csv(self._rows, self._logged))
        self._rows = trace.n_rows
        trace.pack()
        if self._eeg and episode.tape:
            self._eeg.append(episode.tape.set_aside(self._trace_path.parent))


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


def record_path(folder: Path, seed: int | str) -> Path:
    return folder / f"episode-{seed}.mcap"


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
        self._decoders: dict[Decoder, str] = {}

    def keep_decoder(self, decoder: Decoder | None, seed: int) -> str:
        """Save a decoder once, and give its file's name. Later ones are named for their first episode."""
        if decoder is None:
            return ""
        if decoder not in self._decoders:
            name = f"decoder-{seed}.npz" if self._decoders else "decoder.npz"
            save_decoder(decoder, self.path / name)
            self._decoders[decoder] = name
        return self._decoders[decoder]

    def recorder(self, loop: Loop, seed: int) -> Recorder:
        decoder_file = self.keep_decoder(loop.experiment.source.decoder_for(seed), seed)
        return Recorder(record_path(self.path, seed), loop, seed, decoder_file, self._versions)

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
