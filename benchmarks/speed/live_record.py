"""What keeping a live drive costs, with one laser and 15 channels at 250 Hz.

The simulator stands in for the devices, so that an hour needs no waiting. All else is as in a live run: the
guard, EEG in single precision, the record's compression, and the trace and the EEG written each second.
"""

import gc
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hardware.contracts.devices import PERIOD_S
from sim.records.episode import Episode
from sim.records.folder import RunFolder
from sim.report.run import RunReport
from sim.studies.run.driving import Run

SETTINGS = {"world": "offices", "controller": "copilot", "sham": True, "guard": True}


def keep_drive(path: Path, minutes: int) -> str:
    """Write a drive's folder with its report, and tell what the writing took of each period."""
    with Run(SETTINGS | {"max_time": 60 * minutes}) as run:
        loop, folder = run.loop, RunFolder(path, None)
        loop.experiment.is_live = True
        recorder, journal = folder.recorder(loop, 0), folder.journal(0, loop.experiment.source.layout(None))
        episode = Episode(loop, 0, recorder)
        costs_s = np.zeros(round(60 * minutes / PERIOD_S) + 2)

        def timed(work: Callable[..., None]) -> Any:
            def timing(*given: object) -> None:
                started = time.thread_time()
                work(*given)
                costs_s[episode.trace.n_rows] += time.thread_time() - started

            return timing

        assert loop.frontend.feed.decoding
        eeg, advance = loop.frontend.feed.decoding.eeg, loop.backend.advance
        read = eeg.read
        vars(eeg)["read"] = lambda: replace(one := read(), samples=one.samples.astype("f4").astype(float))
        vars(loop.backend)["advance"] = lambda light: advance(light) and None  # no goal ends the drive
        vars(recorder).update(sensed=timed(recorder.sensed), acted=timed(recorder.acted))
        gc.freeze()  # as the live clock does
        episode.play(timed(journal.keep))
        assert episode.figures["time_s"] >= 60 * minutes, "the drive ended early"

        episode.course = None  # the report then shows scans and prompts, as that of a real run does
        folder.save_episode(episode)
        (report := RunReport()).add(episode)
        run.rows.append(episode.figures)
        (path / "report.html").write_text(report.page(run.result(), None), "utf-8")
    costs_ms = 1000 * costs_s[1 : episode.trace.n_rows]
    return f"{costs_ms.mean():.1f} ms a period, at most {costs_ms.max():.0f}"
