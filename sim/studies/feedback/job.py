"""`feedback`: the command as a function."""

import math
from contextlib import ExitStack, closing
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eegsynth.io.copies.trials import seen_in
from hardware._common.atomic import write_text
from hardware._common.claims import check_unused, holding
from hardware._common.errors import DeviceError, InputError, noting_warnings, warn
from hardware._common.wording import setting
from sim.loop.frontend import Frontend
from sim.records.folder import fresh_path
from sim.records.session import begin_session, source_of
from sim.report.feedback import feedback_page
from sim.settings.commands import FeedbackArguments
from sim.settings.declaration import takes
from sim.sources.catalogue import kind_of
from sim.studies.feedback.figures import FORMAT, figures_of
from sim.studies.feedback.folder import Saver, eeg_name, recording_of, save_result
from sim.studies.feedback.history import earlier_sessions, own_row
from sim.studies.feedback.preparation import practice_experiment, rules_for
from sim.studies.feedback.result import FeedbackResult
from sim.studies.feedback.trials import Practice, Run, Trial
from sim.studies.progress import Show, progress_bar
from sim.studies.result import keeping

_CONFIG = (
    "subject",
    "accuracy",
    "model",
    "decoder",
    "channels",
    "sfreq",
    "adapt",
    "tasks",
    "interval",
    "seed",
)


@takes(FeedbackArguments)
def feedback(arguments: FeedbackArguments) -> FeedbackResult:
    """Cue trials in which the person sees the decoder's evidence build up to a command.

    Returns:
        The JSON result of `bci-twin feedback`, as a dictionary that also gives a table and a plot.

    Raises:
        hardware.InputError: A setting or a file cannot be used, or your own code failed.
        hardware.DeviceError: The amplifier is absent or failed. If this, the former or Ctrl-C cuts the
            trials short, the exception's `result` holds those that ended.
    """
    if isinstance(arguments.out, Path):
        check_unused(arguments.out)
    # A bar that redraws itself would wipe out the questions to a real person's operator.
    shown = arguments.progress and not kind_of(arguments.eeg[0]).device
    with progress_bar("Preparing", shown=shown) as show, threadpool_limits(1), noting_warnings() as noted:
        session = _Session(arguments, noted)
        try:
            session.play(show)
        except (KeyboardInterrupt, DeviceError, InputError) as stop:
            if not session.started:
                raise
            raise keeping(stop, session.finish()) from stop.__cause__
        return session.finish()


class _Session:
    """Its folder is made when the start is confirmed, so that a refusal leaves `out` free."""

    def __init__(self, arguments: FeedbackArguments, warnings: list[str]) -> None:
        self._arguments = arguments
        self._warnings = warnings
        self._experiment = experiment = practice_experiment(arguments)
        self._rules = rules_for(experiment, arguments)
        self._classes = experiment.source.answers
        config = experiment.config()
        self._config = {key: config[key] for key in ("eeg", *_CONFIG)} | asdict(self._rules)
        self._frontend = Frontend(experiment)
        self._practice = Practice(experiment, self._frontend, self._rules, arguments.trials)
        self._folder: Path | None = None
        self._saver: Saver | None = None
        self._first_run: Run | None = None
        self._earlier: list[dict[str, Any]] = []
        self.started: datetime | None = None

    def play(self, show: Show) -> None:
        frontend, practice = self._frontend, self._practice
        with closing(frontend), ExitStack() as saving:
            if frontend.station:
                frontend.station.require_viewer()
            for _ in practice.periods(lambda: self._start(saving)):
                show("Practising", len(practice.trials), practice.n_planned)
                self._first_run = self._first_run or practice.run
                if self._saver:
                    self._saver.keep()

    def _start(self, saving: ExitStack) -> None:
        out, experiment = self._arguments.out, self._experiment
        if not out:
            self.started = datetime.now().astimezone()
            return
        participant, signal = experiment.settings.participant, experiment.paradigm.signal
        with holding(folder := out if isinstance(out, Path) else fresh_path("feedback")):
            check_unused(folder)
            self.started = begin_session(folder, "feedback", participant, source_of(experiment)).started
        self._folder = folder
        self._earlier = earlier_sessions(folder, participant, source_of(experiment), signal)
        self._saver = saving.enter_context(closing(Saver(folder, self._practice, self._result)))

    def finish(self) -> FeedbackResult:
        self._warn_of_reuse()
        result = self._result(self._practice.trials)
        if self._folder:
            save_result(self._folder, result)
            write_text(self._folder / "report.html", feedback_page(result))
        return FeedbackResult(result, folder=self._folder)

    def _warn_of_reuse(self) -> None:
        usage, decoder = self._frontend.feed.usage, self._experiment.source.decoder
        if usage and max(usage.plays) > 1:
            warn(
                f"the recordings have only {sum(map(bool, usage.plays))} trials that the decoder has not "
                "seen, so some were replayed again. The intervals count each once."
            )
        recording = recording_of(self._first_run)
        if recording and decoder and seen_in(recording, decoder.fingerprints):
            warn(
                "the decoder was calibrated on some of this very EEG, which flatters the hit rate. Give "
                f"another {setting('seed')}, or other recordings."
            )

    def _result(self, trials: list[Trial]) -> dict[str, Any]:
        assert self.started
        experiment, usage, run = self._experiment, self._frontend.feed.usage, self._practice.run
        n_effective = max(sum(map(bool, usage.plays)), 1) if usage else math.inf
        n_files = run.number if self._folder and run and run.tape and run.tape.pieces else 0
        result = {
            "format": FORMAT,
            "participant": experiment.settings.participant,
            "started": self.started.isoformat(),
            "source": source_of(experiment),
            "signal": experiment.paradigm.signal,
            "complete": len(trials) == self._practice.n_planned,
            **figures_of(trials, self._classes, n_effective=n_effective),
            "eeg_files": [eeg_name(number + 1) for number in range(n_files)],
            "config": self._config,
            "warnings": list(self._warnings),
        }
        return result | {"progress": self._earlier + own_row(result, self._folder)}
