"""Taking a real person through a paper's calibration protocol, with the recording saved as it goes.

The recording runs on through a pause. The trial that was cut loses its labels, `BAD_pause` marks the time
from its onset until the session goes on, and the trial is then cued again.
"""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegsynth.io.writing import write_recording
from hardware.contracts.dialogue import Flash, Phase, Screen
from hardware.contracts.eeg import EEGChunk, Event, Recording
from sim.live.station import Station
from sim.live.supervisor import Supervisor
from sim.paradigms.script import Script, flash_event
from sim.records.tape import Tape

PAUSE = "BAD_pause"
_SAVE_EVERY = 15  # control periods
_LEAD_IN_S = 2.0  # from the end of a pause to the next cue
_MARGIN_S = 0.001  # FIF rounds times, and a mark that touched the trial before would spoil it.


class RunFile:
    """A run's EEG and events. Saving takes longer than a period, so it has a thread."""

    def __init__(self, path: Path, channels: tuple[str, ...], sfreq: float) -> None:
        self.events: list[Event] = []
        self._path = path
        self._tape = Tape(channels, sfreq)
        self._saver = ThreadPoolExecutor(1)
        # The first save loads what the others need.
        self._saved = self._save(Recording("", np.zeros((len(channels), 1)), sfreq, channels))
        self._saved.result()

    def add(self, chunk: EEGChunk) -> None:
        self._tape.add(chunk)
        if len(self._tape.pieces) % _SAVE_EVERY == 0 and self._saved.done():
            self._saved.result()
            self._saved = self._save(self._tape.recording(self._path.name, self.events))

    def extend_last(self, end_s: float) -> None:
        self.events[-1] = replace(self.events[-1], duration_s=end_s - self.events[-1].onset_s)

    def close(self) -> None:
        with self._saver:
            if (recording := self._tape.recording(self._path.name, self.events)).samples.size:
                self._save(recording).result()

    def _save(self, recording: Recording) -> Future[None]:
        return self._saver.submit(write_recording, recording, self._path)


class Cueing:
    """A session's runs, each of which is kept as `run-N_raw.fif`."""

    def __init__(
        self, station: Station, supervisor: Supervisor, scripts: Sequence[Script], classes: Sequence[str]
    ) -> None:
        self._station = station
        self._supervisor = supervisor
        self._scripts = scripts
        self._classes = classes

    def record(self, folder: Path) -> None:
        eeg = self._station.eeg
        assert eeg is not None
        for run in range(len(self._scripts)):
            if run:
                self._supervisor.await_start(f"Run {run} of {len(self._scripts)} is done. Take a rest.")
            file = RunFile(folder / f"run-{run + 1}_raw.fif", eeg.channels, eeg.sfreq)
            try:
                self._play(run, file)
            finally:
                file.close()

    def _play(self, run: int, file: RunFile) -> None:
        """Show the script period by period, and note what was shown when. Pauses delay it."""
        station, clock, script = self._station, self._station.clock, self._scripts[run]
        assert station.eeg is not None
        station.begin()
        before = Screen()
        delay_s = 0.0
        done = 0
        while (time_s := clock.now_s() - delay_s) < script.duration_s:
            shown_s = clock.now_s()
            done = max(done, script.done_by(time_s))
            self._report(run, done, time_s)
            if self._supervisor.wants_pause():
                onset_s = next((trial.onset_s for trial in script.trials[done:]), script.duration_s)
                self._pause(file, onset_s + delay_s)
                delay_s = clock.now_s() + _LEAD_IN_S - onset_s
                before = Screen()
                continue
            screen = replace(script, trials=script.trials[done:]).screen_at(time_s, delay_s)
            station.show(screen)
            clock.tick()
            if screen.phase is Phase.TASK and screen.cue is not None:
                if (before.phase, before.cue) != (screen.phase, screen.cue):
                    file.events.append(Event(shown_s, 0.0, self._classes[screen.cue]))
                file.extend_last(clock.now_s())
            file.events += [
                flash_event(one, screen.cue) for one in station.events() if isinstance(one, Flash)
            ]
            file.add(station.eeg.read())
            before = screen
        self._report(run, len(script.trials), script.duration_s)

    def _pause(self, file: RunFile, cut_s: float) -> None:
        """Wait, and give up all that was cued from `cut_s` on."""
        clock = self._station.clock

        def keep(chunk: EEGChunk) -> None:
            file.extend_last(clock.now_s())
            file.add(chunk)

        lost = [event for event in file.events if event.onset_s > cut_s - _MARGIN_S]
        del file.events[len(file.events) - len(lost) :]
        file.events.append(Event((lost[0].onset_s if lost else clock.now_s()) + _MARGIN_S, 0.0, PAUSE))
        self._station.mark("pause")
        self._supervisor.wait("Paused.", keep)
        self._station.mark("resume")
        self._station.events()
        file.extend_last(clock.now_s())

    def _report(self, run: int, done: int, time_s: float) -> None:
        counts = [len(script.trials) for script in self._scripts]
        self._supervisor.report(
            f"Run {run + 1} of {len(counts)}, trial {min(done + 1, counts[run])} of {counts[run]}",
            (sum(counts[:run]) + done) / sum(counts),
            sum(script.duration_s for script in self._scripts[run:]) - time_s,
        )
