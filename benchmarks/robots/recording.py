"""What keeping a live drive costs: python benchmarks/robots/recording.py [MINUTES] [ROBOT]

The simulator stands in for the devices, so that an hour needs no waiting. All else is as in a live run: the
guard, EEG in single precision, the record's compression, and the trace and the EEG written each second.
Memory is the process's own resident memory, without the files that the system caches. It needs Linux.
"""

import gc
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import sim
from hardware.contracts.devices import PERIOD_S
from sim.records.episode import Episode
from sim.records.folder import RunFolder
from sim.report.run import RunReport
from sim.studies.run.driving import Run

MINUTES = float(sys.argv[1]) if sys.argv[1:] else 60
SETTINGS = {
    "world": "offices",
    "controller": "copilot",
    "sham": True,
    "guard": True,
    "robot": [*sys.argv[2:], None][0],
}


def memory_mb() -> float:
    return int(Path("/proc/self/status").read_text().partition("RssAnon:")[2].split()[0]) / 1000


def peak_mb(work: Callable[[], object]) -> float:
    worker, most = threading.Thread(target=work), 0.0
    worker.start()
    while worker.is_alive():
        most = max(most, memory_mb())
        time.sleep(0.005)
    return most


def measure(run: Run, path: Path) -> None:
    loop, folder = run.loop, RunFolder(path, None)
    loop.experiment.is_live = True
    recorder, journal = folder.recorder(loop, 0), folder.journal(0, loop.experiment.source.layout(None))
    episode = Episode(loop, 0, recorder)
    costs_s, levels_mb = np.zeros(round(60 * MINUTES / PERIOD_S) + 2), []

    def timed(work: Callable[..., None]) -> Any:
        def timing(*given: object) -> None:
            started = time.thread_time()
            work(*given)
            costs_s[episode.trace.n_rows] += time.thread_time() - started

        return timing

    def each_second(episode: Episode) -> None:
        timed(journal.keep)(episode)
        if episode.trace.n_rows % 6000 == 0 or not levels_mb:
            levels_mb.append(memory_mb())

    assert loop.frontend.feed.decoding
    eeg, advance = loop.frontend.feed.decoding.eeg, loop.backend.advance
    read = eeg.read
    vars(eeg)["read"] = lambda: replace(one := read(), samples=one.samples.astype(np.float32).astype(float))
    vars(loop.backend)["advance"] = lambda light: advance(light) and None  # no goal ends the drive
    vars(recorder).update(sensed=timed(recorder.sensed), acted=timed(recorder.acted))
    gc.freeze()  # as the live clock does
    episode.play(each_second)
    episode.course = None  # the report then shows scans and prompts, as that of a real run does

    def finish() -> None:
        folder.save_episode(episode)
        (report := RunReport()).add(episode)
        run.rows.append(episode.figures)
        (path / "report.html").write_text(report.page(run.result(), None), "utf-8")

    costs_ms = 1000 * costs_s[1 : episode.trace.n_rows]
    print(f"{episode.trace.rows[-1].time_s:.0f} s, with {len(eeg.channels)} channels at {eeg.sfreq:g} Hz")
    print(
        f"Processor time a period: mean {costs_ms.mean():.2f} ms, 99th percentile "
        f"{np.percentile(costs_ms, 99):.1f} ms, longest {costs_ms.max():.1f} ms, of {1000 * PERIOD_S:.0f} ms"
    )
    print("Memory at the start and every 10 minutes, in MB:", *(f"{level:.0f}" for level in levels_mb))
    print(f"Peak while the files and the report are finished: {peak_mb(finish):.0f} MB")
    for file in sorted(path.iterdir()):
        print(f"{file.stat().st_size / 1e6:7.1f} MB  {file.name}")


if __name__ == "__main__":
    with TemporaryDirectory() as place:
        with Run(SETTINGS | {"max_time": 60 * MINUTES}) as run:
            measure(run, Path(place))
        started = time.process_time()
        print(*sim.replay(place)["answer"], f"Replaying took {time.process_time() - started:.0f} s.")
