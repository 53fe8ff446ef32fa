"""The report of a run.

It replays the first 12 episodes, up to 30 minutes in all, and always a crash and the first two arrivals and
two failures. Replays need JavaScript, and their EEG is filtered to 1-30 Hz for display only. A real run is
drawn from odometry, with its scans and prompts. The scalp patterns show each class's power in the recording,
not the decoder's weights.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from agents.decoding.decoder import Decoder
from hardware.contracts.eeg import Floats
from sim.mission.referee import End
from sim.records.episode import Episode
from sim.report.calibration_figures import scalp_figure, waveform_figure
from sim.report.headlines import run_answer
from sim.report.replay import replay
from sim.report.style import CLASS_COLOURS, INK, VERDICTS, optional_figure, pictures, render_page
from sim.report.video import SPEED_UP

_ALWAYS_SHOWN = 2
"""So many arrivals, and so many failures, are replayed wherever in the run they come."""
_MOST_SHOWN, _MOST_SHOWN_S = 12, 1800
"""Others are replayed up to this number and length in all. A second with EEG takes about 2 kB."""
_ENDS = {
    End.GOAL: "reached the goal",
    End.TIMEOUT: "ran out of time",
    End.WRONG_ROOM: "entered the wrong room",
    End.STUCK: "got stuck",
    End.STOPPED: "was stopped",
    End.FAULT: "stopped on a fault",
}


class RunReport:
    """Collects episodes as they end. It keeps a replay of the first ones, and counts them all."""

    def __init__(self) -> None:
        self._drives: dict[int, dict[str, Any]] = {}
        self._outcomes: Counter[bool] = Counter()
        self._confusions: dict[tuple[str, ...], Floats] = {}
        self._videos: dict[int, str] = {}

    def add(self, episode: Episode) -> None:
        classes, success = episode.trace.classes, episode.figures["success"]
        self._confusions[classes] = self._confusions.get(classes, 0) + episode.trace.confusion()
        shown_s = episode.figures["time_s"] + sum(drive["end_s"] for drive in self._drives.values())
        fits = len(self._drives) < _MOST_SHOWN and shown_s <= _MOST_SHOWN_S
        if episode.trace.rows and (fits or episode.error or self._outcomes[success] < _ALWAYS_SHOWN):
            with optional_figure(f"the replay of seed {episode.seed}"):
                self._drives[episode.seed] = replay(episode)
                self._outcomes[success] += 1

    def add_video(self, seed: int, name: str) -> None:
        """Note that the file of this name, beside the page, is that episode's video."""
        self._videos[seed] = name

    def page(self, result: dict[str, Any], decoder: Decoder | None) -> str:
        several = len(self._confusions) > 1
        matrices: dict[str, tuple[Any, Sequence[str]]] = {
            "While driving" + (f" with {', '.join(classes)}" if several else ""): (counts, classes)
            for classes, counts in self._confusions.items()
        }
        scalp = waves = None
        if decoder is not None:
            if (counts := result["calibration"]["confusion"]) is not None:
                title = f"Calibration, {'' if decoder.scores.cross_validated else 'not '}cross-validated"
                matrices[title] = (np.array(counts), decoder.classes)
            if waveforms := decoder.waveforms():
                waves = pictures(waveform_figure, *waveforms, decoder.channels)
            scalp = pictures(scalp_figure, decoder.patterns(), decoder.channels)
        return render_page(
            "run.html",
            result=result,
            answer=run_answer(result),
            warnings=dict.fromkeys(result["warnings"]),
            drives=self._drives,
            videos=self._videos,
            columns={key: _title(key) for key in telling_columns(result["episodes"]) if key != "seed"},
            confusions={title: _confusion(*matrix) for title, matrix in matrices.items()},
            waves=waves,
            scalp=scalp,
            ends=_ENDS,
            speed_up=SPEED_UP,
            class_colours=CLASS_COLOURS,
            verdicts=VERDICTS,
            ink=INK,
        )


def _title(key: str) -> str:
    return re.sub(r" (s|m)$", r" (\1)", key.replace("itr_bits_min", "bits a minute").replace("_", " "))


def telling_columns(episodes: Sequence[dict[str, Any]]) -> list[str]:
    """Name the figures that are not null or zero throughout. Seed 0 and a failure do tell something."""
    return [key for key in episodes[0] if key in ("seed", "success") or any(one[key] for one in episodes)]


def _confusion(counts: Floats, classes: Sequence[str]) -> dict[str, Any] | None:
    """Give counts with their shares of the row, or None if there are none. An extra column is "unknown"."""
    if not counts.any():
        return None
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return {
        "decoded": [*classes, "unknown"][: counts.shape[1]],
        "rows": list(zip(classes, np.dstack([counts, shares]).tolist(), strict=True)),
    }
