"""Taking a real person through a paper's calibration protocol, with the recording saved as it goes."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegsynth.io.writing import write_recording
from hardware.contracts.dialogue import Flash, Phase, Screen
from hardware.contracts.eeg import Event, Recording
from sim.live.station import Station
from sim.loop.experiment import Experiment
from sim.paradigms.contract import Script
from sim.records.tape import Tape
from sim.settings.seeds import Stream

_SAVE_EVERY = 15  # control periods


def record_session(
    experiment: Experiment, trials: int | None, folder: Path, announce: Callable[[str], None]
) -> None:
    """Cue the person through up to four runs, each of which is kept as `run-N_raw.fif` in `folder`."""
    settings, paradigm = experiment.settings, experiment.paradigm
    classes = paradigm.answers(paradigm.classes())
    scripts = paradigm.scripts(
        trials or paradigm.paper_trials, Stream.CALIBRATION.rng(settings.calibration_seed)
    )
    announce(f"Recording to {folder}")
    with closing(experiment.station(classes)) as station:
        station.require_viewer()
        station.confirm_start()
        for number, script in enumerate(scripts, start=1):
            announce(title := f"Run {number} of {len(scripts)}")
            window = station.window
            if window and not settings.yes and not window.confirm(f"{title}. Start when ready."):
                raise KeyboardInterrupt
            _record(station, script, classes, folder / f"run-{number}_raw.fif")


def _record(station: Station, script: Script, classes: Sequence[str], path: Path) -> None:
    assert station.eeg is not None
    tape, events = Tape(station.eeg.channels, station.eeg.sfreq), list[Event]()
    # Saving takes longer than a period, so it has a thread; this first save loads what it needs.
    write_recording(Recording("", np.zeros((len(tape.channels), 1)), tape.sfreq, tape.channels), path)
    with ThreadPoolExecutor(1) as saver:
        saved = saver.submit(lambda: None)
        try:
            for step in _steps(station, script, classes, events):
                tape.add(station.eeg.read())
                if step % _SAVE_EVERY == 0 and saved.done():
                    saved.result()
                    saved = saver.submit(write_recording, tape.recording(path.name, events), path)
        finally:
            if (recording := tape.recording(path.name, events)).samples.size:
                saver.submit(write_recording, recording, path).result()


def _steps(station: Station, script: Script, classes: Sequence[str], events: list[Event]) -> Iterator[int]:
    """Show the script period by period, and note in `events` what was shown when."""
    station.begin()
    clock, before, step = station.clock, Screen(), 0
    while (screen := script(shown_s := clock.now_s())) is not None:
        station.show(screen)
        clock.tick()
        if station.verdict():
            raise KeyboardInterrupt
        if screen.phase is Phase.TASK and screen.cue is not None:
            if (before.phase, before.cue) != (screen.phase, screen.cue):
                events.append(Event(shown_s, 0.0, classes[screen.cue]))
            events[-1] = replace(events[-1], duration_s=clock.now_s() - events[-1].onset_s)
        for flash in (event for event in station.events() if isinstance(event, Flash)):
            events.append(Event(flash.onset_s, 0.0, "target" if flash.cell == screen.cue else "nontarget"))
        before, step = screen, step + 1
        yield step
