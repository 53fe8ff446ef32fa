"""A run: episodes on consecutive seeds, their result and their folder."""

import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import ThreadpoolController, threadpool_limits

from hardware._common.atomic import write_text
from hardware._common.errors import InputError, noting_warnings, warn
from hardware._common.wording import setting
from hardware.safety.layer import SafetyStop
from sim.loop.experiment import Experiment
from sim.loop.period import Loop
from sim.loop.simulator import Simulator
from sim.mission.referee import End
from sim.records.episode import Episode
from sim.records.folder import RunFolder, trace_path, video_path
from sim.records.session import source_of
from sim.records.summary import run_result
from sim.report.run import RunReport
from sim.report.style import optional_figure
from sim.settings.checking import check_settings
from sim.settings.run import RunSettings
from sim.statistics.prompts import prompt_warnings
from sim.statistics.sampling import Row

if TYPE_CHECKING:
    from sim.report.video.film import Film


def _filming(settings: dict[str, Any]) -> "type[Film]":
    if settings.get("backend") == "real":
        raise InputError(
            f"{setting('video', True)} films the simulated scene, and {setting('backend', 'real')} has "
            "none.\nLeave it out: the report replays a real run too."
        )
    from sim.report.video.film import Film, check_encoder  # loads pygame

    check_encoder()
    return Film


def _drivable(given: RunSettings) -> Experiment:
    """The default world's controller takes three classes. Where nothing is chosen, two get another world."""
    experiment = Experiment(given)
    chosen = {"world", "robot", "controller", "rig", "tasks"} & given.given(RunSettings).keys()
    if chosen or len(answers := experiment.source.answers) != 2 or not experiment.misfit(answers):
        return experiment
    warn(
        f'the world is offices, since "{experiment.controller_kind.name}" in the corridor needs three '
        "classes."
    )
    return Experiment(given.replace(world="offices"))


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> Any:
    """Finding the pools takes milliseconds, and there can be new ones only after an import."""
    return ThreadpoolController()


class Run:
    """Calibrates when built. Leaving the `with` block, however that comes about, writes the report."""

    def __init__(self, settings: dict[str, Any], *, video: bool = False) -> None:
        self._film = _filming(settings) if video else None
        self.on_frame: Callable[[int, int], None] = lambda done, total: None
        """Is told how many frames of an episode's video are drawn, and of how many."""
        self.on_episode: Callable[[Episode], None] = lambda episode: None
        """Is given each episode that is kept."""
        self.warnings: list[str] = []
        # The matrices are small: more threads would only cost time, and make sums depend on the machine.
        with threadpool_limits(1), noting_warnings(into=self.warnings):
            self.experiment = _drivable(check_settings(settings))
            self.experiment.check_controller()
            self.loop = Loop(self.experiment)
        first = self.experiment.settings.seed
        self.seeds = range(first, first + self.experiment.settings.episodes)
        self.rows: list[Row] = []
        """The figures of each episode so far, with what it sampled."""
        self._folder: RunFolder | None = None
        self._report = RunReport()
        self._controls: dict[str, float | None] | None = None

    def score_controls(self) -> None:
        """Add the offline control scores to the result. A sweep does without: they cost two calibrations."""
        with noting_warnings(into=self.warnings):
            self._controls = self.experiment.source.controls()

    def keep_in(self, path: Path) -> None:
        """Write this run into a new folder."""
        self._folder = RunFolder(path, self.experiment.settings.participant, source_of(self.experiment))
        self._folder.save_result(self.result(final=False))
        self._folder.keep_decoder(self.experiment.source.decoder, self.seeds[0])

    def play(self, seed: int, on_second: Callable[[float], None] = lambda time_s: None) -> Episode:
        """Play and keep one episode. Its `error` is raised after it is kept."""
        station, source = self.loop.frontend.station, self.experiment.source
        journal = self._folder.journal(seed, source.layout(station)) if self._folder and station else None

        def each_second(episode: Episode) -> None:
            if journal:
                journal.keep(episode)
            on_second(episode.trace.rows[-1].time_s)

        episode = self._begin(seed, self._folder)
        simulator = self.loop.backend
        film = self._film(episode, simulator) if self._film and isinstance(simulator, Simulator) else None
        with noting_warnings(into=self.warnings):
            episode.play(each_second, film.watch if film else None)
        if self._folder:
            self._folder.save_episode(episode)
            with noting_warnings(into=self.warnings):
                self._report.add(episode)
        self.on_episode(episode)
        self.rows.append(episode.figures)
        if isinstance(episode.error, InputError):
            self._note_crash(seed, episode.error)
        if self._folder:
            self._folder.save_result(self.result(final=False))
        if isinstance(episode.error, InputError) and self.experiment.settings.is_real:
            raise SafetyStop(str(episode.error)) from episode.error
        if episode.error:
            raise episode.error
        if film and self._folder:
            with noting_warnings(into=self.warnings), optional_figure(f"the video of seed {seed}"):
                film.write(path := video_path(self._folder.path, seed), self.on_frame)
                self._report.add_video(seed, path.name)
        return episode

    def _note_crash(self, seed: int, error: InputError) -> None:
        """Give the report the cause, and the error the place of the trace."""
        self.warnings.append(f"seed {seed} crashed, and counts as a failure: {' '.join(str(error).split())}")
        place = trace_path(self._folder.path, seed) if self._folder else "this error's result.trajectory(-1)"
        error.args = (f"{error}\nSeed {seed} counts as a failure. Its trace up to then is in {place}.",)

    def figures_of(self, seed: int) -> dict[str, Any]:
        """Play one episode, and keep nothing of it."""
        episode = self._begin(seed, taped=False)
        with noting_warnings(into=self.warnings):
            episode.play(lambda episode: None)
        if episode.error:
            raise episode.error
        return episode.figures

    def _begin(self, seed: int, folder: RunFolder | None = None, *, taped: bool = True) -> Episode:
        """The first episode of a fold fits its decoder."""
        with _thread_pools(len(sys.modules)).limit(limits=1), noting_warnings(into=self.warnings):
            return Episode(self.loop, seed, folder.recorder(self.loop, seed) if folder else None, taped=taped)

    def close(self) -> None:
        self.loop.close()

    def play_all(self, on_second: Callable[[float], None] = lambda time_s: None) -> None:
        try:
            for seed in self.seeds:
                if self.play(seed, on_second).figures["end"] == End.STOPPED:
                    break
        finally:
            with noting_warnings(into=self.warnings):
                for text in prompt_warnings(self.rows):
                    warn(text)

    @property
    def n_done(self) -> int:
        return len(self.rows)

    def result(self, *, final: bool = True) -> dict[str, Any]:
        return run_result(self.experiment, self.rows, self.warnings, self._controls, final=final)

    def __enter__(self) -> "Run":
        self._threads = threadpool_limits(1)
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.restore_original_limits()
        self.close()
        if self._folder and self.rows:
            self._folder.save_result(result := self.result())
            page = self._report.page(result, self.experiment.source.decoder)
            write_text(self._folder.path / "report.html", page)
