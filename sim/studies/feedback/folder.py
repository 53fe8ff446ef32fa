"""The folder of a feedback session, which is kept up to date as the session goes."""

import csv
import io
import json
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from eegsynth.io.writing import write_recording
from hardware._common.atomic import write_text
from hardware._common.text import no_formula
from hardware.contracts.eeg import Recording
from sim.studies.feedback.history import NAME
from sim.studies.feedback.trials import Practice, Run, Trial

_SAVE_EVERY_S = 1.0  # of wall time


def eeg_name(run: int | str) -> str:
    return f"run-{run}_raw.fif"


def commands_csv(trials: Sequence[Trial]) -> str:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(("run", "time_s", "wanted", "command"))
    for trial in trials:
        wanted = no_formula(trial.wanted)
        table.writerow((trial.run, f"{trial.cue_s:.1f}", wanted, ""))
        if trial.command:
            table.writerow(
                (trial.run, f"{trial.cue_s + trial.time_s:.1f}", wanted, no_formula(trial.command))
            )
    return text.getvalue()


def recording_of(run: Run | None) -> Recording | None:
    recording = run.tape.recording(eeg_name(run.number), run.events) if run and run.tape else None
    return recording if recording and recording.samples.size else None


class Saver:
    """Saving takes longer than a control period, so it has a thread. Each file is replaced whole."""

    def __init__(
        self, folder: Path, practice: Practice, result: Callable[[list[Trial]], dict[str, Any]]
    ) -> None:
        self._folder = folder
        self._practice = practice
        self._result = result
        self._run: Run | None = None
        self._n_saved = -1
        self._due_s = 0.0
        # A first save loads what it needs, which must not stall the trials.
        write_recording(Recording("", np.zeros((1, 1)), 100.0, ("Cz",)), first := folder / eeg_name(1))
        first.unlink()
        self._write(None, [])
        self._thread = ThreadPoolExecutor(1)
        self._saved = self._thread.submit(lambda: None)

    def keep(self) -> None:
        """Save if it is time to, and always when a run has ended."""
        run = self._practice.run
        is_due = time.monotonic() >= self._due_s and self._saved.done()
        if is_due or run is not self._run or (run and run.is_over):
            self._submit()
        self._run = run

    def close(self) -> None:
        with self._thread:
            self._submit()
            self._saved.result()

    def _submit(self) -> None:
        if self._saved.done():
            self._saved.result()
        self._due_s = time.monotonic() + _SAVE_EVERY_S
        self._saved = self._thread.submit(self._write, recording_of(self._run), list(self._practice.trials))

    def _write(self, recording: Recording | None, trials: list[Trial]) -> None:
        if recording:
            write_recording(recording, self._folder / recording.name)
        if len(trials) != self._n_saved:
            write_text(self._folder / "commands.csv", commands_csv(trials))
            save_result(self._folder, self._result(trials))
            self._n_saved = len(trials)


def save_result(folder: Path, result: dict[str, Any]) -> None:
    write_text(folder / NAME, json.dumps(result, indent=1) + "\n")
