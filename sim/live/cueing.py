"""Taking a real person through a paper's calibration protocol, with the recording saved as it goes."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from agents.stimulator import Stimulator
from eegsynth.protocol import Schedule, cue_schedules, switching_schedules
from eegsynth.writing import write_recording
from hardware.devices import PERIOD_S
from hardware.dialogue import CELLS, READY_S, Flash, Pacing, Phase, Screen
from hardware.eeg import Event, Recording
from sim.experiment import Experiment
from sim.live.station import Station
from sim.seeds import Stream
from sim.tape import Tape

RUNS = 4
PAPER_TRIALS = {Pacing.CUED: 40, Pacing.SELF_PACED: 32, Pacing.P300: 240}
"""Trials a class: cues of 3 to 5 s, spells of 10 to 15 s, and target flashes."""

_MEAN_SPELL_S = 12.5
_ROUNDS_A_CELL = 8
_PAUSE_S = 2.0
_SAVE_EVERY = 15  # control periods


def record_session(
    experiment: Experiment, trials: int | None, folder: Path, announce: Callable[[str], None]
) -> None:
    """Cue the person through up to four runs, each of which is kept as `run-N_raw.fif` in `folder`."""
    settings, pacing = experiment.settings, experiment.pacing
    classes = CELLS if pacing is Pacing.P300 else settings.tasks or experiment.usual.tasks
    rng = Stream.CALIBRATION.rng(settings.calibration_seed)
    scripts = _scripts(pacing, classes, trials or PAPER_TRIALS[pacing], experiment.asked_interval_s, rng)
    with closing(Station(settings, experiment.rig, experiment.robot, classes, pacing)) as station:
        station.ask_leave()
        for number, script in enumerate(scripts, start=1):
            title = f"Run {number} of {len(scripts)}"
            announce(title)
            if (
                station.window
                and not settings.yes
                and not station.window.confirm(f"{title}. Start when ready.")
            ):
                raise KeyboardInterrupt
            _record(station, script, classes, folder / f"run-{number}_raw.fif")


Script = Callable[[float], Screen | None]
"""Gives the screen for a time, and None when the run is over."""


def _scripts(
    pacing: Pacing, classes: Sequence[str], trials: int, interval_s: float, rng: np.random.Generator
) -> list[Script]:
    if pacing is Pacing.P300:
        blocks = np.array_split(np.arange(max(round(trials / _ROUNDS_A_CELL), 2)), RUNS)
        return [_flashing(len(share), interval_s, rng) for share in blocks if len(share)]
    if pacing is Pacing.CUED:
        schedules = cue_schedules(classes, trials=trials, runs=RUNS, rng=rng)
    else:
        runs = min(RUNS, trials)
        schedules = switching_schedules(
            classes, runs=runs, duration_s=trials * len(classes) * _MEAN_SPELL_S / runs, rng=rng
        )
    return [_imagery(schedule, classes) for schedule in schedules]


def _imagery(schedule: Schedule, classes: Sequence[str]) -> Script:
    ends_s = [cue.end_s for cue in schedule.cues]

    def screen_at(time_s: float) -> Screen | None:
        if time_s >= schedule.duration_s:
            return None
        for cue in schedule.cues[bisect_right(ends_s, time_s) :][:1]:
            if time_s >= cue.onset_s:
                return Screen(Phase.TASK, cue=classes.index(cue.label))
            if time_s >= cue.onset_s - READY_S:
                return Screen(Phase.READY)
        return Screen()

    return screen_at


def _flashing(blocks: int, interval_s: float, rng: np.random.Generator) -> Script:
    stimulator, cells = Stimulator(len(CELLS), interval_s, rng), rng.permutation(len(CELLS)).tolist()
    block_s = _PAUSE_S + _ROUNDS_A_CELL * len(CELLS) * interval_s
    started: set[int] = set()

    def screen_at(time_s: float) -> Screen | None:
        block = int(time_s // block_s)
        if block >= blocks:
            return Screen() if time_s < blocks * block_s + _PAUSE_S else None
        first_s, cell = block * block_s + _PAUSE_S, cells[block % len(cells)]
        if block not in started:
            started.add(block)
            stimulator.start(first_s)
        flashes = stimulator.due_before(min(time_s + PERIOD_S, (block + 1) * block_s - interval_s / 2))
        return Screen(
            Phase.ATTEND if flashes or time_s >= first_s else Phase.READY, flashes=flashes, cue=cell
        )

    return screen_at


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
