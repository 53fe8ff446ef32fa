"""A run: episodes on consecutive seeds, their result and their folder."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eegsynth.replay import Usage
from hardware.errors import InputError
from hardware.files.atomic import write_text
from hardware.safety import SafetyStop
from sim.env import TwinEnv
from sim.episode import Episode
from sim.folder import RunFolder, check_unused, video_path
from sim.referee import End
from sim.report.run import RunReport
from sim.results import run_result
from sim.settings import REAL
from sim.twin import Twin
from sim.video.film import Film, check_encoder


def simulate(
    *, out: str | os.PathLike[str] | None = None, video: bool = False, **settings: object
) -> dict[str, Any]:
    """Do what the `run` command does, and give its JSON result.

    The keyword arguments are that command's flags, with underscores. Nothing is written unless
    `out` names a run folder. Bad input raises `hardware.InputError`.
    """
    if out is not None:
        check_unused(Path(out))
    elif video:
        raise InputError("video=True writes into the run folder, but there is none. Give out= as well.")
    with Run(settings, video=video) as run:
        if out is not None:
            run.keep_in(Path(out))
        run.play_all()
    return run.result()


def _check_filmable(settings: dict[str, Any]) -> None:
    if settings.get("backend") == REAL:
        raise InputError(
            "--video films the simulated scene, and --backend real has none.\n"
            "Leave it out: the report replays a real run too."
        )
    check_encoder()


class Run:
    """Calibrates when built. Leaving the `with` block, however that comes about, writes the report."""

    def __init__(self, settings: dict[str, Any], *, video: bool = False) -> None:
        if video:
            _check_filmable(settings)
        self._video = video
        self.on_frame: Callable[[int, int], None] = lambda done, total: None
        """Is told how many frames of an episode's video are drawn, and of how many."""
        # The matrices are small: more threads would only cost time, and make sums depend on the machine.
        with threadpool_limits(1):
            self._env = TwinEnv(**settings)
        self.experiment = self._env._loop.experiment
        first = self.experiment.settings.seed
        self.seeds = range(first, first + self.experiment.settings.episodes)
        self._figures: list[dict[str, Any]] = []
        self._usages: list[Usage] = []
        self._folder: RunFolder | None = None
        self._report = RunReport()

    def keep_in(self, path: Path) -> None:
        """Write this run into a new folder."""
        self._folder = RunFolder(path)
        self._folder.save_result(self.result())
        if participant := self.experiment.participant:
            from agents.decoding.storage import save_decoder

            save_decoder(participant.decoder, path / "decoder.npz")

    def play(self, seed: int, on_second: Callable[[float], None] = lambda time_s: None) -> Episode:
        """Play and keep one episode. What cuts a live one short is raised after it is kept."""
        seat = self._env._loop.seat
        journal = self._folder.journal(seed, seat.eeg_layout) if self._folder and seat.station else None

        def each_second(episode: Episode) -> None:
            if journal:
                journal.keep(episode)
            on_second(episode.trace.rows[-1].time_s)

        episode = Episode(self._env, seed)
        twin = self._env._loop.backend
        film = Film(episode, twin) if self._video and isinstance(twin, Twin) else None
        episode.play(each_second, film.watch if film else None)
        if self._folder:
            self._folder.save_episode(episode)
            self._report.add(episode)
        self._figures.append(episode.figures)
        self._usages += [usage] if (usage := episode.usage()) else []
        if self._folder:
            self._folder.save_result(self.result())
        if isinstance(episode.error, InputError) and self.experiment.settings.backend == REAL:
            raise SafetyStop(str(episode.error)) from episode.error
        if episode.error:
            raise episode.error
        if film and self._folder:
            film.write(video_path(self._folder.path, seed), self.on_frame)
        return episode

    def figures_of(self, seed: int) -> dict[str, Any]:
        """Play one episode, and keep nothing of it."""
        episode = Episode(self._env, seed)
        episode.play(lambda episode: None)
        return episode.figures

    def close(self) -> None:
        self._env.close()

    def play_all(self, on_second: Callable[[float], None] = lambda time_s: None) -> None:
        for seed in self.seeds:
            if self.play(seed, on_second).figures["end"] == End.STOPPED:
                break

    @property
    def n_done(self) -> int:
        return len(self._figures)

    def result(self) -> dict[str, Any]:
        return run_result(self.experiment, self._figures, self._usages)

    def __enter__(self) -> "Run":
        self._threads = threadpool_limits(1)
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.restore_original_limits()
        self.close()
        if self._folder and self._figures:
            participant, result = self.experiment.participant, self.result()
            self._folder.save_result(result)
            page = self._report.page(result, participant.decoder if participant else None)
            write_text(self._folder.path / "report.html", page)
